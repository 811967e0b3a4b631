"""APT's `.apt`: sections of places, transitions, flows and markings, in any order."""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Iterable, Iterator

from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.identifiers import identifier, valid_ids
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, tokenize, unix_lines
from pnml_tools.formats.core.loss_reports import report_dropped, report_large_counts
from pnml_tools.formats.core.unknown_labels import report_unknown_value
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
#: The sections that declare names, and those that use them and are therefore read last.
_DECLARING = (".name", ".type", ".description", ".options", ".places", ".transitions")
_USING = (".flows", ".initial_marking", ".final_markings")


def read(source: Source) -> list[Net]:
    """Return the one net of a file."""
    sections: list[list[Lexeme]] = []
    for lexeme in tokenize(unix_lines(source.text), _LEXEME):
        if lexeme.text.startswith(".") or not sections:
            sections.append([])
        sections[-1].append(lexeme)
    sections.sort(key=lambda section: section[0].text in _USING)
    reader = _SectionReader(NetBuilder(source.file))
    for section in sections:
        reader.read_section(Lexemes(section))
    return [reader.builder.finish()]


class _SectionReader:
    """Builds a net from the sections of a file, one after another."""

    def __init__(self, builder: NetBuilder) -> None:
        self.builder = builder
        self._final_marking_count = 0
        self._has_initial_marking = False

    def read_section(self, lexemes: Lexemes) -> None:
        """Read a section, from its keyword to its end."""
        keyword = lexemes.expect(*_DECLARING, *_USING)
        if keyword.text == ".type":
            lexemes.expect("LPN", "PN")
        elif keyword.text == ".name":
            self.builder.net.name = _quoted_text(lexemes) or None
        elif keyword.text == ".description":
            self.builder.add_note(_quoted_text(lexemes))
        elif keyword.text == ".options":
            if lexemes.next.text:
                self._read_options(lexemes, None, is_of_net=True)
        elif keyword.text == ".initial_marking":
            self._read_initial_marking(keyword, lexemes)
        else:
            while lexemes.next.text:
                self._read_entry(keyword.text, lexemes)
        lexemes.end()

    def _read_initial_marking(self, keyword: Lexeme, lexemes: Lexemes) -> None:
        """Read the initial marking, whose multiset may be missing."""
        if self._has_initial_marking:
            raise keyword.error("the initial marking is given twice")
        self._has_initial_marking = True
        if lexemes.next.text:
            for name, tokens in self._multiset(lexemes).items():
                self.builder.places[name].tokens = tokens

    def _read_entry(self, section: str, lexemes: Lexemes) -> None:
        """Read a final marking, or else a place, a transition or a flow with its options in brackets."""
        if section == ".final_markings":
            self._read_final_marking(lexemes)
            return
        name = _name(lexemes)
        node: Node | None = None
        if section == ".places":
            node = self.builder.declare_place(name.text, name.line)
        elif section == ".transitions":
            node = self.builder.declare_transition(name.text, name.line)
        else:
            self._read_flow(name, lexemes)
        if lexemes.accept("["):
            self._read_options(lexemes, node)
            lexemes.expect("]")

    def _read_final_marking(self, lexemes: Lexemes) -> None:
        """Read one more final marking. A place lists its tokens in each, so it gets a 0 for those that it missed."""
        marking = self._multiset(lexemes)
        if not any(marking.values()):
            self.builder.drop("an empty final marking")
        for name, tokens in marking.items():
            place = self.builder.places[name]
            missed = self._final_marking_count - len(place.final_tokens)
            place.final_tokens += (0,) * missed + (tokens,)
        self._final_marking_count += 1

    def _read_flow(self, name: Lexeme, lexemes: Lexemes) -> None:
        """Read the preset and the postset that follow a transition's name: `: {2*p} -> {q}`."""
        builder = self.builder
        if name.text not in builder.transitions:
            hint = did_you_mean(name.text, builder.transitions)
            raise name.error(f"the transition {quoted(name.text)} is not declared", hint)
        transition = builder.transitions[name.text]
        lexemes.expect(":")
        for place_name, weight in self._multiset(lexemes).items():
            if weight:
                builder.arc(builder.places[place_name].id, transition.id, name.line, weight)
        lexemes.expect("->")
        for place_name, weight in self._multiset(lexemes).items():
            if weight:
                builder.arc(transition.id, builder.places[place_name].id, name.line, weight)

    def _read_options(self, lexemes: Lexemes, node: Node | None, *, is_of_net: bool = False) -> None:
        """Read a list such as `label="a", silent`, of a node, a flow or the net. Only a node's label is kept."""
        while True:
            key = _name(lexemes).text
            value = ""
            if lexemes.accept("="):
                value = lexemes.word("a value").text.strip('"')
            if key == "label" and node:
                if value not in ("", node.id):
                    node.name = value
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
        """Read a multiset such as `{2*p, q}`, and return the multiplicity of each place by its name."""
        counts: Counter[str] = Counter()
        lexemes.expect("{")
        is_closed = bool(lexemes.accept("}"))
        while not is_closed:
            name = _name(lexemes)
            count = 1
            if lexemes.accept("*"):  # What looked like a name was the multiplicity.
                multiplicity = name
                name = _name(lexemes)
                count = multiplicity.count("a count")
            if name.text not in self.builder.places:
                hint = did_you_mean(name.text, self.builder.places)
                raise name.error(f"the place {quoted(name.text)} is not declared", hint)
            counts[name.text] += count
            is_closed = lexemes.expect(",", "}").text == "}"
        return counts


def _name(lexemes: Lexemes) -> Lexeme:
    """Take the next lexeme, which must be a word or a number."""
    if not re.fullmatch(r"\w+", lexemes.next.text):
        raise lexemes.next.unexpected("a name")
    return lexemes.take()


def _quoted_text(lexemes: Lexemes) -> str:
    """Take the next lexeme, which must be a text in quotes, and return it without them."""
    if len(lexemes.next.text) < 2 or not lexemes.next.text.startswith('"'):
        raise lexemes.next.unexpected("a text in quotes")
    return lexemes.take().text[1:-1]


def write(net: Net) -> Iterator[str]:
    """Yield the text of the net."""
    report_large_counts(net)
    ids = valid_ids(net, _valid_name)
    incoming, outgoing = arcs_by_end(net)
    named: list[Net | Place | Transition] = [net, *nodes(net)]
    mangled = [quoted(element.id) for element in named if _UNQUOTABLE.search(element.name or element.id)]
    report_dropped(net, "quotes and line ends in names", mangled)

    def multiset(counts: Iterable[tuple[str, int]]) -> str:
        terms = ", ".join(f"{count}*{ids[place_id]}" for place_id, count in counts if count)
        return "{" + terms + "}"

    yield f".name {_in_quotes(net.name or '')}\n.type LPN\n"
    yield "\n.places\n"
    for place in net.places:
        yield _declaration(place, ids[place.id])
    yield "\n.transitions\n"
    for transition in net.transitions:
        yield _declaration(transition, ids[transition.id])
    yield "\n.flows\n"
    for transition in net.transitions:
        preset = multiset((arc.source, arc.weight) for arc in incoming[transition.id])
        postset = multiset((arc.target, arc.weight) for arc in outgoing[transition.id])
        yield f"{ids[transition.id]}: {preset} -> {postset}\n"
    initial_marking = multiset((place.id, place.tokens) for place in net.places)
    yield f"\n.initial_marking {initial_marking}\n"
    final_marking_count = max((len(place.final_tokens) for place in net.places), default=0)
    for index in range(final_marking_count):
        listed = [place for place in net.places if index < len(place.final_tokens)]
        final_marking = multiset((place.id, place.final_tokens[index]) for place in listed)
        yield f".final_markings {final_marking}\n"


def _valid_name(node_id: str) -> str:
    """Return a name that APT accepts: an identifier that is no keyword, or a number."""
    word = node_id if _NAME.fullmatch(node_id) else identifier(node_id)
    return f"{word}_" if word in ("PN", "LPN") else word


def _declaration(node: Node, written_id: str) -> str:
    """Return the line that declares a node, with a label if its name is not its id."""
    name = node.name or node.id
    if name == written_id:
        return f"{written_id}\n"
    return f"{written_id}[label={_in_quotes(name)}]\n"


def _in_quotes(text: str) -> str:
    """Return a text in quotes. APT has no escapes, so what cannot stand there becomes a space."""
    return '"' + _UNQUOTABLE.sub(" ", text) + '"'
