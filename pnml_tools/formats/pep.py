"""PEP's low-level `.ll_net`: blocks of numbered places and transitions, and of arcs between those numbers.

A line such as `3"idle"10@20M1` is a run of fields: a number, a name, a position, and letters with their values.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import unix_lines
from pnml_tools.formats.core.read_arcs import fit_read_arcs
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.model.elements import Arc, Node, Place, Transition
from pnml_tools.model.ids import FreshIds
from pnml_tools.model.net import Net

_TEXT = r"""(?:"[^"]*"|'[^']*')"""
_NUMBER = r"-?[0-9]+(?:\.[0-9]+)?"
#: A letter with its value, or one of the three fields that have no letter: a number, a name and a position.
_FIELD = re.compile(rf"\s*([A-Za-z,]?)({_TEXT}|{_NUMBER}(?:@{_NUMBER})?)?\s*")
_ARC = re.compile(r"(?P<first>[0-9]+)\s*(?P<sign>[<>@])\s*(?P<second>[0-9]+)")
#: A comment, or a line that may go on within quotes.
_LINE = re.compile(r"""(?:%.*|(?:[^"'\n]|"[^"]*"|'[^']*'|["'])*)""")
_HEADER_LINE = re.compile(r"PEP|PTNet|PetriBox|FORMAT_N2?|D(BL|PL|TR)\b.*")
#: PL has the places, TR the transitions, TP and PT the arcs in either direction, and RA the read arcs. PTR has the
#: phantom transitions, and PTP and PPT their arcs. BL and TX belong to the drawing.
_REQUIRED_BLOCKS = ("PL", "TR", "TP", "PT")
_BLOCKS = ("BL", "PL", "TR", "PTR", "TP", "PT", "RA", "PTP", "PPT", "TX")


class _UnreadField(NamedTuple):
    """A field that can change the behaviour, and that is not read."""

    #: What the user calls it to ignore it.
    name: str
    what: str
    #: The values with which it has no effect, in lower case and without brackets.
    neutral: tuple[str, ...]


#: By their letters. PEP's unfolders do not read these either.
_UNREAD = {
    "k": _UnreadField("capacities", "capacity", ("",)),
    "Z": _UnreadField("colours", "type", ("", "dot")),
    "z": _UnreadField("colours", "coloured marking", ("",)),
    "g": _UnreadField("guards", "guard", ("", "true")),
    "p": _UnreadField("colours", "inscription", ("", "dot")),
}
#: The letters of those fields that a place, a transition and an arc may have.
_UNREAD_OF_PLACE = "kZz"
_UNREAD_OF_TRANSITION = "g"
_UNREAD_OF_ARC = "p"
#: The letters of a node's meaning, in words, and of its references to other parts of a PEP project.
_REMARK_FIELDS = {"b", "R", "u", "i"}


class _Line(NamedTuple):
    """A line's text, and the number in the file, from 1, at which it starts."""

    number: int
    text: str


def read(source: Source) -> list[Net]:
    """Return the one net of a file."""
    reader = _BlockReader(NetBuilder(source.file))
    blocks = reader.split_into_blocks(source.text)
    return [reader.build_net(blocks)]


def _lines(text: str) -> Iterator[_Line]:
    """Yield the lines that are neither empty nor comments. One with a quoted text may span several of the file."""
    number = 1
    position = 0
    while position < len(text):
        match = _LINE.match(text, position)
        assert match  # The pattern also matches no text at all.
        line = match[0].strip(" \t\0")
        if line and not line.startswith("%"):
            yield _Line(number, line)
        number += 1 + match[0].count("\n")
        position = match.end() + 1


def _fields(line: _Line, start: int = 0) -> dict[str, str]:
    """Return the values in a line from `start` on, by their letters or as "number", "name" and "position"."""
    fields: dict[str, str] = {}
    position = start
    while position < len(line.text):
        match = _FIELD.match(line.text, position)
        if not match or match.end() == position:
            message = f"expected a field, found {quoted(line.text[position : position + 20])}"
            raise input_error(Code.SYNTAX, message, line=line.number, column=position + 1)
        letter, value = match.groups(default="")
        if value.startswith(("'", '"')):
            fields[letter or "name"] = value[1:-1]
        elif "@" in value:
            fields[letter or "position"] = value
        else:
            fields[letter or "number"] = value
        position = match.end()
    return fields


class _BlockReader:
    """Builds a net from the header and the blocks of a file."""

    def __init__(self, builder: NetBuilder) -> None:
        self._builder = builder
        self._fresh_id = FreshIds()
        #: For places and for transitions, which are numbered apart: each node by its number without leading zeros.
        self._nodes: dict[str, dict[str, Node]] = {"place": {}, "transition": {}}
        self._default_weight = "1"

    def split_into_blocks(self, text: str) -> dict[str, list[_Line]]:
        """Read the header, and return the lines of each block by its name."""
        blocks: dict[str, list[_Line]] = {}
        block = None
        for line in _lines(unix_lines(text)):
            if line.text in _BLOCKS:
                block = blocks.setdefault(line.text, [])
            elif block is None:
                self._read_header(line)
            elif re.fullmatch("[A-Z]{2,3}", line.text):
                message = f"the block {quoted(line.text)} is not PEP's own"
                raise input_error(Code.UNSUPPORTED, message, line=line.number)
            else:
                block.append(line)
        for name in _REQUIRED_BLOCKS:
            if name not in blocks:
                raise input_error(Code.SYNTAX, f"the block {name} is missing", hint="was the file cut short?")
        return blocks

    def _read_header(self, line: _Line) -> None:
        """Read a line before the first block. DPT has the default fields of arcs, and DPL those of places."""
        if line.text.startswith("DPT"):
            self._default_weight = _fields(line, len("DPT")).get("w", "1")
        elif line.text.startswith("DPL"):
            defaults = _fields(line, len("DPL"))
            self._report_unread(defaults, _UNREAD_OF_PLACE, None)
            if defaults.get("M", "").strip("0"):
                self._builder.unread("default-marking", f"the default marking {quoted(defaults['M'])} of all places")
        elif line.text in ("HLNet", "MNet"):
            raise input_error(Code.COLOURED, "the net is coloured: it is a high-level net of PEP", line=line.number)
        elif not _HEADER_LINE.fullmatch(line.text):
            message = f"expected PEP's header or a block, found {quoted(line.text)}"
            raise input_error(Code.SYNTAX, message, line=line.number)

    def build_net(self, blocks: dict[str, list[_Line]]) -> Net:
        """Return the net of the blocks, and report those that it has no room for."""
        builder = self._builder
        for line in blocks["PL"]:
            self._read_place(line)
        for line in blocks["TR"]:
            self._read_transition(line)
        for block in ("TP", "PT", "RA"):
            for line in blocks.get(block, ()):
                self._read_arc(block, line)
        fit_read_arcs(builder.net)
        if blocks.get("PTP") or blocks.get("PPT"):
            builder.unread("phantoms", "phantom transitions and their arcs")
        elif blocks.get("PTR"):
            builder.drop("phantom transitions without arcs")
        if blocks.get("BL") or blocks.get("TX"):
            builder.drop("blocks and texts of the drawing")
        return builder.finish()

    def _read_place(self, line: _Line) -> None:
        """Add a place. Its field M is the initial marking, and m the current one."""
        fields = _fields(line)
        # `_identify` gives it its id.
        place = Place("", line=line.number)
        self._identify(place, "place", fields)
        self._report_unread(fields, _UNREAD_OF_PLACE, place)
        place.tokens = self._builder.count(fields.get("M", "0"), "marking", place)
        if "m" in fields and fields["m"] != str(place.tokens):
            self._builder.ignore("a current marking (m) that is not the initial one (M)", place)
        self._builder.net.places.append(place)

    def _read_transition(self, line: _Line) -> None:
        """Add a transition."""
        fields = _fields(line)
        # `_identify` gives it its id.
        transition = Transition("", line=line.number)
        self._identify(transition, "transition", fields)
        self._report_unread(fields, _UNREAD_OF_TRANSITION, transition)
        self._builder.net.transitions.append(transition)

    def _identify(self, node: Node, kind: str, fields: dict[str, str]) -> None:
        """Give a node its number, id, name and position. Arcs go by numbers, so names may repeat and ids are fresh."""
        by_number = self._nodes[kind]
        next_number = str(len(by_number) + 1)
        number = fields.get("number", next_number).lstrip("0")
        if number in by_number:
            raise input_error(Code.DUPLICATE_ID, f"two {kind}s have the number {quoted(number)}", line=node.line)
        by_number[number] = node
        name = fields.get("name") or f"{kind[0]}{number}"
        node.id = self._fresh_id(name)
        node.name = None if node.id == name else name
        x, _, y = fields.get("position", "").partition("@")
        node.position = coordinates(x, y)
        if fields.keys() & _REMARK_FIELDS:
            self._builder.drop("the meanings and references of nodes")

    def _report_unread(self, fields: dict[str, str], letters: str, element: Node | Arc | None) -> None:
        """Report those of the fields with these letters that have an effect. None stands for all places."""
        for letter in letters:
            field = _UNREAD[letter]
            value = fields.get(letter, "")
            if value.strip("(){} ").lower() not in field.neutral:
                self._builder.unread(field.name, f"the {field.what} {quoted(value)}", element)

    def _read_arc(self, block: str, line: _Line) -> None:
        """Add an arc of a block. The block tells which end comes first, and for a read arc the sign does."""
        ends = _ARC.match(line.text)
        if not ends:
            raise input_error(Code.SYNTAX, f"expected an arc such as 1<2, found {quoted(line.text)}", line=line.number)
        is_place_first = block == "PT" or (block == "RA" and ends["sign"] == ">")
        place = self._numbered_node("place", ends["first" if is_place_first else "second"], line)
        transition = self._numbered_node("transition", ends["second" if is_place_first else "first"], line)
        fields = _fields(line, ends.end())
        builder = self._builder
        if block == "TP":
            arc = builder.arc(transition.id, place.id, line.number)
        else:
            arc = builder.arc(place.id, transition.id, line.number)
        arc.weight = builder.count(fields.get("w", self._default_weight), "weight", arc, 1)
        self._report_unread(fields, _UNREAD_OF_ARC, arc)
        if block == "RA":
            builder.read_arc(arc)

    def _numbered_node(self, kind: str, number: str, line: _Line) -> Node:
        """Return the place or the transition with that number, or raise `InputError` at the line that names it."""
        node = self._nodes[kind].get(number.lstrip("0"))
        if node is None:
            raise input_error(Code.SYNTAX, f"no {kind} has the number {quoted(number)}", line=line.number)
        return node
