"""All that follows from Howard's potentials: the critical graph, cyclicity, schedules, each node's ratio."""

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
    """Offsets for each node, in multiples of 1 / `Spectrum.unit`. They mean nothing outside their mask."""

    peak: Array  # the longest path from anywhere: no firing is further ahead of (k − 1)λ
    earliest: Array
    has_earliest: Array
    latest: Array
    has_latest: Array


@dataclass(frozen=True)
class OwnRatios:
    """Node v is reached by circuits of ratio at most `ratios[rank[v]]`; `ratios[0]` is None, for no circuit.

    Within a strongly connected component below λ, `potentials[v] / units[v]` proves that component's ratio.
    """

    ratios: list[Fraction | None]
    rank: Array
    potentials: Array
    units: Array


class Spectrum:
    """The steady state of a graph. Lengths and potentials are integers, in multiples of 1 / `unit`."""

    def __init__(self, graph: RatioGraph) -> None:
        howard = Howard(graph)
        common = int(howard.denominators[0]) // howard.ratio.denominator
        potentials = howard.potentials
        potentials = widened(potentials, max(magnitude(potentials), common)) // common
        self._settle(graph, howard.digraph, howard.ratio, potentials)

    def _settle(self, graph: RatioGraph, digraph: Digraph, ratio: Fraction, potentials: Array) -> None:
        self.graph, self._digraph, self.ratio = graph, digraph, ratio
        self.period, self.unit = ratio.numerator, ratio.denominator
        self._bound = 8 * (
            magnitude(potentials)
            + self.unit * (magnitude(graph.weights) + 1)
            + (abs(self.period) + 1) * (magnitude(graph.tokens) + 1)
        )
        self.potentials = potentials = widened(potentials, self._bound)
        weights, tokens = widened(graph.weights, self._bound), widened(graph.tokens, self._bound)
        self.lengths = self.unit * weights - self.period * tokens
        #: Never negative, and along any path equal to minus its length but for the two end potentials.
        self.costs = potentials[graph.targets] - potentials[graph.sources] - self.lengths
        tight = np.flatnonzero(self.costs == 0)
        self.component, cyclic = on_circuits(graph.nodes, graph.sources[tight], graph.targets[tight])
        self.critical_arcs = tight[cyclic]

    @cached_property
    def critical(self) -> Array:
        marks = np.zeros(self.graph.nodes, dtype=bool)
        marks[self.graph.sources[self.critical_arcs]] = True
        return marks

    def critical_circuits(self) -> Iterator[list[int]]:
        arcs = self.critical_arcs
        for circuit in circuits(self.graph.nodes, self.graph.sources[arcs], self.graph.targets[arcs]):
            yield arcs[circuit].tolist()

    @cached_property
    def critical_roots(self) -> Array:
        """The lowest node of each component of the critical graph."""
        return self._roots(self.critical_arcs)

    def _roots(self, arcs: Array) -> Array:
        nodes = np.flatnonzero(np.bincount(self.graph.sources[arcs].astype(np.intp)))
        return np.sort(nodes[np.unique(self.component[nodes], return_index=True)[1]])

    @cached_property
    def cyclicity(self) -> int:
        return math.lcm(*self._token_divisors(self.critical_arcs).values())

    def _token_divisors(self, arcs: Array) -> dict[int, int]:
        """By component of these arcs, the gcd of its circuits' tokens, unless all those are 0.

        With d the tokens on some path from a root, that is the gcd of d(u) + m − d(v).
        """
        critical, roots = self.graph.restricted(arcs), self._roots(arcs)
        depth = self._tokens_from(critical, roots)
        depth = widened(depth, 2 * magnitude(depth) + magnitude(critical.tokens))
        gaps = depth[critical.sources] + critical.tokens - depth[critical.targets]
        divisors: dict[int, int] = {}
        open_arcs = gaps != 0
        for component, gap in zip(self.component[critical.sources[open_arcs]].tolist(), gaps[open_arcs].tolist()):
            divisors[component] = math.gcd(divisors.get(component, 0), gap)
        return divisors

    def _tokens_from(self, graph: RatioGraph, roots: Array) -> Array:
        digraph = Digraph(graph.nodes, graph.sources, graph.targets)
        return distances(digraph, graph.tokens, roots, np.zeros_like(roots))[0]

    def longest_paths(self, starts: Array, initial: Array, *, backward: bool = False) -> tuple[Array, Array]:
        """The largest `initial[i]` plus length of a path from `starts[i]` (or to it), and who is reached."""
        graph = self.graph
        digraph = Digraph(graph.nodes, graph.targets, graph.sources) if backward else self._digraph
        potentials = widened(-self.potentials if backward else self.potentials, self._bound + 2 * magnitude(initial))
        distance, reached = distances(digraph, self.costs, starts, potentials[starts] - initial)
        bound = self._bound + 4 * magnitude(distance)
        return widened(potentials, bound) - widened(distance, bound), reached

    def schedule(self, floors: Mapping[int, int]) -> Schedule:
        """The schedule when paths start at 0 anywhere, or at `floors[v]` at node v."""
        peak = self.potentials
        if floors:
            raised, reached = self.longest_paths(integers(floors.keys()), integers(floors.values()))
            peak = np.where(reached, np.maximum(peak, raised), peak)
        critical = np.flatnonzero(self.critical)
        earliest, has_earliest = self.longest_paths(critical, peak[critical])
        if self.period == 0:
            # Time does not pass from one firing to the next, so a start at 0 counts without any circuit.
            earliest = np.where(has_earliest, np.maximum(earliest, self.potentials), self.potentials)
            has_earliest = np.ones_like(has_earliest)
        latest, has_latest = self.longest_paths(critical, -earliest[critical], backward=True)
        return Schedule(peak, earliest, has_earliest, -latest, has_latest)

    def own_ratios(self, at_ratio: Array) -> OwnRatios:
        """Each node's ratio, given the mask of the nodes that a critical circuit reaches."""
        nodes = self.graph.nodes
        none = np.zeros(nodes, dtype=np.int64)
        if at_ratio.all():
            return OwnRatios([None, self.ratio], none + 1, none, none + 1)
        rest = self.graph.restricted(~at_ratio[self.graph.targets])
        component, cyclic = on_circuits(nodes, rest.sources, rest.targets)
        howard = Howard(rest.restricted(cyclic), component)
        parts, leaders = np.unique(component[rest.sources[cyclic]], return_index=True)
        found = list(map(Fraction, howard.numerators[parts].tolist(), howard.denominators[parts].tolist()))
        rising = sorted(set(found))
        rank_of = {ratio: rank for rank, ratio in enumerate(rising, 1)}
        # With no costs, a shortest path carries the best rank to all that it reaches.
        best, _ = distances(
            Digraph(nodes, rest.sources, rest.targets),
            np.zeros(len(rest.sources), dtype=np.int64),
            rest.sources[cyclic][leaders],
            integers(-rank_of[ratio] for ratio in found),
        )
        rank = np.where(at_ratio, len(rising) + 1, -best)
        return OwnRatios([None, *rising, self.ratio], rank, howard.potentials, howard.denominators[component])


class SpectrumAt(Spectrum):
    """The same at a given period, for a graph whose tokens may be fewer than none.

    A tight circuit with no tokens in all is rigid at any period, and sets none. It is critical only along with another.
    """

    def __init__(self, graph: RatioGraph, ratio: Fraction, potentials: Array) -> None:
        self._settle(graph, Digraph(graph.nodes, graph.sources, graph.targets), ratio, potentials)
        self.rigid_arcs = arcs = self.critical_arcs
        self.critical_arcs = arcs[np.isin(self.component[graph.sources[arcs]], list(self._token_divisors(arcs)))]

    def _tokens_from(self, graph: RatioGraph, roots: Array) -> Array:
        """Dijkstra's search takes no negative costs, so these are the tokens on paths of the fewest arcs."""
        arcs, order = search_tree(graph.nodes, graph.sources, graph.targets, roots)
        depth, sources, tokens = [0] * graph.nodes, graph.sources.tolist(), graph.tokens.tolist()
        for node, arc in zip(order.tolist(), arcs[order].tolist()):
            depth[node] = depth[sources[arc]] + tokens[arc]
        return integers(depth)

    def schedule_from(self, anchors: Array) -> Schedule:
        """Critical nodes start at their anchors or later. What they do not reach starts as early as 0 allows."""
        critical = np.flatnonzero(self.critical)
        reached = self.longest_paths(critical, np.zeros_like(critical))[1]
        starts = np.flatnonzero(self.critical | ~reached)
        earliest, everywhere = self.longest_paths(starts, np.where(reached, anchors, self.potentials)[starts])
        latest, has_latest = self.longest_paths(critical, -earliest[critical], backward=True)
        return Schedule(self.potentials, earliest, everywhere, -latest, has_latest)
