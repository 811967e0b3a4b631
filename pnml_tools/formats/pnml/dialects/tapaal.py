"""TAPAAL: data in attributes, ages of tokens on input arcs, and components that share nodes."""

from __future__ import annotations

import re
from collections.abc import Callable
from fractions import Fraction

from ....model.compiled import arcs_by_end
from ....model.net import Net, nodes
from ....model.parts import Arc, Node, Place, Point, Transition, describe
from ....model.times import ZERO
from ....model.wording import quoted
from ...shared.arithmetic import Constants
from ...shared.markup import Element, child, children, escape, name_of, point
from ...shared.writing import identifier, report_loss, scale_to_whole
from .standard import Dialect, FileSettings, PnmlBuilder, arc_attributes, has_element, label_text

_NAMESPACE = "http://www.informatik.hu-berlin.de/top/pnml/ptNetb"
_INTERVAL = re.compile(r"\s*[\[(]\s*([^,\s]+)\s*,\s*([^\])\s]+)\s*[\])]\s*(?::\s*\d+\s*)?")
_MEANS: dict[str, tuple[str, Callable[..., Fraction]]] = {
    "constant": ("value", lambda value: value),
    "exponential": ("rate", lambda rate: 1 / rate),
    "normal": ("mean", lambda mean: mean),
    "uniform": ("a b", lambda a, b: (a + b) / 2),
    "discrete uniform": ("a b", lambda a, b: (a + b) / 2),
    "triangular": ("a b c", lambda a, b, c: (a + b + c) / 3),
    "gamma": ("shape scale", lambda shape, scale: shape * scale),
    "erlang": ("shape scale", lambda shape, scale: shape * scale),
}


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
    if child(root, "query") is not None:
        builder.drop("queries")
    feature = child(root, "feature")
    if feature is not None and feature.get("isColored") == "true":
        builder.coloured("TAPAAL's colour feature", builder.element.sourceline)
    # From version 4 every place has a sort. With `dot` alone, the high-level labels only repeat the attributes.
    sorts = {sort.get("declaration") for sort in builder.element.iter("{*}usersort", "{*}useroperator")}
    if sorts == {"dot"}:
        builder.idle_labels = frozenset({"type", "hlinitialMarking", "hlinscription"})


def _qualify(builder: PnmlBuilder, net: Element, key: str) -> str:
    return key if key in builder.shared else f"{net.get('id')}.{key}"


def _named(builder: PnmlBuilder, text: str) -> str:
    return builder.constants.get(text.strip(), text)


def _place(builder: PnmlBuilder, element: Element, place: Place) -> None:
    place.position = point(element, "positionX", "positionY") or place.position
    root = builder.element.getparent()
    shared = (entry for entry in children(root, "shared-place") if entry.get("name") == place.id)
    marking = label_text(next(shared, element), "initialMarking") or label_text(element, "initialMarking") or "0"
    place.tokens = builder.count(_named(builder, marking), "marking", place)
    if "inf" not in element.get("invariant", "inf"):
        builder.ignore("age invariants, which forbid waiting but delay nothing", place)


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    transition.position = point(element, "positionX", "positionY") or transition.position
    kind, feature = element.get("distribution"), child(builder.element.getparent(), "feature")
    if not kind or feature is None or feature.get("isStochastic") != "true":
        return
    if kind not in _MEANS:
        builder.unknown_time(transition, f"the distribution {quoted(kind)} has no exact mean here")
        return
    builder.note("a transition's distribution counts as its mean, with one server")
    names, mean = _MEANS[kind]
    try:
        values = [Constants(builder.constants).evaluate(element.get(name, "")) for name in names.split()]
        builder.mean(transition, mean(*values))
    except ZeroDivisionError:
        builder.rate(transition, ZERO)
    except ValueError as error:
        builder.bad_number("distribution", transition, error)
    transition.stochastic, transition.servers = kind != "constant", 1


def _arc(builder: PnmlBuilder, element: Element, arc: Arc) -> None:
    inscription = (label_text(element, "inscription") or "").strip()
    interval = _INTERVAL.fullmatch(inscription)
    if weight := element.get("weight") or ("" if interval else inscription):
        arc.weight = builder.count(_named(builder, weight), "weight", arc, 1)
    if not interval:
        if element.get("weight") and inscription and not inscription.isdigit():
            builder.bad_number("interval", arc, f"{quoted(inscription)} is not of the form [2,inf)")
        return
    low = builder.time(_named(builder, interval[1]), "least age", arc)
    high = None if interval[2] == "inf" else builder.time(_named(builder, interval[2]), "greatest age", arc)
    if arc.kind == "inhibitor" or low is None:
        return
    if low or high is not None:
        builder.arc_times.append((arc, low))
    builder.upper_ends[arc.source] = high


def _bends(element: Element) -> list[Point | None]:
    return [point(step, "xCoord", "yCoord") for step in element if name_of(step) == "arcpath"][1:-1]


def _finish(builder: PnmlBuilder) -> None:
    if not builder.arc_times:
        return
    builder.note("an input arc's interval [a, b] is its place's hold a; initial tokens are new, so they wait too")
    builder.times_on_arcs(builder.arc_times, entering=False)
    for place in builder.net.places:
        if place.hold is not None:
            builder.set_range(place, place.hold, place.hold, builder.upper_ends.get(place.id))
            place.release = (place.hold,) if place.hold and place.tokens else ()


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
    """TAPAAL has times only on the arcs out of places, so move each there."""
    _keep_one_arc_a_pair(net)
    scale_to_whole(net)
    into, out = arcs_by_end(net)
    for place in net.places:
        entering = {arc.hold or ZERO for arc in into[place.id]} or {ZERO}
        if len(entering) > 1:
            report_loss(net, f"TAPAAL will see the least of the different times of the arcs into {quoted(place.id)}")
        low, high = place.interval or (place.hold or ZERO, None)
        place.interval = None if high is None else (low + min(entering), high + min(entering))
        for arc in out[place.id]:
            arc.hold = (arc.hold or ZERO) + (place.hold or ZERO) + min(entering)
    if any(place.tokens and arc.hold for place in net.places for arc in out[place.id]):
        report_loss(net, "in TAPAAL the initial tokens are new, so its first firings come later than ours")
    if any(node.name and node.name != node.id for node in nodes(net)):
        report_loss(
            net, "TAPAAL's names must be identifiers, so the ids take their place", "keep the original for its names"
        )


def _frame(net: Net) -> tuple[str, str]:
    feature = '<k-bound bound="3"/>\n  <feature isGame="false" isTimed="true" isColored="false"/>'
    head = f'<pnml xmlns="{_NAMESPACE}">\n  <net active="true" id="{identifier(net.id)}" type="P/T net">\n'
    return head, f"  </net>\n  {feature}\n</pnml>\n"


def _node_xml(settings: FileSettings, node: Node) -> str:
    x, y = node.position or (0, 0)
    both = (
        f'id="{escape(node.id)}" name="{identifier(node.id)}" displayName="true" '
        f'positionX="{round(x)}" positionY="{round(y)}" nameOffsetX="0" nameOffsetY="0"'
    )
    if isinstance(node, Place):
        return f'<place {both} initialMarking="{node.tokens}" invariant="&lt; inf"/>'
    return f'<transition {both} angle="0" infiniteServer="false" priority="0" urgent="false" player="0"/>'


def _arc_xml(settings: FileSettings, arc: Arc, source: Node) -> str:
    kind, inscription = "normal", "1"
    if arc.kind == "inhibitor":
        kind, inscription = "tapnInhibitor", "[0,inf)"
    elif isinstance(source, Place):
        low, high = round(arc.hold or 0), source.interval and source.interval[1]
        kind, inscription = "timed", f"[{low},{round(high)}]" if high and high >= low else f"[{low},inf)"
    path = "".join(
        f'<arcpath id="{i}" xCoord="{round(x)}" yCoord="{round(y)}" arcPointType="false"/>'
        for i, (x, y) in enumerate(arc.bends)
    )
    return f'<arc {arc_attributes(arc)} type="{kind}" inscription="{inscription}" weight="{arc.weight}">{path}</arc>'


DIALECT = Dialect(
    name="tapaal",
    editor="TAPAAL",
    detect=_detect,
    labels=frozenset({"arcpath", "distribution", "rate"}),
    half_size=15,
    compose=_compose,
    qualify=_qualify,
    start=_start,
    place=_place,
    transition=_transition,
    arc=_arc,
    bends=_bends,
    finish=_finish,
    features=frozenset(["choices", "weights", "inhibitors", "holds", "intervals", "names", "layout"]),
    paged=False,
    whole_paths=True,
    initial_tokens_wait=True,
    repair_id=identifier,
    prepare=_prepare,
    frame=_frame,
    node_xml=_node_xml,
    arc_xml=_arc_xml,
)
