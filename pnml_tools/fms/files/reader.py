"""Reads a shop from TOML, and hands tables and `.flowshop` files to their readers."""

from __future__ import annotations

import re
import tomllib
from dataclasses import replace
from typing import Any

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_depth, enforce_limit, limit
from pnml_tools.diagnostics.unread import unread_warning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.checks import exact_shop
from pnml_tools.fms.files.flowshop import read_flowshop
from pnml_tools.fms.files.from_data import FORMAT_VERSION, WrittenFloat, shop_from
from pnml_tools.fms.files.machine_tables import read_machine_table
from pnml_tools.fms.shop import Shop
from pnml_tools.formats.registry import shop_syntax
from pnml_tools.formats.unreadable import refuse_unreadable
from pnml_tools.io.files import Source
from pnml_tools.kernels.bulk import bulk_allocation

_KNOWN_VERSIONS = [str(version) for version in range(1, FORMAT_VERSION + 1)]
#: Finding a fault's line takes a search of the text, so only the first so many get one.
_MOST_LOCATED_FAULTS = 50


def read_shop(source: Source) -> Shop:
    """Return the shop of a file in any of the syntaxes, checked. Raises `InputError` with every fault."""
    with errors_in_file(source.file), bulk_allocation():
        refuse_unreadable(source)
        if source.text.lstrip().startswith("<"):
            raise input_error(Code.UNKNOWN_FORMAT, "the file is XML, not a shop", hint=Fix("read-as-net"))
        syntax = shop_syntax(source)
        if syntax == "toml":
            shop = _read_toml(source)
        elif syntax == "flowshop":
            shop = read_flowshop(source)
        else:
            shop = _read_table(source)
    # Unread meaning is what the file says that can change an answer but was not read, such as a column of priorities.
    meanings = tuple(meaning._replace(file=source.file) for meaning in shop.unread_meaning)
    diagnostics = dict.fromkeys([*source.diagnostics, *shop.diagnostics, *map(unread_warning, meanings)])
    shop = replace(shop, file=source.file, diagnostics=tuple(diagnostics), unread_meaning=meanings)
    try:
        exact = exact_shop(shop)
    except InputError as error:
        if syntax == "toml":
            raise _with_line_numbers(error, source) from None
        raise
    return replace(shop, sequence=exact.sequence)


def _read_table(source: Source) -> Shop:
    """Read a routing table or, if the file has none, a table of machines by parts."""
    from pnml_tools.fms.files.routing_tables import read_routing

    return read_routing(source) or read_machine_table(source)


def _read_toml(source: Source) -> Shop:
    """Return the shop of a TOML file. Raises `InputError` for an unknown version, and for faults with their lines."""
    data = _parse_toml(source.text)
    version = str(data.get("format_version", 1))
    if version not in _KNOWN_VERSIONS:
        message = f"the shop has format version {quoted(version)}, which this release does not know"
        raise input_error(Code.NEWER_VERSION, message, hint="upgrade pnml-tools")
    try:
        return shop_from(data)
    except InputError as error:
        raise _with_line_numbers(error, source) from None


def _parse_toml(text: str) -> dict[str, Any]:
    """Return the data of a TOML text, with its floats as written. Raises `InputError` for bad syntax, or a limit."""
    _refuse_long_numbers(text)
    # A text without line feeds may end its lines with carriage returns, which TOML does not know.
    with_line_feeds = text if "\n" in text else text.replace("\r", "\n")
    try:
        data = tomllib.loads(with_line_feeds, parse_float=WrittenFloat)
    except RecursionError:
        enforce_limit("DEPTH", limit("DEPTH") + 1, "the TOML nests too deeply")
        raise
    except ValueError as error:
        raise _syntax_error(str(error), text) from None
    enforce_depth(data, "TOML")
    return data


def _refuse_long_numbers(text: str) -> None:
    """Refuse a number with too many digits before the parser sees it, since converting one takes quadratic time."""
    digit = "[0-9a-fA-F_]"
    number = re.search(rf"(?<!{digit})(?:0x|[0-9]){digit}{{{limit('DIGITS')},}}", text)
    if number:
        line = text.count("\n", 0, number.start()) + 1
        enforce_limit("DIGITS", len(number[0]), "a number is too long", line=line)


def _syntax_error(parser_message: str, text: str) -> InputError:
    """Return the error for the parser's message, which ends with a position unless the fault is at the text's end."""
    cause, _, _ = parser_message.partition(" (at")
    message = f"not valid TOML: {cause}"
    position = re.search(r" \(at line (?P<line>\d+), column (?P<column>\d+)\)", parser_message)
    if position is None:
        return input_error(Code.SYNTAX, message, line=text.count("\n") + 1)
    return input_error(Code.SYNTAX, message, line=int(position["line"]), column=int(position["column"]))


def _with_line_numbers(error: InputError, source: Source) -> InputError:
    """Return the error with the line of each key that it names, as far as a plain look at the text finds it."""
    lines = source.text.splitlines()
    diagnostics = list(error.diagnostics)
    for index, diagnostic in enumerate(diagnostics[:_MOST_LOCATED_FAULTS]):
        if diagnostic.element and not diagnostic.line:
            diagnostics[index] = replace(diagnostic, line=_line_of(diagnostic.element, lines))
    return InputError(diagnostics)


def _line_of(key: str, lines: list[str]) -> int | None:
    """Return the line of a dotted key, or of its longest start that is found. Each name follows the one before."""
    without_indices = re.sub(r"\[\d+\]", "", key)
    line = None
    for name in without_indices.split("."):
        as_toml_key = re.compile(rf"""(^|[\[{{.,])\s*["']?{re.escape(name)}["']?\s*[\]=.]""")
        candidates = range(line or 1, len(lines) + 1)
        next_line = next((number for number in candidates if as_toml_key.search(lines[number - 1])), None)
        if next_line is None:
            break
        line = next_line
    return line
