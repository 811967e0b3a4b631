"""The verdicts for marked graphs and state machines, which need no search (Murata, 1989)."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Collection
from contextlib import suppress

import numpy as np

from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.diagnostics.limits import limit
from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.graphs.paths import distances
from pnml_tools.kernels.arrays import Array, integers, masked
from pnml_tools.maxplus.cheapest_circuits import cheapest_circuits
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.structure.classes import reached

#: A count of markings is not written out if its binomial coefficient has more factors than this.
_MOST_FACTORS = 1000
#: Up to so many places, the bound of a marked graph takes no time to speak of.
_FEW_PLACES = 1000
_BY_CIRCUITS = "in a live marked graph, a place gets as many tokens as the fewest on a circuit through it"


def settle_by_structure(net: FiringNet, findings: Findings, wanted: Collection[str], deadline: float) -> None:
    """Settle what the structure tells. A large marked graph's bound is costly, and is found only if wanted."""
    if not net.is_plain or not net.rules:
        return
    takes = [(t, p, count) for t, rule in enumerate(net.rules) for p, count in rule.needs.items()]
    gives = [(t, p, count) for t, rule in enumerate(net.rules) for p, count in rule.gives.items()]
    if any(count != 1 for _, _, count in (*takes, *gives)):
        return
    taking, giving = (np.array(side, dtype=np.int64).reshape(-1, 3) for side in (takes, gives))
    if all(np.array_equal(np.sort(side[:, 1]), np.arange(len(net.initial))) for side in (taking, giving)):
        producers, consumers = (side[np.argsort(side[:, 1]), 0] for side in (giving, taking))
        _marked_graph(net, producers, consumers, findings)
        is_bound_wanted = "bound" in wanted or "safe" in wanted or len(net.initial) <= _FEW_PLACES
        if is_bound_wanted and findings.values.get("live") and findings.values["bounded"]:
            _marked_graph_bound(net, producers, consumers, findings, deadline)
    elif len(net.initial) == net.own_places and all(
        np.array_equal(side[:, 0], np.arange(len(net.rules))) for side in (taking, giving)
    ):
        _state_machine(net, taking[:, 1], giving[:, 1], findings)


def _successors(nodes: int, sources: Array, targets: Array) -> list[list[int]]:
    found: list[list[int]] = [[] for _ in range(nodes)]
    for source, target in zip(sources.tolist(), targets.tolist()):
        found[source].append(target)
    return found


def _marked_graph(net: FiringNet, producers: Array, consumers: Array, findings: Findings) -> None:
    count, tokens = len(net.rules), integers(net.initial)
    digraph = Digraph(count, producers, consumers)
    firing = set(digraph.topological_order(tokens[digraph.arc]).tolist())
    dead = [t for t in range(count) if t not in firing]
    if dead:
        starved = reached(_successors(count, producers, consumers), dead)
        room = " (the room that a capacity leaves counts as tokens)" if len(net.initial) > net.own_places else ""
        findings.settle(f"it is a marked graph, and a circuit without a token{room} never fires", dead_transitions=dead)
        extent = "every transition" if len(starved) == count else "only some transitions, while the others go on"
        findings.settle(f"its circuits without a token{room} in the end stop {extent}", deadlock=len(starved) == count)
        return
    findings.settle("it is a marked graph with a token on every circuit", live=True, reversible=True)
    is_cyclic = on_circuits(count, producers, consumers)[1][: net.own_places]
    findings.settle(_BY_CIRCUITS, unbounded_places=np.flatnonzero(~is_cyclic).tolist())


def _marked_graph_bound(
    net: FiringNet, producers: Array, consumers: Array, findings: Findings, deadline: float
) -> None:
    """Settle the most tokens on a place, for a live marked graph in which every place is on a circuit."""
    count = len(net.rules)
    tokens = integers(net.initial)
    own = net.initial[: net.own_places]
    if len(net.initial) <= limit("BOUND_PLACES"):
        graph = RatioGraph(count, producers, consumers, tokens, tokens)
        with suppress(TimeoutError):
            bounds = masked(*cheapest_circuits(graph, tokens, deadline if len(own) > _FEW_PLACES else math.inf))
            findings.settle(_BY_CIRCUITS, bound=max((each or 0 for each in bounds[: len(own)]), default=0))
            return
    if max(1, *own) == _bound_from_above(count, producers, consumers, tokens):
        findings.settle(_BY_CIRCUITS, bound=max(1, *own))
    elif len(own) == count == len(net.initial):  # Each transition has one place, so the circuits are apart.
        component = on_circuits(count, producers, consumers)[0][producers].tolist()
        totals = Counter[int]()
        for circuit, each in zip(component, own):
            totals[circuit] += each
        findings.settle(_BY_CIRCUITS, bound=max(totals.values()))


def _bound_from_above(count: int, producers: Array, consumers: Array, tokens: Array) -> int:
    """By the circuits through one transition of each component: the cheapest way out to a place, and back from it."""
    roots = np.unique(on_circuits(count, producers, consumers)[0], return_index=True)[1]
    out, back = (
        distances(Digraph(count, sources, targets), tokens, roots, np.zeros(len(roots), dtype=np.int64))[0]
        for sources, targets in ((producers, consumers), (consumers, producers))
    )
    return int((out[producers] + tokens + back[consumers]).max())


def _state_machine(net: FiringNet, inputs: Array, outputs: Array, findings: Findings) -> None:
    """Each token moves on its own, along the transitions from place to place."""
    places, start = len(net.initial), net.initial
    reason = "in a state machine, each token moves on its own"
    forward, marked = _successors(places, inputs, outputs), [p for p in range(places) if start[p]]
    reachable = reached(forward, marked)
    can_stop = reached(_successors(places, outputs, inputs), (p for p in range(places) if not forward[p]))
    component, is_cyclic = on_circuits(places, inputs, outputs)
    can_fire = np.array([p in reachable for p in inputs.tolist()])
    findings.settle(reason, bounded=True, dead_transitions=np.flatnonzero(~can_fire).tolist())
    is_reversible, can_all_stop = bool(is_cyclic[can_fire].all()), can_stop.issuperset(marked)
    way_back = "every step of a token has a way back" if is_reversible else "a token can take a step with no way back"
    findings.settle(f"it is a state machine, and {way_back}", reversible=is_reversible, live=is_reversible)
    stopping = "every token can" if can_all_stop else "some token can never"
    findings.settle(f"it is a state machine, and {stopping} reach a place without an exit", deadlock=can_all_stop)
    tokens = Counter[int]()
    for p in marked:
        tokens[int(component[p])] += start[p]
    if is_cyclic[can_fire].all():
        findings.settle(reason, bound=max(tokens.values(), default=0))
        _count_markings(tokens, Counter(component.tolist()), Counter(component[inputs].tolist()), findings)
    elif len(tokens) * len(inputs) < 10**7:
        arriving, members = Counter[int](), dict(zip(component.tolist(), range(places)))
        for number, count in tokens.items():
            arriving.update(dict.fromkeys(reached(forward, [members[number]]), count))
        findings.settle(reason, bound=max(arriving.values()))


def _count_markings(tokens: Counter[int], places: Counter[int], transitions: Counter[int], findings: Findings) -> None:
    """k tokens lie on n places in C(n + k − 1, k) ways. A transition is enabled in those of k − 1 tokens."""
    if sum(min(count, places[number]) for number, count in tokens.items()) > _MOST_FACTORS:
        return
    states = math.prod(math.comb(places[number] + count - 1, count) for number, count in tokens.items())
    edges = sum(
        transitions[number] * states * count // (places[number] + count - 1) for number, count in tokens.items()
    )
    findings.settle(
        "in a state machine, the tokens can lie in any way on the places of their part", states=states, edges=edges
    )
