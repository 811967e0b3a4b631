"""Copies places, transitions and arcs.

A function with a line for each field is ten times as fast as `copy.copy`, which matters for a large net.
"""

import copy
from collections.abc import Callable, Iterable
from typing import Any, TypeVar

from pnml_tools.model.elements import Arc, Place, Transition

_Element = TypeVar("_Element", bound=Place | Transition | Arc)


def copy_elements(elements: Iterable[_Element]) -> list[_Element]:
    """Return copies of places, transitions or arcs. Those of a user's subclass are made by `copy.copy`."""
    return [_COPIERS.get(type(element), copy.copy)(element) for element in elements]


def _copy_place(place: Place) -> Place:
    copied = object.__new__(Place)
    copied.id = place.id
    copied.name = place.name
    copied.tokens = place.tokens
    copied.hold = place.hold
    copied.interval = place.interval
    copied.release = place.release
    copied.capacity = place.capacity
    copied.max_hold = place.max_hold
    copied.open_high = place.open_high
    copied.final_tokens = place.final_tokens
    copied.token_size = place.token_size
    copied.position = place.position
    copied.page = place.page
    copied.line = place.line
    copied.extras = place.extras
    return copied


def _copy_transition(transition: Transition) -> Transition:
    copied = object.__new__(Transition)
    copied.id = transition.id
    copied.name = transition.name
    copied.duration = transition.duration
    copied.interval = transition.interval
    copied.open_low = transition.open_low
    copied.open_high = transition.open_high
    copied.stochastic = transition.stochastic
    copied.distribution = transition.distribution
    copied.phases = transition.phases
    copied.servers = transition.servers
    copied.resource = transition.resource
    copied.priority = transition.priority
    copied.outranks = transition.outranks
    copied.firing_weight = transition.firing_weight
    copied.policy = transition.policy
    copied.urgent = transition.urgent
    copied.uncontrollable = transition.uncontrollable
    copied.silent = transition.silent
    copied.signal = transition.signal
    copied.position = transition.position
    copied.page = transition.page
    copied.line = transition.line
    copied.extras = transition.extras
    return copied


def _copy_arc(arc: Arc) -> Arc:
    copied = object.__new__(Arc)
    copied.source = arc.source
    copied.target = arc.target
    copied.id = arc.id
    copied.weight = arc.weight
    copied.phase_weights = arc.phase_weights
    copied.kind = arc.kind
    copied.hold = arc.hold
    copied.max_hold = arc.max_hold
    copied.open_low = arc.open_low
    copied.open_high = arc.open_high
    copied.read = arc.read
    copied.bends = arc.bends
    copied.line = arc.line
    copied.extras = arc.extras
    return copied


_COPIERS: dict[type, Callable[[Any], Any]] = {Place: _copy_place, Transition: _copy_transition, Arc: _copy_arc}
