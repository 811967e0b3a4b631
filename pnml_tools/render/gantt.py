"""The schedule as a Gantt chart in SVG: the start-up above, and the steady state with its slack below."""

from __future__ import annotations

import math
from collections import defaultdict
from collections.abc import Iterator
from dataclasses import dataclass
from fractions import Fraction

from ..fms.building.graph import ShopGraph
from ..fms.shop import machine_names
from ..formats.shared.markup import escape
from ..markedgraph.results import Analysis
from ..markedgraph.simulation import EarliestRun, transient_and_period
from ..model.diagnostics import pluralize
from ..model.times import format_time
from .canvas import shortened, svg_document, text_element, text_width
from .text import MOST_ROWS, exact_text, rounded_text

_WIDTH, _LANE, _MOST_LANES, _MOST_BARS, _COLOURS = 860, 22, 6, 1500, 7


@dataclass(frozen=True)
class _Track:
    """Where a transition's firings go. A part's name, if any, is on its bars and decides their colour."""

    transition: int
    row: str
    part: str | None = None


@dataclass(frozen=True)
class _Bar:
    track: _Track
    start: Fraction
    firing: int
    style: str
    slack: Fraction | None = None


def gantt_svg(result: Analysis, shop_graph: ShopGraph | None = None) -> str:
    """A row for each transition or, given the plant from which the net was built, for each machine."""
    return _Chart(result, shop_graph).svg()


class _Chart:
    def __init__(self, result: Analysis, shop_graph: ShopGraph | None) -> None:
        self.result, self.steady = result, result._columns.steady
        net, self.notes = result._columns.steady.net, list[str]()
        self.colours: dict[str, int] = {}
        if shop_graph:
            self.colours = {part: i % _COLOURS for i, part in enumerate(dict.fromkeys(shop_graph.sequence))}
            self.rows = {name: name for name in machine_names(shop_graph.shop) if name in shop_graph.visits}
            self.tracks = [
                _Track(i, shop_graph.machine[i], shop_graph.part(i))
                for i in range(min(shop_graph.operations, _MOST_BARS // 2))
            ]
            total, what = shop_graph.operations, "operations of a pass, the first"
        else:
            slack = self.steady.slack
            chosen = sorted(sorted(range(len(slack)), key=lambda t: (slack[t] is None, slack[t] or 0))[:MOST_ROWS])
            self.tracks = [_Track(t, net.transitions[t].id) for t in chosen]
            self.rows = {track.row: net.transitions[track.transition].name or track.row for track in self.tracks}
            total, what = len(slack), "transitions, those with the least slack"
        #: A shop's first operations fill only a sliver of a cycle, so a second cycle would squeeze them to nothing.
        self.one_cycle = shop_graph is not None and len(self.tracks) < total
        if len(self.tracks) < total:
            self.notes.append(f"This shows {len(self.tracks):,} of {total:,} {what}.")
        self.rows = {
            key: shortened(name, 28) for key, name in self.rows.items() if key in {track.row for track in self.tracks}
        }
        self.left = 24 + max((text_width(name, 12) for name in self.rows.values()), default=0)
        self.top = 0.0

    def firings(self) -> Iterator[tuple[_Track, int, int, int]]:
        """Each track's firings in an iteration: its node, which firing it is, and how many there are."""
        first, most = self.steady.live.expansion.first, max(1, _MOST_BARS // (2 * len(self.tracks) or 1))
        if any(first[track.transition + 1] - first[track.transition] > most for track in self.tracks):
            self.notes.append(f"This shows at most {most} firings of a transition in each iteration.")
        for track in self.tracks:
            start, end = first[track.transition], first[track.transition + 1]
            yield from ((track, node, node - start, end - start) for node in range(start, min(end, start + most)))

    def svg(self) -> str:
        steady, firings = self.steady, list(self.firings())
        run, unit = EarliestRun(steady.live, {}, {}), self.result.time_unit
        transient, period = transient_and_period(run, steady)
        shown = max(2, min(8, _MOST_BARS // (len(firings) or 1), (transient or 0) + max(2, period or 8)))
        shown = 1 if self.one_cycle else shown
        run.extend(shown)
        early = shown if transient is None else transient
        start_up = [
            _Bar(
                track,
                Fraction(run.starts[node][k], run.scale),
                k * count + copy + 1,
                "transient" if k < early else "periodic",
            )
            for track, node, copy, count in firings
            for k in range(shown)
        ]
        heading = "Start-up, as soon as possible: " + (
            "not yet periodic within the limit of the search"
            if transient is None or period is None
            else f"periodic from the start, with period {period}"
            if not transient
            else f"a transient of {pluralize(transient, 'cycle')} (pale), then period {period}"
        )
        schedule, steady_bars = steady.schedule, []
        for track, node, copy, count in firings:
            if schedule.has_earliest[node]:
                earliest = Fraction(int(schedule.earliest[node]), steady.denominator)
                slack = (
                    steady.time(int(schedule.latest[node]) - int(schedule.earliest[node]))
                    if schedule.has_latest[node]
                    else None
                )
                style = "critical" if steady.spectrum.critical[node] else "periodic"
                steady_bars += [
                    _Bar(track, earliest + k * steady.cycle_time, k * count + copy + 1, style, slack)
                    for k in range(2 if steady.cycle_time and not self.one_cycle else 1)
                ]
        title = (
            f"Steady state, cycle time {exact_text(steady.cycle_time, unit)}: "
            "earliest starts; critical ones outlined, slack as a line"
        )
        body = [*self.panel(heading, start_up), *self.panel(title, steady_bars), *self.legend()]
        return svg_document((0, 0, self.left + _WIDTH + 30, self.top + 12), "Schedule", body)

    def duration(self, bar: _Bar) -> Fraction:
        return Fraction(self.steady.graph.durations[bar.track.transition], self.steady.graph.scale)

    def panel(self, heading: str, bars: list[_Bar]) -> Iterator[str]:
        yield text_element(12, self.top + 24, heading, "heading")
        self.top = top = self.top + 36
        low = min((bar.start for bar in bars), default=Fraction(0))
        span = max((bar.start + self.duration(bar) + (bar.slack or 0) for bar in bars), default=low) - low or Fraction(
            1
        )

        def x(time: Fraction) -> float:
            return self.left + float((time - low) / span) * _WIDTH

        by_row: defaultdict[str, list[_Bar]] = defaultdict(list)
        for bar in sorted(bars, key=lambda bar: bar.start):
            by_row[bar.track.row].append(bar)
        drawn = []
        for key, name in self.rows.items():
            ends: list[Fraction] = []  # Firings that overlap go into lanes.
            for bar in by_row[key]:
                lane = next((i for i, end in enumerate(ends) if end <= bar.start), min(len(ends), _MOST_LANES - 1))
                ends[lane : lane + 1] = [bar.start + self.duration(bar)]
                drawn.append(
                    self.bar(
                        bar, self.top + lane * _LANE, x(bar.start), x(ends[lane]), x(ends[lane] + (bar.slack or 0))
                    )
                )
            yield text_element(self.left - 8, self.top + 14, name, "end")
            self.top += max(1, len(ends)) * _LANE + 2
            yield f'<path class="grid" d="M{self.left:.1f} {self.top - 1:.1f}h{_WIDTH}"/>'
        for tick in ticks(low, low + span):
            yield f'<path class="grid" d="M{x(tick):.1f} {top:.1f}V{self.top:.1f}"/>'
            yield text_element(x(tick), self.top + 14, rounded_text(tick), "time middle")
        self.top += 22
        yield from drawn

    def bar(self, bar: _Bar, top: float, start: float, end: float, latest: float) -> str:
        transition, part = self.steady.net.transitions[bar.track.transition], bar.track.part
        slack = "" if bar.slack is None else f", slack {format_time(bar.slack)}"
        title = (
            f"{shortened(transition.name or transition.id, 80)}, "
            f"firing {bar.firing}: starts at {rounded_text(bar.start)}{slack}"
        )
        text = part or str(bar.firing)
        label = (
            text_element((start + end) / 2, top + 13, text, "inside middle")
            if text_width(text, 12) + 2 < end - start
            else ""
        )
        whisker = f'<path class="slack" d="M{end:.1f} {top + 19:.1f}H{latest:.1f}v-3"/>' if bar.slack else ""
        shape = (
            f'<rect class="shape" x="{start:.1f}" y="{top + 1:.1f}" width="{max(end - start, 1.5):.1f}" height="15"/>'
        )
        kinds = f"bar {bar.style} colour{self.colours.get(part or '', 0)}"
        return (
            f'<g class="{kinds}" data-node="{escape(transition.id)}">'
            f"<title>{escape(title)}</title>{shape}{label}{whisker}</g>"
        )

    def legend(self) -> Iterator[str]:
        x = self.left
        for part, colour in list(self.colours.items())[:_COLOURS] if len(self.colours) <= _COLOURS else ():
            name = shortened(f"part {part}", 14)
            yield (
                f'<g class="bar colour{colour}"><rect class="shape" x="{x:.1f}" '
                f'y="{self.top + 6:.1f}" width="14" height="14"/></g>'
            )
            yield text_element(x + 19, self.top + 17, name)
            x += 34 + text_width(name, 12)
        self.top += 24 * (x > self.left)
        for note in self.notes:
            self.top += 18
            yield text_element(12, self.top, note, "caption")


def ticks(low: Fraction, high: Fraction, most: int = 12) -> list[Fraction]:
    """Round numbers between two times, 1, 2 or 5 times a power of ten apart."""
    span = high - low
    power = Fraction(10) ** (math.floor(math.log10(span.numerator) - math.log10(span.denominator)) - 1)
    step = next(power * factor for factor in (1, 2, 5, 10, 20, 50, 100) if span <= most * power * factor)
    return [step * i for i in range(math.ceil(low / step), math.floor(high / step) + 1)]
