"""PEP's low-level `.ll_net`: blocks of numbered places and transitions, and of arcs between those numbers."""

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
_ARC = re.compile(r"([0-9]+)\s*([<>@])\s*([0-9]+)")
_LINE = re.compile(r"""(?:%.*|(?:[^"'\n]|"[^"]*"|'[^']*'|["'])*)""")
_BLOCKS = ("BL", "PL", "TR", "PTR", "TP", "PT", "RA", "PTP", "PPT", "TX")


class _Meaning(NamedTuple):
    """A field that can change the behaviour, and that is not read."""

    #: What the user calls it to ignore it.
    name: str
    what: str
    #: The values with which it has no effect, in lower case and without brackets.
    neutral: tuple[str, ...]


#: PEP's unfolders do not read these either.
_UNREAD = {
    "k": _Meaning("capacities", "capacity", ("",)),
    "Z": _Meaning("colours", "type", ("", "dot")),
    "z": _Meaning("colours", "coloured marking", ("",)),
    "g": _Meaning("guards", "guard", ("", "true")),
    "p": _Meaning("colours", "inscription", ("", "dot")),
}


class _Line(NamedTuple):
    number: int
    text: str


def read(source: Source) -> list[Net]:
    return [_Reader(source).finish()]


def _lines(text: str) -> Iterator[_Line]:
    """A quoted text may go on over several."""
    number, at = 1, 0
    while at < len(text) and (match := _LINE.match(text, at)):
        if (line := match[0].strip(" \t\0")) and not line.startswith("%"):
            yield _Line(number, line)
        number, at = number + 1 + match[0].count("\n"), match.end() + 1


def _fields(line: _Line, at: int = 0) -> dict[str, str]:
    fields: dict[str, str] = {}
    while at < len(line.text):
        match = _FIELD.match(line.text, at)
        if not match or match.end() == at:
            message = f"expected a field, found {quoted(line.text[at : at + 20])}"
            raise input_error(Code.SYNTAX, message, line=line.number, column=at + 1)
        value = match[2] or ""
        is_text = value[:1] in ("'", '"')
        key = match[1] or ("name" if is_text else "position" if "@" in value else "number")
        fields[key], at = value[1:-1] if is_text else value, match.end()
    return fields


class _Reader:
    def __init__(self, source: Source) -> None:
        self._builder, self._fresh = NetBuilder(source.file), FreshIds()
        self._nodes: dict[str, dict[str, Node]] = {"place": {}, "transition": {}}
        self._blocks: dict[str, list[_Line]] = {}
        self._default_weight = "1"
        block = None
        for line in _lines(unix_lines(source.text)):
            if line.text in _BLOCKS:
                block = self._blocks.setdefault(line.text, [])
            elif block is None:
                self._read_header(line)
            elif re.fullmatch("[A-Z]{2,3}", line.text):
                message = f"the block {quoted(line.text)} is not PEP's own"
                raise input_error(Code.UNSUPPORTED, message, line=line.number)
            else:
                block.append(line)
        for name in (name for name in ("PL", "TR", "TP", "PT") if name not in self._blocks):
            raise input_error(Code.SYNTAX, f"the block {name} is missing", hint="was the file cut short?")

    def _read_header(self, line: _Line) -> None:
        if line.text.startswith("DPT"):
            self._default_weight = _fields(line, 3).get("w", "1")
        elif line.text.startswith("DPL"):
            defaults = _fields(line, 3)
            self._report_unread(defaults, "kZz", None)
            if defaults.get("M", "").strip("0"):
                self._builder.unread("default-marking", f"the default marking {quoted(defaults['M'])} of all places")
        elif line.text in ("HLNet", "MNet"):
            raise input_error(Code.COLOURED, "the net is coloured: it is a high-level net of PEP", line=line.number)
        elif not re.fullmatch(r"PEP|PTNet|PetriBox|FORMAT_N2?|D(BL|PL|TR)\b.*", line.text):
            message = f"expected PEP's header or a block, found {quoted(line.text)}"
            raise input_error(Code.SYNTAX, message, line=line.number)

    def finish(self) -> Net:
        builder = self._builder
        for line in self._blocks["PL"]:
            place, fields = Place("", line=line.number), _fields(line)
            self._name(place, "place", fields)
            self._report_unread(fields, "kZz", place)
            place.tokens = builder.count(fields.get("M", "0"), "marking", place)
            if fields.get("m", str(place.tokens)) != str(place.tokens):
                builder.ignore("a current marking (m) that is not the initial one (M)", place)
            builder.net.places.append(place)
        for line in self._blocks["TR"]:
            transition = Transition("", line=line.number)
            fields = _fields(line)
            self._name(transition, "transition", fields)
            self._report_unread(fields, "g", transition)
            builder.net.transitions.append(transition)
        for block in ("TP", "PT", "RA"):
            for line in self._blocks.get(block, ()):
                self._read_arc(block, line)
        fit_read_arcs(builder.net)
        if self._blocks.get("PTP") or self._blocks.get("PPT"):
            builder.unread("phantoms", "phantom transitions and their arcs")
        elif self._blocks.get("PTR"):
            builder.drop("phantom transitions without arcs")
        if self._blocks.get("BL") or self._blocks.get("TX"):
            builder.drop("blocks and texts of the drawing")
        return builder.finish()

    def _name(self, node: Node, kind: str, fields: dict[str, str]) -> None:
        """Arcs go by numbers, so names may repeat."""
        numbered = self._nodes[kind]
        number = fields.get("number", str(len(numbered) + 1)).lstrip("0")
        if numbered.setdefault(number, node) is not node:
            raise input_error(Code.DUPLICATE_ID, f"two {kind}s have the number {quoted(number)}", line=node.line)
        name = fields.get("name") or f"{kind[0]}{number}"
        node.id = self._fresh(name)
        node.name = None if node.id == name else name
        node.position = coordinates(*fields.get("position", "").partition("@")[::2])
        if fields.keys() & {"b", "R", "u", "i"}:
            self._builder.drop("the meanings and references of nodes")

    def _report_unread(self, fields: dict[str, str], letters: str, part: Node | Arc | None) -> None:
        """Report those of the fields with these letters that have an effect. None stands for all places."""
        for letter in letters:
            meaning = _UNREAD[letter]
            value = fields.get(letter, "")
            if value.strip("(){} ").lower() not in meaning.neutral:
                self._builder.unread(meaning.name, f"the {meaning.what} {quoted(value)}", part)

    def _read_arc(self, block: str, line: _Line) -> None:
        ends = _ARC.match(line.text)
        if not ends:
            raise input_error(Code.SYNTAX, f"expected an arc such as 1<2, found {quoted(line.text)}", line=line.number)
        is_place_first = block == "PT" or (block == "RA" and ends[2] == ">")
        numbers = (ends[1], ends[3]) if is_place_first else (ends[3], ends[1])
        ids = []
        for (kind, numbered), number in zip(self._nodes.items(), numbers):
            if number.lstrip("0") not in numbered:
                raise input_error(Code.SYNTAX, f"no {kind} has the number {quoted(number)}", line=line.number)
            ids.append(numbered[number.lstrip("0")].id)
        builder, fields, (place, transition) = self._builder, _fields(line, ends.end()), ids
        arc = builder.arc(*((transition, place) if block == "TP" else (place, transition)), line.number)
        arc.weight = builder.count(fields.get("w", self._default_weight), "weight", arc, 1)
        self._report_unread(fields, "p", arc)
        if block == "RA":
            builder.read_arc(arc)
