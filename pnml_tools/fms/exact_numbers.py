"""Makes the numbers of a shop exact, and collects the values that are of the wrong type."""

import copy
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, NamedTuple, TypeVar, get_args

from pnml_tools.fms.sequences import expanded_sequence
from pnml_tools.fms.shop import NO_RESOURCES, Machine, Operation, OrderRule, Part, Shop
from pnml_tools.model.times import ZERO, is_whole, parse_number

_Value = TypeVar("_Value")


class Fault(NamedTuple):
    """What is wrong with one value of a shop. `key` is the value's path in a shop file, such as "parts.a.route"."""

    key: str
    cause: str
    hint: str | None = None


class ExactNumbers:
    """Copies a shop with `Fraction`s for times and `int`s for counts. A float is the decimal that it prints as.

    Each method returns the exact copy of one value, whose path is `key`. For a value of the wrong type it adds to
    `faults` and returns a stand-in, so that one run finds every fault.
    """

    def __init__(self) -> None:
        self.faults: list[Fault] = []

    def shop(self, shop: Shop) -> Shop:
        """Return the exact copy of a whole shop."""
        for key, text in (("name", shop.name), ("time_unit", shop.time_unit)):
            if text is not None and not isinstance(text, str):
                self.faults.append(Fault(key, f"it must be text, not {text!r}"))
        if shop.orders not in get_args(OrderRule):
            self.faults.append(Fault("orders", f"it must be 'auto' or 'input', not {shop.orders!r}"))
        parts = {name: self._part(part, f"parts.{name}") for name, part in self._entries(shop.parts, "parts")}
        machines = {}
        for name, machine in self._entries(shop.machines, "machines"):
            machines[name] = self._machine(machine, f"machines.{name}")
        hours = self._optional_number(shop.hours, "calendar.hours")
        transport = self._time_table(shop.transport, "transport")
        fixtures = {}
        for name, count in self._entries(shop.fixtures, "fixtures"):
            fixtures[name] = self._count(count, f"fixtures.{name}")
        return replace(
            shop,
            parts=parts,
            sequence=expanded_sequence(shop.sequence, parts),
            machines=machines,
            hours=hours,
            transport=transport,
            fixtures=fixtures,
        )

    def _entries(self, table: Mapping[str, _Value], key: str) -> Iterable[tuple[str, _Value]]:
        """Return the items of a mapping, or of anything else that has them, such as a pandas series."""
        if hasattr(table, "items"):
            return table.items()
        self.faults.append(Fault(key, f"it must be a mapping by name, not {type(table).__name__}"))
        return ()

    def _part(self, part: Part, key: str) -> Part:
        """Return the exact copy of a part. Its route stays a list if it is one, so that the copy equals it."""
        if not isinstance(part, Part):
            self.faults.append(Fault(key, f"it must be a Part, not {type(part).__name__}"))
            return part
        route_key = f"{key}.route"
        if not isinstance(part.route, Sequence) or not all(isinstance(step, Operation) for step in part.route):
            self.faults.append(Fault(route_key, 'it must be pairs of a machine and a time, such as [("M1", 2)]'))
            return part
        operations = [self._operation(operation, route_key) for operation in part.route]
        needs = self._entries(part.needs, f"{key}.needs")
        fixtures = part.fixtures
        if fixtures is not None and not isinstance(fixtures, str):
            fixtures = self._count(fixtures, f"{key}.fixtures")
        return Part(
            route=operations if isinstance(part.route, list) else tuple(operations),
            fixtures=fixtures,
            needs={name: self._count(count, f"{key}.needs") for name, count in needs},
            demand=self._optional_number(part.demand, f"{key}.demand"),
            lot=None if part.lot is None else self._count(part.lot, f"{key}.lot"),
        )

    def _operation(self, operation: Operation, key: str) -> Operation:
        """Return the operation with exact numbers."""
        # Nearly every operation of a large shop has only an exact time. It is immutable, and so needs no copy.
        has_defaults = operation.resources is NO_RESOURCES and operation.cv is None and operation.scrap is ZERO
        if has_defaults and operation.setup is ZERO and type(operation.time) is Fraction:
            return operation
        return Operation(
            operation.machine,
            self._number(operation.time, key),
            resources=self._names(operation.resources, key),
            cv=self._optional_number(operation.cv, key),
            scrap=self._number(operation.scrap, key),
            setup=self._number(operation.setup, key),
        )

    def _names(self, names: Sequence[str], key: str) -> tuple[str, ...]:
        """Return a list of names as a tuple. A bare text is a fault, and not a list of letters."""
        if isinstance(names, (list, tuple)) and all(isinstance(name, str) for name in names):
            return tuple(names)
        self.faults.append(Fault(key, f"expected a list of names, not {names!r}"))
        return ()

    def _machine(self, machine: Machine, key: str) -> Machine:
        """Return the exact copy of a machine. Its order is only copied, and is checked later."""
        if not isinstance(machine, Machine):
            self.faults.append(Fault(key, f"it must be a Machine, not {type(machine).__name__}"))
            return machine
        return Machine(
            count=self._count(machine.count, f"{key}.count"),
            buffer=None if machine.buffer is None else self._count(machine.buffer, f"{key}.buffer"),
            order=copy.copy(machine.order),
            setup=self._time_table(machine.setup, f"{key}.setup"),
            speed=self._number(machine.speed, f"{key}.speed"),
            cv=self._number(machine.cv, f"{key}.cv"),
            mtbf=self._optional_number(machine.mtbf, f"{key}.mtbf"),
            mttr=self._optional_number(machine.mttr, f"{key}.mttr"),
            tours=tuple(self._names(tour, f"{key}.tours") for tour in machine.tours),
            buffer_tours=tuple(self._names(tour, f"{key}.buffer_tours") for tour in machine.buffer_tours),
        )

    def _time_table(self, rows: Mapping[str, Mapping[str, Fraction]], key: str) -> dict[str, dict[str, Fraction]]:
        """Return the exact copy of a table of transport or changeover times."""
        table = {}
        for row_name, row in self._entries(rows, key):
            row_key = f"{key}.{row_name}"
            table[row_name] = {name: self._number(time, row_key) for name, time in self._entries(row, row_key)}
        return table

    def _number(self, value: object, key: str) -> Fraction:
        """Return a number or its text as a fraction. The stand-in is 0."""
        if isinstance(value, Fraction):
            return value
        try:
            return parse_number(str(value))
        except ValueError as error:
            self.faults.append(Fault(key, str(error)))
            return ZERO

    def _optional_number(self, value: object, key: str) -> Fraction | None:
        return None if value is None else self._number(value, key)

    def _count(self, value: Any, key: str) -> int:
        """Return a whole number as an `int`. The stand-in is 1."""
        if is_whole(value):
            return int(value)
        self.faults.append(Fault(key, f"{value!r} is not a whole number"))
        return 1
