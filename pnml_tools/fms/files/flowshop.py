"""Reads TimedPetriNetEditor's `.flowshop` files.

Each line is a name, a colon and values. `npieces` and `nmachines` count the part types and the machines, and `pieces`
names the part types. `np` gives the fixtures of each type, and `nm` the size of each pool. Every other line is a
machine, in the order of the routes, with its time for each part type.
"""

from __future__ import annotations

import re
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.fms.files.titles import NO_VALUE
from pnml_tools.fms.shop import Machine, Operation, Part, Shop
from pnml_tools.formats.core.lexer import Lexeme, statements
from pnml_tools.io.files import Source
from pnml_tools.model.times import parse_time

_LEXEME = re.compile(r"(?P<skip>^[ \t]*#[^\n]*)|[^\s:]+|:", re.MULTILINE)
_SETTINGS = ("npieces", "nmachines", "nm", "np", "pieces")


class _Statement(NamedTuple):
    """A line of the file: what stands before its colon, and after."""

    name: Lexeme
    values: list[Lexeme]

    def exactly(self, count: int) -> list[Lexeme]:
        """Return the values. Raises `InputError` unless there are so many."""
        if len(self.values) != count:
            raise self.name.error(f"{quoted(self.name.text)} has {len(self.values)} values, not {count}")
        return self.values


def read_flowshop(source: Source) -> Shop:
    """Return the shop of a `.flowshop` file. Its input sequence has each part type once."""
    lines = _read_lines(source.text)
    settings = {line.name.text: line for line in lines if line.name.text in _SETTINGS}
    machine_lines = [line for line in lines if line.name.text not in _SETTINGS]

    def setting(name: str, count: int) -> list[Lexeme]:
        if name not in settings:
            raise input_error(Code.SYNTAX, f"the file has no line '{name}:'", line=1)
        return settings[name].exactly(count)

    def counts(name: str, count: int) -> list[int]:
        return [lexeme.count("a count") for lexeme in setting(name, count)]

    (part_count,) = counts("npieces", 1)
    (machine_count,) = counts("nmachines", 1)
    part_names = [lexeme.text for lexeme in setting("pieces", part_count)]
    machine_names = [line.name.text for line in machine_lines]
    has_repeated_name = len(set(part_names)) < part_count or len(set(machine_names)) < machine_count
    if len(machine_lines) != machine_count or has_repeated_name:
        message = f"expected {machine_count} machines and {part_count} pieces, each with a name of its own"
        raise settings["nmachines"].name.error(message)
    routes = _read_routes(machine_lines, part_count)
    pool_sizes = dict(zip(machine_names, counts("nm", machine_count)))
    fixtures = counts("np", part_count)

    used_machines = {operation.machine for route in routes for operation in route}
    diagnostics = []
    if any(size > 1 for size in pool_sizes.values()):
        message = "a machine with several tokens is a pool whose machines take turns; the editor puts all on one place"
        diagnostics.append(Diagnostic(code=Code.ASSUMED, severity="warning", message=message, file=source.file))
    parts = {name: Part(route=tuple(route), fixtures=count) for name, route, count in zip(part_names, routes, fixtures)}
    pools = {name: Machine(count=size) for name, size in pool_sizes.items() if size != 1 and name in used_machines}
    return Shop(parts=parts, sequence=tuple(part_names), machines=pools, diagnostics=tuple(diagnostics))


def _read_lines(text: str) -> list[_Statement]:
    """Return the lines of the file. A name may have several words."""
    lines = []
    for lexemes in statements(text, _LEXEME):
        name = lexemes.take()
        while lexemes.next.text not in (":", ""):
            name = name._replace(text=f"{name.text} {lexemes.take().text}")
        lexemes.expect(":")
        lines.append(_Statement(name, lexemes.rest()))
    return lines


def _read_routes(machine_lines: list[_Statement], part_count: int) -> list[list[Operation]]:
    """Return the route of each part type. It skips the machines on which it has no time, such as `nan`."""
    routes: list[list[Operation]] = [[] for _ in range(part_count)]
    for line in machine_lines:
        machine = line.name.text
        for route, cell in zip(routes, line.exactly(part_count)):
            if cell.text.lower() in NO_VALUE:
                continue
            try:
                route.append(Operation(machine, parse_time(cell.text)))
            except ValueError as error:
                message = f"a time on {quoted(machine)}: {error}"
                raise input_error(Code.BAD_NUMBER, message, line=cell.line, column=cell.column) from None
    return routes
