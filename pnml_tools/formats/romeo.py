"""Roméo's XML: a time Petri net. Places and transitions are numbered apart, so their ids get p and t."""

from __future__ import annotations

from ..model.codes import Code
from ..model.net import Net
from ..model.parts import Node
from ..model.times import ZERO
from ..model.wording import quoted
from .shared.builder import NetBuilder
from .shared.files import Source
from .shared.markup import Element, child, children, parse, point, text_of


def read(source: Source) -> list[Net]:
    return [_net(NetBuilder(source.file), element) for element in parse(source.text).iter("{*}TPN")]


def _describe(node: Node, element: Element) -> None:
    node.name = element.get("label") or element.get("identifier")
    node.position = point(child(element, "graphics", "position"))


def _net(builder: NetBuilder, root: Element) -> Net:
    for element in children(root, "place"):
        place = builder.declare_place(f"p{element.get('id', '')}", element.sourceline)
        _describe(place, element)
        place.tokens = builder.count(element.get("initialMarking") or "0", "marking", place)
    for element in children(root, "transition"):
        transition = builder.declare_transition(f"t{element.get('id', '')}", element.sourceline)
        _describe(transition, element)
        low, high = element.get("eft", "0"), element.get("lft", "inf")
        if any(element.get(name) for name in ("eft_param", "lft_param")):
            builder.ignore("time parameters", transition)
        latest = None if high.strip().startswith("inf") else builder.time(high, "latest firing time", transition)
        builder.firing_interval(transition, builder.time(low, "earliest firing time", transition) or ZERO, latest)
        if element.get("guard") or any(text_of(update).strip() for update in children(element, "update")):
            builder.ignore("guards and updates", transition)
    for element in children(root, "arc"):
        ends, kind = ((f"p{element.get('place', '')}", f"t{element.get('transition', '')}"), element.get("type", ""))
        source, target = reversed(ends) if kind == "TransitionPlace" else ends
        arc = builder.arc(source, target, element.sourceline)
        arc.weight = builder.count(element.get("weight") or "1", "weight", arc, 1)
        nails = (point(nail, "xnail", "ynail") for nail in children(element, "nail"))
        arc.bends = tuple(nail for nail in nails if nail and nail != (0, 0))
        if kind == "read":
            builder.read_arc(arc)
        elif kind in ("logicalInhibitor", "flush"):
            arc.kind = "reset" if kind == "flush" else "inhibitor"
        elif kind not in ("PlaceTransition", "TransitionPlace"):
            builder.report(
                "error", Code.UNSUPPORTED, f"an arc has the type {quoted(kind)}, which has no meaning here", arc
            )
    builder.finish_time_petri_net()
    return builder.finish()
