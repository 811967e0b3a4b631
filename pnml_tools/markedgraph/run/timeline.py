"""The bars of a Gantt chart: the firings of some transitions in a stretch of the start-up, and of the steady state.

An iteration is the fewest firings that restore the marking, and the expansion has a node for each of them. A hold is
the least time that a token stays on a place.
"""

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

#: A panel shows at most so many iterations of a transition that runs at the cycle time.
_MOST_ITERATIONS = 8
#: Where more than that overlap in the steady state, so many are drawn, and one long bar stands for the rest.
_DRAWN_OF_OVERLAPPING = 4
#: Transitions that run ahead are followed for so many iterations, or for so many firings of the whole net.
_MOST_ITERATIONS_AHEAD = 200
_MOST_FIRINGS = 300_000
#: The steady state is shown for up to so many cycles, if the first firing of every transition is then in it.
_MOST_STEADY_CYCLES = 4
#: The steady state of more nodes than this is shown for one cycle, not for two.
_MOST_NODES_FOR_TWO_CYCLES = _MOST_FIRINGS // 10
#: A row with more firings than its share of these bars has them merged. No row's share is below the second number.
_MOST_BARS = 3000
_LEAST_BARS_OF_A_ROW = 40
#: Firings are merged in any row if they, and the gap between them, are shorter than the panel divided by this.
_FINEST_RESOLUTION = 240


class _ShownNode(NamedTuple):
    """A node of the expansion whose transition is in the chart."""

    node: int
    transition: int
    #: The number of its firing in the first iteration, from 1.
    number: int
    #: How often its transition fires in an iteration.
    repetitions: int

    def number_in(self, iteration: int) -> int:
        """Return the number of its firing in an iteration, of which the first is 0."""
        return iteration * self.repetitions + self.number


class _Firing(NamedTuple):
    """One firing in a panel, with its times as whole multiples of 1 over the panel's denominator."""

    start: int
    end: int
    transition: int
    number: int
    is_transient: bool = False
    is_critical: bool = False
    slack: int | None = None


def timeline(steady: SteadyState, rows: Mapping[int, str]) -> Timeline:
    """Return what a Gantt chart shows. `rows` has the transitions to show, each with the name of its row.

    Dense firings are merged within a row. If no transition takes time, the bars show the holds.
    """
    lengths: list[int] = firing_durations(steady.graph, steady.live.expansion.first).tolist()
    shows_holds = False
    if not any(lengths):
        lengths = _hold_lengths(steady)
        shows_holds = any(lengths)
    start_up = transient = period = None
    if steady is steady.without_windows:  # The earliest run need not keep windows, nor lead to their schedule.
        run = EarliestRun(steady.live, {}, {})
        transient, period = transient_and_period(run, steady)
        start_up = _start_up_panel(run, rows, lengths, transient, period)
    return Timeline(start_up, _steady_panel(steady, rows, lengths), transient, period, shows_holds)


def _hold_lengths(steady: SteadyState) -> list[int]:
    """Return the length of each node's bar in a net without durations.

    That is the longest hold on a self-loop of its transition, or else the longest on any output place.
    """
    graph = steady.graph
    expansion = steady.live.expansion
    longest_holds = [0] * expansion.nodes
    longest_loops = [0] * expansion.nodes
    for node, origin, hold in zip(expansion.sources.tolist(), expansion.origins, expansion.weights.tolist()):
        longest_holds[node] = max(longest_holds[node], hold)
        if graph.sources[origin] == graph.targets[origin]:
            longest_loops[node] = max(longest_loops[node], hold)
    return [loop or hold for loop, hold in zip(longest_loops, longest_holds)]


def _shown_nodes(first: list[int] | range, rows: Mapping[int, str]) -> list[_ShownNode]:
    """Return the nodes of the transitions in `rows`. `first` is that of the expansion."""
    shown_nodes = []
    for transition in rows:
        nodes = range(first[transition], first[transition + 1])
        for number, node in enumerate(nodes, 1):
            shown_nodes.append(_ShownNode(node, transition, number, len(nodes)))
    return shown_nodes


def _start_up_panel(
    run: EarliestRun, rows: Mapping[int, str], lengths: list[int], transient: int | None, period: int | None
) -> Panel:
    """Return the panel of the run from time 0: its transient and a period, or as much of that as fits."""
    shown_nodes = _shown_nodes(run.live.expansion.first, rows)
    affordable_iterations = max(2, _MOST_FIRINGS // (len(run.starts) or 1))
    wanted_iterations = (transient or 0) + max(2, period or _MOST_ITERATIONS)
    whole_iterations = min(wanted_iterations, _MOST_ITERATIONS, affordable_iterations)
    run.extend(whole_iterations)
    last_ends = [run.starts[shown.node][whole_iterations - 1] + lengths[shown.node] for shown in shown_nodes]
    panel_end = max(last_ends, default=0) or run.scale  # If all ends at 0, the panel is one unit of time long.

    # Faster transitions fit more iterations into the panel.
    iterations = whole_iterations
    most_iterations = min(_MOST_ITERATIONS_AHEAD, affordable_iterations)
    while iterations < most_iterations:
        if all(run.starts[shown.node][iterations - 1] >= panel_end for shown in shown_nodes):
            break
        iterations = min(2 * iterations, most_iterations)
        run.extend(iterations)

    firings = []
    open_from: dict[int, int] = {}
    for shown in shown_nodes:
        starts = run.starts[shown.node][:iterations]
        if starts[-1] < panel_end:
            open_from[shown.transition] = max(starts[-1], open_from.get(shown.transition, 0))
        if iterations > whole_iterations and starts[0] == starts[-1]:  # Endlessly many firings start at once.
            continue
        for iteration, start in enumerate(starts):
            if start < panel_end or iteration < whole_iterations:
                end = start + lengths[shown.node]
                is_transient = transient is None or iteration < transient
                firings.append(_Firing(start, end, shown.transition, shown.number_in(iteration), is_transient))
    return _panel(firings, rows, panel_end, run.scale, open_from)


def _steady_panel(steady: SteadyState, rows: Mapping[int, str], lengths: list[int]) -> Panel:
    """Return the panel of the earliest schedule.

    It shows at least two cycles, with every first firing: those are the ones whose start an analysis gives. If they lie
    too far apart, it shows two cycles from the first start of a critical circuit by which every transition has begun.
    """
    schedule = steady.schedule
    period = steady.spectrum.period
    earliest = schedule.earliest.tolist()
    latest = schedule.latest.tolist()
    is_critical = steady.spectrum.critical.tolist()
    all_nodes = _shown_nodes(steady.live.expansion.first, rows)
    shown_nodes = [shown for shown in all_nodes if schedule.has_earliest[shown.node]]
    ends = {shown.node: earliest[shown.node] + lengths[shown.node] * steady.spectrum.unit for shown in shown_nodes}
    last_end = max(ends.values(), default=0)
    first_start = min((earliest[node] for node in ends), default=0)
    is_small = len(shown_nodes) <= _MOST_NODES_FOR_TWO_CYCLES

    if not (period and shown_nodes):
        panel_start = 0
        panel_length = last_end or steady.denominator  # If all ends at 0, the panel is one unit of time long.
    elif is_small and last_end - first_start <= _MOST_STEADY_CYCLES * period:
        panel_start = first_start
        panel_length = max(2 * period, last_end - first_start)
    else:
        critical_start = min((earliest[node] for node in ends if is_critical[node]), default=0)
        # Skip whole cycles until the first firing of every node has ended by the end of the first cycle shown.
        skipped_cycles = max(0, _divide_up(last_end - critical_start, period) - 1)
        panel_start = critical_start + skipped_cycles * period
        panel_length = 2 * period if is_small else period

    firings: list[_Firing] = []
    for shown in shown_nodes:
        node = shown.node
        slack = None
        if shown.number == 1 and schedule.has_latest[node]:
            slack = latest[node] - earliest[node]
        first_firing = _Firing(
            start=earliest[node] - panel_start,
            end=ends[node] - panel_start,
            transition=shown.transition,
            number=shown.number,
            is_critical=is_critical[node],
            slack=slack,
        )
        firings += _periodic_firings(first_firing, shown, period, panel_length)
    running_ahead = rows.keys() - {shown.transition for shown in shown_nodes}
    panel = _panel(firings, rows, panel_length, steady.denominator, open_from=dict.fromkeys(running_ahead, 0))
    return panel._replace(origin=Fraction(panel_start, steady.denominator))


def _divide_up(dividend: int, divisor: int) -> int:
    """Return the quotient, rounded up."""
    return -(-dividend // divisor)


def _periodic_firings(first: _Firing, shown: _ShownNode, period: int, panel_length: int) -> Iterator[_Firing]:
    """Yield the repetitions of a node's first firing that reach into the panel.

    That firing shows the slack, or else the first of its repetitions that starts inside.
    """
    cycles = range(1)
    slack_cycle = 0
    if period:
        first_ending_inside = -first.end // period + 1
        first_starting_inside = _divide_up(-first.start, period)
        first_starting_after = _divide_up(panel_length - first.start, period)
        cycles = range(min(first_ending_inside, first_starting_inside), first_starting_after)
        slack_cycle = max(0, first_starting_inside)
    is_always_firing = cycles.stop - cycles.start > _MOST_ITERATIONS
    drawn_cycles = cycles[:_DRAWN_OF_OVERLAPPING] if is_always_firing else cycles
    for cycle in drawn_cycles:
        start = first.start + cycle * period
        end = first.end + cycle * period
        slack = first.slack if cycle == slack_cycle else None
        yield _Firing(start, end, first.transition, shown.number_in(cycle), is_critical=first.is_critical, slack=slack)
    if is_always_firing:
        # The long bar gets the number of the last firing that starts before a panel of two cycles.
        number = shown.number_in(cycles[-1] - 2)
        yield _Firing(0, panel_length, first.transition, number, is_critical=first.is_critical)


def _panel(
    firings: list[_Firing], rows: Mapping[int, str], panel_end: int, denominator: int, open_from: dict[int, int]
) -> Panel:
    """Return the panel from 0 to `panel_end`, with the firings cut to it and the dense ones merged."""
    firings_by_row: defaultdict[str, list[_Firing]] = defaultdict(list)
    for firing in sorted(firings, key=attrgetter("start")):
        cut = firing._replace(start=max(0, firing.start), end=min(panel_end, firing.end))
        firings_by_row[rows[firing.transition]].append(cut)
    most_bars = max(_LEAST_BARS_OF_A_ROW, _MOST_BARS // (len(firings_by_row) or 1))
    bars = []
    for row in firings_by_row.values():
        bars += [_bar(group, denominator) for group in _merged_groups(row, panel_end, most_bars)]
    open_times = {transition: Fraction(time, denominator) for transition, time in open_from.items()}
    return Panel(tuple(bars), Fraction(panel_end, denominator), open_times)


def _merged_groups(row: list[_Firing], panel_end: int, most_bars: int) -> Iterator[list[_Firing]]:
    """Yield the firings of a row, which are sorted by start, in groups that each become one bar.

    Neighbours are merged if the gap between them is too short to be seen, and so are they both. In a row with more
    firings than `most_bars`, a short gap is enough.
    """
    is_crowded = len(row) > most_bars
    resolution = min(most_bars, _FINEST_RESOLUTION) if is_crowded else _FINEST_RESOLUTION

    def is_short(start: int, end: int) -> bool:
        return (end - start) * resolution < panel_end

    group = [row[0]]
    group_end = row[0].end
    for firing in row[1:]:
        previous = group[-1]
        may_merge = is_crowded or (is_short(previous.start, previous.end) and is_short(firing.start, firing.end))
        if may_merge and is_short(group_end, firing.start):
            group.append(firing)
            group_end = max(group_end, firing.end)
        else:
            yield group
            group = [firing]
            group_end = firing.end
    yield group


def _bar(group: list[_Firing], denominator: int) -> Bar:
    """Return the one bar of some firings, which are sorted by start."""
    first = group[0]
    end = first.start
    busy_time = 0
    for firing in group:
        if firing.end > end:
            busy_time += max(0, firing.end - max(firing.start, end))
            end = firing.end
    slack = None
    if len(group) == 1 and first.slack is not None:
        slack = Fraction(first.slack, denominator)
    return Bar(
        transition=first.transition,
        number=first.number,
        start=Fraction(first.start, denominator),
        end=Fraction(end, denominator),
        firings=len(group),
        busy=busy_time / (end - first.start) if end > first.start else 1.0,
        is_transient=all(firing.is_transient for firing in group),
        is_critical=any(firing.is_critical for firing in group),
        slack=slack,
    )
