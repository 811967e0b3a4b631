"""The maximum cycle ratio by Howard's policy iteration, in exact integers.

A policy gives each node one incoming arc. With λ = p/q the best ratio of a policy circuit so far, an arc is
q·weight − p·tokens long, and a node's potential is the longest policy path that ends there, or 0 if that is
more. Improvement lets each node take an arc that raises its potential, and revisits only what changed.
Each round raises λ, or keeps it and raises a potential, so no policy comes back and the iteration ends
without a cap. At the end no arc can raise a potential, which proves that no circuit exceeds λ.

Source: Cochet-Terrasson, Cohen, Gaubert, McGettrick and Quadrat, 1998. A round takes linear time. The floor
of 0 is ours: it keeps changes local, and makes the last potentials the longest paths from anywhere.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.kernels.arrays import Array, extremes, integers, magnitude
from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine


class DeadCircuitError(ValueError):
    """A circuit has no token, so its ratio is undefined. `arcs` are its arcs, in order."""

    def __init__(self, arcs: list[int]) -> None:
        super().__init__(f"the circuit through arcs {arcs[:20]} has no token")
        self.arcs = arcs


@dataclass(frozen=True)
class RatioGraph:
    """Arc i runs from `sources[i]` to `targets[i]`, with a weight and a token count."""

    nodes: int
    sources: Array
    targets: Array
    weights: Array
    tokens: Array

    def restricted(self, arcs: Array) -> RatioGraph:
        return RatioGraph(self.nodes, self.sources[arcs], self.targets[arcs], self.weights[arcs], self.tokens[arcs])

    def totals(self, arcs: list[int]) -> tuple[int, int]:
        """The weight and the tokens of some arcs."""
        return sum(self.weights[arcs].tolist()), sum(self.tokens[arcs].tolist())

    def dead_arcs(self) -> Array:
        """Those on circuits without a token."""
        empty = np.flatnonzero(self.tokens == 0)
        return np.asarray(empty[on_circuits(self.nodes, self.sources[empty], self.targets[empty])[1]])

    def firing_order(self) -> Array:
        """Nodes so that token-free arcs run forward. Raises `DeadCircuitError` if there is no such order."""
        digraph = Digraph(self.nodes, self.sources, self.targets)
        return self.checked_order(digraph.topological_order(self.tokens.take(digraph.arc)))

    def checked_order(self, order: Array) -> Array:
        if len(order) == self.nodes:
            return order
        dead = self.dead_arcs()
        leaving = dict(zip(self.sources[dead].tolist(), dead.tolist()))
        walk: dict[int, int] = {}
        node = next(iter(leaving))
        while node not in walk:
            walk[node] = leaving[node]
            node = int(self.targets[leaving[node]])
        arcs = list(walk.values())
        raise DeadCircuitError(arcs[arcs.index(walk[node]) :])


class Howard:
    """Solves `graph` whole, or each of its `parts` (a number per node; no arc may join two parts).

    Part i has the ratio `numerators[i] / denominators[i]`, not in lowest terms, or 0 if it has no circuit.
    Its `potentials` are multiplied by that denominator.
    """

    def __init__(self, graph: RatioGraph, parts: Array | None = None) -> None:
        nodes = graph.nodes
        self.digraph = digraph = Digraph(nodes, graph.sources, graph.targets)
        slots = digraph.arc.astype(np.intp)
        weights, tokens = graph.weights[slots], graph.tokens[slots]
        order, ends = graph.checked_order(digraph.topological_order(tokens)), np.array([0, nodes], dtype=np.int32)
        if parts is not None:
            order = order[np.argsort(parts[order], kind="stable")]
            ends = np.concatenate(([0], np.cumsum(np.bincount(parts))))
        self._floor, bound = _bounds(graph)
        self._engine = engine = Engine.choose(_solve, digraph.size, bound)
        self._ratios = engine.numbers(integers([self._floor, 1] * (len(ends) - 1)))
        self._potentials, self._witness = engine.number_array(nodes), engine.index_array(nodes + 1)
        arcs = *digraph.cells(engine), engine.inputs(weights), engine.inputs(tokens)
        found = self._ratios, self._potentials, self._witness
        engine.run(_solve, *arcs, engine.indices(order), engine.indices(ends), *found, engine.index_array(8 * nodes))

    @property
    def numerators(self) -> Array:
        numerators = self._engine.result(self._ratios)[::2]
        return np.where(numerators == self._floor, 0, numerators)

    @property
    def denominators(self) -> Array:
        return self._engine.result(self._ratios)[1::2]

    @property
    def ratio(self) -> Fraction:
        numerator, denominator = self._engine.result(self._ratios)[:2].tolist()
        return Fraction(0 if numerator == self._floor else numerator, denominator)

    @property
    def circuit(self) -> list[int]:
        """The arcs of one circuit that has the ratio, in order; none if the ratio is 0."""
        circuit: list[int] = self.digraph.arc[self._witness[1 : 1 + self._witness[0]]].tolist()
        return circuit

    @property
    def potentials(self) -> Array:
        return self._engine.result(self._potentials)


def slowest_circuit(graph: RatioGraph) -> tuple[Fraction | None, list[int]]:
    """The cycle ratio, or None for a deadlock, and a circuit that is to blame."""
    try:
        howard = Howard(graph)
    except DeadCircuitError as dead:
        return None, dead.arcs
    return howard.ratio, howard.circuit


def _bounds(graph: RatioGraph) -> tuple[int, int]:
    """A ratio that no circuit falls below, and a bound on every value in the kernel.

    A circuit has at most n arcs, so |p| ≤ P = n·|w|max + 1 and q ≤ Q = min(n·m_max, Σm). Ratios are compared
    through products of at most P·Q. An evaluated potential is a path of at most n arcs, and one improvement
    extends it by at most one arc for each of its 2n visits and one more to try the next. An arc gains at
    most Q·|w|max, and P·m_max more if p is negative; it loses at most twice P·Q.
    """
    n, (lightest, heaviest), most = graph.nodes, extremes(graph.weights), magnitude(graph.tokens)
    weight = max(heaviest, -lightest)
    p = n * weight + 1
    q = max(1, n * most)
    is_near_width = lightest < 0 or 8 * p * q >= 2**63  # Otherwise a closer bound is not worth its time.
    if is_near_width and len(graph.tokens) * most < 2**63:
        q = min(q, int(graph.tokens.sum()) + 1)
    if lightest < 0:
        return -p, (3 * n + 1) * (q * weight + p * most) + 2 * p * q
    return 0, (3 * n + 1) * q * weight + 2 * p * q


@kernel(step=5, compiling=2.5)
def _solve(
    first: KernelArray,
    head: KernelArray,
    weight: KernelArray,
    tokens: KernelArray,
    order: KernelArray,
    ends: KernelArray,
    ratios: KernelArray,
    x: KernelArray,
    witness: KernelArray,
    room: KernelArray,
) -> None:
    """The policy is `via[v]`, the slot of v's arc, and `parent[v]`, that arc's tail or -1."""
    n = len(order)
    parent, via, dirty, mark = room[:n], room[n : 2 * n], room[2 * n : 3 * n], room[3 * n : 4 * n]
    stack, listing = room[4 * n : 5 * n], room[5 * n :]
    for part in range(len(ends) - 1):
        nodes = order[ends[part] : ends[part + 1]]
        _start(first, head, weight, tokens, nodes, parent, via)
        p, q = ratios[2 * part], ratios[2 * part + 1]
        everything = True
        while True:
            listed, better_p, better_q = _walk(weight, tokens, nodes, p, q, parent, via, mark, stack, listing, witness)
            everything = everything or better_p * q > p * better_q
            p, q = better_p, better_q
            _evaluate(weight, tokens, listing, listed, p, q, x, parent, via, dirty, everything)
            if _improve(first, head, weight, tokens, nodes, p, q, x, parent, via, dirty, stack):
                break
            everything = False
        ratios[2 * part], ratios[2 * part + 1] = p, q


@subroutine
def _start(
    first: KernelArray,
    head: KernelArray,
    weight: KernelArray,
    tokens: KernelArray,
    nodes: KernelArray,
    parent: KernelArray,
    via: KernelArray,
) -> None:
    """Give each node the heaviest of its arcs with the fewest tokens."""
    for u in nodes:
        parent[u] = -1
    for u in nodes:
        for s in range(first[u], first[u + 1]):
            v = head[s]
            old = via[v]
            if parent[v] < 0 or tokens[s] < tokens[old] or (tokens[s] == tokens[old] and weight[s] > weight[old]):
                parent[v] = u
                via[v] = s


@subroutine
def _walk(
    weight: KernelArray,
    tokens: KernelArray,
    nodes: KernelArray,
    p: int,
    q: int,
    parent: KernelArray,
    via: KernelArray,
    mark: KernelArray,
    stack: KernelArray,
    listing: KernelArray,
    witness: KernelArray,
) -> tuple[int, int, int]:
    """List the nodes after their parents, and raise p/q to the best circuit of the policy.

    A circuit is listed as -1 - u, for one of its nodes u, and then twice round: the first lap settles u.
    The best circuit so far stays in `witness`: its length, then its slots.
    """
    for u in nodes:
        mark[u] = -1
    listed = 0
    for start in nodes:
        u = start
        depth = 0
        while u >= 0 and mark[u] < 0:
            mark[u] = start
            stack[depth] = u
            depth += 1
            u = parent[u]
        if depth and u >= 0 and mark[u] == start:
            time = count = p - p  # a zero as wide as p
            listing[listed] = -1 - u
            listed += 1
            lap = listed
            for j in range(depth - 1, -1, -1):
                time += weight[via[stack[j]]]
                count += tokens[via[stack[j]]]
                listing[listed] = stack[j]
                listed += 1
                if stack[j] == u:
                    break
            if time * q > p * count:
                p, q = time, count
                witness[0] = listed - lap
                for j in range(lap, listed):
                    witness[1 + j - lap] = via[listing[j]]
        for j in range(depth - 1, -1, -1):
            listing[listed] = stack[j]
            listed += 1
    return listed, p, q


@subroutine
def _evaluate(
    weight: KernelArray,
    tokens: KernelArray,
    listing: KernelArray,
    listed: int,
    p: int,
    q: int,
    x: KernelArray,
    parent: KernelArray,
    via: KernelArray,
    dirty: KernelArray,
    everything: bool,
) -> None:
    """Set the policy's potentials. While p/q stays they only rise, so only those that rose are dirty."""
    zero = p - p
    for i in range(listed):
        v = listing[i]
        if v < 0:
            x[-1 - v] = zero
            continue
        value = zero
        if parent[v] >= 0:
            value = x[parent[v]] + q * weight[via[v]] - p * tokens[via[v]]
            if value < zero:
                value = zero
        if everything or value != x[v]:
            x[v] = value
            dirty[v] = 1


@subroutine
def _improve(
    first: KernelArray,
    head: KernelArray,
    weight: KernelArray,
    tokens: KernelArray,
    nodes: KernelArray,
    p: int,
    q: int,
    x: KernelArray,
    parent: KernelArray,
    via: KernelArray,
    dirty: KernelArray,
    queue: KernelArray,
) -> bool:
    """Try the arcs of dirty nodes: all in firing order, then up to as many again. True if none is left."""
    size = len(nodes)
    visit = queued = 0
    while visit < size + queued:
        u = nodes[visit] if visit < size else queue[visit - size]
        visit += 1
        if not dirty[u]:
            continue
        dirty[u] = 0
        base = x[u]
        for s in range(first[u], first[u + 1]):
            value = base + q * weight[s] - p * tokens[s]
            if value > 0 and value > x[head[s]]:  # The first test spares most reads of far memory.
                v = head[s]
                x[v] = value
                parent[v] = u
                via[v] = s
                if not dirty[v]:
                    dirty[v] = 1
                    if queued < size:
                        queue[queued] = v
                        queued += 1
    return queued < size
