"""The schedule as a Gantt chart in SVG: the start-up above, and the steady state with its slack below."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction

from ..fms.results import ShopAnalysis
from ..formats.shared.markup import escape
from ..markedgraph.results import Analysis, Firing, Timeline
from ..model.times import format_time
from ..model.wording import pluralize
from .canvas import shortened, svg_document, text_element, text_width, ticks
from .text import MOST_ROWS, exact_text, rounded_text

_WIDTH, _LANE, _MOST_LANES, MOST_BARS, _COLOURS = 860, 22, 6, 1500, 7


@dataclass(frozen=True)
class Track:
    """The row that a transition's firings go to. A part's name, if any, is on its bars and decides their colour."""

    row: str
    part: str | None = None


@dataclass(frozen=True)
class GanttRows:
    """Which transitions a chart shows, by index, and where."""

    tracks: dict[int, Track]
    titles: dict[str, str]
    parts: tuple[str, ...] = ()
    note: str | None = None
    #: A shop's first operations fill only a sliver of a cycle, so a second cycle would squeeze them to nothing.
    one_cycle: bool = False


def transition_rows(result: Analysis) -> GanttRows:
    """A row for each transition, or for those with the least slack."""
    shown, total = result.transitions.table.least(MOST_ROWS, "slack").only("id", "name"), len(result.transitions)
    note = f"This shows {len(shown):,} of {total:,} transitions, those with the least slack."
    return GanttRows(
        tracks=dict(zip(shown.selection.tolist(), map(Track, shown.column("id")))),
        titles={key: name or key for key, name in shown.rows()},
        note=note if len(shown) < total else None,
    )


def machine_rows(shop: ShopAnalysis) -> GanttRows:
    """A row for each machine. The first transitions of a shop's net are its operations."""
    operations = shop.operations.table.only("machine", "part")
    parts = [label.rpartition("#")[0] for label in operations.column("part")]
    machines = operations.head(MOST_BARS // 2).column("machine")
    is_cut = len(machines) < len(operations)
    return GanttRows(
        tracks=dict(enumerate(map(Track, machines, parts))),
        titles={name: name for name in shop.machines if name in machines},
        parts=tuple(dict.fromkeys(parts)),
        note=f"This shows {len(machines):,} of {len(operations):,} operations of a pass, the first."
        if is_cut
        else None,
        one_cycle=is_cut,
    )


def gantt_svg(result: Analysis, rows: GanttRows, firings: Timeline) -> str:
    chart = _Chart(result, rows)
    if firings.transient is None or firings.period is None:
        settles = "not yet periodic within the limit of the search"
    elif firings.transient:
        settles = f"a transient of {pluralize(firings.transient, 'cycle')} (pale), then period {firings.period}"
    else:
        settles = f"periodic from the start, with period {firings.period}"
    steady_title = (
        f"Steady state, cycle time {exact_text(result.cycle_time, result.time_unit)}: "
        "earliest starts; critical ones outlined, slack as a line"
    )
    cut = f"This shows at most {firings.cut_at} firings of a transition in each iteration." if firings.cut_at else None
    body = [
        # That run need not keep the windows, nor lead to their schedule.
        *(() if result.has_windows else chart.panel(f"Start-up, as soon as possible: {settles}", firings.start_up)),
        *chart.panel(steady_title, firings.steady),
        *chart.legend([note for note in (rows.note, cut) if note]),
    ]
    return svg_document((0, 0, chart.left + _WIDTH + 30, chart.top + 12), "Schedule", body)


class _Chart:
    """Draws from the top down; `top` is how far it has come."""

    def __init__(self, result: Analysis, rows: GanttRows) -> None:
        self.tracks = rows.tracks
        self.ids, self.names = (result.transitions.table.column(name) for name in ("id", "name"))
        self.colours = {part: i % _COLOURS for i, part in enumerate(rows.parts)}
        self.rows = {key: shortened(title, 28) for key, title in rows.titles.items()}
        self.left = 24 + max((text_width(name, 12) for name in self.rows.values()), default=0)
        self.top = 0.0

    def panel(self, heading: str, bars: Sequence[Firing]) -> Iterator[str]:
        yield text_element(12, self.top + 24, heading, "heading")
        self.top = top = self.top + 36
        low = min((bar.start for bar in bars), default=Fraction(0))
        span = max((bar.start + bar.duration + (bar.slack or 0) for bar in bars), default=low) - low or Fraction(1)

        def x(time: Fraction) -> float:
            return self.left + float((time - low) / span) * _WIDTH

        by_row: defaultdict[str, list[Firing]] = defaultdict(list)
        for bar in sorted(bars, key=lambda bar: bar.start):
            by_row[self.tracks[bar.transition].row].append(bar)
        drawn = []
        for key, name in self.rows.items():
            ends: list[Fraction] = []  # Firings that overlap go into lanes.
            for bar in by_row[key]:
                lane = next((i for i, end in enumerate(ends) if end <= bar.start), min(len(ends), _MOST_LANES - 1))
                ends[lane : lane + 1] = [bar.start + bar.duration]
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

    def bar(self, bar: Firing, top: float, start: float, end: float, latest: float) -> str:
        key, part = self.ids[bar.transition], self.tracks[bar.transition].part
        style = "critical" if bar.is_critical else "transient" if bar.is_transient else "periodic"
        slack = "" if bar.slack is None else f", slack {format_time(bar.slack)}"
        title = (
            f"{shortened(self.names[bar.transition] or key, 80)}, "
            f"firing {bar.number}: starts at {rounded_text(bar.start)}{slack}"
        )
        text = part or str(bar.number)
        label = (
            text_element((start + end) / 2, top + 13, text, "inside middle")
            if text_width(text, 12) + 2 < end - start
            else ""
        )
        whisker = f'<path class="slack" d="M{end:.1f} {top + 19:.1f}H{latest:.1f}v-3"/>' if bar.slack else ""
        shape = (
            f'<rect class="shape" x="{start:.1f}" y="{top + 1:.1f}" width="{max(end - start, 1.5):.1f}" height="15"/>'
        )
        kinds = f"bar {style} colour{self.colours.get(part or '', 0)}"
        return f'<g class="{kinds}" data-node="{escape(key)}"><title>{escape(title)}</title>{shape}{label}{whisker}</g>'

    def legend(self, notes: list[str]) -> Iterator[str]:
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
        for note in notes:
            self.top += 18
            yield text_element(12, self.top, note, "caption")
