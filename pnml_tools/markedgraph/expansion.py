"""The expansion of a marked graph with arc weights or phases into one without: its homogeneous (single-rate) graph.

Such a net is a synchronous or cyclo-static dataflow graph. The balance equations give the repetition vector: how often
each transition fires in one iteration, which restores the marking. Each of those firings becomes a node, and an arc
joins two firings if the one consumes a token that the other produces.

Times are whole multiples of 1 / `scale` of the marked graph. The pairs of firings are found by a kernel: a plain
function over arrays, which an `Engine` runs interpreted, or compiled by numba if that is worth the wait.

Source: Lee and Messerschmitt, 1987; Bilsen and others, 1996. The size is that of the repetition vector, plus for each
place the firings of its two transitions.
"""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, chain
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError
from pnml_tools.diagnostics.limits import enforce_limit, limit
from pnml_tools.kernels.arrays import Array, difference, integers
from pnml_tools.kernels.engine import Engine, KernelArray, kernel
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.model.elements import describe, name_and_id
from pnml_tools.model.net import diagnostic_at
from pnml_tools.model.times import format_time


@dataclass(frozen=True)
class Expansion(RatioGraph):
    """The solver's graph, with a node for each firing of one iteration.

    The weight of an arc is its delay in that phase, and its tokens are the iterations that it spans. Without arc
    weights in the net, this is the marked graph itself.
    """

    #: Transition t has the nodes from `first[t]` up to `first[t + 1]`, which is excluded.
    first: list[int] | range
    #: By arc, when its initial tokens are free: one time for all, or one for each iteration that it spans.
    releases: dict[int, list[int]]
    #: By arc, the arc of the marked graph that it comes from. They never decrease.
    origins: Array | range
    #: By arc, how many tokens of its origin it stands for. None if that is 1 for all.
    carried: Array | None

    def origins_of(self, arcs: Sequence[int] | Array) -> list[int]:
        """Return the arcs of the marked graph that these arcs come from, each once and in the same order."""
        origins = arcs
        if isinstance(self.origins, np.ndarray):
            origins = self.origins[np.asarray(arcs, dtype=np.int64)].tolist()
        return list(dict.fromkeys(map(int, origins)))

    def nodes_of(self, transition: int) -> range:
        """Return the nodes of a transition's firings, in the order in which they start."""
        return range(self.first[transition], self.first[transition + 1])

    def repetitions(self, transition: int) -> int:
        """Return how often a transition fires in one iteration."""
        return self.first[transition + 1] - self.first[transition]


def expand(graph: MarkedGraph) -> Expansion:
    """Return the expansion of a marked graph. Raises `NetError` if its rates are inconsistent."""
    if graph.rates:
        return _expand_weighted(graph)
    transition_count = len(graph.durations)
    return Expansion(
        transition_count,
        integers(graph.sources),
        integers(graph.targets),
        integers(graph.delays),
        integers(graph.tokens),
        first=range(transition_count + 1),
        releases=graph.releases,
        origins=range(len(graph.tokens)),
        carried=None,
    )


def _expand_weighted(graph: MarkedGraph) -> Expansion:
    """Return the expansion of a marked graph that has arc weights or phases."""
    cycles = repetition_vector(graph)
    firing_counts = list(cycles)
    for transition, phases in graph.phases.items():
        firing_counts[transition] *= len(phases)
    first = list(accumulate(firing_counts, initial=0))
    node_count = first[-1]
    most_arcs = sum(
        firing_counts[source] + firing_counts[target] for source, target in zip(graph.sources, graph.targets)
    )
    enforce_limit("EXPANSION", node_count + most_arcs, f"the iteration is too long, with {node_count:,} firings")

    # The flow of an arc is the number of tokens that pass it in one iteration.
    flows = [cycles[target] * graph.rates_of(arc).consumed for arc, target in enumerate(graph.targets)]
    pairs = _firing_pairs(graph, first, flows, most_arcs)
    iterations_marked = integers((tokens + flow - 1) // flow for tokens, flow in zip(graph.tokens, flows))
    spans = iterations_marked[pairs.origins] - pairs.is_wrapped
    delays = integers(graph.delays)[pairs.origins]
    if graph.phases:
        delays = difference(delays, _time_of_other_phases(graph, first, pairs))
    return Expansion(
        node_count,
        pairs.producers,
        pairs.consumers,
        delays,
        spans,
        first=first,
        releases=_expanded_releases(graph, flows, pairs, spans),
        origins=pairs.origins,
        carried=pairs.carried,
    )


def repetition_vector(graph: MarkedGraph) -> list[int]:
    """Return the fewest cycles of phases of each transition that restore the marking: the least T-invariant.

    Raises `NetError` if the balance equations have no solution.
    """
    # By transition: a neighbour, how often that fires for each firing of the transition, and the place between them.
    neighbours: defaultdict[int, list[tuple[int, Fraction, int]]] = defaultdict(list)
    for place in range(len(graph.net.places)):
        producer = graph.sources[place]
        consumer = graph.targets[place]
        produced, consumed = graph.rates_of(place)
        neighbours[producer].append((consumer, Fraction(produced, consumed), place))
        neighbours[consumer].append((producer, Fraction(consumed, produced), place))

    # A frequency far past the limit ends the search at once, since the numbers could grow with each further place.
    hopeless_size = limit("EXPANSION") ** 4
    cycles = [0] * len(graph.durations)  # 0 until the component of a transition is solved.
    for root in range(len(cycles)):
        if cycles[root]:
            continue
        # How often each transition of the root's connected component fires for each firing of the root.
        frequencies = {root: Fraction(1)}
        stack = [root]
        while stack:
            transition = stack.pop()
            for neighbour, ratio, place in neighbours[transition]:
                frequency = frequencies[transition] * ratio
                if neighbour not in frequencies:
                    frequencies[neighbour] = frequency
                    stack.append(neighbour)
                    size = max(frequency.numerator, frequency.denominator)
                    if size > hopeless_size:
                        enforce_limit("EXPANSION", size, "the iteration is too long")
                elif frequencies[neighbour] != frequency:
                    raise _inconsistent_rates(graph, place, frequencies)
        root_cycles = math.lcm(*(frequency.denominator for frequency in frequencies.values()))
        for transition, frequency in frequencies.items():
            cycles[transition] = int(frequency * root_cycles)
    return cycles


def _inconsistent_rates(graph: MarkedGraph, place: int, frequencies: dict[int, Fraction]) -> NetError:
    """Return the error for a place whose rates contradict the frequencies that the rest of the net gives."""
    net = graph.net
    producer = graph.sources[place]
    consumer = graph.targets[place]
    produced, consumed = graph.rates_of(place)
    ratio = frequencies[consumer] / frequencies[producer]
    message = (
        f"{describe(net.places[place])} gets {produced} and loses {consumed} a firing, but the rest of the net makes "
        f"{name_and_id(net.transitions[consumer])} fire {format_time(ratio)} times for each firing of "
        f"{name_and_id(net.transitions[producer])}, so tokens run out or pile up"
    )
    if graph.phases:
        message += " (a whole cycle of phases counts as one firing here)"
    hint = "correct an arc weight on a loop through this place"
    return NetError([diagnostic_at(net, "error", Code.INCONSISTENT_RATES, message, net.places[place], hint)])


def firing_durations(graph: MarkedGraph, first: Sequence[int]) -> Array:
    """Return the duration of each node of an expansion: that of its transition, or of its phase."""
    durations = _cycle_durations(graph, first)
    for transition, phases in graph.phases.items():
        of_transition = durations[first[transition] : first[transition + 1]]
        by_cycle = of_transition.reshape(-1, len(phases))  # A view, with a row for each cycle.
        by_cycle[:] = integers(phases)
    return durations


def _cycle_durations(graph: MarkedGraph, first: Sequence[int]) -> Array:
    """Return, for each node of an expansion, the duration of a whole cycle of its transition's phases."""
    return np.repeat(integers(graph.durations), np.diff(first))


def _time_of_other_phases(graph: MarkedGraph, first: list[int], pairs: _FiringPairs) -> Array:
    """Return, for each pair of firings, how much of its origin's delay belongs to the producer's other phases."""
    by_node = difference(_cycle_durations(graph, first), firing_durations(graph, first))
    by_pair: Array = by_node[pairs.producers]
    # An arc that only keeps the order has no duration in its delay.
    start, stop = np.searchsorted(pairs.origins, [graph.order_arcs.start, graph.order_arcs.stop])
    by_pair[start:stop] = 0
    return by_pair


class _WeightedArcs(NamedTuple):
    """The arcs of a marked graph, as the kernel reads them."""

    sources: KernelArray
    targets: KernelArray
    #: By arc, how many tokens of the producer's iteration come before the first token that is consumed.
    skipped: KernelArray


class _RateLists(NamedTuple):
    """The rates by phase at one end of each arc. Those of arc a are `rates[offsets[a]:offsets[a + 1]]`."""

    offsets: KernelArray
    rates: KernelArray


class _FiringPairs(NamedTuple):
    """The pairs of firings of which one produces tokens that the other consumes. They are the expansion's arcs."""

    producers: KernelArray
    consumers: KernelArray
    #: The arc of the marked graph on which the tokens lie.
    origins: KernelArray
    #: 1 if the tokens come from one iteration later than the first tokens of that arc, and otherwise 0.
    is_wrapped: KernelArray
    #: The number of those tokens.
    carried: KernelArray


def _firing_pairs(graph: MarkedGraph, first: list[int], flows: list[int], most_pairs: int) -> _FiringPairs:
    """Return the pairs of firings of one iteration as numpy arrays, in the order of their origins."""
    engine = Engine.choose(_pair_firings, most_pairs // 2, max(flows))

    def rate_lists(rates_by_arc: list[Sequence[int]]) -> _RateLists:
        offsets = integers(accumulate(map(len, rates_by_arc), initial=0))
        rates = integers(chain.from_iterable(rates_by_arc))
        return _RateLists(engine.indices(offsets), engine.numbers(rates))

    phase_rates = list(map(graph.rates_by_phase, range(len(flows))))
    production = rate_lists([rates.produced for rates in phase_rates])
    consumption = rate_lists([rates.consumed for rates in phase_rates])
    # The initial tokens count as the last ones of earlier iterations.
    skipped = integers(-tokens % flow for tokens, flow in zip(graph.tokens, flows))
    arcs = _WeightedArcs(
        sources=engine.indices(integers(graph.sources)),
        targets=engine.indices(integers(graph.targets)),
        skipped=engine.numbers(skipped),
    )
    pairs = _FiringPairs(
        producers=engine.index_array(most_pairs),
        consumers=engine.index_array(most_pairs),
        origins=engine.index_array(most_pairs),
        is_wrapped=engine.index_array(most_pairs),
        carried=engine.number_array(most_pairs),
    )
    count = engine.run(_pair_firings, arcs, engine.indices(integers(first)), production, consumption, pairs)
    columns = [integers(engine.result(column)[:count]) for column in pairs]
    return _FiringPairs(*columns)


@kernel(step_microseconds=0.9, compile_seconds=0.3)
def _pair_firings(
    arcs: _WeightedArcs, first: KernelArray, production: _RateLists, consumption: _RateLists, pairs: _FiringPairs
) -> int:
    """Fill `pairs` with the firings that produce and consume the same tokens, and return how many pairs there are.

    On each arc it walks the firings of both ends side by side, as in a merge. `first` is as in `Expansion`.
    """
    sources, targets, skipped = arcs
    production_offsets, produced = production
    consumption_offsets, consumed = consumption
    producers, consumers, origins, is_wrapped, carried = pairs
    count = 0
    for arc in range(len(sources)):
        source = sources[arc]
        target = targets[arc]
        producer = first[source]
        producer_phase = production_offsets[arc]
        consumer_phase = consumption_offsets[arc]
        has_wrapped = 0
        available = produced[producer_phase] - skipped[arc]
        for consumer in range(first[target], first[target + 1]):
            needed = consumed[consumer_phase]
            consumer_phase += 1
            if consumer_phase == consumption_offsets[arc + 1]:
                consumer_phase = consumption_offsets[arc]
            while needed > 0:
                while available <= 0:
                    producer += 1
                    if producer == first[source + 1]:
                        producer = first[source]
                        has_wrapped = 1
                    producer_phase += 1
                    if producer_phase == production_offsets[arc + 1]:
                        producer_phase = production_offsets[arc]
                    available = available + produced[producer_phase]
                moved = available if available < needed else needed
                producers[count] = producer
                consumers[count] = consumer
                origins[count] = arc
                is_wrapped[count] = has_wrapped
                carried[count] = moved
                count += 1
                available = available - moved
                needed = needed - moved
    return count


def _expanded_releases(graph: MarkedGraph, flows: list[int], pairs: _FiringPairs, spans: Array) -> dict[int, list[int]]:
    """Return the release times of the expansion's arcs: one time for all tokens, or one for each iteration spanned."""
    releases = {}
    for origin, times in graph.releases.items():
        first_arc, end_arc = np.searchsorted(pairs.origins, [origin, origin + 1]).tolist()
        first_token = 0
        for arc in range(first_arc, end_arc):
            carried = int(pairs.carried[arc])
            span = int(spans[arc])
            if span and len(times) == 1:
                releases[arc] = times
            elif span:
                # In each iteration the consumer waits for the last of the tokens that the arc stands for.
                token_offsets = [first_token + iteration * flows[origin] for iteration in range(span)]
                releases[arc] = [max(times[offset : offset + carried]) for offset in token_offsets]
            first_token += carried
    return releases
