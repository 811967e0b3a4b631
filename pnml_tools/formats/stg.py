"""Petrify's and Workcraft's `.g`: a signal transition graph (STG).

A transition is an edge of a signal, `a+` (rising), `a-` (falling) or `a~` (either), or else a dummy. `a+/1` is another
occurrence of the same edge. An arc between two transitions is an implicit place, which a marking calls `<a+,b->`.

Unread meaning is what a file says that can change an answer but that the net cannot hold, such as a delay. It stays
with the net, and stops the answers that it affects until the user says to ignore it.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import product
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.unread import Aspect
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.channels import channels
from pnml_tools.formats.core.identifiers import identifier, valid_ids
from pnml_tools.formats.core.lexer import Lexeme, Lexemes, statements
from pnml_tools.formats.core.loss_reports import report_dropped, report_large_counts, report_loss, report_rewrite
from pnml_tools.formats.core.unknown_labels import ignorable_name
from pnml_tools.io.files import Source
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Arc, Node, Place, SignalClass, Transition, describe
from pnml_tools.model.net import Net

_LEXEME = re.compile(r"(?P<skip>#[^\n]*)|[^\s{}<>,=()#]+|\S")
#: A transition's name as it is read, and the stricter form in which the other tools accept it.
_EVENT = re.compile(r"(?P<signal>.+?)(?P<direction>[-+~]?)(?:/(?P<occurrence>[0-9]{1,9}))?")
_WRITABLE_EVENT = re.compile(
    r"(?P<signal>[A-Za-z_][A-Za-z0-9_]*)(?P<direction>[-+~]?)(?:/(?P<occurrence>0|[1-9][0-9]{0,8}))?"
)
#: The directives that declare names, each with the class of its signals. Dummies have none.
_CLASSES: dict[str, SignalClass | None] = {
    ".inputs": "input",
    ".outputs": "output",
    ".internal": "internal",
    ".dummy": None,
    ".silent": None,
}
#: The directives that state delays, or assume an order of events because of them.
_TIMING_DIRECTIVES = (".delay", ".slow", ".time")
_REMARKS = (".note", ".comment", ".author", ".version")


class _Event(NamedTuple):
    """What identifies a transition, however it is spelled."""

    signal: str
    #: "+", "-" or "~", and nothing for a dummy.
    direction: str
    occurrence: int


class _Section(NamedTuple):
    """A directive, and the lines up to the next one. The first is the rest of its own line."""

    directive: Lexeme
    lines: list[Lexemes]


class _Ends(NamedTuple):
    """The ids of the two transitions that an implicit place joins."""

    producer: str
    consumer: str


def read(source: Source) -> list[Net]:
    """Return the one net of a file."""
    reader = _StgReader(NetBuilder(source.file))
    for section in _sections(source.text):
        reader.read_section(section)
    return [reader.finish()]


def _sections(text: str) -> list[_Section]:
    """Return the sections up to `.end`. Raise `InputError` if they lack what every whole file has."""
    sections: list[_Section] = []
    for lexemes in statements(text, _LEXEME):
        if lexemes.next.text.startswith("."):
            sections.append(_Section(lexemes.take(), []))
        elif not sections:
            raise lexemes.next.unexpected("a directive such as .inputs")
        sections[-1].lines.append(lexemes)
        if sections[-1].directive.text == ".end":
            break
    directives = {section.directive.text for section in sections}
    if ".graph" not in directives or not directives & {".marking", ".end"}:
        last = sections[-1].directive if sections else Lexeme("", 1, 1)
        raise last.error("the file needs .graph, and after it .marking or .end", "was it cut short?")
    return sections


class _StgReader:
    """Builds a net from the sections of a file, one after another."""

    def __init__(self, builder: NetBuilder) -> None:
        self._builder = builder
        #: The class of each declared signal, and None for a dummy.
        self._declared: dict[str, SignalClass | None] = {}
        #: The first spelling of each event, which is the name of its transition.
        self._spellings: dict[_Event, str] = {}
        self._implicit_places: dict[_Ends, Place] = {}

    def read_section(self, section: _Section) -> None:
        """Read one directive with its lines."""
        directive = section.directive.text
        if directive == ".graph":
            for lexemes in section.lines:
                if lexemes.next.text:
                    self._read_arcs(lexemes)
            return
        words = [word for lexemes in section.lines for word in lexemes.rest()]
        if directive in _CLASSES:
            for word in words:
                self._declared[word.text] = _CLASSES[directive]
        elif directive in (".model", ".name"):
            if words:
                self._builder.net.id = words[0].text
        elif directive == ".marking":
            for place, tokens in self._read_counts(Lexemes(words)):
                place.tokens += tokens
        elif directive == ".capacity":
            if self._read_counts(Lexemes(words)):
                self._builder.drop("capacities, which are promises about the net and limit nothing")
        elif directive in (".mode", ".initial"):
            self._builder.drop("the mode, and the initial values of signals")
        elif directive != ".end":
            _report_unknown_directive(self._builder, directive, words)

    def finish(self) -> Net:
        """Return the net, once all sections are read."""
        used_signals = {event.signal for event in self._spellings}
        if self._declared.keys() - used_signals:
            self._builder.drop("signals that no transition has")
        return self._builder.finish()

    def _node(self, name: Lexeme) -> Node:
        """Return the node of that name. `a+/0` is `a+`, and a signal `a` is `a~`. An undeclared name is a place."""
        match = _EVENT.fullmatch(name.text)
        if not match or name.text in "{}<>,=()":
            raise name.unexpected("a place or a transition")
        signal, direction, occurrence = match.groups()
        if signal not in self._declared:
            if direction:
                raise name.error(f"the signal {quoted(signal)} is not declared", "list it after .inputs or .outputs")
            return self._builder.place(name.text, name.line)
        signal_class = self._declared[signal]
        if signal_class and not direction:
            direction = "~"
        event = _Event(signal, direction, int(occurrence or 0))
        spelling = self._spellings.setdefault(event, name.text)
        transition = self._builder.transition(spelling, name.line)
        transition.signal = signal_class
        return transition

    def _read_arcs(self, lexemes: Lexemes) -> None:
        """Read a line of the graph: a node and its successors, each perhaps with a weight in brackets."""
        source = self._node(lexemes.take())
        while lexemes.next.text:
            line = lexemes.next.line
            target = self._node(lexemes.take())
            arcs = self._connect(source, target, line)
            bracket = lexemes.accept("(")
            if not bracket:
                continue
            if not arcs:
                raise bracket.error("an arc that is listed a second time cannot get a weight")
            weight = self._builder.count(lexemes.take().text, "weight", arcs[0], 1)
            lexemes.expect(")")
            for arc in arcs:
                arc.weight = weight

    def _connect(self, source: Node, target: Node, line: int) -> list[Arc]:
        """Join two nodes, through an implicit place if both are transitions, and return the arcs that are new."""
        if not (isinstance(source, Transition) and isinstance(target, Transition)):
            return [self._builder.arc(source.id, target.id, line)]
        ends = _Ends(source.id, target.id)
        if ends in self._implicit_places:  # The name <a,b> stands for one place, however often its arc is listed.
            return []
        place, arc_in, arc_out = self._builder.channel(_implicit_name(*ends), source, target, line)
        self._implicit_places[ends] = place
        return [arc_in, arc_out]

    def _read_counts(self, lexemes: Lexemes) -> list[tuple[Place, int]]:
        """Read a list such as `{p <a+,b->=2}`, and return each place with its count."""
        counts = []
        is_braced = lexemes.accept("{")
        while lexemes.next.text not in ("}", ""):
            place = self._read_place(lexemes)
            count = lexemes.take().count("a count") if lexemes.accept("=") else 1
            counts.append((place, count))
        if is_braced:
            lexemes.expect("}")
        lexemes.end()
        return counts

    def _read_place(self, lexemes: Lexemes) -> Place:
        """Read the name of a place, or `<a+,b->` for an implicit one."""
        first = lexemes.take()
        if first.text == "<":
            producer = self._node(lexemes.take())
            lexemes.expect(",")
            consumer = self._node(lexemes.take())
            lexemes.expect(">")
            name = _implicit_name(producer.id, consumer.id)
            place = self._implicit_places.get(_Ends(producer.id, consumer.id))
        else:
            name = first.text
            place = self._builder.places.get(name) or self._isolated_place(first)
        if place is None:
            raise first.error(f"the graph has no place {quoted(name)}")
        return place

    def _isolated_place(self, name: Lexeme) -> Place | None:
        """Add a place that is not in the graph, with a warning. Return None if the name is a transition's.

        Older Workcraft marks a place without arcs, and leaves it out of the graph.
        """
        place = self._node(name)
        if not isinstance(place, Place):
            return None
        message = f"{describe(place)} is not in the graph, so it was read as a place without arcs"
        self._builder.report("warning", Code.ASSUMED, message, place, "if it is a typing error, correct it")
        return place


def _implicit_name(producer: str | None, consumer: str | None) -> str:
    return f"<{producer},{consumer}>"


def _report_unknown_directive(builder: NetBuilder, directive: str, words: list[Lexeme]) -> None:
    """Report a directive that is not read. It is unread meaning if it has arguments and is no remark."""
    description = f"the directive {quoted(directive)}"
    if not words or directive in _REMARKS:
        builder.ignore(description)
        return
    aspect: Aspect = "timing" if directive in _TIMING_DIRECTIVES else "behaviour"
    builder.unread(ignorable_name(directive[1:]), f"{description} in line {words[0].line}", affects=aspect)


def write(net: Net) -> Iterator[str]:
    """Yield the text of the net. A transition that is no edge of a signal becomes a dummy."""
    report_large_counts(net)
    weighted = [describe(arc) for arc in net.arcs if arc.weight > 1]
    if weighted:
        report_loss(net, f"only Petrify reads arc weights; Workcraft will refuse {abbreviate(weighted, 3)}")
    edges = _signal_edges(net)
    implicit_places = _implicit_places(net)
    signals = _signal_classes(net, edges)
    ids = _written_ids(net, edges, signals, implicit_places)

    yield f".model {identifier(net.id)}\n"
    for directive, signal_class in _CLASSES.items():
        names = [name for name in signals if signals[name] == signal_class]
        if names:
            yield f"{directive} {' '.join(names)}\n"
    dummies = [ids[transition.id] for transition in net.transitions if transition.id not in edges]
    if dummies:
        yield f".dummy {' '.join(dummies)}\n"
    yield ".graph\n"
    yield from _graph_lines(net, ids, implicit_places)
    marked = []
    for place in net.places:
        if place.tokens:
            count = f"={place.tokens}" if place.tokens > 1 else ""
            marked.append(ids[place.id] + count)
    yield ".marking {" + " ".join(marked) + "}\n.end\n"


def _written_ids(
    net: Net, edges: dict[str, str], signals: dict[str, SignalClass], implicit_places: dict[str, _Ends]
) -> dict[str, str]:
    """Return by each node's id its name in the file. A place or a dummy must not have the name of a signal."""

    def valid_name(node_id: str) -> str:
        """Return the name to write. An implicit place is named below, once its transitions have their names."""
        if node_id in implicit_places:
            return node_id
        if node_id in edges:
            return edges[node_id]
        word = identifier(node_id)
        while word in signals:
            word += "_"
        return word

    ids = valid_ids(net, valid_name)
    for place_id, ends in implicit_places.items():
        ids[place_id] = _implicit_name(ids[ends.producer], ids[ends.consumer])
    return ids


def _graph_lines(net: Net, ids: dict[str, str], implicit_places: dict[str, _Ends]) -> Iterator[str]:
    """Yield a line for each node with its successors. One without any has a line only if no other line names it."""
    incoming, outgoing = arcs_by_end(net)
    explicit_places = [place for place in net.places if place.id not in implicit_places]
    listed: list[Node] = [*net.transitions, *explicit_places]
    for node in listed:
        if incoming[node.id] and not outgoing[node.id]:
            continue
        words = [ids[node.id]]
        for arc in outgoing[node.id]:
            successor = implicit_places[arc.target].consumer if arc.target in implicit_places else arc.target
            weight = f"({arc.weight})" if arc.weight > 1 else ""
            words.append(ids[successor] + weight)
        yield " ".join(words) + "\n"


def _signal_edges(net: Net) -> dict[str, str]:
    """Return by id the transitions that are edges of signals, each with its spelling.

    `a+` is no XML name, so in a net that has been through PNML the edge may be the name in place of the id.
    """
    edges: dict[str, str] = {}
    taken: set[_Event] = set()
    for transition in net.transitions:
        spellings = (transition.id, transition.name or "")
        matches = [match for match in map(_WRITABLE_EVENT.fullmatch, spellings) if match]
        matches.sort(key=lambda match: not match["direction"])  # A bare signal is the last resort.
        for match in matches:
            event = _Event(match["signal"], match["direction"] or "~", int(match["occurrence"] or 0))
            is_edge = match["direction"] or transition.signal
            if is_edge and event not in taken:
                edges[transition.id] = match[0]
                taken.add(event)
                break
    return edges


def _signal_classes(net: Net, edges: dict[str, str]) -> dict[str, SignalClass]:
    """Return each signal's class, which is that of its first edge that has one. Report the classes that are lost."""
    classes: dict[str, SignalClass | None] = {}
    lost = []
    for transition in net.transitions:
        written_class = None
        if transition.id in edges:
            signal = re.split("[-+~/]", edges[transition.id])[0]
            written_class = classes.get(signal) or transition.signal
            classes[signal] = written_class
        if transition.signal and transition.signal != written_class:
            lost.append(quoted(transition.id))
    report_dropped(net, "a class that is not that of a signal's edges", lost)
    classless = [quoted(signal) for signal, signal_class in classes.items() if signal_class is None]
    if classless:
        report_rewrite(net, f"declared signals without a class as internal: {abbreviate(classless, 3)}")
    return {signal: signal_class or "internal" for signal, signal_class in classes.items()}


def _implicit_places(net: Net) -> dict[str, _Ends]:
    """Return by id the places that can stay implicit: those named after their two transitions, as `<a+,b->`.

    An implicit place has one weight for both of its arcs, and two transitions have at most one between them.
    """
    names = {transition.id: (transition.id, transition.name) for transition in net.transitions}
    place_by_ends: dict[_Ends, str] = {}
    for place, arc_in, arc_out in channels(net):
        ends = _Ends(arc_in.source, arc_out.target)
        spellings = {
            _implicit_name(producer, consumer)
            for producer, consumer in product(names[ends.producer], names[ends.consumer])
        }
        if spellings & {place.id, place.name} and arc_in.weight == arc_out.weight:
            place_by_ends.setdefault(ends, place.id)
    return {place_id: ends for ends, place_id in place_by_ends.items()}
