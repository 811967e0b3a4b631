"""Roméo's XML: a time Petri net. Places and transitions are numbered apart, so their ids get p and t."""

from __future__ import annotations

import re

from ..model.codes import Code
from ..model.net import Net
from ..model.parts import Node, Transition
from ..model.times import ZERO
from ..model.wording import quoted
from .shared.builder import NetBuilder
from .shared.fields import parse_flag, parse_priority
from .shared.files import Source
from .shared.markup import Element, child, children, parse, point, text_of
from .shared.time_petri_nets import finish_time_petri_net, narrow_interval
from .shared.vocabulary import Vocabulary

_VOCABULARY = Vocabulary(
    {
        "TPN": "declaration initialization",
        "place": "@id @label @identifier @initialMarking graphics scheduling",
        "transition": (
            "@id @label @identifier @eft @lft @eft_param @lft_param @guard @priority @unctrl @speed update graphics"
        ),
        "scheduling": "@gamma @omega",
        "arc": "@place @transition @type @weight @inhibitingCondition nail*",
        "nail": "@xnail @ynail",
        "graphics": "position",
        "position": "@x @y",
    },
    {
        "": "TPN/@name TPN/preferences TPN/project",
        "costs and observability": "TPN/timedCost transition/@obs transition/@cost",
        "sizes, colours and the positions of labels": "graphics/* arc/graphics",
    },
)


def read(source: Source) -> list[Net]:
    return [_net(NetBuilder(source.file), element) for element in parse(source.text).iter("{*}TPN")]


def _describe(builder: NetBuilder, node: Node, element: Element) -> None:
    _VOCABULARY.account(builder, element, node)
    node.name = element.get("label") or element.get("identifier")
    node.position = point(child(element, "graphics", "position"))


def _marks(builder: NetBuilder, element: Element, transition: Transition) -> None:
    transition.uncontrollable = bool(builder.optional(parse_flag, element.get("unctrl") or "0", "player", transition))
    transition.priority = builder.optional(parse_priority, element.get("priority") or "0", "priority", transition) or 0
    if transition.priority:
        builder.note("of two priorities the larger number is taken to be the higher", Code.ASSUMED)
    if element.get("speed", "1") != "1":
        builder.ignore("the speeds of clocks", transition)


def _net(builder: NetBuilder, root: Element) -> Net:
    _VOCABULARY.account(builder, root, None, "place", "transition", "arc")
    code = "".join(text_of(each) for name in ("declaration", "initialization") for each in children(root, name))
    if re.sub(r"//.*|initially|[\s{}]", "", code):
        builder.ignore("declarations of variables")
    for element in children(root, "place"):
        place = builder.declare_place(f"p{element.get('id', '')}", element.sourceline)
        _describe(builder, place, element)
        place.tokens = builder.count(element.get("initialMarking") or "0", "marking", place)
        if any(value not in ("0", "") for each in children(element, "scheduling") for value in each.values()):
            builder.ignore("the scheduling of places on processors", place)
    for element in children(root, "transition"):
        transition = builder.declare_transition(f"t{element.get('id', '')}", element.sourceline)
        _describe(builder, transition, element)
        low, high = element.get("eft", "0"), element.get("lft", "inf")
        if any(element.get(name) for name in ("eft_param", "lft_param")):
            builder.ignore("time parameters", transition)
        latest = None if high.strip().startswith("inf") else builder.time(high, "latest firing time", transition)
        _marks(builder, element, transition)
        narrow_interval(builder, transition, builder.time(low, "earliest firing time", transition) or ZERO, latest)
        if element.get("guard") or any(text_of(update).strip() for update in children(element, "update")):
            builder.ignore("guards and updates", transition)
    for element in children(root, "arc"):
        ends, kind = ((f"p{element.get('place', '')}", f"t{element.get('transition', '')}"), element.get("type", ""))
        source, target = reversed(ends) if kind == "TransitionPlace" else ends
        arc = builder.arc(source, target, element.sourceline)
        arc.weight = builder.count(element.get("weight") or "1", "weight", arc, 1)
        _VOCABULARY.account(builder, element, arc)
        if element.get("inhibitingCondition"):
            builder.ignore("inhibiting conditions", arc)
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
    finish_time_petri_net(builder)
    return builder.finish()
