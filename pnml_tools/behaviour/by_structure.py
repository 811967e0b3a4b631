"""The verdicts for marked graphs and state machines, which need no search (Murata, 1989).

A marked graph is live just if every circuit has a token. A place's bound is then the fewest tokens on a circuit through
it, and a place on no circuit is unbounded. In a state machine each token moves on its own, so all follows from the
strongly connected components. All but the bounds takes linear time.

Both must be plain, without inhibitor arcs, reset arcs or priorities. A capacity counts as one more place, its
complement, which holds the free capacity and is numbered after the `user_places`. In any net, a transition that
is always enabled rules out a deadlock.
"""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection
from contextlib import suppress
from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.firing import FiringNet, is_enabled
from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.graphs.paths import distances
from pnml_tools.graphs.walks import reachable
from pnml_tools.kernels.arrays import Array, integers, masked
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.maxplus.cheapest_circuits import cheapest_circuits
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.model.compiled import CompiledNet

#: A count of markings is not written out if its binomial coefficient has more factors than this.
_MOST_FACTORS = 1000
#: Up to so many places, the bound of a marked graph takes no time to speak of.
_FEW_PLACES = 1000
#: The marked components times the transitions, from which on a state machine's bound is left to a search.
_MOST_WALKING = 10**7
_BY_CIRCUITS = "it is a live marked graph, so a place's bound is the fewest tokens on a circuit through it"
_BY_SINGLE_TOKENS = "in a state machine, each token moves on its own"


class _Contraction(NamedTuple):
    """A net as a directed graph on one kind of its nodes, whose arcs are the nodes of the other kind.

    The arcs of a marked graph are its places, with the complement places of its capacities. Those of a state machine
    are its transitions.
    """

    nodes: int
    sources: Array
    targets: Array

    def reversed(self) -> _Contraction:
        """Return the graph with every arc turned round."""
        return _Contraction(self.nodes, self.targets, self.sources)


class _ArcEnds(NamedTuple):
    """All input arcs of a net, or all output arcs, in the order of their transitions."""

    transitions: Array
    places: Array


def settle_by_structure(
    net: FiringNet, compiled: CompiledNet, findings: Findings, wanted: Collection[str], deadline: Deadline
) -> None:
    """Settle what the structure tells. A large marked graph's bound is costly, and is found only if wanted."""
    if net.is_plain and net.rules:
        _settle_by_class(net, compiled, findings, wanted, deadline)
    if findings.lacks("deadlock"):
        _settle_if_always_enabled(net, findings)


def _settle_if_always_enabled(net: FiringNet, findings: Findings) -> None:
    """Settle that there is no deadlock, if some transition is enabled at the start and no firing can disable it."""
    drained: set[int] = set()
    filled: set[int] = set()
    for rule in net.rules:
        drained.update(p for p, change in rule.effect.items() if change < 0)
        filled.update(p for p, change in rule.effect.items() if change > 0)
        drained.update(rule.resets)
        filled.update(rule.resets)
    for t, rule in enumerate(net.rules):
        stays_enabled = drained.isdisjoint(rule.pre) and filled.isdisjoint(rule.inhibitors)
        if stays_enabled and is_enabled(net.exact_arcs, net.initial, t):
            transition = net.net.transitions[t]
            findings.settle(f"{quoted(transition.name or transition.id)} is always enabled", deadlock=False)
            return


def _settle_by_class(
    net: FiringNet, compiled: CompiledNet, findings: Findings, wanted: Collection[str], deadline: Deadline
) -> None:
    """Settle the verdicts of a plain net, if it is a marked graph or a state machine."""
    inputs = _ends_if_ordinary([rule.pre for rule in net.rules])
    outputs = _ends_if_ordinary([rule.post for rule in net.rules])
    if inputs is None or outputs is None:
        return
    place_count = len(net.initial)
    transition_count = len(net.rules)
    if _has_each_once(inputs.places, place_count) and _has_each_once(outputs.places, place_count):
        producers = outputs.transitions[np.argsort(outputs.places)]
        consumers = inputs.transitions[np.argsort(inputs.places)]
        graph = _Contraction(transition_count, producers, consumers)
        _settle_marked_graph(net, graph, findings)
        is_bound_wanted = "bound" in wanted or "safe" in wanted or place_count <= _FEW_PLACES
        if is_bound_wanted and findings.values.get("live") and findings.values["bounded"]:
            bound = _marked_graph_bound(net, graph, deadline)
            if bound is not None:
                findings.settle(_BY_CIRCUITS, bound=bound)
        return
    has_capacities = place_count > net.user_places
    has_single_inputs = _has_each_once(inputs.transitions, transition_count)
    if not has_capacities and has_single_inputs and _has_each_once(outputs.transitions, transition_count):
        _settle_state_machine(net, compiled, _Contraction(place_count, inputs.places, outputs.places), findings)


def _ends_if_ordinary(weights_by_transition: list[dict[int, int]]) -> _ArcEnds | None:
    """Return the ends of some arcs, or None if one has another weight than 1."""
    transitions = []
    places = []
    for t, weights in enumerate(weights_by_transition):
        for p, weight in weights.items():
            if weight != 1:
                return None
            transitions.append(t)
            places.append(p)
    return _ArcEnds(np.array(transitions, dtype=np.int64), np.array(places, dtype=np.int64))


def _has_each_once(numbers: Array, count: int) -> bool:
    """Return whether each number below `count` occurs just once."""
    return np.array_equal(np.sort(numbers), np.arange(count))


def _settle_marked_graph(net: FiringNet, graph: _Contraction, findings: Findings) -> None:
    """Settle the dead transitions and the deadlock of a marked graph; or that it is live, and its unbounded places."""
    digraph = Digraph(*graph)
    tokens = integers(net.initial)
    # The order leaves out just the transitions that are on or behind a circuit without a token.
    firing = set(digraph.topological_order(tokens[digraph.arc]).tolist())
    dead = [t for t in range(graph.nodes) if t not in firing]
    if dead:
        remark = " (free capacity counts as tokens)" if len(net.initial) > net.user_places else ""
        reason = f"it is a marked graph, and a circuit without a token{remark} never fires"
        findings.settle(reason, dead_transitions=dead)
        starved = _downstream(digraph, dead)
        all_stop = len(starved) == graph.nodes
        extent = "every transition" if all_stop else "only some transitions, while the others go on"
        findings.settle(f"its circuits without a token{remark} in the end stop {extent}", deadlock=all_stop)
        return
    findings.settle("it is a marked graph with a token on every circuit", live=True, reversible=True)
    _, is_on_circuit = on_circuits(*graph)
    unbounded = np.flatnonzero(~is_on_circuit[: net.user_places]).tolist()
    findings.settle(
        f"it is a live marked graph, and {_places_on_no_circuit(net, unbounded)}", unbounded_places=unbounded
    )


def _downstream(digraph: Digraph, transitions: list[int]) -> Collection[int]:
    """Return some transitions of a marked graph and all that depend on them, also by way of a capacity."""
    offsets = digraph.offsets.tolist()
    heads = digraph.head.tolist()
    return reachable(transitions, lambda t: heads[offsets[t] : offsets[t + 1]])


def _places_on_no_circuit(net: FiringNet, numbers: list[int]) -> str:
    """Return a clause that names the places on no circuit, or says that there are none."""
    if not numbers:
        return "every place is on a circuit"
    places = [net.net.places[p] for p in numbers]
    names = abbreviate([quoted(place.name or place.id) for place in places], 3)
    return f"place {names} is on no circuit" if len(places) == 1 else f"the places {names} are on no circuit"


def _marked_graph_bound(net: FiringNet, graph: _Contraction, deadline: Deadline) -> int | None:
    """Return the most tokens on a place of a live and bounded marked graph; None if that would take too long."""
    tokens = integers(net.initial)
    if len(net.initial) <= limit("BOUND_PLACES"):
        ratio_graph = RatioGraph(graph.nodes, graph.sources, graph.targets, tokens, tokens)
        with suppress(TimeoutError):
            fewest_tokens = cheapest_circuits(ratio_graph, tokens, deadline if net.user_places > _FEW_PLACES else None)
            bounds = masked(*fewest_tokens)[: net.user_places]
            return max((bound or 0 for bound in bounds), default=0)

    # Two cases need no circuit for each place. In a live marked graph, every place gets at least one token.
    lower_bound = max(1, *net.initial[: net.user_places])
    if lower_bound == _upper_bound(graph, tokens):
        return lower_bound
    if net.user_places == graph.nodes == len(net.initial):  # Each transition has one place, so circuits are disjoint.
        component, _ = on_circuits(*graph)
        tokens_by_circuit = Counter[int]()
        for circuit, count in zip(component[graph.sources].tolist(), net.initial):
            tokens_by_circuit[circuit] += count
        return max(tokens_by_circuit.values())
    return None


def _upper_bound(graph: _Contraction, tokens: Array) -> int:
    """Return a number of tokens that no place of a marked graph passes.

    It looks only at the circuits through one root in each component: the cheapest way out to a place, and back from it.
    """
    component, _ = on_circuits(*graph)
    _, roots = np.unique(component, return_index=True)
    zeros = np.zeros(len(roots), dtype=np.int64)
    from_root, _ = distances(Digraph(*graph), tokens, roots, zeros)
    to_root, _ = distances(Digraph(*graph.reversed()), tokens, roots, zeros)
    return int((from_root[graph.sources] + tokens + to_root[graph.targets]).max())


def _settle_state_machine(net: FiringNet, compiled: CompiledNet, graph: _Contraction, findings: Findings) -> None:
    """Settle the verdicts of a state machine, and its bound and its counts where those are cheap."""
    successors = compiled.successors
    marked = [p for p, tokens in enumerate(net.initial) if tokens]
    markable = reachable(marked, successors.__getitem__)
    can_fire = np.array([p in markable for p in graph.sources.tolist()])
    findings.settle(_BY_SINGLE_TOKENS, bounded=True, dead_transitions=np.flatnonzero(~can_fire).tolist())

    component, is_on_circuit = on_circuits(*graph)
    is_reversible = bool(is_on_circuit[can_fire].all())
    movement = "each token stays in" if is_reversible else "a token can leave"
    reason = f"it is a state machine, and {movement} its strongly connected component"
    findings.settle(reason, reversible=is_reversible, live=is_reversible)  # A dead transition has settled `live`.

    sinks = [p for p in range(graph.nodes) if not successors[p]]
    before_a_sink = reachable(sinks, compiled.predecessors.__getitem__)
    can_all_stop = all(p in before_a_sink for p in marked)
    stopping = "every token can" if can_all_stop else "some token can never"
    findings.settle(f"it is a state machine, and {stopping} reach a sink place", deadlock=can_all_stop)

    tokens_by_component = Counter[int]()
    for p in marked:
        tokens_by_component[int(component[p])] += net.initial[p]
    if is_reversible:
        findings.settle(_BY_SINGLE_TOKENS, bound=max(tokens_by_component.values(), default=0))
        place_counts = Counter(component.tolist())
        transition_counts = Counter(component[graph.sources].tolist())
        _count_markings(tokens_by_component, place_counts, transition_counts, findings)
    elif len(tokens_by_component) * len(net.rules) < _MOST_WALKING:
        # All tokens that can reach a place can be there at once. A transition counts as much as its input place.
        a_place_of = dict(zip(component.tolist(), range(graph.nodes)))
        arriving = Counter[int]()
        for number, tokens in tokens_by_component.items():
            downstream = reachable([a_place_of[number]], successors.__getitem__)
            arriving.update(dict.fromkeys(downstream, tokens))
        findings.settle(_BY_SINGLE_TOKENS, bound=max(arriving.values()))


def _count_markings(tokens: Counter[int], places: Counter[int], transitions: Counter[int], findings: Findings) -> None:
    """Settle the states and edges of a reversible state machine, from the counts in each strong component.

    k tokens lie on n places in C(n + k − 1, k) ways. A transition is enabled in as many as k − 1 tokens have, which is
    the share k / (n + k − 1) of them.
    """
    factors = sum(min(k, places[component]) for component, k in tokens.items())
    if factors > _MOST_FACTORS:
        return
    states = math.prod(math.comb(places[component] + k - 1, k) for component, k in tokens.items())
    edges = 0
    for component, k in tokens.items():
        edges += transitions[component] * states * k // (places[component] + k - 1)
    reason = "in a state machine, the tokens can lie in any way on their strongly connected component"
    findings.settle(reason, states=states, edges=edges)
