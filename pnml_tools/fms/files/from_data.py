"""Makes a shop of the plain data that a TOML file holds."""

from __future__ import annotations

import datetime
from collections.abc import Callable, Mapping
from fractions import Fraction
from typing import Any, TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError
from pnml_tools.diagnostics.unread import ALL_ASPECTS, UnreadMeaning
from pnml_tools.diagnostics.wording import did_you_mean
from pnml_tools.fms.shop import Machine, Operation, Part, Shop
from pnml_tools.model.times import ZERO, parse_count, parse_time
from pnml_tools.model.units import time_in

_T = TypeVar("_T")
_OF_SHOPS = (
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


def shop_from(data: dict[str, Any]) -> Shop:
    """Raises `InputError` with every value that is of the wrong type, each by its key."""
    keys = _Keys(str(data.get("time_unit", "")))
    keys.table(data, "", _OF_SHOPS)
    if "parts" not in data:
        keys.fault("parts", "it is missing")
    if data.get("sequence") == []:
        keys.fault("sequence", "it is empty", "list the parts in the order in which they enter")
    shared = {name: keys.count(count, f"fixtures.{name}") for name, count in keys.entries(data, "fixtures")}
    calendar = keys.table(data.get("calendar", {}), "calendar", ("hours",))
    shop = Shop(
        name=keys.name(data["name"], "name") if "name" in data else None,
        time_unit=keys.name(data["time_unit"], "time_unit") if "time_unit" in data else None,
        sequence=keys.names(data.get("sequence", []), "sequence"),
        parts={name: keys.part(part, f"parts.{name}", shared) for name, part in keys.entries(data, "parts")},
        fixtures=shared,
        machines={name: keys.machine(entry, f"machines.{name}") for name, entry in keys.entries(data, "machines")},
        transport=keys.times(data.get("transport", {}), "transport"),
        hours=keys.number(calendar["hours"], "calendar.hours") if "hours" in calendar else None,
        unread_meaning=keys.unread_meaning(data.get("unread", []), "unread"),
    )
    if keys.faults:
        raise InputError(keys.faults)
    return shop


class WrittenFloat(str):
    """A TOML float, as it was written."""


class _Keys:
    """Takes values of the right type out of parsed TOML, and collects what is wrong with the rest."""

    def __init__(self, unit: str) -> None:
        self._unit = unit
        self.faults: list[Diagnostic] = []
        self._times: dict[object, Fraction] = {}

    def fault(self, key: str, cause: str, hint: str | None = None) -> None:
        self.faults.append(Diagnostic(code=Code.BAD_SHOP, message=f"{key}: {cause}", element=key, hint=hint))

    def table(self, value: Any, key: str, known: tuple[str, ...] | None = None) -> dict[str, Any]:
        if not isinstance(value, dict):
            self.fault(key, "it must be a table")
            return {}
        for name in value if known else ():
            if known and name not in known:
                self.fault(
                    f"{key}.{name}".lstrip("."),
                    "unknown key",
                    did_you_mean(name, known) or f"the keys are {', '.join(known)}",
                )
        return value

    def entries(self, data: dict[str, Any], key: str) -> list[tuple[str, Any]]:
        return list(self.table(data.get(key, {}), key).items())

    def parsed(self, parse: Callable[[str], _T], value: Any, key: str, default: _T) -> _T:
        try:
            if isinstance(value, bool) or not isinstance(value, (int, str, datetime.time)):
                raise ValueError("it must be a number")
            return parse(str(value).replace("_", ""))
        except ValueError as error:
            self.fault(key, str(error))
            return default

    def time(self, value: Any, key: str) -> Fraction:
        if type(value) in (int, WrittenFloat) and value in self._times:
            return self._times[value]
        time = self.parsed(lambda text: time_in(self._unit, text), value, key, ZERO)
        if time:
            self._times[value] = time
        return time

    def number(self, value: Any, key: str) -> Fraction:
        is_percentage = isinstance(value, str) and value.endswith("%")
        return self.parsed(parse_time, value[:-1] if is_percentage else value, key, ZERO) / (
            100 if is_percentage else 1
        )

    def count(self, value: Any, key: str) -> int:
        return self.parsed(parse_count, value, key, 1)

    def name(self, value: Any, key: str) -> str:
        if isinstance(value, bool) or not isinstance(value, (int, str)):
            self.fault(key, "it must be a name in quotes")
        return str(value)

    def names(self, value: Any, key: str) -> tuple[str, ...]:
        if not isinstance(value, list):
            self.fault(key, "it must be a list of names")
            return ()
        return tuple(self.name(entry, key) for entry in value)

    def times(self, value: Any, key: str) -> dict[str, dict[str, Fraction]]:
        return {
            row: {
                name: self.time(time, f"{key}.{row}.{name}")
                for name, time in self.table(entries, f"{key}.{row}").items()
            }
            for row, entries in self.table(value, key).items()
        }

    def part(self, value: Any, key: str, shared: Mapping[str, int]) -> Part:
        data = self.table(value, key, ("route", "fixtures", "needs", "demand"))
        if "route" not in data:
            self.fault(f"{key}.route", "it is missing")
        route, fixtures = data.get("route", []), data.get("fixtures")
        if not isinstance(route, list) or not all(map(_is_step, route)):
            self.fault(f"{key}.route", 'it must be a list of machines with times, such as [["M1", 2], ["M2", 3]]')
            route = []
        named = type(fixtures) is str and (fixtures in shared or not fixtures.strip().isdigit())
        needs = self.table(data.get("needs", {}), f"{key}.needs")
        return Part(
            route=tuple(self.step(step, f"{key}.route[{i}]") for i, step in enumerate(route, 1)),
            fixtures=fixtures if named or fixtures is None else self.count(fixtures, f"{key}.fixtures"),
            needs={name: self.count(count, f"{key}.needs.{name}") for name, count in needs.items()},
            demand=self.number(data["demand"], f"{key}.demand") if "demand" in data else None,
        )

    def step(self, value: Any, key: str) -> Operation:
        if isinstance(value, list):
            return Operation(self.name(value[0], key), self.time(value[1], key))
        data = self.table(value, key, ("machine", "time", "with", "cv", "scrap"))
        for needed in ("machine", "time"):
            if needed not in data:
                self.fault(f"{key}.{needed}", "it is missing")
        held = data.get("with", [])
        return Operation(
            self.name(data.get("machine", ""), f"{key}.machine"),
            self.time(data.get("time", 0), f"{key}.time"),
            resources=self.names([held] if isinstance(held, str) else held, f"{key}.with"),
            cv=self.number(data["cv"], f"{key}.cv") if "cv" in data else None,
            scrap=self.number(data.get("scrap", 0), f"{key}.scrap"),
        )

    def unread_meaning(self, value: Any, key: str) -> tuple[UnreadMeaning, ...]:
        """Return what the table that the shop came from said, and that was not read."""
        if not isinstance(value, list):
            self.fault(key, "it must be a list of tables")
            return ()
        meanings = []
        for entry in value:
            data = self.table(entry, key, ("name", "description", "affects"))
            name = self.name(data.get("name"), f"{key}.name")
            description = self.name(data.get("description", name), f"{key}.description")
            aspect = data.get("affects", "behaviour")
            if aspect not in ALL_ASPECTS:
                self.fault(f"{key}.affects", f"it must be one of {', '.join(ALL_ASPECTS)}")
            meanings.append(UnreadMeaning(name, description, aspect))
        return tuple(meanings)

    def tours(self, value: Any, key: str) -> tuple[tuple[str, ...], ...]:
        return tuple(self.names(tour, key) for tour in (value if isinstance(value, list) else [value]))

    def machine(self, value: Any, key: str) -> Machine:
        readers: dict[str, Callable[[Any, str], Any]] = {
            **dict.fromkeys(("count", "buffer"), self.count),
            **dict.fromkeys(("speed", "cv"), self.number),
            **dict.fromkeys(("mtbf", "mttr"), self.time),
            **dict.fromkeys(("tours", "buffer_tours"), self.tours),
            "order": self.names,
            "setup": self.times,
        }
        data = self.table(value, key, tuple(readers))
        return Machine(**{name: read(data[name], f"{key}.{name}") for name, read in readers.items() if name in data})


def _is_step(value: object) -> bool:
    return isinstance(value, dict) or (isinstance(value, list) and len(value) == 2)
