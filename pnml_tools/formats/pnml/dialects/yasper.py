"""Yasper: a mean and a deviation in each transition's `toolspecific`, and inhibitor arcs that point at their place."""

from functools import partial

from ....model.distribution import Distribution
from ....model.parts import Transition
from ...shared.markup import Element, child
from ...shared.vocabulary import Vocabulary
from .standard import VOCABULARY, Dialect, PnmlBuilder, label_text, net_elements, tool_data, uses_tool

_TOOL = "Yasper"


def _detect(root: Element) -> bool:
    return uses_tool(root, _TOOL) or any(net.get("type", "").endswith("epnml-1.1") for net in net_elements(root))


def _transition(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    time = child(tool_data(element, _TOOL), "processingTime")
    if mean := label_text(time, "mean"):
        builder.note("a processing time counts as its mean; with a deviation it is taken to be normally distributed")
        transition.duration = builder.time(mean, "mean time", transition)
        deviation = builder.time(label_text(time, "deviation") or "0", "deviation", transition)
        if deviation and transition.duration is not None:
            builder.random_time(transition, partial(Distribution, "normal", (transition.duration, deviation)))


def _finish(builder: PnmlBuilder) -> None:
    places = {place.id for place in builder.net.places}
    for arc in builder.net.arcs:
        if arc.kind in ("inhibitor", "reset") and arc.target in places:
            arc.source, arc.target, arc.bends = arc.target, arc.source, arc.bends[::-1]


DIALECT = Dialect(
    name="yasper",
    editor="Yasper",
    detect=_detect,
    vocabulary=VOCABULARY
    | Vocabulary({f"transition:{_TOOL}": "processingTime", "processingTime": "mean deviation"}, {}),
    tools=frozenset({_TOOL}),
    transition=_transition,
    finish=_finish,
    labelled="duration distribution",
)
