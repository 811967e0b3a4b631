"""The features that a format may hold. Each format declares its own, and `losses.py` fits a net to them.

A feature is one kind of thing that a net can have and a format may lack, such as inhibitor arcs or capacities.
"""

from dataclasses import fields
from typing import NamedTuple

from pnml_tools.model.elements import Arc, Place, Transition
from pnml_tools.model.fields import ALL_FIELDS

#: By its key, what messages call each feature, in the order of the table of formats.
FEATURES = {
    "choices": "places with other than one input and one output",
    "weights": "arc weights",
    "inhibitors": "inhibitor arcs",
    "resets": "reset arcs",
    "transports": "the ages that transport arcs carry",
    "reads": "read arcs",
    "durations": "durations of transitions",
    "phases": "the phases of cyclo-static transitions (their sums stay)",
    "holds": "holding times of places",
    "intervals": "intervals",
    "windows": "the upper ends of windows",
    "open_ends": "the open ends of intervals",
    "stochastic": "the mark that a duration is a mean",
    "distributions": "distributions",
    "servers": "numbers of servers",
    "resources": "the pools of resources that transitions share",
    "priorities": "priorities",
    "partial_priorities": "priorities that are only a partial order",
    "firing_weights": "firing weights",
    "races": "transitions that race for their tokens, and no others",
    "policies": "transitions that race, and others that reserve their tokens",
    "urgency": "the marks of urgent transitions",
    "games": "the marks of uncontrollable transitions",
    "capacities": "capacities",
    "releases": "release times",
    "final_markings": "final markings",
    "silent": "the marks of silent transitions",
    "signals": "the classes of signals",
    "token_sizes": "the sizes of tokens",
    "unit": "the time unit",
    "names": "names",
    "layout": "positions",
}

#: The features that change no result, and that an editor without them has no use for. Leaving them out is only noted.
INERT = ("final_markings", "silent", "signals", "token_sizes")
#: The features whose fields `losses.py` rewrites with a function of their own.
_REWRITTEN = ("weights", "reads", "servers", "capacities", "policies")
_IDENTITY = ("id", "source", "target")

_FEATURE_OF_FIELD = {field.name: field.feature for field in ALL_FIELDS}

#: The fields that a writer leaves out without a loss, with their features. Two nets are compared in them only if both
#: formats have that feature.
UNCOMPARED_IF_LACKING = {
    name: feature for name, feature in _FEATURE_OF_FIELD.items() if feature and feature in (*INERT, "reads")
}


class DroppableField(NamedTuple):
    """A field that gets its default value where a format lacks its feature."""

    name: str
    feature: str
    default: object


def droppable_fields(kind: type[Place | Transition | Arc]) -> list[DroppableField]:
    """Return the fields of a class of element that a format may have to drop.

    An attribute without a row in `model/fields.py` counts as a feature that no format has, so its loss is reported.
    """
    droppable = []
    for attribute in fields(kind):
        if not attribute.compare or attribute.name in _IDENTITY:
            continue
        feature = _FEATURE_OF_FIELD.get(attribute.name, attribute.name)
        if feature is not None and feature not in _REWRITTEN:
            droppable.append(DroppableField(attribute.name, feature, attribute.default))
    return droppable
