"""Reads the places, transitions and arcs of a net of CPN Tools, with its hierarchy made flat.

A *substitution transition* stands for a copy of a subpage, which is called an *instance* of it. A *port* is a place of
the subpage that is the same as a place beside the substitution transition, its *socket*. The places of a *fusion set*
are one place, on whatever pages they are. Each instance is read on its own, and gets new ids for its nodes. A port, and
each place of a fusion set but the first, becomes a reference node. The times are read last, by `delays.py`.
"""

from __future__ import annotations

import re
from collections import Counter
from typing import TypeVar

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import pluralize, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.references import ReferenceNode, resolve_references
from pnml_tools.formats.core.unknown_labels import is_true
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.cpntools.delays import Delays, Output, read_delays
from pnml_tools.formats.cpntools.hierarchy import Instance, instances_of, page_name
from pnml_tools.formats.cpntools.inscriptions import (
    NORMAL_PRIORITY,
    Declarations,
    Term,
    code_of,
    with_first_delay_shared,
)
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import Element, child, children, parse, point, text_of
from pnml_tools.model.choices import ranks
from pnml_tools.model.elements import Arc, Page, Place, Point, Transition, describe
from pnml_tools.model.field_texts import parse_priority
from pnml_tools.model.net import Net
from pnml_tools.model.times import format_time

_Node = TypeVar("_Node", Place, Transition)

_INSCRIPTIONS = ("type", "initmark", "cond", "time", "code", "channel", "priority", "annot")
_VOCABULARY = Vocabulary(
    {
        "workspaceElements": "cpnet",
        "cpnet": "fusion*",
        "fusion": "@id @name fusion_elm*",
        "fusion_elm": "@idref",
        "page": "@id pageattr mult constraints",
        "pageattr": "@name",
        "mult": "@insts",
        "place": "@id posattr text type initmark",
        "trans": "@id posattr text cond time code channel priority",
        "arc": "@id @orientation transend placeend annot bendpoint*",
        **dict.fromkeys(("transend", "placeend"), "@idref"),
        **dict.fromkeys(_INSCRIPTIONS, "@id text"),
        "text": "@tool @version #text",
        "posattr": "@x @y",
        "bendpoint": "@id @serial posattr",
    },
    {
        # The declarations and the pages are read on their own. The list of instances only repeats the subpages.
        "": (
            "workspaceElements/generator cpnet/globbox cpnet/page cpnet/instances cpnet/binders cpnet/IndexNode "
            "cpnet/options cpnet/monitorblock cpnet/group page/group page/vguideline page/hguideline page/label "
            "page/box constraints/* place/token place/marking place/port place/fusioninfo trans/@explicit "
            "trans/binding trans/code-key trans/channel-key arc/@order arc/text bendpoint/text */@endpoint "
            "*/structure pageattr/*"
        ),
        "sizes, colours and the positions of labels": (
            "*/posattr */fillattr */lineattr */textattr */arrowattr */ellipse */box */label */flags */layering"
        ),
        "drawn lines and state spaces": "page/aux-conn page/ssnode page/ssarc",
    },
)
#: The code segment that the editor offers to be filled in, without its spaces.
_EMPTY_CODE = re.compile(r"(input\(\);)?(output\(\);)?(action\(\);?)?")
#: The time inscription that it offers.
_EMPTY_TIME = "@+"


def read(source: Source) -> list[Net]:
    """Return the net of a file. A coloured one is left empty, with an error that names its first such place."""
    root = parse(source.text)
    cpnet = child(root, "cpnet")
    if cpnet is None:
        raise input_error(Code.SYNTAX, "the CPN Tools file has no <cpnet>", line=root.sourceline)
    builder = NetBuilder(source.file, given=source.parameters)
    declarations = Declarations(builder, cpnet)
    pages = list(children(cpnet, "page"))
    for page in pages:
        for place in children(page, "place"):
            if _colour_set(place) not in declarations.is_timed:
                name = _name(place) or place.get("id", "")
                sign = f"the place {quoted(name)} of the colour set {quoted(_colour_set(place))}"
                hint = "of CPN Tools, only nets are read whose places all have the colour set UNIT"
                builder.coloured(sign, place.sourceline, hint)
                return [builder.net]
    _VOCABULARY.account(builder, root)
    if child(cpnet, "monitorblock", "monitor") is not None:
        builder.drop("monitors")
    return [_NetReader(builder, declarations, cpnet).read(instances_of(pages))]


def _name(element: Element) -> str:
    """Return the text of an element in one line."""
    text = child(element, "text")
    return "" if text is None else " ".join(text_of(text).split())


def _inscription(element: Element, name: str) -> str:
    """Return the element's inscription of that name without comments, or "" if it has none."""
    inscription = child(element, name)
    return "" if inscription is None else code_of(_name(inscription))


def _colour_set(place: Element) -> str:
    return _inscription(place, "type") or "UNIT"


def _position(element: Element) -> Point | None:
    """Return the position of an element. In the file, y grows upwards."""
    position = point(child(element, "posattr"))
    if position is None:
        return None
    x, y = position
    return x, 0 - y  # Unlike -y, this never gives -0.0.


def _bends(arc: Element) -> tuple[Point, ...]:
    """Return the bends of an arc from its transition to its place, as they are numbered for an arc of any direction."""
    bends = sorted(children(arc, "bendpoint"), key=lambda bend: bend.get("serial", "").zfill(9))
    return tuple(filter(None, map(_position, bends)))


class _NetReader:
    """Builds the net of one file."""

    def __init__(self, builder: NetBuilder, declarations: Declarations, cpnet: Element) -> None:
        self._builder = builder
        self._declarations = declarations
        #: By the file's id of each of their members, the fusion sets.
        self._fusion_sets = {
            member.get("idref", ""): fusion
            for fusion in children(cpnet, "fusion")
            for member in children(fusion, "fusion_elm")
        }
        #: By each fusion set, its first place, to which the others refer.
        self._fused: dict[Element, Place] = {}
        #: By the id of each place, that place; by the id of each reference node, the place for which it stands.
        self._places: dict[str, Place] = {}
        self._timed_ids: set[str] = set()
        self._references: list[ReferenceNode] = []
        #: By the id of each transition, what it and its output arcs say of time.
        self._delays: dict[str, Delays] = {}

    def read(self, instances: list[Instance]) -> Net:
        """Return the net that the instances make together."""
        builder = self._builder
        for instance in instances:
            if len(instances) > 1:
                instance.page_id = builder.fresh_id(instance.page.get("id") or "page")
            self._read_instance(instance)
        if len(instances) > 1:
            builder.net.extras = builder.net.extras._replace(pages=tuple(map(_page, instances)))
            builder.note(f"joined {pluralize(len(instances), 'instance')} of pages into one net", Code.COMPOSED)
        elif instances:
            builder.net.name = page_name(instances[0].page) or None
        resolve_references(builder, self._references)
        read_delays(builder, self._declarations, list(self._delays.values()))
        _report_outputs_that_are_reset(builder)
        transitions = builder.net.transitions
        for transition, rank in zip(transitions, ranks([transition.priority for transition in transitions])):
            transition.priority = rank
        return builder.finish()

    def _read_instance(self, instance: Instance) -> None:
        """Add the nodes and arcs of an instance. A substitution transition and its arcs only draw its subpage."""
        page = instance.page
        sockets = instance.sockets()
        for element in children(page, "place"):
            self._read_place(element, instance, sockets.get(element.get("id", "")))
        substituted = set()
        for element in children(page, "trans"):
            if child(element, "subst") is None:
                self._read_transition(element, instance)
            else:
                substituted.add(element.get("id", ""))
        for element in children(page, "arc"):
            if _end(element, "transend") not in substituted:
                self._read_arc(element, instance)
        if instance.number in (None, 1):
            self._read_notes_and_settings(page)

    def _read_notes_and_settings(self, page: Element) -> None:
        """Read the notes of a page, and report all else that it has beside nodes and arcs."""
        builder = self._builder
        _VOCABULARY.account(builder, page, None, "place", "trans", "arc", "Aux", "aux")
        for element in page.iterchildren("{*}Aux", "{*}aux"):
            if _name(element):
                builder.add_note(_name(element), _position(element))
        if any(len(constraints) for constraints in children(page, "constraints")):
            builder.unread("constraints", f"the Declare constraints of the page {quoted(page_name(page))}")
        if any(count.get("insts", "1") not in ("0", "1") for count in children(page, "mult")):
            builder.unread("instances", f"the further instances of the top page {quoted(page_name(page))}")

    def _read_node(self, kind: type[_Node], element: Element, instance: Instance) -> _Node:
        """Return a node. If its page has several instances, its name ends with the number of this one."""
        file_id = element.get("id", "")
        name = _name(element)
        node_id = self._builder.fresh_id(file_id or "unnamed")
        if instance.number:
            name = f"{name or file_id} ({instance.number})"
        node = kind(node_id, name=name or None, page=instance.page_id, line=element.sourceline)
        node.position = _position(element)
        if file_id in instance.node_ids:
            self._builder.report("error", Code.DUPLICATE_ID, f"two nodes have the id {quoted(file_id)}", node)
        instance.node_ids[file_id] = node.id
        _VOCABULARY.account(self._builder, element, node)
        return node

    def _read_place(self, element: Element, instance: Instance, socket_id: str | None) -> None:
        """Add a place, or a reference node if it is a port with a socket or a further member of a fusion set."""
        builder = self._builder
        place = self._read_node(Place, element, instance)
        if self._declarations.is_timed[_colour_set(element)]:
            self._timed_ids.add(place.id)
        marking = _inscription(element, "initmark")
        if marking:
            self._read_marking(place, marking)
        fusion_set = self._fusion_sets.get(element.get("id", ""))
        real = place
        if socket_id is not None:
            real = self._places.get(socket_id, place)
            if real is place or fusion_set is not None:
                message = f"the port {describe(place)} is assigned to a transition, or is in a fusion set too"
                builder.report("error", Code.UNSUPPORTED, message, place)
        elif fusion_set is not None:
            real = self._fused.setdefault(fusion_set, place)
            if real is place:
                place.name = _name(element) or None  # All instances share it.
        self._places[place.id] = real
        if real is place:
            builder.net.places.append(place)
            return
        self._references.append(ReferenceNode(place, real.id))
        if marking and (place.tokens, place.release) != (real.tokens, real.release):
            self._report_other_marking(place, real, is_port=socket_id is not None)

    def _report_other_marking(self, place: Place, real: Place, *, is_port: bool) -> None:
        """Report a reference node that states another marking than the place for which it stands."""
        if is_port:
            self._builder.ignore("the marking of a port, since that of its socket counts", place)
        else:
            self._builder.bad_number("marking", real, f"{describe(place)} of its fusion set has another one")

    def _read_marking(self, place: Place, marking: str) -> None:
        """Read the initial tokens of a place, and their time stamps."""
        try:
            terms = self._declarations.multiset(marking)
        except ValueError as error:
            self._builder.bad_number("marking", place, error)
            return
        place.tokens = sum(term.tokens for term in terms)
        try:
            place.release = self._declarations.release_times(terms)
        except ValueError:
            self._builder.unread("time-stamps", f"the time stamps in the marking {quoted(marking)}", place, "timing")

    def _read_transition(self, element: Element, instance: Instance) -> None:
        """Add a transition with its priority, and report its guard and its code as unread meaning."""
        builder = self._builder
        transition = self._read_node(Transition, element, instance)
        builder.net.transitions.append(transition)
        time = _inscription(element, "time")
        self._delays[transition.id] = Delays(transition, "" if time == _EMPTY_TIME else time, [])
        guard = _inscription(element, "cond")
        if not is_true(guard.strip("[]")):
            builder.unread("guards", f"the guard {quoted(guard)}", transition)
        code = _inscription(element, "code")
        if not _EMPTY_CODE.fullmatch(code.replace(" ", "")):
            builder.unread("code", f"the code segment {quoted(code)}", transition)
        channel = _inscription(element, "channel")
        if channel:
            builder.unread("channels", f"the channel {quoted(channel)}", transition)
        priority = _inscription(element, "priority") or str(NORMAL_PRIORITY)
        try:
            transition.priority = -parse_priority(format_time(self._declarations.number(priority)))
        except ValueError:
            transition.priority = -NORMAL_PRIORITY
            builder.unread("priorities", f"the priority {quoted(priority)}", transition)

    def _read_arc(self, element: Element, instance: Instance) -> None:
        """Add an arc, or two for one in both directions."""
        builder = self._builder
        place_id = self._end_id(element, "placeend", instance)
        transition_id = self._end_id(element, "transend", instance)
        bends = _bends(element)
        taking = Arc(place_id, transition_id, bends=bends[::-1], line=element.sourceline)
        giving = Arc(transition_id, place_id, bends=bends, line=element.sourceline)
        orientation = element.get("orientation", "").lower()
        drawn = giving if orientation == "ttop" else taking
        _VOCABULARY.account(builder, element, drawn)
        if orientation in ("inhibitor", "reset"):
            taking.kind = "inhibitor" if orientation == "inhibitor" else "reset"
            builder.net.arcs.append(taking)
            return
        if orientation not in ("ptot", "ttop", "bothdir"):
            message = f"{describe(drawn)} has the unknown orientation {quoted(element.get('orientation', ''))}"
            builder.report("error", Code.UNSUPPORTED, message, drawn)
            return
        terms = self._terms(_inscription(element, "annot"), drawn)
        if terms and orientation != "ttop":
            self._add_input_arc(taking, terms)
        if orientation != "ptot":
            self._add_output_arcs(giving, terms)

    def _end_id(self, arc: Element, end: str, instance: Instance) -> str:
        """Return the id in the net of the node at one end of an arc, or raise `InputError` if its page has none."""
        file_id = _end(arc, end)
        node_id = instance.node_ids.get(file_id)
        if node_id not in (self._places if end == "placeend" else self._delays):
            kind = "place" if end == "placeend" else "transition"
            message = f"an arc ends at {quoted(file_id)}, which is no {kind} of its page"
            raise input_error(Code.DANGLING_ARC, message, line=arc.sourceline)
        return instance.node_ids[file_id]

    def _terms(self, inscription: str, arc: Arc) -> list[Term]:
        """Return the tokens that an arc moves. Without an inscription it moves one."""
        try:
            return self._declarations.multiset(inscription or "()")
        except ValueError:
            self._builder.unread("arc-weights", f"the arc expression {quoted(inscription)}", arc)
            return [Term(1)]

    def _add_input_arc(self, arc: Arc, terms: list[Term]) -> None:
        """Add an input arc. A time on it lets the transition take tokens early, which is unread meaning."""
        arc.weight = sum(term.tokens for term in terms)
        self._builder.net.arcs.append(arc)
        if any(term.time for term in terms):
            self._builder.unread("time-stamps", "the time on an input arc", arc, "timing")

    def _add_output_arcs(self, drawn: Arc, terms: list[Term]) -> None:
        """Add an output arc for each delay that some of its tokens have."""
        weights: Counter[str] = Counter()
        for term in with_first_delay_shared(terms):
            if term.is_absolute:
                self._builder.unread("time-stamps", f"the time stamp {quoted('@' + term.time)}", drawn, "timing")
            weights["" if term.is_absolute else term.time] += term.tokens
        for delay, weight in weights.items():
            arc = self._builder.arc(drawn.source, drawn.target, drawn.line, weight)
            arc.bends = drawn.bends
            self._delays[arc.source].outputs.append(Output(arc, delay, arc.target in self._timed_ids))


def _report_outputs_that_are_reset(builder: NetBuilder) -> None:
    """Report as unread meaning each arc that puts tokens, without a delay, on a place that its transition resets.

    The simulator of CPN Tools empties the place after it has added the tokens. Our firing rule empties it before.
    """
    net = builder.net
    resets = {(arc.target, arc.source) for arc in net.arcs if arc.kind == "reset"}
    delayed_ids = {transition.id for transition in net.transitions if transition.duration}
    for arc in net.arcs:
        if (arc.source, arc.target) in resets and arc.source not in delayed_ids:
            builder.unread("reset-outputs", "that a reset arc also removes the tokens that its transition adds", arc)


def _end(arc: Element, end: str) -> str:
    """Return the id that the file gives the node at one end of an arc."""
    element = child(arc, end)
    return "" if element is None else element.get("idref", "")


def _page(instance: Instance) -> Page:
    """Return the page of the net that an instance is."""
    name = page_name(instance.page)
    if instance.number:
        name = f"{name} ({instance.number})"
    parent_id = instance.parent.page_id if instance.parent else None
    return Page(instance.page_id or "", name or None, parent_id)
