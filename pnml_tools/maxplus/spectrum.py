"""All that follows from Howard's potentials: the critical graph, its cyclicity, schedules, and each node's ratio.

At the maximum cycle ratio λ an arc is weight − λ·tokens long, and no circuit is longer than 0. The potentials turn
these lengths into reduced costs that are never negative. So the critical circuits are the circuits of arcs that cost
nothing, and longest paths are found by Dijkstra's algorithm, in O(m log n) time for m arcs and n nodes.
Source: Baccelli, Cohen, Olsder and Quadrat, Synchronization and Linearity, chapter 3.
"""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from pnml_tools.graphs.circuits import circuits
from pnml_tools.graphs.digraph import Digraph, on_circuits
from pnml_tools.graphs.paths import distances, search_tree
from pnml_tools.kernels.arrays import Array, integers, magnitude, widened
from pnml_tools.maxplus.howard import Howard, RatioGraph


@dataclass(frozen=True)
class Schedule:
    """Periodic schedules, in which a node's k-th firing starts at its offset plus (k − 1)·λ.

    The offsets are by node, in multiples of 1 / `Spectrum.unit`. They mean nothing outside their mask.
    """

    #: The longest path from anywhere: no firing is further ahead of (k − 1)·λ.
    peak: Array
    #: The earliest offsets, for the nodes that a critical circuit reaches.
    earliest: Array
    has_earliest: Array
    #: The latest offsets that delay no critical node, for the nodes that reach one.
    latest: Array
    has_latest: Array


@dataclass(frozen=True)
class NodeRatios:
    """Each node's ratio, the greatest among the circuits that reach it. That of node v is `ratios[rank[v]]`."""

    #: The distinct ratios in rising order, after None, which is for the nodes that no circuit reaches.
    ratios: list[Fraction | None]
    rank: Array
    #: Within a strongly connected component below λ, `potentials[v] / units[v]` proves that component's ratio.
    potentials: Array
    units: Array


class Spectrum:
    """The steady state of a graph at its maximum cycle ratio, which is `ratio`, or `period / unit` in lowest terms.

    Lengths, costs and potentials are integers, in multiples of 1 / `unit`.
    """

    def __init__(self, graph: RatioGraph) -> None:
        howard = Howard(graph)
        ratio = howard.ratio
        potentials = howard.potentials
        # Howard's denominator is not in lowest terms, and its potentials have the same factor too much.
        common_factor = int(howard.denominators[0]) // ratio.denominator
        potentials = widened(potentials, max(magnitude(potentials), common_factor)) // common_factor
        self._find_critical_graph(graph, howard.digraph, ratio, potentials)

    def _find_critical_graph(self, graph: RatioGraph, digraph: Digraph, ratio: Fraction, potentials: Array) -> None:
        """Set every attribute, from a ratio and potentials that no arc can raise at that ratio."""
        self.graph = graph
        self._digraph = digraph
        self.ratio = ratio
        self.period = ratio.numerator
        self.unit = ratio.denominator

        weight_bound = self.unit * (magnitude(graph.weights) + 1)
        token_bound = (abs(self.period) + 1) * (magnitude(graph.tokens) + 1)
        #: A bound on the sums of a few potentials and lengths, up to which the arrays' arithmetic is exact.
        self._bound = 8 * (magnitude(potentials) + weight_bound + token_bound)
        weights = widened(graph.weights, self._bound)
        tokens = widened(graph.tokens, self._bound)
        self.potentials = widened(potentials, self._bound)
        #: By arc, weight − λ·tokens.
        self.lengths = self.unit * weights - self.period * tokens
        #: By arc, its reduced cost. It is never negative, and a path costs minus its length, but for its two ends.
        self.costs = self.potentials[graph.targets] - self.potentials[graph.sources] - self.lengths

        tight_arcs = np.flatnonzero(self.costs == 0)
        component, is_on_circuit = on_circuits(graph.nodes, graph.sources[tight_arcs], graph.targets[tight_arcs])
        #: By node, its strongly connected component among the tight arcs, which are those that cost nothing.
        self.component = component
        self.critical_arcs = tight_arcs[is_on_circuit]

    @cached_property
    def critical(self) -> Array:
        """The mask of the nodes that lie on a critical circuit."""
        is_critical = np.zeros(self.graph.nodes, dtype=bool)
        is_critical[self.graph.sources[self.critical_arcs]] = True
        return is_critical

    def critical_circuits(self) -> Iterator[list[int]]:
        """Yield each elementary critical circuit, as its arcs in order."""
        arcs = self.critical_arcs
        for circuit in circuits(self.graph.nodes, self.graph.sources[arcs], self.graph.targets[arcs]):
            yield arcs[circuit].tolist()

    @cached_property
    def critical_roots(self) -> Array:
        """The lowest node of each component of the critical graph."""
        return self._roots(self.critical_arcs)

    def _roots(self, arcs: Array) -> Array:
        """Return the lowest node of each component that some tight arcs lie in, in rising order."""
        out_degrees = np.bincount(self.graph.sources[arcs].astype(np.intp))
        nodes = np.flatnonzero(out_degrees)
        _, first_in_component = np.unique(self.component[nodes], return_index=True)
        return np.sort(nodes[first_in_component])

    @cached_property
    def cyclicity(self) -> int:
        """The lcm, over the components of the critical graph, of the gcd of the tokens on their circuits."""
        return math.lcm(*self._token_divisors(self.critical_arcs).values())

    def _token_divisors(self, arcs: Array) -> dict[int, int]:
        """Return, by component of some tight arcs, the gcd of its circuits' tokens, unless all of those are 0.

        No circuit need be listed. With d(v) the tokens on some path from a root to v, it is the gcd of
        d(u) + tokens − d(v) over the arcs from u to v.
        """
        subgraph = self.graph.restricted(arcs)
        depth = self._tokens_from(subgraph, self._roots(arcs))
        depth = widened(depth, 2 * magnitude(depth) + magnitude(subgraph.tokens))
        surpluses = depth[subgraph.sources] + subgraph.tokens - depth[subgraph.targets]
        has_surplus = surpluses != 0
        components = self.component[subgraph.sources[has_surplus]]
        divisors: dict[int, int] = {}
        for component, surplus in zip(components.tolist(), surpluses[has_surplus].tolist()):
            divisors[component] = math.gcd(divisors.get(component, 0), surplus)
        return divisors

    def _tokens_from(self, graph: RatioGraph, roots: Array) -> Array:
        """Return, by node, the tokens on one path to it from a root. Here it is the path with the fewest."""
        digraph = Digraph(graph.nodes, graph.sources, graph.targets)
        tokens, _ = distances(digraph, graph.tokens, roots, np.zeros_like(roots))
        return tokens

    def longest_paths(self, starts: Array, initial: Array, *, backward: bool = False) -> tuple[Array, Array]:
        """Return by node the greatest `initial[i]` plus length of a path from `starts[i]`, and whether there is one.

        With `backward`, the paths lead from the node to the starts.
        """
        if backward:
            digraph = Digraph(self.graph.nodes, self.graph.targets, self.graph.sources)
            potentials = -self.potentials
        else:
            digraph = self._digraph
            potentials = self.potentials
        potentials = widened(potentials, self._bound + 2 * magnitude(initial))
        distance, is_reached = distances(digraph, self.costs, starts, potentials[starts] - initial)
        bound = self._bound + 4 * magnitude(distance)
        return widened(potentials, bound) - widened(distance, bound), is_reached

    def reached_from(self, starts: Array, *, backward: bool = False) -> Array:
        """Return by node whether a path leads to it from one of the starts, or with `backward`, from it to one."""
        _, is_reached = self.longest_paths(starts, np.zeros_like(starts), backward=backward)
        return is_reached

    def schedule(self, floors: Mapping[int, int]) -> Schedule:
        """Return the schedules in which no node starts before 0, and no node v before `floors[v]`."""
        peak = self.potentials
        if floors:
            from_floors, is_reached = self.longest_paths(integers(floors.keys()), integers(floors.values()))
            peak = np.where(is_reached, np.maximum(peak, from_floors), peak)
        critical_nodes = np.flatnonzero(self.critical)
        earliest, has_earliest = self.longest_paths(critical_nodes, peak[critical_nodes])
        if self.period == 0:
            # Time does not pass from one firing to the next, so a start at 0 counts without any circuit.
            earliest = np.where(has_earliest, np.maximum(earliest, self.potentials), self.potentials)
            has_earliest = np.ones_like(has_earliest)
        latest, has_latest = self._latest_starts(earliest)
        return Schedule(peak, earliest, has_earliest, latest, has_latest)

    def _latest_starts(self, earliest: Array) -> tuple[Array, Array]:
        """Return by node the latest offset that keeps the critical nodes at their earliest, and whether it has one."""
        critical_nodes = np.flatnonzero(self.critical)
        negated, has_latest = self.longest_paths(critical_nodes, -earliest[critical_nodes], backward=True)
        return -negated, has_latest

    def node_ratios(self, at_ratio: Array) -> NodeRatios:
        """Return each node's ratio, given the mask of the nodes that a critical circuit reaches."""
        nodes = self.graph.nodes
        if at_ratio.all():
            zeros = np.zeros(nodes, dtype=np.int64)
            return NodeRatios([None, self.ratio], rank=zeros + 1, potentials=zeros, units=zeros + 1)

        # The other nodes are faster. Each of their strongly connected components is solved by itself.
        faster = self.graph.restricted(~at_ratio[self.graph.targets])
        component, is_on_circuit = on_circuits(nodes, faster.sources, faster.targets)
        howard = Howard(faster.restricted(is_on_circuit), component)
        circuit_nodes = faster.sources[is_on_circuit]
        cyclic_components, first_in_component = np.unique(component[circuit_nodes], return_index=True)
        numerators = howard.numerators[cyclic_components].tolist()
        denominators = howard.denominators[cyclic_components].tolist()
        component_ratios = list(map(Fraction, numerators, denominators))
        rising_ratios = sorted(set(component_ratios))
        rank_of = {ratio: rank for rank, ratio in enumerate(rising_ratios, 1)}

        # With no costs, a shortest path from minus a component's rank carries the highest rank to all that it reaches.
        negated_rank, _ = distances(
            Digraph(nodes, faster.sources, faster.targets),
            costs=np.zeros(len(faster.sources), dtype=np.int64),
            starts=circuit_nodes[first_in_component],
            initial=integers(-rank_of[ratio] for ratio in component_ratios),
        )
        return NodeRatios(
            ratios=[None, *rising_ratios, self.ratio],
            rank=np.where(at_ratio, len(rising_ratios) + 1, -negated_rank),
            potentials=howard.potentials,
            units=howard.denominators[component],
        )


class SpectrumAt(Spectrum):
    """The steady state at a given period and schedule, for a graph in which arcs may have negative token counts.

    A tight circuit whose tokens sum to 0 is rigid at any period, and so sets none. It is critical only if its component
    has a circuit that does.
    """

    def __init__(self, graph: RatioGraph, ratio: Fraction, potentials: Array) -> None:
        digraph = Digraph(graph.nodes, graph.sources, graph.targets)
        self._find_critical_graph(graph, digraph, ratio, potentials)
        #: The arcs on tight circuits, critical or not.
        self.rigid_arcs = self.critical_arcs
        critical_components = list(self._token_divisors(self.rigid_arcs))
        is_critical = np.isin(self.component[graph.sources[self.rigid_arcs]], critical_components)
        self.critical_arcs = self.rigid_arcs[is_critical]

    def _tokens_from(self, graph: RatioGraph, roots: Array) -> Array:
        """Return, by node, the tokens on a path of the fewest arcs from a root, as Dijkstra takes no negative costs."""
        last_arcs, nearest_first = search_tree(graph.nodes, graph.sources, graph.targets, roots)
        sources = graph.sources.tolist()
        tokens = graph.tokens.tolist()
        depth = [0] * graph.nodes
        for node, arc in zip(nearest_first.tolist(), last_arcs[nearest_first].tolist()):
            depth[node] = depth[sources[arc]] + tokens[arc]
        return integers(depth)

    def schedule_from(self, anchors: Array) -> Schedule:
        """Return the schedules in which each critical node v starts at `anchors[v]` or later.

        A node that no critical node reaches starts as early as it can if nothing starts before 0.
        """
        is_downstream = self.reached_from(np.flatnonzero(self.critical))
        starts = np.flatnonzero(self.critical | ~is_downstream)
        initial = np.where(is_downstream, anchors, self.potentials)
        earliest, has_earliest = self.longest_paths(starts, initial[starts])
        latest, has_latest = self._latest_starts(earliest)
        return Schedule(self.potentials, earliest, has_earliest, latest, has_latest)
