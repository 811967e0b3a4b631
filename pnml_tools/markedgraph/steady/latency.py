"""The least time from a start of one transition to the end of another, in any schedule of a given period.

In a schedule of the period λ, an arc with the delay w and m tokens keeps its ends at least w − λ·m apart. So the least
latency is the longest path in those lengths, plus the duration of the last firing.

The first firing that waits for that start lies as many firings later as the fewest tokens on a path between the two
transitions. Its least distance is the longest path, plus a period for each of those tokens.

The path runs through the expansion, which has a node for each firing of an iteration: the fewest firings that restore
the marking. The upper end of a window, which is the greatest stay of a token on a place, is a backward arc there.
"""

from __future__ import annotations

from fractions import Fraction
from itertools import groupby
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError
from pnml_tools.graphs.digraph import Digraph
from pnml_tools.graphs.paths import distances_after, path_between
from pnml_tools.kernels.arrays import Array, difference, integers
from pnml_tools.markedgraph.expansion import Expansion, firing_durations
from pnml_tools.markedgraph.results import Latency
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState
from pnml_tools.markedgraph.windows import open_end_warning
from pnml_tools.maxplus.periods import schedule_at
from pnml_tools.maxplus.spectrum import Spectrum, SpectrumAt
from pnml_tools.model.net import diagnostic_at
from pnml_tools.model.times import format_time


def latency_of(steady: SteadyState, source: int, target: int, period: Fraction | None) -> Latency:
    """Return the latency from the first firing of `source` in an iteration to the last firing of `target`.

    The period is by default the cycle time. Raises `NetError` if no schedule has that period.
    """
    graph = steady.graph
    expansion = steady.live.expansion
    if period is None:
        period = steady.cycle_time
    spectrum = _spectrum_at(steady, period)
    start = expansion.nodes_of(source)[0]
    end = expansion.nodes_of(target)[-1]
    distances, is_reached = spectrum.longest_paths(integers([start]), integers([0]))
    path = _longest_path(spectrum, distances, is_reached, start, end)
    _, tokens_on_path = spectrum.graph.totals(path)

    latency = None
    in_earliest_schedule = None
    path_ids: tuple[str, ...] = ()
    if is_reached[end]:
        denominator = spectrum.unit * graph.scale
        last_duration = Fraction(int(firing_durations(graph, expansion.first)[end]), graph.scale)
        latency = Fraction(int(distances[end]), denominator) + last_duration
        schedule = steady.schedule
        is_in_schedule = period == steady.cycle_time and schedule.has_earliest[start] and schedule.has_earliest[end]
        earliest = schedule.earliest if is_in_schedule else spectrum.potentials
        in_earliest_schedule = Fraction(int(earliest[end]) - int(earliest[start]), denominator) + last_duration
        path_ids = _transition_ids(steady, [start, *spectrum.graph.targets[path].tolist()])

    start_to_start = None
    waiting = _first_waiting_firing(expansion, start, target)
    if waiting:
        in_same_iteration = Fraction(int(distances[waiting.node]), spectrum.unit * graph.scale)
        start_to_start = in_same_iteration + waiting.iterations * period

    upper_ends: list[int] = []
    excluded_ends: list[int] = []
    if isinstance(steady, WindowedState):
        windows = steady.windows
        upper_ends = windows.upper_ends_on(path)
        open_arcs_on_path = np.intersect1d(path, windows.open_arcs).astype(int).tolist()
        excluded_ends = [windows.origin(arc).arc for arc in open_arcs_on_path]
    return Latency(
        latency=latency,
        period=period,
        path=path_ids,
        windows=tuple(steady.net.places[place].id for place in upper_ends),
        tokens=tokens_on_path,
        in_earliest_schedule=in_earliest_schedule,
        start_to_start=start_to_start,
        waiting_firing=waiting.number if waiting else None,
        time_unit=steady.net.time_unit,
        diagnostics=(*steady.live.diagnostics, *open_end_warning(steady.net, excluded_ends)),
        is_multirate=steady.live.is_multirate,
    )


class _WaitingFiring(NamedTuple):
    """A firing that waits for another: its node of the expansion, and how many iterations later it lies."""

    iterations: int
    node: int
    #: Its number, if the transition's first firing in the other's iteration is 0.
    number: int


def _first_waiting_firing(expansion: Expansion, start: int, transition: int) -> _WaitingFiring | None:
    """Return the first firing of a transition that waits for the node `start`, or None if none does."""
    digraph = Digraph(expansion.nodes, expansion.sources, expansion.targets)
    fewest_tokens, is_reached = distances_after(digraph, expansion.tokens, start)
    firings = []
    for position, node in enumerate(expansion.nodes_of(transition)):
        if is_reached[node]:
            iterations = int(fewest_tokens[node])
            number = iterations * expansion.repetitions(transition) + position
            firings.append(_WaitingFiring(iterations, node, number))
    return min(firings, default=None)


def _longest_path(spectrum: Spectrum, distances: Array, is_reached: Array, start: int, end: int) -> list[int]:
    """Return the arcs of a longest path between two nodes, given the longest distances from `start`."""
    arcs = spectrum.graph
    gains = difference(distances[arcs.targets], distances[arcs.sources])
    tight_arcs = np.flatnonzero(is_reached[arcs.sources] & (gains == spectrum.lengths))
    positions = path_between(arcs.nodes, arcs.sources[tight_arcs], arcs.targets[tight_arcs], start, end)
    path: list[int] = tight_arcs[positions].tolist()
    return path


def _transition_ids(steady: SteadyState, path_nodes: list[int]) -> tuple[str, ...]:
    """Return the ids of the transitions along nodes of the expansion. Successive firings of one count once."""
    transitions = np.searchsorted(steady.live.expansion.first, path_nodes, side="right") - 1
    return tuple(steady.graph.ids[transition] for transition, _ in groupby(transitions.tolist()))


def _spectrum_at(steady: SteadyState, period: Fraction) -> Spectrum:
    """Return the solver's graph with its lengths at a period. Raises `NetError` if no schedule has that period."""
    if period == steady.cycle_time:
        return steady.spectrum

    def no_schedule(code: Code, cause: str) -> NetError:
        message = f"no schedule has the period {format_time(period)}: {cause}"
        return NetError([diagnostic_at(steady.net, "error", code, message, hint="choose another period")])

    if period < steady.cycle_time:
        raise no_schedule(Code.UNREACHABLE, f"the cycle time is {format_time(steady.cycle_time)}")
    greatest = steady.max_cycle_time if isinstance(steady, WindowedState) else None
    if greatest is not None and period > greatest:
        raise no_schedule(Code.NO_PERIODIC_RUN, f"the windows allow at most {format_time(greatest)}")
    ratio = period * steady.graph.scale
    potentials, _ = schedule_at(steady.spectrum.graph, ratio)
    return SpectrumAt(steady.spectrum.graph, ratio, potentials)
