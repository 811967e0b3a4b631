"""The firings of some transitions in a stretch of the start-up, and in one of the steady state."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Mapping
from fractions import Fraction
from operator import attrgetter
from typing import NamedTuple

from pnml_tools.markedgraph.expansion import firing_durations
from pnml_tools.markedgraph.results import Bar, Panel, Timeline
from pnml_tools.markedgraph.run.simulation import EarliestRun, transient_and_period
from pnml_tools.markedgraph.steady.steady_state import SteadyState

_MOST_ITERATIONS = 8
#: Transitions that run ahead are followed for so many iterations, or so many firings of the whole net.
_MOST_AHEAD, _MOST_FIRINGS = 200, 300_000
#: A row of more firings than its share of these has them merged, and so has any whose firings are finer than `_FINEST`.
_MOST_BARS, _FINEST = 3000, 240


class _Firing(NamedTuple):
    """In whole multiples of a panel's unit."""

    start: int
    end: int
    transition: int
    number: int
    is_transient: bool = False
    is_critical: bool = False
    slack: int | None = None


def timeline(steady: SteadyState, rows: Mapping[int, str]) -> Timeline:
    """`rows` has the transitions to show, each with its row. Dense firings are merged within a row."""
    lengths, shows_holds = _lengths(steady)
    start_up, transient, period = None, None, None
    if steady is steady.without_windows:  # That run need not keep windows, nor lead to their schedule.
        run = EarliestRun(steady.live, {}, {})
        transient, period = transient_and_period(run, steady)
        start_up = _start_up(steady, run, rows, lengths, transient, period)
    return Timeline(start_up, _steady(steady, rows, lengths), transient, period, shows_holds)


def _lengths(steady: SteadyState) -> tuple[list[int], bool]:
    """How long each node's bar is, and whether that is a hold: of its self-loop, or else the longest after it."""
    expansion = steady.live.expansion
    lengths: list[int] = firing_durations(steady.graph, expansion.first).tolist()
    if any(lengths):
        return lengths, False
    loops: dict[int, int] = {}
    for node, origin, delay in zip(expansion.sources.tolist(), expansion.origins, expansion.weights.tolist()):
        lengths[node] = max(lengths[node], delay)
        if delay and steady.graph.sources[origin] == steady.graph.targets[origin]:
            loops[node] = max(loops.get(node, 0), delay)
    lengths = [loops.get(node, longest) for node, longest in enumerate(lengths)]
    return lengths, any(lengths)


def _nodes(steady: SteadyState, rows: Mapping[int, str]) -> Iterator[tuple[int, int, int, int]]:
    """Each node with its transition, its number in the first iteration, and the firings of that in an iteration."""
    first = steady.live.expansion.first
    return ((v, t, v - first[t] + 1, first[t + 1] - first[t]) for t in rows for v in range(first[t], first[t + 1]))


def _start_up(
    steady: SteadyState,
    run: EarliestRun,
    rows: Mapping[int, str],
    lengths: list[int],
    transient: int | None,
    period: int | None,
) -> Panel:
    nodes, affordable = list(_nodes(steady, rows)), max(2, _MOST_FIRINGS // (len(run.starts) or 1))
    telling = min(_MOST_ITERATIONS, affordable, (transient or 0) + max(2, period or _MOST_ITERATIONS))
    run.extend(telling)
    end = max((run.starts[v][telling - 1] + lengths[v] for v, *_ in nodes), default=0) or run.scale
    count, most = telling, min(_MOST_AHEAD, affordable)
    while count < most and any(run.starts[v][count - 1] < end for v, *_ in nodes):
        run.extend(count := min(2 * count, most))
    firings, open_from = [], dict[int, int]()
    for v, t, number, repetitions in nodes:
        is_endless = count > telling and run.starts[v][0] == run.starts[v][count - 1]  # All its firings start at once.
        for k, start in enumerate([] if is_endless else run.starts[v][:count]):
            if start < end or k < telling:
                is_early = transient is None or k < transient
                firings.append(_Firing(start, start + lengths[v], t, k * repetitions + number, is_early))
        if (last := run.starts[v][count - 1]) < end:
            open_from[t] = max(last, open_from.get(t, 0))
    return _panel(firings, rows, end, run.scale, open_from)


def _steady(steady: SteadyState, rows: Mapping[int, str], lengths: list[int]) -> Panel:
    """Two cycles, from the first start of a critical circuit by which every transition has begun."""
    schedule, period, unit = steady.schedule, steady.spectrum.period, steady.spectrum.unit
    earliest, latest, critical = schedule.earliest.tolist(), schedule.latest.tolist(), steady.spectrum.critical.tolist()
    nodes = [each for each in _nodes(steady, rows) if schedule.has_earliest[each[0]]]
    ends = {v: earliest[v] + lengths[v] * unit for v, *_ in nodes}
    origin, span = 0, max(ends.values(), default=0) or steady.denominator
    if period and nodes:
        anchor = min((earliest[v] for v in ends if critical[v]), default=0)
        origin = anchor + max(0, -((anchor + period - max(ends.values())) // period)) * period
        span = period * (2 if len(nodes) <= _MOST_FIRINGS // 10 else 1)
    firings = []
    for v, t, number, repetitions in nodes:
        start, end = earliest[v] - origin, ends[v] - origin
        cycles = range(min(-end // period + 1, -(start // period)), -((start - span) // period)) if period else range(1)
        slack = latest[v] - earliest[v] if schedule.has_latest[v] and number == 1 else None
        for k in cycles if len(cycles[: _MOST_ITERATIONS + 1]) <= _MOST_ITERATIONS else cycles[:4]:
            times, is_first = (start + k * period, end + k * period), 0 <= start + k * period < (period or span)
            firings.append(
                _Firing(*times, t, k * repetitions + number, False, critical[v], slack if is_first else None)
            )
        if len(cycles[: _MOST_ITERATIONS + 1]) > _MOST_ITERATIONS:  # So many overlap that one is always going on.
            firings.append(_Firing(0, span, t, (cycles[-1] - 2) * repetitions + number, False, critical[v]))
    ahead = dict.fromkeys(rows.keys() - {t for _, t, *_ in nodes}, 0)
    return _panel(firings, rows, span, steady.denominator, ahead)


def _panel(firings: list[_Firing], rows: Mapping[int, str], end: int, unit: int, open_from: dict[int, int]) -> Panel:
    by_row: defaultdict[str, list[_Firing]] = defaultdict(list)
    for firing in sorted(firings, key=attrgetter("start")):
        by_row[rows[firing.transition]].append(firing._replace(start=max(0, firing.start), end=min(end, firing.end)))
    share = max(40, _MOST_BARS // (len(by_row) or 1))
    bars = [
        _bar(group, unit)
        for row in by_row.values()
        for group in _groups(
            row, end, min(share, _FINEST) if len(row) > share else _FINEST, is_crowded=len(row) > share
        )
    ]
    return Panel(tuple(bars), Fraction(end, unit), {t: Fraction(time, unit) for t, time in open_from.items()})


def _groups(row: list[_Firing], end: int, parts: int, *, is_crowded: bool) -> Iterator[list[_Firing]]:
    """Neighbours with less than one of so many parts of the panel between them, if both are that short too."""
    group, until = list[_Firing](), 0
    for firing in row:
        lengths = (each.end - each.start for each in (*group[-1:], firing))
        is_dense = is_crowded or all(length * parts < end for length in lengths)
        if group and not (is_dense and (firing.start - until) * parts < end):
            yield group
            group = []
        until = max(until, firing.end) if group else firing.end
        group.append(firing)
    yield group


def _bar(group: list[_Firing], unit: int) -> Bar:
    first, until, busy = group[0], group[0].start, 0
    for firing in group:
        busy, until = busy + max(0, firing.end - max(firing.start, until)), max(until, firing.end)
    return Bar(
        transition=first.transition,
        number=first.number,
        start=Fraction(first.start, unit),
        end=Fraction(until, unit),
        firings=len(group),
        busy=busy / (until - first.start) if until > first.start else 1.0,
        is_transient=all(each.is_transient for each in group),
        is_critical=any(each.is_critical for each in group),
        slack=None if first.slack is None or len(group) > 1 else Fraction(first.slack, unit),
    )
