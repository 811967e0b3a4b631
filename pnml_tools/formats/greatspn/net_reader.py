"""Reads the `.net` files of GreatSPN's solvers, each with the `.def` file beside it.

After `|0|`, a comment and `|`, a line `f` counts the entries that follow, a line each and in this order:

    marking parameter   name value x y
    place               name marking x y x y LAYERS [x y colour domain]
    rate parameter      name value x y
    priority group      name x y priority
    transition          name rate servers kind inputs orientation x y x y x y LAYERS [x y guard]

A transition is followed by its input arcs, the number of its output arcs and those, and likewise its inhibitor arcs:

    arc                 weight place bends LAYERS [x y expression]

An arc is followed by a line for each bend. LAYERS are numbers that end with 0. A negative marking or rate is the number
of a parameter. The `.def` file has the expressions of the rates that are no numbers, by the number of the transition.
"""

from __future__ import annotations

import os
import re
from typing import Literal, NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import unix_lines
from pnml_tools.formats.core.stochastic_nets import report_unread_time, report_zero_rate
from pnml_tools.formats.core.unknown_labels import is_true
from pnml_tools.formats.greatspn.grid import centre_in_points
from pnml_tools.formats.greatspn.values import Values
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.model.elements import Arc, Place, Point, Transition, describe
from pnml_tools.model.net import Net, nodes
from pnml_tools.model.times import parse_number

#: The file's coordinates are inches, of so many units of the editor's grid.
_GRID_PER_INCH = 6
#: The value of a parameter that is a template, and so has none.
_NO_VALUE = -7134
#: The rate of a transition whose expression is in the `.def` file.
_RATE_IN_DEF = -510
#: An arc weight from here on is the number of a marking parameter, counted from 0.
_FIRST_PARAMETER_WEIGHT = 20_000
#: The kinds of transition. Any number between them is the priority group of an immediate one.
_EXPONENTIAL = 0
_GENERAL = 127
#: So many fields stand before the layers.
_PLACE_FIELDS = 6
_TRANSITION_FIELDS = 12
_ARC_FIELDS = 3

_INTEGER = re.compile(r"[-+]?[0-9]{1,30}")
#: In a `.def` file: where the measures start, and the line before the expression of a transition.
_MEASURES = re.compile(r"^\|256\s*^%", re.MULTILINE)
_EXPRESSION_START = re.compile(r"^\|([0-9]{1,9})[ \t]*$", re.MULTILINE)
#: The first editor wrote an expression that holds in every marking as `ever 2*#p;`.
_UNCONDITIONAL = re.compile(r"ever\b([^;]*);")


class _Line(NamedTuple):
    """A line of the file, split into its fields."""

    number: int
    fields: list[str]

    def error(self, message: str) -> InputError:
        return input_error(Code.SYNTAX, message, line=self.number)

    def integer(self, index: int, what: str, least: int | None = None) -> int:
        """Return a field as a whole number, or raise a syntax error."""
        text = self.fields[index]
        if not _INTEGER.fullmatch(text) or (least is not None and int(text) < least):
            raise self.error(f"expected {what}, found {quoted(text)}")
        return int(text)

    def point(self, index: int) -> Point | None:
        """Return the position that starts at a field."""
        inches = coordinates(*self.fields[index : index + 2]) if index + 2 <= len(self.fields) else None
        if inches is None:
            return None
        x, y = inches
        return centre_in_points((x * _GRID_PER_INCH, y * _GRID_PER_INCH))

    def inscription(self, layers_start: int) -> str:
        """Return the colour domain, the guard or the expression at the end of the line, if it has one."""
        rest = self.fields[layers_start:]
        if "0" in rest and all(map(str.isdecimal, rest[: rest.index("0")])):
            rest = rest[rest.index("0") + 1 :]
        if len(rest) >= 2 and coordinates(rest[0], rest[1]):
            rest = rest[2:]
        return " ".join(rest)


class _Lines:
    """The lines that are yet to be read, but for the empty ones."""

    def __init__(self, lines: list[str], start: int) -> None:
        self._last_number = len(lines)
        numbered = enumerate(lines[start:], start + 1)
        self._waiting = (_Line(number, line.split()) for number, line in numbered if line.strip())

    def take(self, what: str, least_fields: int) -> _Line:
        """Return the next line, or raise a syntax error that names `what` it should be."""
        line = next(self._waiting, None)
        if line is None:
            message = f"expected {what}, found nothing more"
            raise input_error(Code.SYNTAX, message, line=self._last_number, hint="was the file cut short?")
        if len(line.fields) < least_fields:
            raise line.error(f"expected {what}, found {quoted(' '.join(line.fields))}")
        return line

    def rest(self) -> list[_Line]:
        return list(self._waiting)


class _Counts(NamedTuple):
    """The numbers of the line `f`."""

    marking_parameters: int
    places: int
    rate_parameters: int
    transitions: int
    groups: int
    conflict_sets: int = 0
    layers: int = 0


def read(source: Source) -> list[Net]:
    """Return the net of a `.net` file."""
    lines = unix_lines(source.text).rstrip().split("\n")
    marks = [line.strip() for line in lines]
    if "|0|" not in marks or "|" not in marks[marks.index("|0|") :]:
        raise input_error(Code.SYNTAX, "expected the line '|0|', and after a comment the line '|'", line=1)
    comment_start = marks.index("|0|") + 1
    comment_end = marks.index("|", comment_start)
    builder = NetBuilder(source.file, given=source.parameters)
    comment = "\n".join(lines[comment_start:comment_end]).strip()
    if comment:
        builder.add_note(comment)
    return [_NetReader(builder, _Lines(lines, comment_end + 1), source.companion).read()]


def _read_definitions(builder: NetBuilder, text: str) -> dict[int, str]:
    """Return the expressions of a `.def` file by the number of the transition, and report what else it has."""
    text = unix_lines(text)
    measures = _MEASURES.search(text)
    if measures and text[measures.end() :].strip("| \t\n"):
        builder.drop("the measures and declarations of the .def file")
    _, *pieces = _EXPRESSION_START.split(text[: measures.start()] if measures else text)
    expressions = {}
    for number, lines in zip(pieces[::2], pieces[1::2]):
        expression = " ".join(lines.split())
        unconditional = _UNCONDITIONAL.fullmatch(expression)
        expressions[int(number)] = unconditional[1].strip() if unconditional else expression
    return expressions


class _NetReader:
    """Builds the net from the lines after the comment."""

    def __init__(self, builder: NetBuilder, lines: _Lines, definitions: Source | None) -> None:
        """Read all that stands before the transitions. A marking may name a parameter, so the places wait."""
        self._builder = builder
        self._lines = lines
        #: By the number of a transition, its expression. It is None without a `.def` file.
        self._expressions = _read_definitions(builder, definitions.text) if definitions else None
        self._counts = self._read_counts()
        marking_parameters = self._take_each(self._counts.marking_parameters, "a marking parameter", 2)
        self._place_lines = self._take_each(self._counts.places, "a place", _PLACE_FIELDS)
        rate_parameters = self._take_each(self._counts.rate_parameters, "a rate parameter", 2)
        groups = self._take_each(self._counts.groups, "a priority group", 4)

        self._integer_names = [line.fields[0] for line in marking_parameters]
        self._real_names = [line.fields[0] for line in rate_parameters]
        self._priorities = [str(line.integer(3, "a priority")) for line in groups]
        parameters = _parameter_values([*marking_parameters, *rate_parameters])
        self._values = Values(builder, parameters, set(self._integer_names))
        self._places: list[Place] = []
        #: The transitions whose time is an expression of the `.def` file, each with that.
        self._defined: list[tuple[Transition, str]] = []

    def _take_each(self, count: int, what: str, least_fields: int) -> list[_Line]:
        return [self._lines.take(what, least_fields) for _ in range(count)]

    def _read_counts(self) -> _Counts:
        """Read the line `f`."""
        line = self._lines.take("'f' and the numbers of the entries", 6)
        if line.fields[0] != "f":
            raise line.error(f"expected 'f', found {quoted(line.fields[0])}")
        stated = min(len(line.fields) - 1, len(_Counts._fields))
        return _Counts(*(line.integer(1 + index, "a number of entries", 0) for index in range(stated)))

    def read(self) -> Net:
        """Return the net. A coloured one is left empty, with an error that says so."""
        builder = self._builder
        for line in self._place_lines:
            domain = line.inscription(_PLACE_FIELDS)
            if domain:
                name = self._name(line)
                builder.coloured(f"the place {quoted(name)} with the colour domain {quoted(domain)}", line.number)
                return builder.net
        self._places = list(map(self._read_place, self._place_lines))
        for number in range(1, self._counts.transitions + 1):
            self._read_transition(number)
        self._read_end()
        self._values.finish()
        for transition, expression in self._defined:
            if transition.duration is None and not self._values.is_constant(expression):
                builder.unread("rates", f"the rate or delay {quoted(expression)}", transition, "timing")
        _forget_single_position(builder.net)
        return builder.finish()

    def _read_end(self) -> None:
        """Raise a syntax error if more follows the transitions than the names of the layers."""
        rest = self._lines.rest()
        announced = self._counts.layers + self._counts.conflict_sets
        if len(rest) > announced:
            raise rest[announced].error("the file goes on after the entries that its line 'f' counts")
        if rest:
            self._builder.drop("the layers of the drawing")

    def _name(self, line: _Line) -> str:
        """Return the name of a node, without the tags that follow a bar."""
        name, bar, _ = line.fields[0].partition("|")
        if bar:
            self._builder.drop("tags for composing nets")
        return name or "unnamed"

    def _read_place(self, line: _Line) -> Place:
        """Add a place."""
        place = self._builder.add_place(self._name(line), line.number)
        place.position = line.point(2)
        marking = line.fields[1]
        if marking.startswith("-"):
            marking = _parameter_name(line, self._integer_names, -line.integer(1, "a marking"))
        place.tokens = self._values.count(marking, "marking", place, 0)
        return place

    def _read_transition(self, number: int) -> None:
        """Add the transition of that number, with its arcs."""
        line = self._lines.take("a transition", _TRANSITION_FIELDS)
        transition = self._builder.add_transition(self._name(line), line.number)
        transition.position = line.point(6)
        self._read_timing(line, transition, number)
        guard = line.inscription(_TRANSITION_FIELDS)
        if not is_true(guard.strip("[]")):
            self._builder.unread("guards", f"the guard {quoted(guard)}", transition)
        self._read_arcs(transition, "input", line.integer(4, "the number of input arcs", 0))
        for side in ("output", "inhibitor"):
            what = f"the number of {side} arcs"
            self._read_arcs(transition, side, self._lines.take(what, 1).integer(0, what, 0))

    def _read_timing(self, line: _Line, transition: Transition, number: int) -> None:
        """Read the rate, the servers and the kind, as the attributes that a project would have."""
        servers = line.integer(2, "a number of servers")
        kind = line.integer(3, "the kind of a transition", 0)
        is_in_def = _is_number(line.fields[1], _RATE_IN_DEF)
        text = (self._expressions or {}).get(number) if is_in_def else self._stated_rate(line)
        if not is_in_def and number in (self._expressions or {}):
            self._builder.unread("rates", "a second rate, in the .def file", transition, "timing")
        if _EXPONENTIAL < kind < _GENERAL:
            self._read_immediate(line, transition, kind, text)
            return
        transition.policy = "race"
        if servers < 0:  # The rates for the further enabling degrees follow, a line each.
            self._take_each(-servers - 1, "a load-dependent rate", 1)
            report_unread_time(self._builder, transition, "rates", "a load-dependent rate")
        elif text is None:
            report_unread_time(self._builder, transition, "rates", f"a rate or delay {self._where_missing()}")
        elif kind == _EXPONENTIAL:
            self._read_exponential(transition, text, servers, is_in_def=is_in_def)
        else:
            self._values.read_timing({"type": "GEN", "delay": text if is_in_def else f"I[{text}]"}, transition)
            transition.servers = max(servers, 1)  # The editor writes 0 here for its one server.
            if is_in_def:
                self._defined.append((transition, text))

    def _stated_rate(self, line: _Line) -> str:
        """Return the number that a transition's line has for its rate, or the name of the parameter."""
        text = line.fields[1]
        try:
            value = parse_number(text)
        except ValueError:
            raise line.error(f"expected a rate, found {quoted(text)}") from None
        return _parameter_name(line, self._real_names, int(-value)) if value < 0 else text

    def _where_missing(self) -> str:
        """Return why an expression of the `.def` file is not known."""
        if self._expressions is not None:
            return "that the .def file should have, but lacks"
        stem, suffix = os.path.splitext(os.path.basename(self._builder.net.file or "").removesuffix(".gz"))
        if suffix.lower() == ".net":
            return f"in {quoted(stem + '.def')}, which was not found beside the net"
        return "in the .def file, which is read only beside a .net file that is opened by its path"

    def _read_immediate(self, line: _Line, transition: Transition, group: int, weight: str | None) -> None:
        """Read the priority of the transition's group, and its firing weight."""
        if group > len(self._priorities):
            raise line.error(f"{describe(transition)} is in the priority group {group}, which the file lacks")
        if weight is None:
            self._builder.unread("firing-weight", f"a firing weight {self._where_missing()}", transition, "choices")
        attributes = {"type": "IMM", "priority": self._priorities[group - 1], "weight": weight or "1"}
        self._values.read_timing(attributes, transition)

    def _read_exponential(self, transition: Transition, rate: str, servers: int, *, is_in_def: bool) -> None:
        """Read a rate and its servers, of which 0 are infinitely many."""
        if is_in_def and servers != 1:
            what = f"the rate {quoted(rate)} for each of several servers"
            report_unread_time(self._builder, transition, "rates", what)
        elif self._values.is_zero(rate):
            report_zero_rate(self._builder, transition)
        else:
            attributes = {"type": "EXP", "delay": rate, "nservers": str(servers) if servers else "Infinite"}
            self._values.read_timing(attributes, transition)
            if is_in_def:
                self._defined.append((transition, rate))

    def _read_arcs(self, transition: Transition, side: Literal["input", "output", "inhibitor"], count: int) -> None:
        """Add the arcs of one side of a transition. The file lists all bends from the transition to the place."""
        for _ in range(count):
            line = self._lines.take(f"an {side} arc", _ARC_FIELDS)
            number = line.integer(1, "the number of a place", 1)
            if number > len(self._places):
                raise line.error(f"an arc names the place number {number}, which the file lacks")
            place = self._places[number - 1]
            bend_lines = self._take_each(line.integer(2, "a number of bends", 0), "a bend", 2)
            bends = [bend for bend_line in bend_lines if (bend := bend_line.point(0))]
            if side == "output":
                arc = self._builder.arc(transition.id, place.id, line.number)
            else:
                arc = self._builder.arc(place.id, transition.id, line.number)
                bends.reverse()
            arc.bends = tuple(bends)
            if side == "inhibitor":
                arc.kind = "inhibitor"
            self._read_weight(line, arc)

    def _read_weight(self, line: _Line, arc: Arc) -> None:
        """Read the weight of an arc. Its sign only says whether the arc is drawn whole."""
        weight = abs(line.integer(0, "the weight of an arc"))
        text = str(weight)
        if 0 <= weight - _FIRST_PARAMETER_WEIGHT < len(self._integer_names):
            text = self._integer_names[weight - _FIRST_PARAMETER_WEIGHT]
        expression = line.inscription(_ARC_FIELDS)
        if expression and not self._values.is_constant(expression):
            self._builder.unread("arc-weights", f"the arc weight {quoted(expression)}", arc)
        elif expression:
            text = expression
        arc.weight = self._values.count(text, "weight", arc, 1)


def _parameter_values(lines: list[_Line]) -> dict[str, str]:
    """Return by its name the value of each parameter. That of a template is empty."""
    values = {}
    for line in lines:
        name, value, *_ = line.fields
        if name in values:
            raise line.error(f"the parameter {quoted(name)} is declared twice")
        values[name] = "" if _is_number(value, _NO_VALUE) else value
    return values


def _parameter_name(line: _Line, names: list[str], number: int) -> str:
    """Return the name of the parameter of that number, counted from 1, or raise a syntax error."""
    if not 1 <= number <= len(names):
        raise line.error(f"{quoted(line.fields[0])} names the parameter number {number}, which the file lacks")
    return names[number - 1]


def _is_number(text: str, number: int) -> bool:
    """Return whether the text spells that number."""
    try:
        return parse_number(text) == number
    except ValueError:
        return False


def _forget_single_position(net: Net) -> None:
    """Remove the positions if all are the same, as programs write them that make no drawing."""
    positions = {node.position for node in nodes(net)}
    if len(positions) == 1 and len(net.places) + len(net.transitions) > 1:
        for node in nodes(net):
            node.position = None
