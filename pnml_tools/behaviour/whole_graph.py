"""Builds a net's whole reachability graph, or a time Petri net's graph of state classes, or says why there is none."""

from __future__ import annotations

import logging
from collections.abc import Callable
from functools import partial
from typing import TypeAlias

import numpy as np

from pnml_tools.behaviour.checking import labels_of, semantics_with_diagnostics
from pnml_tools.behaviour.coverability import SelfCoveringSequence, self_covering_sequence_in
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.state_classes.growth import growing_sequence_to
from pnml_tools.behaviour.state_classes.search import StateClassSearch
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.behaviour.timed import class_obstacle
from pnml_tools.behaviour.untimed import Obstacle, search_obstacle
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError, assumptions_in, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.net import Net
from pnml_tools.results.state_graph import StateGraph

#: A sequence that gains tokens is looked for each time that the classes have become so many times more.
_GROWTH_BETWEEN_TRIES = 4

#: A function that takes the fields of a `StateGraph` that depend on the search.
_GraphMaker: TypeAlias = Callable[..., StateGraph]


class IncompleteGraphError(InputError):
    """The search for a graph was cut short."""

    #: The nodes that it had found by then, and what they are.
    node_count = 0
    node_kind = "markings"


def whole_graph(net: Net, deadline: Deadline, *, untimed: bool) -> StateGraph:
    """Return the graph of all that a net can do. Raises `InputError` if it is infinite, too large or not known."""
    logging.getLogger("pnml_tools").info("building the reachability graph", extra={"seconds": deadline.seconds_left})
    semantics, diagnostics = semantics_with_diagnostics(net, untimed=untimed)
    make_graph = partial(
        StateGraph,
        name=net.name or net.id,
        places=[place.id for place in net.places],
        transitions=[transition.id for transition in net.transitions],
        labels=labels_of(net),
        assumptions=assumptions_in(diagnostics),
    )
    if semantics.name == "untimed":
        return _graph_of_markings(net, deadline, make_graph)
    if semantics.has_state_classes:
        return _graph_of_classes(net, deadline, make_graph)
    raise _unknown_with_time(net, f"time can change what fires, since the net has {semantics.cause}")


def _graph_of_markings(net: Net, deadline: Deadline, make_graph: _GraphMaker) -> StateGraph:
    """Return the reachability graph of a net without time."""
    rules = FiringNet(net)
    if not rules.fits_a_search:
        raise _incomplete(net, 0, search_obstacle(None, deadline, is_unbounded=False))
    space = StateSpace(rules, rules.initial, keep_edges=True)
    memory = limit("SEARCH_BYTES")
    while not space.is_complete:
        growing_trace = space.advance(memory)
        if growing_trace and (sequence := self_covering_sequence_in(rules, rules.initial, growing_trace)):
            raise _infinite(net, sequence)
        if space.obstacle or (deadline.has_passed and not space.is_complete):
            raise _incomplete(net, space.states, search_obstacle(space, deadline, is_unbounded=False))
    offsets, heads = space.adjacency
    return make_graph(
        node_count=space.states,
        sources=np.repeat(np.arange(space.states, dtype=np.int32), np.diff(offsets)),
        targets=heads,
        edge_transitions=space.edge_labels(np.ones(len(rules.rules), dtype=np.int64)).transitions,
        tokens_in=space.marking,
    )


def _graph_of_classes(net: Net, deadline: Deadline, make_graph: _GraphMaker) -> StateGraph:
    """Return the state class graph of a time Petri net."""
    search = StateClassSearch(net)
    memory = limit("SEARCH_BYTES")
    classes_at_last_try = 0
    while not search.is_complete:
        search.advance(memory)
        if not search.graph().is_exact:
            raise _unknown_with_time(
                net, "state classes do not tell when a transition that waits holds back a lower one"
            )
        if search.can_advance and search.classes > _GROWTH_BETWEEN_TRIES * classes_at_last_try:
            classes_at_last_try = search.classes
            if sequence := growing_sequence_to(search.graph(), search.fullest_class):
                raise _infinite(net, sequence)
        if search.obstacle or (deadline.has_passed and not search.is_complete):
            raise _incomplete(
                net, search.classes, class_obstacle(search, deadline, is_unbounded=False), "state classes"
            )
    graph = search.graph()
    return make_graph(
        node_count=graph.classes,
        sources=graph.sources,
        targets=graph.targets,
        edge_transitions=graph.transitions,
        tokens_in=graph.marking,
        domain_of=graph.domain_text,
    )


def _infinite(net: Net, sequence: SelfCoveringSequence) -> InputError:
    places = abbreviate([quoted(net.places[p].name or net.places[p].id) for p in sequence.places])
    message = f"the reachability graph is infinite, since the tokens on {places} are unbounded"
    return input_error(Code.UNBOUNDED, message, file=net.file, hint="a capacity limits the tokens on a place")


def _incomplete(net: Net, node_count: int, obstacle: Obstacle, node_kind: str = "markings") -> IncompleteGraphError:
    message = f"the reachability graph is not complete: {obstacle.cause}"
    error = IncompleteGraphError(input_error(Code.LIMIT, message, file=net.file, hint=obstacle.hint).diagnostics)
    error.node_count = node_count
    error.node_kind = node_kind
    return error


def _unknown_with_time(net: Net, cause: str) -> InputError:
    message = f"the reachability graph is not known: {cause}"
    return input_error(Code.UNSUPPORTED, message, file=net.file, hint=Fix("leave-time-aside"))
