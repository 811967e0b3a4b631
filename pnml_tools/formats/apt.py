"""APT's `.apt`: sections of places, transitions, flows and markings, in any order."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.formats.core.unknown_values import report_unknown_value
from pnml_tools.formats.core.writing import identifier, report_dropped, report_large_counts, valid_ids
from pnml_tools.io.files import Source
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Node, Place, Transition
from pnml_tools.model.net import Net, nodes

_LEXEME = re.compile(r'(?P<skip>//[^\n]*|/\*.*?\*/)|"[^"]*"|->|-?[0-9]+\.[0-9]+|[.-]?\w+|\S', re.DOTALL)
_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_]*|[0-9]+")
_UNQUOTABLE = re.compile(r'["\x00-\x1f]')
#: Tools that build on APT number their players and partitions in options, so a number alone is no sign of a meaning.
_MEANINGFUL_OPTION = re.compile(
    "inhibit|reset|guard|capacity|priority|weight|probability|time|delay|duration|^rate", re.IGNORECASE
)
_DECLARING = (".name", ".type", ".description", ".options", ".places", ".transitions")
_USING = (".flows", ".initial_marking", ".final_markings")


def read(source: Source) -> list[Net]:
    reader, sections = _Reader(NetBuilder(source.file)), list[list[Lexeme]]()
    for lexeme in tokenize(unix_lines(source.text), _LEXEME):
        if lexeme.text.startswith(".") or not sections:
            sections.append([])
        sections[-1].append(lexeme)
    for section in sorted(sections, key=lambda section: section[0].text in _USING):
        reader.read_section(Lexemes(section))
    return [reader.builder.finish()]


class _Reader:
    def __init__(self, builder: NetBuilder) -> None:
        self.builder, self._final_markings, self._is_marked = builder, 0, False

    def read_section(self, lexemes: Lexemes) -> None:
        builder, head = self.builder, lexemes.expect(*_DECLARING, *_USING)
        if head.text == ".type":
            lexemes.expect("LPN", "PN")
        elif head.text == ".name":
            builder.net.name = _text(lexemes) or None
        elif head.text == ".description":
            builder.add_note(_text(lexemes))
        elif head.text == ".options" and lexemes.next.text:
            self._read_options(lexemes, None, is_of_net=True)
        elif head.text == ".initial_marking":
            if self._is_marked:
                raise head.error("the initial marking is given twice")
            self._is_marked = True
            for key, count in self._multiset(lexemes).items() if lexemes.next.text else ():
                builder.places[key].tokens = count
        while head.text in (".places", ".transitions", ".flows", ".final_markings") and lexemes.next.text:
            self._read_entry(head.text, lexemes)
        lexemes.end()

    def _read_entry(self, section: str, lexemes: Lexemes) -> None:
        builder = self.builder
        if section == ".final_markings":
            marking, self._final_markings = self._multiset(lexemes), self._final_markings + 1
            if not +marking:
                builder.drop("an empty final marking")
            for key, count in marking.items():
                place = builder.places[key]
                place.final_tokens += (0,) * (self._final_markings - 1 - len(place.final_tokens)) + (count,)
            return
        name, node = _name(lexemes), None
        if section == ".flows":
            self._read_flow(name, lexemes)
        else:
            node = (builder.declare_place if section == ".places" else builder.declare_transition)(name.text, name.line)
        if lexemes.accept("["):
            self._read_options(lexemes, node)
            lexemes.expect("]")

    def _read_flow(self, name: Lexeme, lexemes: Lexemes) -> None:
        builder = self.builder
        if name.text not in builder.transitions:
            hint = did_you_mean(name.text, builder.transitions)
            raise name.error(f"the transition {quoted(name.text)} is not declared", hint)
        transition = builder.transitions[name.text].id
        for mark in (":", "->"):
            lexemes.expect(mark)
            for key, weight in (+self._multiset(lexemes)).items():
                place = builder.places[key].id
                builder.arc(*((place, transition) if mark == ":" else (transition, place)), name.line, weight)

    def _read_options(self, lexemes: Lexemes, node: Node | None, *, is_of_net: bool = False) -> None:
        while True:
            key = _name(lexemes).text
            value = lexemes.word("a value").text.strip('"') if lexemes.accept("=") else ""
            if key == "label" and node:
                node.name = value if value and value != node.id else node.name
            elif key in ("xCoord", "yCoord"):
                self.builder.drop("positions")
            else:
                self._report_option(key, value, node, is_of_net=is_of_net)
            if not lexemes.accept(","):
                return

    def _report_option(self, key: str, value: str, node: Node | None, *, is_of_net: bool) -> None:
        """Report an option, which means nothing to APT itself. Its name tells whether it does to the file's author."""
        description = f"the option {quoted(key)}"
        if not is_of_net and _MEANINGFUL_OPTION.search(key):
            report_unknown_value(self.builder, key, value or "true", description, node)
        else:
            self.builder.ignore(description, node)

    def _multiset(self, lexemes: Lexemes) -> Counter[str]:
        counts = Counter[str]()
        lexemes.expect("{")
        is_closed = bool(lexemes.accept("}"))
        while not is_closed:
            name, count = _name(lexemes), 1
            if lexemes.accept("*"):
                name, count = _name(lexemes), name.count("a count")
            if name.text not in self.builder.places:
                hint = did_you_mean(name.text, self.builder.places)
                raise name.error(f"the place {quoted(name.text)} is not declared", hint)
            counts[name.text] += count
            is_closed = lexemes.expect(",", "}").text == "}"
        return counts


def _name(lexemes: Lexemes) -> Lexeme:
    if not re.fullmatch(r"\w+", lexemes.next.text):
        raise lexemes.next.unexpected("a name")
    return lexemes.take()


def _text(lexemes: Lexemes) -> str:
    if len(lexemes.next.text) < 2 or not lexemes.next.text.startswith('"'):
        raise lexemes.next.unexpected("a text in quotes")
    return lexemes.take().text[1:-1]


def _repaired(key: str) -> str:
    word = key if _NAME.fullmatch(key) else identifier(key)
    return f"{word}_" if word in ("PN", "LPN") else word


def write(net: Net) -> Iterator[str]:
    report_large_counts(net)
    ids, (into, out) = valid_ids(net, _repaired), arcs_by_end(net)
    named: list[Net | Place | Transition] = [net, *nodes(net)]
    mangled = [quoted(each.id) for each in named if _UNQUOTABLE.search(each.name or each.id)]
    report_dropped(net, "quotes and line ends in names", mangled)

    def text(name: str) -> str:
        return f'"{_UNQUOTABLE.sub(" ", name)}"'

    def declarations(members: Iterable[Node]) -> str:
        labelled = ((ids[node.id], node.name or node.id) for node in members)
        return "".join(f"{key}\n" if name == key else f"{key}[label={text(name)}]\n" for key, name in labelled)

    def multiset(pairs: Iterable[tuple[str, int]]) -> str:
        return f"{{{', '.join(f'{count}*{ids[key]}' for key, count in pairs if count)}}}"

    yield f".name {text(net.name or '')}\n.type LPN\n\n"
    yield f".places\n{declarations(net.places)}\n.transitions\n{declarations(net.transitions)}\n.flows\n"
    for key in (transition.id for transition in net.transitions):
        taken, given = ((arc.source, arc.weight) for arc in into[key]), ((arc.target, arc.weight) for arc in out[key])
        yield f"{ids[key]}: {multiset(taken)} -> {multiset(given)}\n"
    yield f"\n.initial_marking {multiset((place.id, place.tokens) for place in net.places)}\n"
    for number in range(max((len(place.final_tokens) for place in net.places), default=0)):
        final = ((place.id, sum(place.final_tokens[number : number + 1])) for place in net.places)
        yield f".final_markings {multiset(final)}\n"
