"""Yasper's PNML, for workflow nets with processing times. It is read, but not written.

*Unread meaning* is what the file says and our net cannot hold; a command whose answer it can change refuses the net.
A node is *set aside*, under a topic, when only the whole net tells whether its label is such a thing.
"""

from __future__ import annotations

from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.vocabulary import Vocabulary
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_reading import (
    VOCABULARY,
    PnmlBuilder,
    label_text,
    net_elements,
    tool_data,
    turn_special_arcs_to_transitions,
    uses_tool,
)
from pnml_tools.io.xml.markup import Element, child, children
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Place, Transition

_TOOL = "Yasper"
#: The topic under which a place is set aside whose tokens belong to cases.
_CASE_SENSITIVE = "case-sensitive place"
#: The topic of a transition whose type is not AND, with that type.
_OTHER_TYPE = "transition of another type"

_OWN_VOCABULARY = Vocabulary(
    understood={
        "place": "type",
        "transition": "type",
        f"place:{_TOOL}": "tokenCaseSensitive",
        f"transition:{_TOOL}": "processingTime emitor roles role*",
        "processingTime": "mean deviation",
        "roles": "role*",
    },
    presentation={
        "": f"page:{_TOOL}/inline transition:{_TOOL}/collector",
        "Yasper's costs and roles": f"transition:{_TOOL}/cost net:{_TOOL}/roles role/*",
    },
)


class Yasper(Dialect):
    """A transition has a mean and a deviation in its `<toolspecific>`, and an inhibitor arc points at its place."""

    name = "yasper"
    editor = "Yasper"
    vocabulary = VOCABULARY | _OWN_VOCABULARY
    tools = frozenset({_TOOL})
    labelled = "duration distribution"

    def detect(self, root: Element) -> bool:
        return uses_tool(root, _TOOL) or any(net.get("type", "").endswith("epnml-1.1") for net in net_elements(root))

    def place(self, builder: PnmlBuilder, element: Element, place: Place) -> None:
        """Read the marking, and set a place of cases aside. Any type but a channel is unread meaning."""
        super().place(builder, element, place)
        if label_text(tool_data(element, _TOOL), "tokenCaseSensitive") == "true":
            builder.set_aside(_CASE_SENSITIVE, place)
        place_type = label_text(element, "type") or "channel"
        if place_type.lower() != "channel":
            builder.unread("place-types", f"the type {quoted(place_type)} of a place", place)

    def transition(self, builder: PnmlBuilder, element: Element, transition: Transition) -> None:
        """Read the processing time, and set aside a transition whose type is not AND. Roles are unread meaning."""
        transition_type = label_text(element, "type") or "AND"
        if transition_type.upper() != "AND":
            builder.set_aside(_OTHER_TYPE, transition, transition_type)
        block = tool_data(element, _TOOL)
        if label_text(block, "emitor") == "true":  # It starts the cases, and its time is that between two of them.
            transition.servers = 1
            builder.has_emitor = True
        roles = [*children(block, "role"), *children(child(block, "roles"), "role")]
        if roles:
            builder.unread("roles", "the roles that transitions need", transition, "timing")
        _read_processing_time(builder, child(block, "processingTime"), transition)

    def finish(self, builder: PnmlBuilder) -> None:
        turn_special_arcs_to_transitions(builder.net)
        _report_unread_rules(builder)


def _read_processing_time(builder: PnmlBuilder, time: Element | None, transition: Transition) -> None:
    """Give the transition its mean time and, if that has a deviation, a normal distribution."""
    mean = label_text(time, "mean")
    if not mean:
        return
    builder.note("a processing time counts as its mean")
    transition.duration = builder.time(mean, "mean time", transition)
    deviation = builder.time(label_text(time, "deviation") or "0", "deviation", transition)
    if deviation and transition.duration is not None:
        builder.note("a processing time with a deviation is taken to be normally distributed", Code.ASSUMED)
        builder.random_time(transition, partial(Distribution, "normal", (transition.duration, deviation)))


def _report_unread_rules(builder: PnmlBuilder) -> None:
    """Report the XOR transitions and the cases as unread meaning, where they make a difference.

    An XOR differs from a transition only where it branches, and cases matter only where several meet in a join.
    """
    arcs_into, arcs_out_of = arcs_by_end(builder.net)
    for node, (transition_type,) in builder.aside[_OTHER_TYPE]:
        if len(arcs_into[node.id]) > 1 or len(arcs_out_of[node.id]) > 1:
            builder.unread("transition-types", f"the type {quoted(transition_type)} of a transition", node)
    if not builder.has_emitor:
        return
    case_sensitive = {entry.node.id for entry in builder.aside[_CASE_SENSITIVE]}
    for transition in builder.net.transitions:
        case_inputs = [arc for arc in arcs_into[transition.id] if arc.source in case_sensitive]
        if len(case_inputs) > 1:
            builder.unread("cases", "that a join takes only tokens of one case", transition, "timing")
