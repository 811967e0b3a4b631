"""Checks a shop, whether a file or a program described it, and makes its numbers exact."""

import copy
import os
from collections import Counter
from collections.abc import Iterable, Iterator, Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

from ..model.codes import Code
from ..model.diagnostics import Diagnostic, InputError, input_error
from ..model.times import ZERO, is_whole, parse_number
from ..model.wording import abbreviate, did_you_mean, quoted
from .shop import Machine, Part, Shop, order_labels, part_instances

_Value = TypeVar("_Value")


def checked_shop(shop: Shop) -> tuple[Shop, list[Diagnostic]]:
    """A copy with exact numbers, and the warnings. Raises `InputError` with every fault, each by its key."""
    if not isinstance(shop, Shop):
        hint = "fms.read() makes a shop of a file" if isinstance(shop, (str, os.PathLike)) else None
        raise input_error(Code.USAGE, f"expected a Shop, not {type(shop).__name__}", hint=hint)
    numbers = _ExactNumbers()
    exact = numbers.shop(shop)
    faults = [
        Diagnostic(code=Code.BAD_SHOP, message=f"{key}: {cause}", file=shop.file, element=key, hint=hint)
        for key, cause, hint in numbers.faults or _faults(exact)
    ]
    if faults:
        raise InputError(faults)
    diagnostics = list(shop.diagnostics)
    if unused := sorted(map(quoted, shop.parts.keys() - set(shop.sequence))):
        message = f"the sequence leaves out {abbreviate(unused)}"
        diagnostics.append(Diagnostic(code=Code.ASSUMED, severity="warning", message=message, file=shop.file))
    return exact, diagnostics


class _ExactNumbers:
    """Copies a shop with `Fraction`s for times and `int`s for counts. A float is the decimal that it prints as."""

    def __init__(self) -> None:
        self.faults: list[tuple[str, str, str | None]] = []

    def shop(self, shop: Shop) -> Shop:
        for key, text in (("name", shop.name), ("time_unit", shop.time_unit)):
            if text is not None and not isinstance(text, str):
                self.faults.append((key, f"it must be text, not {text!r}", None))
        return replace(
            shop,
            parts={name: self.part(part, f"parts.{name}") for name, part in self.entries(shop.parts, "parts")},
            sequence=copy.copy(shop.sequence),
            machines={
                name: self.machine(machine, f"machines.{name}")
                for name, machine in self.entries(shop.machines, "machines")
            },
            transport=self.times(shop.transport, "transport"),
            fixtures={
                name: self.count(count, f"fixtures.{name}") for name, count in self.entries(shop.fixtures, "fixtures")
            },
        )

    def entries(self, table: Mapping[str, _Value], key: str) -> Iterable[tuple[str, _Value]]:
        if hasattr(table, "items"):
            return table.items()
        self.faults.append((key, f"it must be a mapping by name, not {type(table).__name__}", None))
        return ()

    def part(self, part: Part, key: str) -> Part:
        if not isinstance(part, Part):
            self.faults.append((key, f"it must be a Part, not {type(part).__name__}", None))
            return part
        fixtures = part.fixtures if isinstance(part.fixtures, str) else self.count(part.fixtures, f"{key}.fixtures")
        try:
            route = list(part.route.items() if isinstance(part.route, Mapping) else part.route)
            if any(isinstance(step, str) for step in route):  # "M1" would unpack as the machine M with the time 1.
                raise ValueError
            steps = [
                (machine, time if type(time) is Fraction else self.time(time, f"{key}.route"))
                for machine, time in route
            ]
        except (TypeError, ValueError):
            self.faults.append((f"{key}.route", 'it must be pairs of a machine and a time, such as [("M1", 2)]', None))
            return part
        return Part(route=steps if isinstance(part.route, list) else tuple(steps), fixtures=fixtures)

    def machine(self, machine: Machine, key: str) -> Machine:
        if not isinstance(machine, Machine):
            self.faults.append((key, f"it must be a Machine, not {type(machine).__name__}", None))
            return machine
        return Machine(
            count=self.count(machine.count, f"{key}.count"),
            buffer=None if machine.buffer is None else self.count(machine.buffer, f"{key}.buffer"),
            order=copy.copy(machine.order),
            setup=self.times(machine.setup, f"{key}.setup"),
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
            self.faults.append((key, str(error), None))
            return ZERO

    def count(self, value: Any, key: str) -> int:
        if is_whole(value):
            return int(value)
        self.faults.append((key, f"{value!r} is not a whole number", None))
        return 1


def _faults(shop: Shop) -> Iterator[tuple[str, str, str | None]]:
    machines = {machine for part in shop.parts.values() for machine, _ in part.route}

    def unknown(key: str, names: Sequence[str], kind: str) -> Iterator[tuple[str, str, str | None]]:
        known = machines if kind == "machine" else shop.parts.keys()
        for name in dict.fromkeys(names):
            if name not in known:
                yield (
                    key,
                    f"no route has the machine {quoted(name)}"
                    if kind == "machine"
                    else f"there is no part {quoted(name)}",
                    did_you_mean(name, known),
                )

    def table(key: str, rows: Mapping[str, Mapping[str, Fraction]], kind: str) -> Iterator[tuple[str, str, str | None]]:
        yield from unknown(key, [name for row, times in rows.items() for name in (row, *times)], kind)
        yield from (
            (f"{key}.{row}", "a time is negative", None)
            for row, times in rows.items()
            if min(times.values(), default=0) < 0
        )

    if not shop.sequence:
        yield "sequence", "it is empty", "list the parts in the order in which they enter"
    yield from unknown("sequence", shop.sequence, "part")
    for name, part in shop.parts.items():
        if not part.route:
            yield f"parts.{name}.route", "it is empty", None
        if any(time.numerator < 0 for _, time in part.route):
            yield f"parts.{name}.route", "a time is negative", None
        if isinstance(part.fixtures, str) and part.fixtures not in shop.fixtures:
            hint = did_you_mean(part.fixtures, shop.fixtures) or "give its number in the table [fixtures]"
            yield f"parts.{name}.fixtures", f"there is no fixture type {quoted(part.fixtures)}", hint
        elif isinstance(part.fixtures, int) and part.fixtures < 1:
            yield f"parts.{name}.fixtures", "a part needs at least 1 fixture", None
    for name, count in shop.fixtures.items():
        if count < 1:
            yield f"fixtures.{name}", "a fixture type needs at least 1 fixture", None
        if name in shop.parts and shop.parts[name].fixtures != name:
            yield (f"fixtures.{name}", "a part has the same name, and fixtures of its own", "rename the fixture type")
    yield from unknown("machines", list(shop.machines), "machine")
    yield from table("transport", shop.transport, "machine")
    for name, machine in shop.machines.items():
        if machine.count < 1:
            yield f"machines.{name}.count", "it must be at least 1", None
        if machine.buffer is not None and machine.buffer < 0:
            yield f"machines.{name}.buffer", "it is negative", None
        yield from table(f"machines.{name}.setup", machine.setup, "part")
        if machine.order is not None and set(shop.sequence) <= shop.parts.keys():
            visits = Counter(
                label
                for label, part in zip(part_instances(shop.sequence), shop.sequence)
                for stop, _ in shop.parts[part].route
                if stop == name
            )
            listed, hint = (
                Counter(order_labels(shop, machine.order)),
                f"list each visit once: {abbreviate(list(visits.elements()), 20)}",
            )
            if missing := list((visits - listed).elements()):
                yield f"machines.{name}.order", f"it misses a visit of {abbreviate(missing)}", hint
            if extra := list((listed - visits).elements()):
                yield (
                    f"machines.{name}.order",
                    f"it lists {abbreviate(extra)}, which is no visit to {name}, or one too many",
                    hint,
                )
