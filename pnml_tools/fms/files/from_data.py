"""Makes a shop of the plain data that a TOML file holds. docs/shops.md describes the keys."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from fractions import Fraction
from functools import partial
from typing import Any, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError
from pnml_tools.diagnostics.unread import ALL_ASPECTS, UnreadMeaning
from pnml_tools.diagnostics.wording import did_you_mean
from pnml_tools.fms.shop import Machine, Operation, Part, Shop
from pnml_tools.model.times import ZERO, parse_count, parse_time
from pnml_tools.model.units import time_in

#: The version of shop files that is written. Each version has only added keys, so one reader serves all.
FORMAT_VERSION = 3

_Value = TypeVar("_Value")
_SHOP_KEYS = (
    "format_version",
    "name",
    "time_unit",
    "sequence",
    "calendar",
    "parts",
    "fixtures",
    "machines",
    "transport",
    "unread",
)


class WrittenFloat(str):
    """A TOML float as it was written, so that it can be read exactly."""


def shop_from(data: dict[str, Any]) -> Shop:
    """Return the shop of a file's data. Raises `InputError` with every value of the wrong type, each by its key."""
    reader = _DataReader(time_unit=str(data.get("time_unit", "")))
    shop = reader.shop(data)
    if reader.faults:
        raise InputError(reader.faults)
    return shop


class _DataReader:
    """Takes values of the right type out of parsed TOML.

    Each method converts one value, whose path in the file is `key`. For a value of the wrong type it adds to `faults`
    and returns a stand-in, so that one run finds every fault.
    """

    def __init__(self, time_unit: str) -> None:
        self.faults: list[Diagnostic] = []
        self._parse_time = partial(time_in, time_unit)
        # A large shop repeats a few times on a few machines, so each of them is converted once.
        self._known_times: dict[object, Fraction] = {}
        self._known_pairs: dict[tuple[str, object], Operation] = {}

    def shop(self, data: dict[str, Any]) -> Shop:
        """Return the shop of a whole file."""
        self._table(data, "", _SHOP_KEYS)
        if "parts" not in data:
            self._fault("parts", "it is missing")
        if data.get("sequence") == []:
            self._fault("sequence", "it is empty", "list the parts in the order in which they enter")
        fixtures = {name: self._count(count, f"fixtures.{name}") for name, count in self._entries(data, "fixtures")}
        calendar = self._table(data.get("calendar", {}), "calendar", ("hours",))
        return Shop(
            name=self._name(data["name"], "name") if "name" in data else None,
            time_unit=self._name(data["time_unit"], "time_unit") if "time_unit" in data else None,
            sequence=self._sequence(data.get("sequence", [])),
            parts={name: self._part(part, f"parts.{name}", fixtures) for name, part in self._entries(data, "parts")},
            fixtures=fixtures,
            machines={
                name: self._machine(entry, f"machines.{name}") for name, entry in self._entries(data, "machines")
            },
            transport=self._time_table(data.get("transport", {}), "transport"),
            hours=self._number(calendar["hours"], "calendar.hours") if "hours" in calendar else None,
            unread_meaning=self._unread_meaning(data.get("unread", []), "unread"),
        )

    def _fault(self, key: str, cause: str, hint: str | None = None) -> None:
        self.faults.append(Diagnostic(code=Code.BAD_SHOP, message=f"{key}: {cause}", element=key, hint=hint))

    def _table(self, value: Any, key: str, known_keys: tuple[str, ...] | None = None) -> dict[str, Any]:
        """Return a table. If `known_keys` are given, any other key is a fault."""
        if not isinstance(value, dict):
            self._fault(key, "it must be a table")
            return {}
        if known_keys is None:
            return value
        for name in value:
            if name not in known_keys:
                hint = did_you_mean(name, known_keys) or f"the keys are {', '.join(known_keys)}"
                self._fault(f"{key}.{name}".lstrip("."), "unknown key", hint)
        return value

    def _entries(self, data: dict[str, Any], key: str) -> list[tuple[str, Any]]:
        """Return the entries of a table at the top of the file, which may be missing."""
        return list(self._table(data.get(key, {}), key).items())

    def _parsed(self, parse: Callable[[str], _Value], value: Any, key: str, stand_in: _Value) -> _Value:
        """Return a number as `parse` reads its text. TOML takes a time such as 00:02:30 for a time of day."""
        if isinstance(value, bool) or not isinstance(value, (int, str, datetime.time)):
            self._fault(key, "it must be a number")
            return stand_in
        try:
            return parse(str(value).replace("_", ""))
        except ValueError as error:
            self._fault(key, str(error))
            return stand_in

    def _time(self, value: Any, key: str) -> Fraction:
        """Return a time in the shop's unit. It may be written with a unit of its own."""
        if _is_bare_number(value) and value in self._known_times:
            return self._known_times[value]
        time = self._parsed(self._parse_time, value, key, ZERO)
        if time:  # A faulty time counts as 0, and must be reported at each of its keys.
            self._known_times[value] = time
        return time

    def _number(self, value: Any, key: str) -> Fraction:
        """Return a number without a unit. It may be written as a percentage."""
        if isinstance(value, str) and value.endswith("%"):
            return self._parsed(parse_time, value.removesuffix("%"), key, ZERO) / 100
        return self._parsed(parse_time, value, key, ZERO)

    def _count(self, value: Any, key: str) -> int:
        return self._parsed(parse_count, value, key, 1)

    def _name(self, value: Any, key: str) -> str:
        if isinstance(value, bool) or not isinstance(value, (int, str)):
            self._fault(key, "it must be a name in quotes")
        return str(value)

    def _names(self, value: Any, key: str) -> tuple[str, ...]:
        """Return a list of names as a tuple."""
        if not isinstance(value, list):
            self._fault(key, "it must be a list of names")
            return ()
        return tuple(self._name(entry, key) for entry in value)

    def _sequence(self, value: Any) -> tuple[str, ...]:
        """Return the entries of the input sequence, which is a list, or one text such as "50*a, 30*b"."""
        if type(value) is str:
            return tuple(entry.strip() for entry in value.split(","))
        return self._names(value, "sequence")

    def _time_table(self, value: Any, key: str) -> dict[str, dict[str, Fraction]]:
        """Return a table of transport or changeover times."""
        table = {}
        for row_name, entries in self._table(value, key).items():
            row_key = f"{key}.{row_name}"
            row = self._table(entries, row_key)
            table[row_name] = {name: self._time(time, f"{row_key}.{name}") for name, time in row.items()}
        return table

    def _part(self, value: Any, key: str, fixture_types: Mapping[str, int]) -> Part:
        """Return the part of a table under `parts`. `fixture_types` are the shared ones that the file declares."""
        data = self._table(value, key, ("route", "fixtures", "needs", "demand", "lot"))
        if "route" not in data:
            self._fault(f"{key}.route", "it is missing")
        steps = data.get("route", [])
        if not isinstance(steps, list) or not all(map(_is_step, steps)):
            self._fault(f"{key}.route", 'it must be a list of machines with times, such as [["M1", 2], ["M2", 3]]')
            steps = []
        needs = self._table(data.get("needs", {}), f"{key}.needs")
        return Part(
            route=tuple(self._operation(step, f"{key}.route[{number}]") for number, step in enumerate(steps, 1)),
            fixtures=self._fixtures(data.get("fixtures"), f"{key}.fixtures", fixture_types),
            needs={name: self._count(count, f"{key}.needs.{name}") for name, count in needs.items()},
            demand=self._number(data["demand"], f"{key}.demand") if "demand" in data else None,
            lot=self._count(data["lot"], f"{key}.lot") if "lot" in data else None,
        )

    def _fixtures(self, value: Any, key: str, fixture_types: Mapping[str, int]) -> int | str | None:
        """Return a part's number of fixtures, or the name of their type. Digits are a name only if a type has it."""
        if value is None:
            return None
        if type(value) is str and (value in fixture_types or not value.strip().isdigit()):
            return value
        return self._count(value, key)

    def _operation(self, value: Any, key: str) -> Operation:
        """Return a step of a route, which is written as a pair of a machine and a time, or as a table."""
        if isinstance(value, list):
            machine, time = value
            return self._operation_of_pair(machine, time, key)
        data = self._table(value, key, ("machine", "time", "with", "cv", "scrap", "setup"))
        for required in ("machine", "time"):
            if required not in data:
                self._fault(f"{key}.{required}", "it is missing")
        resources = data.get("with", [])
        if isinstance(resources, str):
            resources = [resources]
        return Operation(
            self._name(data.get("machine", ""), f"{key}.machine"),
            self._time(data.get("time", 0), f"{key}.time"),
            resources=self._names(resources, f"{key}.with"),
            cv=self._number(data["cv"], f"{key}.cv") if "cv" in data else None,
            scrap=self._number(data.get("scrap", 0), f"{key}.scrap"),
            setup=self._time(data["setup"], f"{key}.setup") if "setup" in data else ZERO,
        )

    def _operation_of_pair(self, machine: Any, time: Any, key: str) -> Operation:
        """Return the operation of a machine and a time. Equal pairs share one object."""
        is_ordinary = type(machine) is str and _is_bare_number(time)
        if is_ordinary and (machine, time) in self._known_pairs:
            return self._known_pairs[machine, time]
        operation = Operation(self._name(machine, key), self._time(time, key))
        # A faulty time counts as 0, and must be reported at each of its keys.
        if is_ordinary and operation.time:
            self._known_pairs[machine, time] = operation
        return operation

    def _unread_meaning(self, value: Any, key: str) -> tuple[UnreadMeaning, ...]:
        """Return what the table that the shop came from said, and that was not read."""
        if not isinstance(value, list):
            self._fault(key, "it must be a list of tables")
            return ()
        meanings = []
        for entry in value:
            data = self._table(entry, key, ("name", "description", "affects"))
            name = self._name(data.get("name"), f"{key}.name")
            description = self._name(data.get("description", name), f"{key}.description")
            aspect = data.get("affects", "behaviour")
            if aspect not in ALL_ASPECTS:
                self._fault(f"{key}.affects", f"it must be one of {', '.join(ALL_ASPECTS)}")
            meanings.append(UnreadMeaning(name, description, aspect))
        return tuple(meanings)

    def _tours(self, value: Any, key: str) -> tuple[tuple[str, ...], ...]:
        tours = value if isinstance(value, list) else [value]
        return tuple(self._names(tour, key) for tour in tours)

    def _machine(self, value: Any, key: str) -> Machine:
        """Return the machine of a table under `machines`. A key that is missing keeps its default."""
        readers: dict[str, Callable[[Any, str], Any]] = {
            "count": self._count,
            "buffer": self._count,
            "speed": self._number,
            "cv": self._number,
            "mtbf": self._time,
            "mttr": self._time,
            "tours": self._tours,
            "buffer_tours": self._tours,
            "order": self._names,
            "setup": self._time_table,
        }
        data = self._table(value, key, tuple(readers))
        return Machine(**{name: read(data[name], f"{key}.{name}") for name, read in readers.items() if name in data})


def _is_step(value: object) -> bool:
    """Return whether the value has the shape of a step of a route: a table, or a list of two."""
    return isinstance(value, dict) or (isinstance(value, list) and len(value) == 2)


def _is_bare_number(value: object) -> bool:
    """Return whether TOML wrote the value as a number. The test is by exact type, since `true` would equal 1."""
    return type(value) in (int, WrittenFloat)
