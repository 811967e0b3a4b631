"""TAPAAL: data in attributes, ages of tokens on input arcs, and components that share nodes."""

from __future__ import annotations

import re
from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.fields import parse_flag
from pnml_tools.formats.core.presentation import note_box
from pnml_tools.formats.core.stochastic_nets import fix_unspellable_times
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.core.writing import (
    decimal_text,
    identifier,
    identifier_names,
    readable_scale,
    report_dropped,
    report_loss,
    report_single_server,
)
from pnml_tools.formats.pnml.dialects import tapaal_distributions
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    FileSettings,
    PnmlBuilder,
    PointText,
    arc_attributes,
    has_element,
    label_text,
    path_curves,
    point_text,
    read_position,
)
from pnml_tools.io.xml.markup import Element, child, children, escape, point, text_of
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Arc, Interval, Node, Note, Place, Transition, describe, is_random
from pnml_tools.model.net import Net, is_timed, nodes
from pnml_tools.model.times import ZERO, parse_time

_NAMESPACE = "http://www.informatik.hu-berlin.de/top/pnml/ptNetb"
_INTERVAL = re.compile(r"\s*([\[(])\s*([^,\s]+)\s*,\s*([^\])\s]+)\s*([\])])\s*(?::\s*\d+\s*)?")
_INVARIANT = re.compile(r"\s*<(=?)\s*(\S+)\s*")

#: The topic of a transition that takes the oldest or the youngest tokens.
_FIRING_MODE = "firing mode"

_PLACE = "@name @initialMarking @invariant"
_TRANSITION = "@name @urgent @player @weight @firingMode " + " ".join(
    f"@{name}" for name in tapaal_distributions.ATTRIBUTES
)
_VOCABULARY = VOCABULARY | Vocabulary(
    {
        "pnml": "feature constant* shared-place* shared-transition* custom_distribution*",
        "feature": "@isColored @isStochastic",
        "constant": "@name @value",
        "custom_distribution": "@name value*",
        "net": "@active labels*",
        "shared-place": _PLACE,
        "shared-transition": _TRANSITION,
        "place": f"{_PLACE} @positionX @positionY",
        "transition": f"{_TRANSITION} @positionX @positionY",
        **dict.fromkeys(("arc", "inputArc", "outputArc", "inhibitorArc", "transportArc"), "arcpath*"),
        "arcpath": "@xCoord @yCoord @arcPointType",
        "labels": "@positionX @positionY @width @height #text",
    },
    {
        # TAPAAL itself makes no use of a transition's priority and servers.
        "": (
            "labels/* pnml/k-bound "
            "pnml/declaration feature/@isTimed feature/@isGame */@displayName */@angle arcpath/@id "
            "*/@nameOffsetX */@nameOffsetY */@markingOffsetX */@markingOffsetY transition/@priority "
            "transition/@infiniteServer custom_distribution/@randomStart"
        ),
        "queries": "pnml/query",
        "which transport arc leads to which": "arc/@transportID",
    },
)
#: From version 4 every place has a sort. With `dot` alone, the high-level labels only repeat the attributes.
_PLAIN_SORTS = Vocabulary({}, {"": "place/type shared-place/type */hlinitialMarking */hlinscription"})


def _detect(root: Element) -> bool:
    in_attributes = any(
        node.get("initialMarking") is not None or node.get("positionX") is not None
        for node in root.iter("{*}place", "{*}transition")
    )
    return in_attributes or has_element(root, "inputArc", "outputArc")


def _shared(root: Element | None) -> list[Element]:
    return [*children(root, "shared-place"), *children(root, "shared-transition")]


def _compose(root: Element) -> list[list[Element]]:
    """Components that share nodes are one net. Those that are switched off stand alone, after it."""
    nets = list(children(root, "net"))
    off = [[net] for net in nets if net.get("active") == "false"]
    active = [net for net in nets if net.get("active") != "false"]
    return ([active] if active and _shared(root) else [[net] for net in active]) + off


def _start(builder: PnmlBuilder) -> None:
    root = builder.element.getparent()
    builder.constants = {entry.get("name", ""): entry.get("value", "") for entry in children(root, "constant")}
    builder.shared = {node.get("name", "") for node in _shared(root)}
    if builder.element.get("active") == "false":
        builder.report("warning", Code.ASSUMED, "this component is switched off in TAPAAL, and was read all the same")
    feature = child(root, "feature")
    if feature is not None and feature.get("isColored") == "true":
        builder.coloured("TAPAAL's colour feature", builder.outline.line_of(builder.element))
    if feature is not None and feature.get("isStochastic") == "true":
        builder.met.add("stochastic")
    if {sort.get("declaration") for sort in builder.outline.root.iter("{*}usersort", "{*}useroperator")} == {"dot"}:
        builder.vocabulary |= _PLAIN_SORTS


def _qualify(builder: PnmlBuilder, net: Element, key: str) -> str:
    return key if key in builder.shared else f"{net.get('id')}.{key}"


def _named(builder: PnmlBuilder, text: str) -> str:
    return builder.constants.get(text.strip(), text)


def _position(element: Element) -> PointText:
    return point_text(element, "positionX", "positionY") if element.get("positionX") else read_position(element)


def _bends(element: Element) -> list[PointText]:
    return [point_text(step, "xCoord", "yCoord") for step in children(element, "arcpath")][1:-1]


def _place(builder: PnmlBuilder, element: Element, place: Place) -> None:
    if marking := label_text(element, "initialMarking"):
        place.tokens = builder.count(_named(builder, marking), "marking", place)

    def window(text: str) -> tuple[Fraction | None, bool]:
        bound = _INVARIANT.fullmatch(text)
        if bound and bound[2] == "inf":
            return None, False
        return parse_time(_named(builder, bound[2]) if bound else ""), not (bound and bound[1])

    if invariant := element.get("invariant"):
        bound = builder.optional(window, invariant, "invariant", place, "timing")
        place.max_hold, place.open_high = bound or (None, False)


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    transition.policy = "race"
    urgency = element.get("urgent") or "false"
    transition.urgent = bool(builder.optional(parse_flag, urgency, "urgency", transition, "timing"))
    transition.uncontrollable = bool(builder.optional(parse_flag, element.get("player") or "0", "player", transition))
    if "stochastic" not in builder.met:
        if element.get("distribution"):
            builder.drop("distributions and weights, which TAPAAL uses only in a stochastic net")
        return
    weight_text = _named(builder, element.get("weight") or "1")
    weight = builder.optional(parse_time, weight_text, "weight", transition, "choices")
    transition.firing_weight = 1 if weight is None else weight
    if (mode := element.get("firingMode", "Random")) != "Random":
        builder.set_aside(_FIRING_MODE, transition, mode)
    if element.get("distribution"):
        tapaal_distributions.read_delay(builder, element, transition)


def _arc(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    inscription = (label_text(element, "inscription") or "").strip()
    interval = _INTERVAL.fullmatch(inscription)
    if weight := element.get("weight") or ("" if interval else inscription):
        arc.weight = builder.count(_named(builder, weight), "weight", arc, 1)
    if not interval:
        if element.get("weight") and inscription and not inscription.isdigit():
            builder.bad_number("interval", arc, f"{quoted(inscription)} is not of the form [2,inf)")
        return
    opening, least, most, closing = interval.groups()
    low = builder.time(_named(builder, least), "least age", arc)
    high = None if most == "inf" else builder.time(_named(builder, most), "greatest age", arc)
    if arc.kind == "inhibitor":
        if low or high is not None:
            builder.unread("inhibitor-intervals", "the intervals of inhibitor arcs", arc)
    elif low is not None:
        arc.hold, arc.max_hold = low if low or high is not None else None, high
        arc.open_low, arc.open_high = opening == "(", closing == ")" and high is not None


def _finish(builder: PnmlBuilder) -> None:
    net = builder.net
    for note in children(builder.element, "labels"):
        builder.add_note(text_of(note).strip(), point(note, "positionX", "positionY"), point(note, "width", "height"))
    by_id = {node.id: node for node in nodes(net)} if builder.shared else {}
    for element in _shared(builder.outline.root):
        node = by_id.get(element.get("name", ""))
        if isinstance(node, Place):
            _place(builder, element, node)
        elif node:
            _transition(builder, element, node)
    _report_firing_modes(builder)
    if not any(arc.hold is not None or arc.open_low for arc in net.arcs):
        return
    builder.note("an input arc's interval [a, b] is its place's hold a; initial tokens are new, so they wait too")
    builder.holds_from_arcs(entering=False)
    into, out = arcs_by_end(net)
    for place in net.places:
        for arc in into[place.id]:  # The second half of a transport arc repeats the interval of the first.
            arc.max_hold, arc.open_low, arc.open_high = None, False, False
        wait = _least_age(place, out[place.id])
        place.release = (wait,) if wait and place.tokens else ()
        if place.hold is not None:
            low, high = _ages(place.hold, out[place.id])
            builder.is_in_range(place, low, low, high)  # It reports ages that end before they start.


def _report_firing_modes(builder: PnmlBuilder) -> None:
    """Which tokens a transition takes matters only on a place whose tokens' ages are tested or carried on."""
    if not builder.aside[_FIRING_MODE]:
        return
    net = builder.net
    aged = {place.id for place in net.places if place.max_hold is not None}
    aged |= {arc.source for arc in net.arcs if arc.hold is not None or arc.open_low or arc.kind == "transport"}
    choosing = {arc.target for arc in net.arcs if arc.source in aged and arc.kind in FLOW_KINDS}
    for transition, (mode,) in builder.aside[_FIRING_MODE]:
        if transition.id in choosing:
            builder.unread("firing-modes", f"the firing mode {quoted(mode)}", transition, "timing")


def _least_age(place: Place, out: Iterable[Arc]) -> Fraction:
    return (place.hold or ZERO) + min((arc.hold or ZERO for arc in out if arc.kind in FLOW_KINDS), default=ZERO)


def _ages(hold: Fraction, out: Iterable[Arc]) -> Interval:
    """The ages at which some arc takes a token."""
    ends = [arc.max_hold for arc in out if arc.kind in FLOW_KINDS]
    return hold, None if not ends or None in ends else max(end or ZERO for end in ends)


def _for_net(net: Net) -> Dialect:
    """Only a stochastic net has times on transitions, and weights."""
    has_weights = any(transition.firing_weight != 1 for transition in net.transitions)
    return _STOCHASTIC if any(map(is_random, net.transitions)) or (has_weights and is_timed(net)) else DIALECT


def _keep_one_arc_a_pair(net: Net) -> None:
    """TAPAAL refuses a second arc between the same ends. Those that move tokens stay, as one."""
    kept: dict[tuple[str, str], Arc] = {}
    for arc in sorted(net.arcs, key=lambda arc: arc.kind != "normal"):
        first = kept.setdefault((arc.source, arc.target), arc)
        if first is not arc:
            first.weight += arc.weight if arc.kind == "normal" else 0
            lost = "its own time" if arc.kind == "normal" else f"the {arc.kind} arc beside it"
            report_loss(
                net,
                f"TAPAAL has one arc for each pair of nodes: {describe(arc)} loses {lost}",
                "give the other arc a place of its own",
            )
    net.arcs = [arc for arc in net.arcs if kept[arc.source, arc.target] is arc]


def _prepare(net: Net) -> None:
    _keep_one_arc_a_pair(net)
    _move_holds_to_input_arcs(net)
    names = identifier_names(net, identifier)
    for node in nodes(net):
        node.name = names[node.id]


def _prepare_stochastic(net: Net) -> None:
    report_single_server(net, "TAPAAL", net.transitions)
    for transition in net.transitions:  # Without one, TAPAAL would take 1.
        transition.duration = transition.duration or ZERO
    fix_unspellable_times(net, "TAPAAL", tapaal_distributions.spelling)
    _prepare(net)


def _move_holds_to_input_arcs(net: Net) -> None:
    """TAPAAL has no other holds. An upper end there is a constraint, so it is written only from a window."""
    into, out = arcs_by_end(net)
    uncertain, early = [quoted(transition.id) for transition in net.transitions if transition.interval], []
    for place in net.places:
        if place.interval and tuple(place.interval) != _ages(place.hold or ZERO, out[place.id]):
            uncertain.append(quoted(place.id))
        entering = {arc.hold or ZERO for arc in into[place.id]} or {ZERO}
        if len(entering) > 1:
            report_loss(net, f"TAPAAL will see the least of the different times of the arcs into {quoted(place.id)}")
        for arc in out[place.id]:
            arc.hold = (arc.hold or ZERO) + (place.hold or ZERO) + min(entering)
        place.hold = None
        if place.tokens and set(place.release or [ZERO]) != {_least_age(place, out[place.id])}:
            early.append(quoted(place.id))
    report_dropped(net, "the range of an uncertain time, only a window", uncertain)
    if early:
        message = "in TAPAAL the initial tokens are new, so its first firings come at other times than ours"
        report_loss(net, f"{message}: {abbreviate(early, 3)}")
    if empty := [describe(arc) for arc in net.arcs if arc.max_hold is not None and arc.max_hold < (arc.hold or 0)]:
        report_dropped(net, "a window that ends before it starts", empty)


def _frame(net: Net) -> tuple[str, str]:
    is_game = str(any(transition.uncontrollable for transition in net.transitions)).lower()
    stochastic = ' isStochastic="true"' if any(each.duration is not None for each in net.transitions) else ""
    feature = f'<k-bound bound="3"/>\n  <feature isGame="{is_game}" isTimed="true" isColored="false"{stochastic}/>'
    head = f'<pnml xmlns="{_NAMESPACE}">\n  <net active="true" id="{identifier(net.id)}" type="P/T net">\n'
    return head, f"  </net>\n  {feature}\n</pnml>\n"


def _node_xml(settings: FileSettings, node: Node) -> str:
    x, y = node.position or (0, 0)
    both = (
        f'id="{escape(node.id)}" name="{identifier(node.name or node.id)}" displayName="true" '
        f'positionX="{round(x)}" positionY="{round(y)}" nameOffsetX="0" nameOffsetY="0"'
    )
    if isinstance(node, Place):
        bound = " inf" if node.max_hold is None else f"{'' if node.open_high else '='} {round(node.max_hold)}"
        return f'<place {both} initialMarking="{node.tokens}" invariant="&lt;{bound}"/>'
    marks = f'urgent="{str(bool(node.urgent)).lower()}" player="{int(node.uncontrollable)}"'
    if node.duration is not None:
        marks += f'{tapaal_distributions.delay_attributes(node)} weight="{decimal_text(node.firing_weight)}"'
    return f'<transition {both} angle="0" infiniteServer="false" priority="0" {marks}/>'


def _arc_xml(settings: FileSettings, arc: Arc, source: Node, target: Node) -> str:
    kind, inscription = "normal", "1"
    if arc.kind == "inhibitor":
        kind, inscription = "tapnInhibitor", "[0,inf)"
    elif isinstance(source, Place):
        low, high = round(arc.hold or 0), arc.max_hold
        end = "inf)" if high is None or high < low else f"{round(high)}{')' if arc.open_high else ']'}"
        kind, inscription = "timed", f"{'(' if arc.open_low else '['}{low},{end}"
    path = "".join(
        f'<arcpath id="{i}" xCoord="{round(x)}" yCoord="{round(y)}" arcPointType="{str(is_curve).lower()}"/>'
        for i, ((x, y), is_curve) in enumerate(zip(arc.bends, path_curves(arc)))
    )
    return f'<arc {arc_attributes(arc)} type="{kind}" inscription="{inscription}" weight="{arc.weight}">{path}</arc>'


def _note_xml(note: Note) -> str:
    x, y, width, height = note_box(note)
    box = f'border="true" positionX="{x}" positionY="{y}" width="{width}" height="{height}"'
    return f"<labels {box}>{escape(note.text)}</labels>"


DIALECT: Dialect = Dialect(
    name="tapaal",
    editor="TAPAAL",
    detect=_detect,
    vocabulary=_VOCABULARY,
    half_size=15,
    compose=_compose,
    qualify=_qualify,
    start=_start,
    position=_position,
    bends=_bends,
    place=_place,
    transition=_transition,
    arc=_arc,
    finish=_finish,
    curves=lambda element: [step.get("arcPointType") == "true" for step in children(element, "arcpath")],
    labelled="hold release maxHold openLow openHigh urgent uncontrollable",
    for_net=_for_net,
    for_file=lambda builder: _STOCHASTIC if "stochastic" in builder.met else DIALECT,
    features="choices weights inhibitors holds intervals windows open_ends releases urgency games names layout",
    timing_labels={Place: ("@invariant",), Transition: ("@urgent", "@player"), Arc: ("@inscription",)},
    scale_for=lambda net: readable_scale(net, durations=False),
    node_size=30,
    has_curves=True,
    note_xml=_note_xml,
    paged=False,
    whole_paths=True,
    initial_tokens_wait=True,
    repair_id=identifier,
    prepare=_prepare,
    frame=_frame,
    node_xml=_node_xml,
    arc_xml=_arc_xml,
)
_STOCHASTIC: Dialect = replace(
    DIALECT,
    labelled=f"{DIALECT.labelled} duration distribution firingWeight",
    features=f"{DIALECT.features} durations stochastic distributions servers firing_weights races",
    timing_labels={
        **DIALECT.timing_labels,
        Transition: ("@urgent", "@player", "@weight", " ".join(f"@{name}" for name in tapaal_distributions.ATTRIBUTES)),
    },
    prepare=_prepare_stochastic,
)
