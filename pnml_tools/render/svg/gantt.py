"""The schedule as a Gantt chart in SVG: the start-up above, and the steady state with its slack below.

A net has a row for each transition. A shop has a row for each machine, and a colour for each part type. The time
axis of the steady state is that of the analysis: a transition's first firing starts at its `earliest`.
"""

from __future__ import annotations

import textwrap
from collections import defaultdict
from collections.abc import Iterator, Sequence
from fractions import Fraction
from string import ascii_uppercase
from typing import NamedTuple

from pnml_tools.diagnostics.wording import pluralize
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
from pnml_tools.render.svg.gantt_rows import GanttRows
from pnml_tools.render.text import number_text, rounded_text, time_text

#: All lengths here are in pixels. A chart of this width has labels of 8 pt where a page's text is 16 cm wide.
_WIDTH = 680
_RIGHT_MARGIN = 22
#: A sheet has rows of at most this height in all, so that it fits a printed page with its heading and its axis.
_SHEET_HEIGHT = 780
_CHARACTERS_PER_LINE = 100
_LINE_HEIGHT = 16
#: Firings of one row that overlap are drawn in lanes, one below the other.
_LANE_HEIGHT = 18
_MOST_LANES = 6
_BAR_HEIGHT = 13
#: The baseline of text, and the line for slack, lie so far below the top of a lane.
_BASELINE = 12
_SLACK_LINE = 16.5
_LEAST_BAR_HEIGHT = 2
_LEAST_BAR_WIDTH = 1.5
#: An outline would cover a bar that is narrower.
_LEAST_OUTLINED_WIDTH = 7
#: A merged bar that is less busy is too low for a label.
_LEAST_LABELLED_SHARE = 0.7
#: A panel may start many cycles after time 0, and its ticks must still differ.
_AXIS_DIGITS = 12
#: The colours of the style sheet for a net's firings, and for a shop's bar that merges several parts.
_BLUE, _ORANGE, _GREY = 0, 1, 5


class GanttPanel(NamedTuple):
    """A panel for a page that has the text around it: its heading, and an SVG picture for each printed sheet."""

    heading: str
    sheets: list[str]


class GanttParts(NamedTuple):
    """A chart in parts, none of which is taller than a printed page."""

    panels: list[GanttPanel]
    #: The sentences that say how to read it.
    notes: list[str]


class _Row(NamedTuple):
    """A row of a panel: its key in `GanttRows.titles`, its bars, and the lane of each."""

    key: str
    bars: list[Bar]
    lanes: list[int]

    @property
    def height(self) -> int:
        return (max(self.lanes, default=0) + 1) * _LANE_HEIGHT + 1


class _Gap(NamedTuple):
    """The time from which a panel lacks some firings of a transition."""

    transition: int
    start: Fraction


def gantt_svg(result: Analysis, rows: GanttRows, timeline: Timeline) -> str:
    """Return the chart of the firings in the timeline, as one picture."""
    chart = _GanttChart(result, rows)
    body: list[str] = []
    for heading, panel in _headed_panels(result, rows, timeline).items():
        body += chart.text(heading, "heading")
        body += chart.panel(panel, chart.rows_of(panel), is_steady=panel is timeline.steady)
    body += chart.legend()
    for note in _notes(rows, timeline):
        body += chart.text(note, "caption")
    return chart.finish("Schedule", body)


def gantt_parts(result: Analysis, rows: GanttRows, timeline: Timeline) -> GanttParts:
    """Return the same chart in parts, for a report. Each sheet has its own time axis and legend."""
    chart = _GanttChart(result, rows)
    panels = []
    for heading, panel in _headed_panels(result, rows, timeline).items():
        sheets = []
        for sheet_rows in _in_sheets(chart.rows_of(panel)):
            body = chart.panel(panel, sheet_rows, is_steady=panel is timeline.steady)
            body += chart.legend()
            sheets.append(chart.finish(heading, body))
        panels.append(GanttPanel(heading, sheets))
    return GanttParts(panels, _notes(rows, timeline))


def _in_sheets(rows: Sequence[_Row]) -> list[list[_Row]]:
    """Return the rows in groups that each fit a printed page."""
    sheets: list[list[_Row]] = [[]]
    height = 0
    for row in rows:
        if height + row.height > _SHEET_HEIGHT:
            sheets.append([])
            height = 0
        sheets[-1].append(row)
        height += row.height
    return sheets


def _headed_panels(result: Analysis, rows: GanttRows, timeline: Timeline) -> dict[str, Panel]:
    """Return the panels from the top down, by their headings."""
    panels = {}
    if timeline.start_up:
        panels[f"Start-up, as soon as possible: {_transient_text(timeline)}"] = timeline.start_up
    cycle_time = f"cycle time {time_text(result.cycle_time, result.time_unit)}"
    if rows.has_mean_times:
        heading = f"Steady state with mean times, {cycle_time}"
    elif result.accuracy == "upper-bound":
        heading = f"Steady state with mean times: its {cycle_time} is a lower bound on the true mean"
    elif result.accuracy == "exact":
        heading = f"Steady state, {cycle_time}"
    else:
        heading = f"Steady state, {cycle_time}{WITH_NOMINAL_TIMES}"
    panels[heading] = timeline.steady
    return panels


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
        notes = [
            "Critical operations are outlined.",
            "In the steady state, an operation starts at its earliest start, and again in every cycle.",
        ]
    else:
        notes = [
            "Bars have their firing's number. Critical firings are outlined, and a line is a firing's slack.",
            "In the steady state, firing 1 is at the earliest start, and the firings before it have no number.",
        ]
    if timeline.shows_holds:
        notes.append("The times are on places: a bar is the hold of a self-loop, or else the longest hold after it.")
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
    """Draws a chart from the top down. A method that draws returns SVG elements, and moves on downwards."""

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
        #: The time axis starts here, to the right of the rows' titles.
        self._left = 24 + max(map(text_width, self._row_titles.values()), default=0)
        self._axis_width = _WIDTH - _RIGHT_MARGIN - self._left
        self._drawn_height = 0.0

    def rows_of(self, panel: Panel) -> list[_Row]:
        """Return the rows of a panel from the top down."""
        bars_by_row: defaultdict[str, list[Bar]] = defaultdict(list)
        for bar in panel.bars:
            bars_by_row[self._tracks[bar.transition].row].append(bar)
        return [_Row(key, bars_by_row[key], _lanes(bars_by_row[key])) for key in self._row_titles]

    def finish(self, title: str, body: list[str]) -> str:
        """Return the picture of all that was drawn, and start the next one."""
        height = self._drawn_height + 10
        self._drawn_height = 0.0
        return svg_document((0, 0, _WIDTH, height), title, body)

    def panel(self, panel: Panel, rows: Sequence[_Row], *, is_steady: bool) -> list[str]:
        """Draw rows of a panel, and its time axis."""
        self._drawn_height += 8
        panel_top = self._drawn_height
        gap_by_row = self._earliest_gaps(panel)
        background = []
        foreground = []
        titles = []
        for row in rows:
            top = self._drawn_height
            if row.key in gap_by_row:
                foreground.append(self._gap(gap_by_row[row.key], panel, runs_ahead=is_steady and not row.bars))
            for bar, lane in zip(row.bars, row.lanes):
                foreground.append(self._bar(bar, panel, top=top + lane * _LANE_HEIGHT))
            titles.append(text_element(self._left - 8, top + _BASELINE, self._row_titles[row.key], "end"))
            self._drawn_height += row.height
            line = f"M{self._left:.1f} {self._drawn_height - 1:.1f}h{self._axis_width:.1f}"
            background.append(f'<path class="grid" d="{line}"/>')

        # The titles lie on top and on paper, so that a report can keep them in view while the bars scroll.
        size = f'width="{self._left - 3:.1f}" height="{self._drawn_height - panel_top:.1f}"'
        paper = f'<rect class="paper" y="{panel_top:.1f}" {size}/>'
        foreground.append(f'<g class="row-titles">{paper}{"".join(titles)}</g>')
        background += self._time_axis(panel, panel_top)
        self._drawn_height += 36
        return background + foreground

    def legend(self) -> list[str]:
        """Draw the colour of each part type, in lines as wide as the chart. More types than letters get no legend."""
        if len(self._part_colours) > len(ascii_uppercase):
            return []
        elements = []
        right_edge = _WIDTH - TEXT_MARGIN
        x: float = right_edge  # So the first entry starts a new line.
        for part, colour in self._part_colours.items():
            label = self._part_labels[part]
            text = f"part {part}" if label == part else f"{label}: {shortened(part, 60)}"
            entry_width = 34 + text_width(text)
            if x + entry_width > right_edge:
                x = TEXT_MARGIN
                self._drawn_height += 18
            swatch = f'<rect class="shape" x="{x:.1f}" y="{self._drawn_height - 11:.1f}" width="14" height="14"/>'
            elements.append(
                f'<g class="bar colour{colour}">{swatch}</g>{text_element(x + 19, self._drawn_height, text)}'
            )
            x += entry_width
        if elements:
            self._drawn_height += 4
        return elements

    def text(self, text: str, classes: str) -> list[str]:
        """Draw a heading or a note, in as many lines as it needs."""
        elements = []
        for line in textwrap.wrap(text, _CHARACTERS_PER_LINE):
            self._drawn_height += _LINE_HEIGHT
            elements.append(text_element(TEXT_MARGIN, self._drawn_height, line, classes))
        return elements

    def _x(self, time: Fraction, panel: Panel) -> float:
        """Return the position of a time that counts from the panel's start, or the end of the panel for a later one."""
        return self._left + float(min(time, panel.end) / panel.end) * self._axis_width

    def _earliest_gaps(self, panel: Panel) -> dict[str, _Gap]:
        """Return for each row that lacks firings the gap that starts first."""
        gap_by_row: dict[str, _Gap] = {}
        for transition, start in panel.open_from.items():
            row = self._tracks[transition].row
            if row not in gap_by_row or start <= gap_by_row[row].start:
                gap_by_row[row] = _Gap(transition, start)
        return gap_by_row

    def _time_axis(self, panel: Panel, panel_top: float) -> Iterator[str]:
        """Yield the vertical grid lines of a panel whose rows are drawn, and the times and the caption below them."""
        bottom = self._drawn_height
        for tick, label in self._tick_labels(panel).items():
            x = self._x(tick - panel.origin, panel)
            yield f'<path class="grid" d="M{x:.1f} {panel_top:.1f}V{bottom:.1f}"/>'
            # A long label at the right end must stay inside the picture.
            yield text_element(min(x, _WIDTH - text_width(label) / 2), bottom + 14, label, "time middle")
        caption = "time"
        if self._time_unit:
            caption += f" in {shortened(self._time_unit, 20)}"
        # At the left it is in view also where a narrow screen cuts the chart.
        yield text_element(self._left, bottom + 30, caption, "caption")

    def _tick_labels(self, panel: Panel) -> dict[Fraction, str]:
        """Return round times of a panel with their labels, as many as have room."""
        for most in (9, 5, 2):
            times = ticks(panel.origin, panel.origin + panel.end, most)
            labels = {time: rounded_text(time, _AXIS_DIGITS) for time in times}
            widest = max(map(text_width, labels.values()), default=0)
            if widest * len(labels) < self._axis_width:
                break
        return labels

    def _gap(self, gap: _Gap, panel: Panel, *, runs_ahead: bool) -> str:
        """Return a dashed box where the current row's firings are not drawn, since it must not look idle there."""
        cycle_time = self._cycle_times[gap.transition]
        pace = f"a cycle time of {number_text(cycle_time)}" if cycle_time else "no limit to its rate"
        text = f"runs ahead of the cycle, with {pace}" if runs_ahead else f"goes on firing, with {pace}"
        top = self._drawn_height
        start = self._x(gap.start, panel)
        width = self._left + self._axis_width - start
        content = f"<title>{text}</title>"
        content += f'<rect class="shape" x="{start:.1f}" y="{top + 1:.1f}" width="{width:.1f}" height="{_BAR_HEIGHT}"/>'
        if text_width(text) < width:
            content += text_element(start + width / 2, top + _BASELINE, text, "caption middle")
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
        if label and text_width(label) + 1 < width and bar.busy > _LEAST_LABELLED_SHARE:
            content += text_element((start + end) / 2, top + _BASELINE, label, "inside middle")
        # In a machine's row, the lines for the slack of its operations would run together.
        if bar.slack and not self._part_colours:
            latest_end = self._x(bar.end + bar.slack, panel)
            content += f'<path class="slack" d="M{end:.1f} {top + _SLACK_LINE:.1f}H{latest_end:.1f}v-3"/>'
        return f'<g class="{self._classes(bar, width)}" data-node="{escape(self._ids[bar.transition])}">{content}</g>'

    def _tooltip(self, bar: Bar) -> str:
        """Return the text for a pointer over a bar: its firing and its slack, or how many firings it merges."""
        if bar.firings > 1:
            return f"{bar.firings:,} firings, busy for {bar.busy:.0%} of this time"
        name = self._names[bar.transition] or self._ids[bar.transition]
        tooltip = shortened(name, 80)
        if bar.number > 0:
            tooltip += f", firing {bar.number}"
        if bar.slack is not None:
            tooltip += f", slack {number_text(bar.slack)}"
        return tooltip

    def _label(self, bar: Bar) -> str:
        """Return the text on a bar: how many firings it merges, or its part type, or the number of its firing."""
        if bar.firings > 1:
            return f"{bar.firings:,} firings"
        part = self._tracks[bar.transition].part
        if part:
            return self._part_labels[part]
        return str(bar.number) if bar.number > 0 else ""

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
