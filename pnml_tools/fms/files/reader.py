"""Reads a shop from TOML, and hands tables and `.flowshop` files to their readers."""

from __future__ import annotations

import re
import tomllib
from collections.abc import Callable, Mapping
from dataclasses import replace
from fractions import Fraction
from typing import Any, TypeVar

from ...formats.registry import shop_syntax
from ...formats.shared.files import Source
from ...formats.unreadable import refuse_unreadable
from ...model.bulk import bulk_allocation
from ...model.codes import Code
from ...model.diagnostics import Diagnostic, InputError, errors_in_file, input_error
from ...model.fixes import Fix
from ...model.limits import enforce_depth, enforce_limit, limit
from ...model.times import ZERO, parse_count, parse_time
from ...model.wording import did_you_mean, quoted
from ..checks import checked_shop
from ..shop import Machine, Part, Shop
from .route_tables import read_flowshop, read_table

FORMAT_VERSION = 1
_T = TypeVar("_T")


def read_shop(source: Source) -> Shop:
    readers = {"toml": _read_toml, "flowshop": read_flowshop}
    with errors_in_file(source.file), bulk_allocation():
        refuse_unreadable(source)
        if source.text.lstrip().startswith("<"):
            raise input_error(Code.UNKNOWN_FORMAT, "the file is XML, not a shop", hint=Fix("read-as-net"))
        shop = readers.get(shop_syntax(source) or "table", read_table)(source)
    shop = replace(shop, file=source.file, diagnostics=tuple(dict.fromkeys((*source.diagnostics, *shop.diagnostics))))
    try:
        checked_shop(shop)
    except InputError as error:
        raise with_line_numbers(error, source) from None
    return shop


def with_line_numbers(error: InputError, source: Source) -> InputError:
    """`error` with the line of each key that it names, as far as a plain look at the text finds it."""
    lines = source.text.splitlines()

    def line_of(key: str) -> int | None:
        found, start = None, 0
        for part in re.sub(r"\[\d+\]", "", key).split("."):
            pattern = re.compile(rf"""(^|[\[{{.,])\s*["']?{re.escape(part)}["']?\s*[\]=.]""")
            start = next((i for i in range(start, len(lines)) if pattern.search(lines[i])), -1)
            if start < 0:
                break
            found = start + 1
        return found

    first = error.diagnostics[:50]
    placed = [
        replace(diagnostic, line=line_of(diagnostic.element))
        if diagnostic.element and not diagnostic.line
        else diagnostic
        for diagnostic in first
    ]
    return InputError([*placed, *error.diagnostics[50:]])


class _Float(str):
    """A TOML float, as it was written."""


class _Keys:
    """Takes values of the right type out of parsed TOML, and collects what is wrong with the rest."""

    def __init__(self) -> None:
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

    def parsed(self, parse: Callable[[str], _T], value: Any, key: str, default: _T) -> _T:
        try:
            if isinstance(value, bool) or not isinstance(value, (int, str)):
                raise ValueError("it must be a number")
            return parse(str(value).replace("_", ""))
        except ValueError as error:
            self.fault(key, str(error))
            return default

    def time(self, value: Any, key: str) -> Fraction:
        if type(value) in (int, _Float) and value in self._times:
            return self._times[value]
        time = self.parsed(parse_time, value, key, ZERO)
        if time:
            self._times[value] = time
        return time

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
        data = self.table(value, key, ("route", "fixtures"))
        for needed in ("route", "fixtures"):
            if needed not in data:
                self.fault(f"{key}.{needed}", "it is missing")
        route, fixtures = data.get("route", []), data.get("fixtures", 1)
        if not isinstance(route, list) or not all(isinstance(step, list) and len(step) == 2 for step in route):
            self.fault(f"{key}.route", 'it must be a list of machines with times, such as [["M1", 2], ["M2", 3]]')
            route = []
        steps = tuple(
            (self.name(machine, f"{key}.route"), self.time(time, f"{key}.route[{i}]"))
            for i, (machine, time) in enumerate(route, 1)
        )
        named = type(fixtures) is str and (fixtures in shared or not fixtures.strip().isdigit())
        return Part(route=steps, fixtures=fixtures if named else self.count(fixtures, f"{key}.fixtures"))

    def machine(self, value: Any, key: str) -> Machine:
        data = self.table(value, key, ("count", "buffer", "order", "setup"))
        return Machine(
            count=self.count(data.get("count", 1), f"{key}.count"),
            buffer=self.count(data["buffer"], f"{key}.buffer") if "buffer" in data else None,
            order=self.names(data["order"], f"{key}.order") if "order" in data else None,
            setup=self.times(data.get("setup", {}), f"{key}.setup"),
        )


def _read_toml(source: Source) -> Shop:
    # The parser would convert a long integer at once, in quadratic time.
    if number := re.search(rf"(?<![0-9a-fA-F_])(?:0x|[0-9])[0-9a-fA-F_]{{{limit('DIGITS')},}}", source.text):
        line = source.text.count("\n", 0, number.start()) + 1
        enforce_limit("DIGITS", len(number[0]), "a number is too long", line=line)
    try:
        data = tomllib.loads(
            source.text if "\n" in source.text else source.text.replace("\r", "\n"), parse_float=_Float
        )
    except RecursionError:
        enforce_limit("DEPTH", limit("DEPTH") + 1, "the TOML nests too deeply")
        raise
    except ValueError as error:
        at = re.search(r" \(at line (\d+), column (\d+)\)", str(error))
        line, column = (int(at[1]), int(at[2])) if at else (source.text.count("\n") + 1, None)
        raise input_error(
            Code.SYNTAX, f"not valid TOML: {str(error).partition(' (at')[0]}", line=line, column=column
        ) from None
    enforce_depth(data, "TOML")
    if str(data.get("format_version", FORMAT_VERSION)) != str(FORMAT_VERSION):
        message = f"the shop has format version {quoted(str(data['format_version']))}, which this release does not know"
        raise input_error(Code.NEWER_VERSION, message, hint="upgrade pnml-tools")
    keys = _Keys()
    keys.table(
        data, "", ("format_version", "name", "time_unit", "sequence", "parts", "fixtures", "machines", "transport")
    )
    for needed in ("sequence", "parts"):
        if needed not in data:
            keys.fault(
                needed, "it is missing", "it must stand before the first [table]" if needed == "sequence" else None
            )
    shared = {
        name: keys.count(count, f"fixtures.{name}")
        for name, count in keys.table(data.get("fixtures", {}), "fixtures").items()
    }
    shop = Shop(
        name=keys.name(data["name"], "name") if "name" in data else None,
        time_unit=keys.name(data["time_unit"], "time_unit") if "time_unit" in data else None,
        sequence=keys.names(data.get("sequence", []), "sequence"),
        parts={
            name: keys.part(part, f"parts.{name}", shared)
            for name, part in keys.table(data.get("parts", {}), "parts").items()
        },
        fixtures=shared,
        machines={
            name: keys.machine(entry, f"machines.{name}")
            for name, entry in keys.table(data.get("machines", {}), "machines").items()
        },
        transport=keys.times(data.get("transport", {}), "transport"),
    )
    if keys.faults:
        raise with_line_numbers(InputError(keys.faults), source)
    return shop
