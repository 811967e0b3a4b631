"""The maximum cycle ratio by Howard's policy iteration, in exact integers.

A policy gives each node one incoming arc. With λ = p/q the best ratio of a policy circuit so far, an arc is
q·weight − p·tokens long, and a node's potential is the longest policy path that ends there, or 0 if that is
more. A round finds the policy's circuits, evaluates its potentials, and improves it: each node takes an arc that
raises its potential, and only what changed is visited again.

Each round raises λ, or keeps it and raises a potential, so no policy comes back and the iteration ends
without a cap. At the end no arc can raise a potential, which proves that no circuit exceeds λ.

Source: Cochet-Terrasson, Cohen, Gaubert, McGettrick and Quadrat, 1998. A round takes linear time. The floor
of 0 is ours: it keeps changes local, and makes the last potentials the longest paths from anywhere.

The iteration is a kernel: plain Python over arrays that runs interpreted or compiled by numba, with each `@subroutine`
compiled into it. An `Engine` is one such way to run it, with integers that hold a given bound, and makes its arrays;
`index_array` and `number_array` give zeros. An arc's slot is its position among the arcs sorted by their tails.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.kernels.arrays import Array, extremes, integers, magnitude
from pnml_tools.kernels.engine import Engine, KernelArray, expect_steps, kernel, subroutine


class DeadCircuitError(ValueError):
    """A circuit has no token, so its ratio is undefined. `arcs` are its arcs, in order."""

    def __init__(self, arcs: list[int]) -> None:
        super().__init__(f"the circuit through arcs {arcs[:20]} has no token")
        self.arcs = arcs


@dataclass(frozen=True)
class RatioGraph:
    """A directed multigraph in which arc i runs from `sources[i]` to `targets[i]`, with a weight and a token count.

    The ratio of a circuit is the sum of its weights over the sum of its tokens.
    """

    nodes: int
    sources: Array
    targets: Array
    weights: Array
    tokens: Array

    def restricted(self, arcs: Array) -> RatioGraph:
        """Return the graph with the same nodes and only some arcs, which are given by their numbers or by a mask."""
        return RatioGraph(self.nodes, self.sources[arcs], self.targets[arcs], self.weights[arcs], self.tokens[arcs])

    def totals(self, arcs: list[int]) -> tuple[int, int]:
        """Return the total weight and the total tokens of some arcs."""
        return sum(self.weights[arcs].tolist()), sum(self.tokens[arcs].tolist())

    def dead_arcs(self) -> Array:
        """Return the numbers of the arcs that lie on a circuit without a token."""
        empty_arcs = np.flatnonzero(self.tokens == 0)
        _, is_on_circuit = on_circuits(self.nodes, self.sources[empty_arcs], self.targets[empty_arcs])
        return np.asarray(empty_arcs[is_on_circuit])

    def firing_order(self) -> Array:
        """Return the nodes in an order in which every arc without a token runs forward.

        Raises `DeadCircuitError` if there is no such order.
        """
        digraph = Digraph(self.nodes, self.sources, self.targets)
        return _firing_order(self, digraph, self.tokens.take(digraph.arc))


def _firing_order(graph: RatioGraph, digraph: Digraph, tokens_by_slot: Array) -> Array:
    """Return `graph.firing_order()`, from adjacency arrays that the caller has already."""
    order = digraph.topological_order(tokens_by_slot)
    if len(order) < graph.nodes:
        raise DeadCircuitError(_dead_circuit(graph))
    return order


def _dead_circuit(graph: RatioGraph) -> list[int]:
    """Return the arcs of one circuit without a token, in order. The graph must have one."""
    dead_arcs = graph.dead_arcs()
    arc_out_of = dict(zip(graph.sources[dead_arcs].tolist(), dead_arcs.tolist()))
    # Every dead arc leads to another, so a walk along them comes back to one of its nodes.
    walk: list[int] = []
    position_in_walk: dict[int, int] = {}
    node = next(iter(arc_out_of))
    while node not in position_in_walk:
        position_in_walk[node] = len(walk)
        arc = arc_out_of[node]
        walk.append(arc)
        node = int(graph.targets[arc])
    return walk[position_in_walk[node] :]


class Howard:
    """The maximum cycle ratio of a graph, with a critical circuit and the potentials that prove it.

    With `subgraphs`, which has a number for each node, each subgraph is solved by itself. No arc may join two of them.
    Raises `DeadCircuitError` for a circuit without a token.
    """

    def __init__(self, graph: RatioGraph, subgraphs: Array | None = None) -> None:
        nodes = graph.nodes
        digraph = Digraph(nodes, graph.sources, graph.targets)
        weights = graph.weights.take(digraph.arc)
        tokens = graph.tokens.take(digraph.arc)
        order = _firing_order(graph, digraph, tokens)
        if subgraphs is None:
            subgraph_offsets = np.array([0, nodes], dtype=np.int32)
        else:
            order = order[np.argsort(subgraphs[order], kind="stable")]
            subgraph_offsets = np.concatenate(([0], np.cumsum(np.bincount(subgraphs))))
        subgraph_count = len(subgraph_offsets) - 1

        least_weight, greatest_weight = extremes(graph.weights)
        ratio_floor, bound = _bounds(graph, least_weight, greatest_weight)
        engine = Engine.choose(_policy_iteration, digraph.size, bound)
        arcs = _Arcs(
            offsets=engine.indices(digraph.offsets),
            heads=engine.indices(digraph.head),
            weights=engine.inputs(weights),
            tokens=engine.inputs(tokens),
        )
        problems = _Subgraphs(
            nodes=engine.indices(order),
            offsets=engine.indices(subgraph_offsets),
            numerators=engine.numbers(integers([ratio_floor] * subgraph_count)),
            denominators=engine.number_array(subgraph_count),
            token_cost=engine.numbers(integers([greatest_weight - least_weight + 1])),
        )
        parents, slots, is_pending, visited_from, path = engine.working_arrays(5, nodes)
        [evaluation_order] = engine.working_arrays(1, 3 * nodes)
        [best_circuit] = engine.working_arrays(1, nodes)
        policy = _Policy(parents, slots, engine.number_array(nodes), is_pending)
        walks = _Walks(visited_from, path, evaluation_order, best_circuit)
        self._circuit_length = engine.run(_policy_iteration, arcs, problems, policy, walks)

        self.digraph = digraph
        self._engine = engine
        self._ratio_floor = ratio_floor
        self._numerators = engine.result(problems.numerators)
        #: By subgraph, the denominator of its ratio, which is not in lowest terms.
        self.denominators = engine.result(problems.denominators)
        self._potentials = policy.potentials
        self._circuit_slots = walks.best_circuit

    @property
    def numerators(self) -> Array:
        """The numerator of each subgraph's ratio over `denominators`; 0 if it has no circuit."""
        return np.where(self._numerators == self._ratio_floor, 0, self._numerators)

    @property
    def ratio(self) -> Fraction:
        """The maximum cycle ratio of the graph, or of the first subgraph; 0 if it has no circuit."""
        numerator = self._numerators.item(0)
        if numerator == self._ratio_floor:
            return Fraction(0)
        return Fraction(numerator, self.denominators.item(0))

    @property
    def circuit(self) -> list[int]:
        """The arcs of one circuit that has the ratio, in order; none if the ratio is 0."""
        slots = self._circuit_slots[: self._circuit_length]
        arcs: list[int] = self.digraph.arc[slots].tolist()
        return arcs

    @property
    def potentials(self) -> Array:
        """The longest path that ends at each node, multiplied by the denominator of the node's subgraph."""
        return self._engine.result(self._potentials)


def slowest_circuit(graph: RatioGraph) -> tuple[Fraction | None, list[int]]:
    """Return the maximum cycle ratio and a critical circuit; or, for a deadlock, None and a circuit without a token."""
    try:
        howard = Howard(graph)
    except DeadCircuitError as deadlock:
        return None, deadlock.arcs
    return howard.ratio, howard.circuit


def expect_solves(graph: RatioGraph, count: int) -> None:
    """Announce that so many graphs of this size will be solved, so that none is interpreted in vain."""
    expect_steps(_policy_iteration, count * (graph.nodes + len(graph.sources)))


def _bounds(graph: RatioGraph, least_weight: int, greatest_weight: int) -> tuple[int, int]:
    """Return a ratio that no circuit falls below, and a bound on every value in the kernel.

    With n nodes a circuit has at most n arcs, so for its ratio p/q, |p| ≤ P = n·|weight|max + 1 and
    q ≤ Q = min(n·tokens_max, Σ tokens). Ratios are compared through products of at most P·Q. An evaluated potential is
    a path of at most n arcs, and one improvement extends it by at most one arc for each of its 2n visits, and one more
    to try the next. An arc gains at most Q·|weight|max, and P·tokens_max more if p is negative; it loses at most 2·P·Q.
    The first policy's tokens cost less than 2·P each, so the same holds there.
    """
    weight_bound = max(greatest_weight, -least_weight)
    token_bound = magnitude(graph.tokens)
    p_bound = graph.nodes * weight_bound + 1
    q_bound = max(1, graph.nodes * token_bound)

    # The sum of all tokens gives a closer bound, but is worth its time only where that may save a wider integer.
    is_near_overflow = least_weight < 0 or 8 * p_bound * q_bound >= 2**63
    token_sum_fits = len(graph.tokens) * token_bound < 2**63
    if is_near_overflow and token_sum_fits:
        q_bound = min(q_bound, int(graph.tokens.sum()) + 1)

    ratio_floor = 0
    gain_per_arc = q_bound * weight_bound
    if least_weight < 0:
        ratio_floor = -p_bound
        gain_per_arc += p_bound * token_bound
    most_arcs = 3 * graph.nodes + 1
    return ratio_floor, most_arcs * gain_per_arc + 2 * p_bound * q_bound


class _Arcs(NamedTuple):
    """The graph. The arcs out of node u have the slots from `offsets[u]` up to `offsets[u + 1]`."""

    offsets: KernelArray
    #: These three are by slot.
    heads: KernelArray
    weights: KernelArray
    tokens: KernelArray


class _Subgraphs(NamedTuple):
    """The subgraphs to solve. Subgraph i has `nodes[offsets[i]:offsets[i + 1]]`, in firing order."""

    nodes: KernelArray
    offsets: KernelArray
    #: By subgraph, its ratio. The numerator comes in as a whole number that no circuit's ratio falls below.
    numerators: KernelArray
    denominators: KernelArray
    #: Its one entry is more than any two weights differ by.
    token_cost: KernelArray


class _Policy(NamedTuple):
    """Each node's chosen incoming arc, and the potential that it gives the node. All are by node."""

    #: The tail of the chosen arc, or `_NO_NODE` if no arc enters the node.
    parents: KernelArray
    #: The slot of the chosen arc.
    slots: KernelArray
    potentials: KernelArray
    #: Whether the potential has changed since the arcs out of the node were last tried.
    is_pending: KernelArray


class _Walks(NamedTuple):
    """What the walks from each node back along the policy work with, and what they find."""

    #: By node, the start of the walk that came to it first, or `_NO_NODE`.
    visited_from: KernelArray
    #: The nodes of the present walk. Between walks, the improvement keeps its queue here.
    path: KernelArray
    #: The nodes, each after its parent. A circuit has no first node, so it is listed as a reset of one node u, which
    #: is written -1 - u, and then twice round: the first lap settles the potential of u, and the second all others.
    evaluation_order: KernelArray
    #: The slots of the circuit with the best ratio so far.
    best_circuit: KernelArray


_NO_NODE = -1


@kernel(step_microseconds=5, compile_seconds=1.1)
def _policy_iteration(arcs: _Arcs, subgraphs: _Subgraphs, policy: _Policy, walks: _Walks) -> int:
    """Find the ratio p/q and the potentials of each subgraph, and return the length of `walks.best_circuit`."""
    circuit_length = 0
    for subgraph in range(len(subgraphs.offsets) - 1):
        nodes = subgraphs.nodes[subgraphs.offsets[subgraph] : subgraphs.offsets[subgraph + 1]]
        _choose_first_policy(arcs, nodes, policy, subgraphs.token_cost[0])
        p = subgraphs.numerators[subgraph]
        q = p - p + 1  # This is 1, in an integer as wide as p.
        is_first_round = True
        is_optimal = False
        while not is_optimal:
            listed, p, q, better_length = _find_circuits(arcs, nodes, policy, walks, p, q)
            ratio_has_risen = better_length > 0
            if ratio_has_risen:
                circuit_length = better_length
            _evaluate(arcs, policy, walks.evaluation_order, listed, p, q, is_first_round or ratio_has_risen)
            is_optimal = _improve(arcs, nodes, policy, walks.path, p, q)
            is_first_round = False
        subgraphs.numerators[subgraph] = p
        subgraphs.denominators[subgraph] = q
    return circuit_length


@subroutine
def _choose_first_policy(arcs: _Arcs, nodes: KernelArray, policy: _Policy, token_cost: int) -> None:
    """Give each node the heaviest of its incoming arcs with the fewest tokens.

    That is the longest if a token costs so much. Until the first evaluation, its length is the node's potential.
    """
    offsets, heads, weights, tokens = arcs
    parents, slots, potentials, _ = policy
    for node in nodes:
        parents[node] = _NO_NODE
    for node in nodes:
        for slot in range(offsets[node], offsets[node + 1]):
            head = heads[slot]
            length = weights[slot] - token_cost * tokens[slot]
            if parents[head] < 0 or length > potentials[head]:
                potentials[head] = length
                parents[head] = node
                slots[head] = slot


@subroutine
def _find_circuits(
    arcs: _Arcs, nodes: KernelArray, policy: _Policy, walks: _Walks, p: int, q: int
) -> tuple[int, int, int, int]:
    """Walk back along the policy from every node, to fill the evaluation order and find circuits that beat p/q.

    Returns the length of the evaluation order, the new p and q, and the length of the circuit with that ratio. The
    last is 0 if no circuit beats the given ratio.
    """
    weights = arcs.weights
    tokens = arcs.tokens
    parents = policy.parents
    slots = policy.slots
    visited_from, path, evaluation_order, best_circuit = walks
    zero = p - p  # It is as wide as p.
    for node in nodes:
        visited_from[node] = _NO_NODE
    listed = 0
    best_length = 0
    for start in nodes:
        node = start
        depth = 0
        while node >= 0 and visited_from[node] < 0:
            visited_from[node] = start
            path[depth] = node
            depth += 1
            node = parents[node]

        if depth and node >= 0 and visited_from[node] == start:  # The walk has met itself, and so closed a circuit.
            evaluation_order[listed] = -1 - node
            listed += 1
            lap_start = listed
            circuit_weight = zero
            circuit_tokens = zero
            for position in range(depth - 1, -1, -1):
                member = path[position]
                circuit_weight += weights[slots[member]]
                circuit_tokens += tokens[slots[member]]
                evaluation_order[listed] = member
                listed += 1
                if member == node:
                    break
            if circuit_weight * q > p * circuit_tokens:
                p = circuit_weight
                q = circuit_tokens
                best_length = listed - lap_start
                for position in range(best_length):
                    best_circuit[position] = slots[evaluation_order[lap_start + position]]

        for position in range(depth - 1, -1, -1):
            evaluation_order[listed] = path[position]
            listed += 1
    return listed, p, q, best_length


@subroutine
def _evaluate(
    arcs: _Arcs, policy: _Policy, evaluation_order: KernelArray, listed: int, p: int, q: int, is_new_ratio: bool
) -> None:
    """Set the potentials that the policy gives at the ratio p/q, from the first `listed` entries of the order.

    At a new ratio every node becomes pending. At the same ratio potentials only rise, and only those that do are.
    """
    weights = arcs.weights
    tokens = arcs.tokens
    parents, slots, potentials, is_pending = policy
    zero = p - p  # It is as wide as p.
    for position in range(listed):
        node = evaluation_order[position]
        if node < 0:  # The reset before a circuit.
            potentials[-1 - node] = zero
            continue
        potential = zero
        if parents[node] >= 0:
            slot = slots[node]
            potential = potentials[parents[node]] + q * weights[slot] - p * tokens[slot]
            if potential < zero:
                potential = zero
        if is_new_ratio or potential != potentials[node]:
            potentials[node] = potential
            is_pending[node] = 1


@subroutine
def _improve(arcs: _Arcs, nodes: KernelArray, policy: _Policy, queue: KernelArray, p: int, q: int) -> bool:
    """Let each arc out of a pending node into the policy if it raises a potential, and return whether none is left.

    All nodes are visited in firing order. Then come those that have become pending meanwhile, up to as many again.
    """
    offsets, heads, weights, tokens = arcs
    parents, slots, potentials, is_pending = policy
    node_count = len(nodes)
    visits = 0
    queued = 0
    while visits < node_count + queued:
        node = nodes[visits] if visits < node_count else queue[visits - node_count]
        visits += 1
        if not is_pending[node]:
            continue
        is_pending[node] = 0
        tail_potential = potentials[node]
        for slot in range(offsets[node], offsets[node + 1]):
            potential = tail_potential + q * weights[slot] - p * tokens[slot]
            if potential > 0 and potential > potentials[heads[slot]]:  # The first test spares most reads of far memory.
                head = heads[slot]
                potentials[head] = potential
                parents[head] = node
                slots[head] = slot
                if not is_pending[head]:
                    is_pending[head] = 1
                    if queued < node_count:
                        queue[queued] = head
                        queued += 1
    return queued < node_count
