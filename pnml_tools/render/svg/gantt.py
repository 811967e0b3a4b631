"""The schedule as a Gantt chart in SVG: the start-up above, and the steady state with its slack below.

A net has a row for each transition. A shop has a row for each machine, and a colour for each part type.
"""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from string import ascii_uppercase
from typing import NamedTuple

from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.fms.results import ShopAnalysis
from pnml_tools.io.xml.markup import escape
from pnml_tools.markedgraph.results import Analysis, Bar, Panel, Timeline
from pnml_tools.render.accuracy_text import WITH_NOMINAL_TIMES
from pnml_tools.render.svg.canvas import (
    COLOUR_COUNT,
    TEXT_MARGIN,
    shortened,
    svg_document,
    text_element,
    text_width,
    ticks,
)
from pnml_tools.render.text import MOST_ROWS, number_text, rounded_text, time_text

#: The width of the time axis. All lengths here are in pixels.
_WIDTH = 700
#: Firings of one row that overlap are drawn in lanes, one below the other.
_LANE_HEIGHT = 22
_MOST_LANES = 6
_BAR_HEIGHT = 15
_LEAST_BAR_HEIGHT = 2
_LEAST_BAR_WIDTH = 1.5
#: An outline would cover a bar that is narrower.
_LEAST_OUTLINED_WIDTH = 7
#: A merged bar that is less busy is too low for a label.
_LEAST_LABELLED_SHARE = 0.7
#: The colours of the style sheet for a net's firings, and for a shop's bar that merges several parts.
_BLUE, _ORANGE, _GREY = 0, 1, 5


@dataclass(frozen=True)
class Track:
    """The row that a transition's firings go to. A part type, if any, is named on its bars and gives their colour."""

    row: str
    part: str | None = None


@dataclass(frozen=True)
class GanttRows:
    """Which transitions a chart shows, and in which rows."""

    #: The track of each transition that is shown, by the transition's index.
    tracks: dict[int, Track]
    #: The title of each row, from the top down.
    titles: dict[str, str]
    #: A shop's part types.
    parts: tuple[str, ...] = ()
    #: What the chart leaves out.
    note: str | None = None


class _Gap(NamedTuple):
    """The time from which a panel lacks some firings of a transition."""

    transition: int
    start: Fraction


def transition_rows(result: Analysis) -> GanttRows:
    """Return a row for each transition of a net, or for those with the least slack."""
    shown = result.transitions.table.least(MOST_ROWS, "slack").only("id", "name")
    indices = shown.selection.tolist()
    total = len(result.transitions)
    note = None
    if len(shown) < total:
        note = f"This shows {len(shown):,} of {total:,} transitions, those with the least slack."
    return GanttRows(
        tracks={index: Track(key) for index, key in zip(indices, shown.column("id"))},
        titles={key: name or key for key, name in shown.rows()},
        note=note,
    )


def machine_rows(shop: ShopAnalysis) -> GanttRows:
    """Return a row for each machine of a shop, or for the busiest."""
    machines = shop.operations.table.column("machine")
    # The label "a#2" is the second part of the type "a".
    parts = [label.rpartition("#")[0] for label in shop.operations.table.column("part")]
    busiest_first = sorted(set(machines), key=lambda name: (-(shop.machines[name].utilization or 0), name))
    shown = set(busiest_first[: 2 * MOST_ROWS])
    tracks = {}
    # The first transitions of a shop's net are its operations.
    for transition, (machine, part) in enumerate(zip(machines, parts)):
        if machine in shown:
            tracks[transition] = Track(machine, part)
    omitted = [shortened(name, 20) for name in shop.machines if name not in shown]
    note = None
    if omitted:
        note = f"This leaves out {abbreviate(omitted, 3)}: less busy, or only held with a machine."
    return GanttRows(
        tracks=tracks,
        titles={name: name for name in shop.machines if name in shown},
        parts=tuple(dict.fromkeys(parts)),
        note=note,
    )


def gantt_svg(result: Analysis, rows: GanttRows, timeline: Timeline) -> str:
    """Return the chart of the firings in the timeline."""
    chart = _GanttChart(result, rows)
    body: list[str] = []
    if timeline.start_up:
        heading = f"Start-up, as soon as possible: {_transient_text(timeline)}"
        body += chart.panel(heading, timeline.start_up, is_steady=False)
    heading = f"Steady state, cycle time {time_text(result.cycle_time, result.time_unit)}"
    if result.accuracy != "exact":
        heading += WITH_NOMINAL_TIMES
    body += chart.panel(heading, timeline.steady, is_steady=True)
    body += chart.legend()
    body += chart.notes(_notes(rows, timeline))
    return svg_document((0, 0, chart.left + _WIDTH + 30, chart.drawn_height + 12), "Schedule", body)


def _transient_text(timeline: Timeline) -> str:
    """Return when the run as soon as possible becomes periodic."""
    if timeline.transient is None or timeline.period is None:
        return "not yet periodic within the limit of the search"
    if timeline.transient:
        return f"a transient of {pluralize(timeline.transient, 'cycle')} (pale), then period {timeline.period}"
    return f"periodic from the start, with period {timeline.period}"


def _notes(rows: GanttRows, timeline: Timeline) -> list[str]:
    """Return the sentences that say how to read the chart."""
    if rows.parts:
        notes = ["Critical firings are outlined."]
    else:
        notes = ["Critical firings are outlined, and a line is a firing's slack."]
    if timeline.shows_holds:
        notes.append(
            "The times are on places: a bar is the hold of its transition's self-loop, or else the longest after it."
        )
    bars = timeline.steady.bars
    if timeline.start_up:
        bars += timeline.start_up.bars
    if any(bar.firings > 1 for bar in bars):
        notes.append("Dense firings are merged into one bar, whose height is its busy share.")
    if rows.note:
        notes.append(rows.note)
    return notes


def _part_labels(parts: Sequence[str]) -> dict[str, str]:
    """Return what a bar says of each part type: a short name as it is, or else a letter that the legend explains."""
    has_short_names = all(len(part) <= 3 for part in parts)
    if has_short_names or len(parts) > len(ascii_uppercase):
        return {part: part for part in parts}
    return dict(zip(parts, ascii_uppercase))


def _lanes(bars: Sequence[Bar]) -> list[int]:
    """Return a lane for each bar of a row: the first that is free at its start, or the last if none is."""
    lane_ends: list[Fraction] = []
    lanes = []
    for bar in bars:
        free_lanes = [lane for lane, end in enumerate(lane_ends) if end <= bar.start]
        if not free_lanes and len(lane_ends) < _MOST_LANES:
            lanes.append(len(lane_ends))
            lane_ends.append(bar.end)
            continue
        lane = free_lanes[0] if free_lanes else _MOST_LANES - 1
        lanes.append(lane)
        lane_ends[lane] = bar.end
    return lanes


class _GanttChart:
    """Draws a chart from the top down. Each public method returns SVG elements, and adds to `drawn_height`."""

    def __init__(self, result: Analysis, rows: GanttRows) -> None:
        transitions = result.transitions.table
        self._ids = transitions.column("id")
        self._names = transitions.column("name")
        self._cycle_times = transitions.column("cycle_time")
        self._time_unit = result.time_unit
        self._tracks = rows.tracks
        self._row_titles = {row: shortened(title, 24) for row, title in rows.titles.items()}
        self._part_labels = _part_labels(rows.parts)
        self._part_colours = {part: number % COLOUR_COUNT for number, part in enumerate(rows.parts)}
        #: Where time 0 is, to the right of the rows' titles.
        self.left = 24 + max(map(text_width, self._row_titles.values()), default=0)
        self.drawn_height = 0.0

    def panel(self, heading: str, panel: Panel, *, is_steady: bool) -> list[str]:
        """Draw one panel: its heading, its rows and its time axis."""
        background = [text_element(TEXT_MARGIN, self.drawn_height + 24, heading, "heading")]
        self.drawn_height += 36
        panel_top = self.drawn_height

        bars_by_row: defaultdict[str, list[Bar]] = defaultdict(list)
        for bar in panel.bars:
            bars_by_row[self._tracks[bar.transition].row].append(bar)
        gap_by_row = self._earliest_gaps(panel)

        foreground = []
        for row, title in self._row_titles.items():
            bars = bars_by_row[row]
            if row in gap_by_row:
                foreground.append(self._gap(gap_by_row[row], panel, runs_ahead=is_steady and not bars))
            lanes = _lanes(bars)
            for bar, lane in zip(bars, lanes):
                foreground.append(self._bar(bar, panel, top=self.drawn_height + lane * _LANE_HEIGHT))
            background.append(text_element(self.left - 8, self.drawn_height + 14, title, "end"))
            lane_count = max(lanes, default=0) + 1
            self.drawn_height += lane_count * _LANE_HEIGHT + 2
            background.append(f'<path class="grid" d="M{self.left:.1f} {self.drawn_height - 1:.1f}h{_WIDTH}"/>')

        background += self._time_axis(panel, panel_top, is_steady=is_steady)
        self.drawn_height += 34
        return background + foreground

    def legend(self) -> list[str]:
        """Draw the colour of each part type, in lines as wide as the chart. More types than letters get no legend."""
        if len(self._part_colours) > len(ascii_uppercase):
            return []
        elements = []
        right_edge = self.left + _WIDTH
        x = right_edge  # So the first entry starts a new line.
        for part, colour in self._part_colours.items():
            label = self._part_labels[part]
            text = f"part {part}" if label == part else f"{label}: {shortened(part, 60)}"
            entry_width = 34 + text_width(text)
            if x + entry_width > right_edge:
                x = TEXT_MARGIN
                self.drawn_height += 22
            swatch = f'<rect class="shape" x="{x:.1f}" y="{self.drawn_height - 11:.1f}" width="14" height="14"/>'
            elements.append(
                f'<g class="bar colour{colour}">{swatch}</g>{text_element(x + 19, self.drawn_height, text)}'
            )
            x += entry_width
        return elements

    def notes(self, notes: Sequence[str]) -> list[str]:
        """Draw a line of text for each note."""
        elements = []
        for note in notes:
            self.drawn_height += 18
            elements.append(text_element(TEXT_MARGIN, self.drawn_height, note, "caption"))
        return elements

    def _x(self, time: Fraction, panel: Panel) -> float:
        """Return the position of a time, or the end of the panel for a later one."""
        return self.left + float(min(time, panel.end) / panel.end) * _WIDTH

    def _earliest_gaps(self, panel: Panel) -> dict[str, _Gap]:
        """Return for each row that lacks firings the gap that starts first."""
        gap_by_row: dict[str, _Gap] = {}
        for transition, start in panel.open_from.items():
            row = self._tracks[transition].row
            if row not in gap_by_row or start <= gap_by_row[row].start:
                gap_by_row[row] = _Gap(transition, start)
        return gap_by_row

    def _time_axis(self, panel: Panel, panel_top: float, *, is_steady: bool) -> Iterator[str]:
        """Yield the vertical grid lines of a panel whose rows are drawn, and the times and the caption below them."""
        bottom = self.drawn_height
        for tick in ticks(Fraction(0), panel.end, 9):
            x = self._x(tick, panel)
            yield f'<path class="grid" d="M{x:.1f} {panel_top:.1f}V{bottom:.1f}"/>'
            yield text_element(x, bottom + 14, rounded_text(tick), "time middle")
        caption = "time"
        if self._time_unit:
            caption += f" in {shortened(self._time_unit, 20)}"
        if is_steady:
            caption += ", from the start of a cycle"
        yield text_element(self.left + _WIDTH / 2, bottom + 30, caption, "caption middle")

    def _gap(self, gap: _Gap, panel: Panel, *, runs_ahead: bool) -> str:
        """Return a dashed box where the current row's firings are not drawn, since it must not look idle there."""
        cycle_time = self._cycle_times[gap.transition]
        pace = f"a cycle time of {number_text(cycle_time)}" if cycle_time else "no limit to its rate"
        text = f"runs ahead of the cycle, with {pace}" if runs_ahead else f"goes on firing, with {pace}"
        top = self.drawn_height
        start = self._x(gap.start, panel)
        width = self.left + _WIDTH - start
        content = f"<title>{text}</title>"
        content += f'<rect class="shape" x="{start:.1f}" y="{top + 1:.1f}" width="{width:.1f}" height="{_BAR_HEIGHT}"/>'
        if text_width(text) < width:
            content += text_element(start + width / 2, top + 13, text, "caption middle")
        return f'<g class="left-out" data-node="{escape(self._ids[gap.transition])}">{content}</g>'

    def _bar(self, bar: Bar, panel: Panel, top: float) -> str:
        """Return a bar in the lane that starts at `top`, with its tooltip, its label and the line for its slack."""
        start = self._x(bar.start, panel)
        end = self._x(bar.end, panel)
        width = end - start
        height = max(_LEAST_BAR_HEIGHT, _BAR_HEIGHT * bar.busy)
        position = f'x="{start:.1f}" y="{top + _BAR_HEIGHT + 1 - height:.1f}"'
        size = f'width="{max(width, _LEAST_BAR_WIDTH):.1f}" height="{height:.1f}"'
        content = f'<title>{escape(self._tooltip(bar))}</title><rect class="shape" {position} {size}/>'

        label = self._label(bar)
        if text_width(label) + 2 < width and bar.busy > _LEAST_LABELLED_SHARE:
            content += text_element((start + end) / 2, top + 13, label, "inside middle")
        # In a machine's row, the lines for the slack of its operations would run together.
        if bar.slack and not self._part_colours:
            latest_end = self._x(bar.end + bar.slack, panel)
            content += f'<path class="slack" d="M{end:.1f} {top + 19:.1f}H{latest_end:.1f}v-3"/>'
        return f'<g class="{self._classes(bar, width)}" data-node="{escape(self._ids[bar.transition])}">{content}</g>'

    def _tooltip(self, bar: Bar) -> str:
        """Return the text for a pointer over a bar: its firing and its slack, or how many firings it merges."""
        if bar.firings > 1:
            return f"{bar.firings:,} firings, busy for {bar.busy:.0%} of this time"
        name = self._names[bar.transition] or self._ids[bar.transition]
        tooltip = f"{shortened(name, 80)}, firing {bar.number}"
        if bar.slack is not None:
            tooltip += f", slack {number_text(bar.slack)}"
        return tooltip

    def _label(self, bar: Bar) -> str:
        """Return the text on a bar: how many firings it merges, or its part type, or the number of its firing."""
        if bar.firings > 1:
            return f"{bar.firings:,} firings"
        part = self._tracks[bar.transition].part
        return self._part_labels[part] if part else str(bar.number)

    def _classes(self, bar: Bar, width: float) -> str:
        """Return the classes by which the style sheet outlines and colours a bar."""
        if bar.is_critical:
            classes = "bar critical"
        elif bar.is_transient:
            classes = "bar transient"
        else:
            classes = "bar periodic"
        if width < _LEAST_OUTLINED_WIDTH:
            classes += " thin"
        part = self._tracks[bar.transition].part
        if part is None:
            colour = _ORANGE if bar.is_critical else _BLUE
        elif bar.firings > 1:
            colour = _GREY
        else:
            colour = self._part_colours[part]
        return f"{classes} colour{colour}"
