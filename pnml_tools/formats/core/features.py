"""What a format may hold. Each declares its features, and losses.py fits a net to them."""

from dataclasses import fields

from pnml_tools.model.elements import Arc, Place, Transition

#: In the order of the table of formats.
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

#: Those that change no result, and that an editor without them has no use for. Leaving them out is only noted.
INERT = ("final_markings", "silent", "signals", "token_sizes")

#: The fields that a writer leaves out without a loss, with their features. Two nets are compared in them only if both
#: formats have that feature.
UNCOMPARED_IF_LACKING = {
    "final_tokens": "final_markings",
    "silent": "silent",
    "signal": "signals",
    "read": "reads",
    "token_size": "token_sizes",
}

_FEATURE_OF_FIELD = {
    "duration": "durations",
    "phase_weights": "phases",
    "hold": "holds",
    "interval": "intervals",
    "max_hold": "windows",
    "open_low": "open_ends",
    "open_high": "open_ends",
    "distribution": "distributions",
    "resource": "resources",
    "priority": "priorities",
    "firing_weight": "firing_weights",
    "urgent": "urgency",
    "uncontrollable": "games",
    "release": "releases",
    "final_tokens": "final_markings",
    "signal": "signals",
    "token_size": "token_sizes",
    "name": "names",
    "position": "layout",
}
#: The fields that every format has, or that losses.py rewrites with a function of their own.
_REWRITTEN = ("id", "source", "target", "tokens", "weight", "kind", "read", "bends", "servers", "capacity", "policy")


def droppable_fields(kind: type[Place | Transition | Arc]) -> list[tuple[str, str, object]]:
    """Each with its feature and its default. A field that is not listed here is a feature that no format has."""
    compared = (field for field in fields(kind) if field.compare and field.name not in _REWRITTEN)
    return [(field.name, _FEATURE_OF_FIELD.get(field.name, field.name), field.default) for field in compared]
