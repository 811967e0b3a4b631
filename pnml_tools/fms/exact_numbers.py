"""Makes the numbers of a shop exact, and collects those that are of the wrong type."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar

from pnml_tools.fms.shop import Machine, Operation, Part, Shop
from pnml_tools.model.times import ZERO, is_whole, parse_number

_Value = TypeVar("_Value")


class Fault(NamedTuple):
    #: The path in a shop file.
    key: str
    cause: str
    hint: str | None = None


class ExactNumbers:
    """Copies a shop with `Fraction`s for times and `int`s for counts. A float is the decimal that it prints as."""

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def shop(self, shop: Shop) -> Shop:
        for key, text in (("name", shop.name), ("time_unit", shop.time_unit)):
            if text is not None and not isinstance(text, str):
                self.faults.append(Fault(key, f"it must be text, not {text!r}"))
        return replace(
            shop,
            parts={name: self.part(part, f"parts.{name}") for name, part in self.entries(shop.parts, "parts")},
            sequence=copy.copy(shop.sequence),
            machines={
                name: self.machine(machine, f"machines.{name}")
                for name, machine in self.entries(shop.machines, "machines")
            },
            hours=self.optional(shop.hours, "calendar.hours"),
            transport=self.times(shop.transport, "transport"),
            fixtures={
                name: self.count(count, f"fixtures.{name}") for name, count in self.entries(shop.fixtures, "fixtures")
            },
        )

    def entries(self, table: Mapping[str, _Value], key: str) -> Iterable[tuple[str, _Value]]:
        if hasattr(table, "items"):
            return table.items()
        self.faults.append(Fault(key, f"it must be a mapping by name, not {type(table).__name__}"))
        return ()

    def part(self, part: Part, key: str) -> Part:
        if not isinstance(part, Part):
            self.faults.append(Fault(key, f"it must be a Part, not {type(part).__name__}"))
            return part
        is_count = not (part.fixtures is None or isinstance(part.fixtures, str))
        if isinstance(part.route, Sequence) and all(isinstance(step, Operation) for step in part.route):
            steps = [self.step(step, key) for step in part.route]
        else:
            self.faults.append(Fault(f"{key}.route", 'it must be pairs of a machine and a time, such as [("M1", 2)]'))
            return part
        needs = self.entries(part.needs, f"{key}.needs")
        return Part(
            route=steps if isinstance(part.route, list) else tuple(steps),
            fixtures=self.count(part.fixtures, f"{key}.fixtures") if is_count else part.fixtures,
            needs={name: self.count(count, f"{key}.needs") for name, count in needs},
            demand=self.optional(part.demand, f"{key}.demand"),
        )

    def step(self, step: Operation, part: str) -> Operation:
        machine, time = step.machine, step.time
        time = time if type(time) is Fraction else self.time(time, f"{part}.route")
        key = f"{part}.route"
        resources, cv = self.names(step.resources, key), self.optional(step.cv, key)
        return Operation(machine, time, resources=resources, cv=cv, scrap=self.time(step.scrap, key))

    def names(self, names: Sequence[str], key: str) -> tuple[str, ...]:
        if isinstance(names, (list, tuple)) and all(isinstance(name, str) for name in names):
            return tuple(names)
        self.faults.append(Fault(key, f"expected a list of names, not {names!r}"))
        return ()

    def machine(self, machine: Machine, key: str) -> Machine:
        if not isinstance(machine, Machine):
            self.faults.append(Fault(key, f"it must be a Machine, not {type(machine).__name__}"))
            return machine
        return Machine(
            count=self.count(machine.count, f"{key}.count"),
            buffer=None if machine.buffer is None else self.count(machine.buffer, f"{key}.buffer"),
            order=copy.copy(machine.order),
            setup=self.times(machine.setup, f"{key}.setup"),
            speed=self.time(machine.speed, f"{key}.speed"),
            cv=self.time(machine.cv, f"{key}.cv"),
            mtbf=self.optional(machine.mtbf, f"{key}.mtbf"),
            mttr=self.optional(machine.mttr, f"{key}.mttr"),
            tours=tuple(self.names(tour, f"{key}.tours") for tour in machine.tours),
            buffer_tours=tuple(self.names(tour, f"{key}.buffer_tours") for tour in machine.buffer_tours),
        )

    def times(self, rows: Mapping[str, Mapping[str, Fraction]], key: str) -> dict[str, dict[str, Fraction]]:
        return {
            row: {name: self.time(time, f"{key}.{row}") for name, time in self.entries(times, f"{key}.{row}")}
            for row, times in self.entries(rows, key)
        }

    def time(self, value: object, key: str) -> Fraction:
        try:
            return value if isinstance(value, Fraction) else parse_number(str(value))
        except ValueError as error:
            self.faults.append(Fault(key, str(error)))
            return ZERO

    def optional(self, value: object, key: str) -> Fraction | None:
        return None if value is None else self.time(value, key)

    def count(self, value: Any, key: str) -> int:
        if is_whole(value):
            return int(value)
        self.faults.append(Fault(key, f"{value!r} is not a whole number"))
        return 1
