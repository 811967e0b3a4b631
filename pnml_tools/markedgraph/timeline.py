"""The first firings of some transitions, and their firings in the steady state."""

from collections.abc import Sequence
from fractions import Fraction

from .results import Firing, Timeline
from .simulation import EarliestRun, transient_and_period
from .steady_state import SteadyState

_MOST_ITERATIONS = 8


def timeline(steady: SteadyState, transitions: Sequence[int], most_firings: int, *, one_cycle: bool) -> Timeline:
    """About `most_firings` firings in each of the two lists."""
    expansion, graph, schedule = steady.live.expansion, steady.graph, steady.schedule
    each = max(1, most_firings // (2 * len(transitions) or 1))
    nodes = [(t, copy) for t in transitions for copy in range(min(each, expansion.repetitions(t)))]
    run = EarliestRun(steady.live, {}, {})
    transient, period = transient_and_period(run, steady)
    telling = (transient or 0) + max(2, period or _MOST_ITERATIONS)
    iterations = 1 if one_cycle else max(2, min(_MOST_ITERATIONS, most_firings // (len(nodes) or 1), telling))
    run.extend(iterations)
    cycles = 2 if steady.cycle_time and not one_cycle else 1
    start_up, periodic = [], []
    for t, copy in nodes:
        times = graph.phases.get(t, [graph.durations[t]])
        node, duration = expansion.first[t] + copy, Fraction(times[copy % len(times)], graph.scale)
        numbers = [k * expansion.repetitions(t) + copy + 1 for k in range(iterations)]
        for k, number in enumerate(numbers):
            start = Fraction(run.starts[node][k], run.scale)
            start_up.append(Firing(t, number, start, duration, is_transient=transient is None or k < transient))
        if schedule.has_earliest[node]:
            earliest, latest = int(schedule.earliest[node]), int(schedule.latest[node])
            slack = steady.time(latest - earliest) if schedule.has_latest[node] else None
            is_critical = bool(steady.spectrum.critical[node])
            for k, number in enumerate(numbers[:cycles]):
                start = Fraction(earliest, steady.denominator) + k * steady.cycle_time
                periodic.append(Firing(t, number, start, duration, is_critical=is_critical, slack=slack))
    is_cut = any(expansion.repetitions(t) > each for t in transitions)
    return Timeline(
        start_up=tuple(start_up),
        steady=tuple(periodic),
        transient=transient,
        period=period,
        cut_at=each if is_cut else None,
    )
