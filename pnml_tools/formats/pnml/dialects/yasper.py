"""Yasper: a mean and a deviation in each transition's `toolspecific`, and inhibitor arcs that point at their place."""

from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.standard import (
    VOCABULARY,
    Dialect,
    PnmlBuilder,
    label_text,
    net_elements,
    read_marking,
    tool_data,
    uses_tool,
)
from pnml_tools.io.xml.markup import Element, child, children
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Place, Transition

_TOOL = "Yasper"
#: The topics under which nodes are set aside.
_CASE_SENSITIVE, _OTHER_TYPE = "case-sensitive place", "transition of another type"


def _detect(root: Element) -> bool:
    return uses_tool(root, _TOOL) or any(net.get("type", "").endswith("epnml-1.1") for net in net_elements(root))


def _is_set(element: Element, flag: str) -> bool:
    return label_text(tool_data(element, _TOOL), flag) == "true"


def _place(builder: PnmlBuilder, element: Element, place: Place) -> None:
    read_marking(builder, element, place)
    if _is_set(element, "tokenCaseSensitive"):
        builder.set_aside(_CASE_SENSITIVE, place)
    kind = label_text(element, "type") or "channel"
    if kind.lower() != "channel":
        builder.unread("place-types", f"the type {quoted(kind)} of a place", place)


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    data = tool_data(element, _TOOL)
    kind = label_text(element, "type") or "AND"
    if kind.upper() != "AND":
        builder.set_aside(_OTHER_TYPE, transition, kind)
    if _is_set(element, "emitor"):  # Its time is that between two cases.
        transition.servers = 1
        builder.met.add("emitor")
    roles = [*children(data, "role"), *children(child(data, "roles"), "role")]
    if roles:
        builder.unread("roles", "the roles that transitions need", transition, "timing")
    time = child(data, "processingTime")
    if mean := label_text(time, "mean"):
        builder.note("a processing time counts as its mean")
        transition.duration = builder.time(mean, "mean time", transition)
        deviation = builder.time(label_text(time, "deviation") or "0", "deviation", transition)
        if deviation and transition.duration is not None:
            builder.note("a processing time with a deviation is taken to be normally distributed", Code.ASSUMED)
            builder.random_time(transition, partial(Distribution, "normal", (transition.duration, deviation)))


def _finish(builder: PnmlBuilder) -> None:
    places = {place.id for place in builder.net.places}
    for arc in builder.net.arcs:
        if arc.kind in ("inhibitor", "reset") and arc.target in places:
            arc.source, arc.target, arc.bends = arc.target, arc.source, arc.bends[::-1]
    _report_unread_rules(builder)


def _report_unread_rules(builder: PnmlBuilder) -> None:
    """An XOR differs from a transition only where it branches, and cases matter only where several meet in a join."""
    into, out = arcs_by_end(builder.net)
    for node, (kind,) in builder.aside[_OTHER_TYPE]:
        if len(into[node.id]) > 1 or len(out[node.id]) > 1:
            builder.unread("transition-types", f"the type {quoted(kind)} of a transition", node)
    if "emitor" not in builder.met:
        return
    sensitive = {place.id for place, _ in builder.aside[_CASE_SENSITIVE]}
    for transition in builder.net.transitions:
        if sum(arc.source in sensitive for arc in into[transition.id]) > 1:
            builder.unread("cases", "that a join takes only tokens of one case", transition, "timing")


DIALECT = Dialect(
    name="yasper",
    editor="Yasper",
    detect=_detect,
    vocabulary=VOCABULARY
    | Vocabulary(
        {
            "place": "type",
            "transition": "type",
            f"place:{_TOOL}": "tokenCaseSensitive",
            f"transition:{_TOOL}": "processingTime emitor roles role*",
            "processingTime": "mean deviation",
            "roles": "role*",
        },
        {
            "": f"page:{_TOOL}/inline transition:{_TOOL}/collector",
            "Yasper's costs and roles": f"transition:{_TOOL}/cost net:{_TOOL}/roles role/*",
        },
    ),
    tools=frozenset({_TOOL}),
    place=_place,
    transition=_transition,
    finish=_finish,
    labelled="duration distribution",
)
