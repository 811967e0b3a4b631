"""The least time from a start of one transition to the end of another, in any schedule of a given period."""

from __future__ import annotations

from fractions import Fraction
from itertools import groupby

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import NetError
from pnml_tools.graphs.paths import path_between
from pnml_tools.kernels.arrays import difference, integers
from pnml_tools.markedgraph.expansion import firing_durations
from pnml_tools.markedgraph.results import Latency
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState
from pnml_tools.markedgraph.windows import open_end_warning
from pnml_tools.maxplus.periods import schedule_at
from pnml_tools.maxplus.spectrum import Spectrum, SpectrumAt
from pnml_tools.model.net import diagnostic_at
from pnml_tools.model.times import format_time


def latency_of(steady: SteadyState, source: int, target: int, period: Fraction | None) -> Latency:
    """The longest path from the source's first firing to the target's last, with the lengths w − period·m."""
    graph, first = steady.graph, steady.live.expansion.first
    period = steady.cycle_time if period is None else period
    spectrum = _spectrum_at(steady, period)
    arcs, start, end = spectrum.graph, first[source], first[target + 1] - 1
    duration = Fraction(int(firing_durations(graph, first)[end]), graph.scale)

    def until_the_end(offset: int) -> Fraction:
        return Fraction(int(offset), spectrum.unit * graph.scale) + duration

    longest, reached = spectrum.longest_paths(integers([start]), integers([0]))
    gains = difference(longest[arcs.targets], longest[arcs.sources])
    tight = np.flatnonzero(reached[arcs.sources] & (gains == spectrum.lengths))
    path = tight[path_between(arcs.nodes, arcs.sources[tight], arcs.targets[tight], start, end)].tolist()
    owners = np.searchsorted(first, [start, *arcs.targets[path].tolist()], side="right") - 1
    schedule = steady.schedule
    is_steady = period == steady.cycle_time and schedule.has_earliest[start] and schedule.has_earliest[end]
    earliest = schedule.earliest if is_steady else spectrum.potentials
    origins, excluded = [], []
    if isinstance(steady, WindowedState):
        origins = list(map(steady.windows.origin, path))
        excluded = [steady.windows.origin(arc)[0] for arc in np.intersect1d(path, steady.windows.open_arcs).astype(int)]
    return Latency(
        latency=until_the_end(longest[end]) if reached[end] else None,
        period=period,
        path=tuple(graph.ids[t] for t, _ in groupby(owners.tolist())) if reached[end] else (),
        windows=tuple(steady.net.places[place].id for place, is_upper in origins if is_upper),
        tokens=arcs.totals(path)[1],
        in_earliest_schedule=until_the_end(int(earliest[end]) - int(earliest[start])) if reached[end] else None,
        time_unit=steady.net.time_unit,
        diagnostics=(*steady.live.diagnostics, *open_end_warning(steady.net, excluded)),
        is_multirate=steady.live.is_multirate,
    )


def _spectrum_at(steady: SteadyState, period: Fraction) -> Spectrum:
    """Raises `NetError` if no schedule has that period."""
    if period == steady.cycle_time:
        return steady.spectrum
    arcs, ratio = steady.spectrum.graph, period * steady.graph.scale
    longest = steady.max_cycle_time if isinstance(steady, WindowedState) else None
    if period < steady.cycle_time:
        code, cause = Code.UNREACHABLE, f"the cycle time is {format_time(steady.cycle_time)}"
    elif longest is not None and period > longest:
        code, cause = Code.NO_PERIODIC_RUN, f"the windows allow at most {format_time(longest)}"
    else:
        return SpectrumAt(arcs, ratio, schedule_at(arcs, ratio)[0])
    message = f"no schedule has the period {format_time(period)}: {cause}"
    raise NetError([diagnostic_at(steady.net, "error", code, message, hint="choose another period")])
