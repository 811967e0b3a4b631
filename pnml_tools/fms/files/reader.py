"""Reads a shop from TOML, and hands tables and `.flowshop` files to their readers."""

from __future__ import annotations

import re
import tomllib
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, errors_in_file, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_depth, enforce_limit, limit
from pnml_tools.diagnostics.unread import unread_warning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.checks import exact_shop
from pnml_tools.fms.files.flow_shops import read_flowshop, read_table
from pnml_tools.fms.files.from_data import WrittenFloat, shop_from
from pnml_tools.fms.shop import Shop
from pnml_tools.formats.registry import shop_syntax
from pnml_tools.formats.unreadable import refuse_unreadable
from pnml_tools.io.files import Source
from pnml_tools.kernels.bulk import bulk_allocation

_FORMAT_VERSIONS = ("1", "2", "3")


def read_shop(source: Source) -> Shop:
    readers = {"toml": _read_toml, "flowshop": read_flowshop}
    with errors_in_file(source.file), bulk_allocation():
        refuse_unreadable(source)
        if source.text.lstrip().startswith("<"):
            raise input_error(Code.UNKNOWN_FORMAT, "the file is XML, not a shop", hint=Fix("read-as-net"))
        syntax = shop_syntax(source)
        shop = readers.get(syntax or "table", _read_any_table)(source)
    meanings = tuple(meaning._replace(file=source.file) for meaning in shop.unread_meaning)
    diagnostics = dict.fromkeys([*source.diagnostics, *shop.diagnostics, *map(unread_warning, meanings)])
    shop = replace(shop, file=source.file, diagnostics=tuple(diagnostics), unread_meaning=meanings)
    try:
        exact_shop(shop)
    except InputError as error:
        raise (with_line_numbers(error, source) if syntax == "toml" else error) from None
    return shop


def _read_any_table(source: Source) -> Shop:
    from pnml_tools.fms.files.routing_tables import read_routing

    return read_routing(source) or read_table(source)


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


def _read_toml(source: Source) -> Shop:
    # The parser would convert a long integer at once, in quadratic time.
    if number := re.search(rf"(?<![0-9a-fA-F_])(?:0x|[0-9])[0-9a-fA-F_]{{{limit('DIGITS')},}}", source.text):
        line = source.text.count("\n", 0, number.start()) + 1
        enforce_limit("DIGITS", len(number[0]), "a number is too long", line=line)
    try:
        data = tomllib.loads(
            source.text if "\n" in source.text else source.text.replace("\r", "\n"), parse_float=WrittenFloat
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
    if str(data.get("format_version", 1)) not in _FORMAT_VERSIONS:
        message = f"the shop has format version {quoted(str(data['format_version']))}, which this release does not know"
        raise input_error(Code.NEWER_VERSION, message, hint="upgrade pnml-tools")
    try:
        return shop_from(data)
    except InputError as error:
        raise with_line_numbers(error, source) from None
