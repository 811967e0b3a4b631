"""The schedule as a Gantt chart in SVG: the start-up above, and the steady state with its slack below."""

from __future__ import annotations

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from string import ascii_uppercase

from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.fms.results import ShopAnalysis
from pnml_tools.io.xml.markup import escape
from pnml_tools.markedgraph.results import Analysis, Bar, Panel, Timeline
from pnml_tools.render.svg.canvas import shortened, svg_document, text_element, text_width, ticks
from pnml_tools.render.text import MOST_ROWS, number_text, rounded_text, time_text

_WIDTH, _LANE, _MOST_LANES, _COLOURS = 700, 22, 6, 7
#: An outline would cover a bar that is narrower.
_THIN = 7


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
    """A row for each machine, or for the busiest. The first transitions of a shop's net are its operations."""
    operations = shop.operations.table.only("machine", "part")
    machines, parts = operations.column("machine"), [label.rpartition("#")[0] for label in operations.column("part")]
    used = sorted(set(machines), key=lambda name: (-(shop.machines[name].utilization or 0), name))
    shown = set(used[: 2 * MOST_ROWS])
    absent = [shortened(name, 20) for name in shop.machines if name not in shown]
    return GanttRows(
        tracks={i: track for i, track in enumerate(map(Track, machines, parts)) if track.row in shown},
        titles={name: name for name in shop.machines if name in shown},
        parts=tuple(dict.fromkeys(parts)),
        note=f"This leaves out {abbreviate(absent, 3)}: less busy, or only held with a machine." if absent else None,
    )


def gantt_svg(result: Analysis, rows: GanttRows, firings: Timeline) -> str:
    chart, body = _Chart(result, rows), list[str]()
    if firings.transient is None or firings.period is None:
        settles = "not yet periodic within the limit of the search"
    elif firings.transient:
        settles = f"a transient of {pluralize(firings.transient, 'cycle')} (pale), then period {firings.period}"
    else:
        settles = f"periodic from the start, with period {firings.period}"
    if firings.start_up:
        body += chart.panel(f"Start-up, as soon as possible: {settles}", firings.start_up, is_steady=False)
    title = f"Steady state, cycle time {time_text(result.cycle_time, result.time_unit)}"
    if result.accuracy != "exact":
        title += ", with each time at its nominal value"
    body += chart.panel(title, firings.steady, is_steady=True)
    bars = [bar for panel in (firings.start_up, firings.steady) if panel for bar in panel.bars]
    notes = ["Critical firings are outlined" + ", and a line is a firing's slack" * (not rows.parts) + "."]
    notes += [
        "The times are on places: a bar is the hold of its transition's self-loop, or else the longest after it."
    ] * firings.shows_holds
    notes += ["Dense firings are merged into one bar, whose height is its busy share."] * any(
        bar.firings > 1 for bar in bars
    )
    body += chart.legend([*notes, *filter(None, [rows.note])])
    return svg_document((0, 0, chart.left + _WIDTH + 30, chart.top + 12), "Schedule", body)


def _keys(parts: Sequence[str]) -> dict[str, str]:
    """What a bar says of its part: short names as they are, and otherwise letters that the legend explains."""
    if all(len(part) <= 3 for part in parts) or len(parts) > len(ascii_uppercase):
        return {part: part for part in parts}
    return dict(zip(parts, ascii_uppercase))


class _Chart:
    """Draws from the top down; `top` is how far it has come."""

    def __init__(self, result: Analysis, rows: GanttRows) -> None:
        self.tracks, self.unit, self.keys = rows.tracks, result.time_unit, _keys(rows.parts)
        self.ids, self.names, self.cycle_times = map(result.transitions.table.column, ("id", "name", "cycle_time"))
        self.colours = {part: i % _COLOURS for i, part in enumerate(rows.parts)}
        self.rows = {key: shortened(title, 24) for key, title in rows.titles.items()}
        self.left = 24 + max((text_width(name, 12) for name in self.rows.values()), default=0)
        self.top = 0.0

    def panel(self, heading: str, panel: Panel, *, is_steady: bool) -> Iterator[str]:
        yield text_element(12, self.top + 24, heading, "heading")
        self.top = top = self.top + 36

        def x(time: Fraction) -> float:
            return self.left + float(min(time, panel.end) / panel.end) * _WIDTH

        by_row: defaultdict[str, list[Bar]] = defaultdict(list)
        for bar in panel.bars:
            by_row[self.tracks[bar.transition].row].append(bar)
        gaps = {self.tracks[t].row: (t, time) for t, time in sorted(panel.open_from.items(), key=lambda gap: -gap[1])}
        drawn = []
        for key, name in self.rows.items():
            if key in gaps:
                drawn.append(self.left_out(gaps[key][0], x(gaps[key][1]), is_steady=is_steady and not by_row[key]))
            ends: list[Fraction] = []  # Firings that overlap go into lanes.
            for bar in by_row[key]:
                lane = next((i for i, end in enumerate(ends) if end <= bar.start), min(len(ends), _MOST_LANES - 1))
                ends[lane : lane + 1] = [bar.end]
                drawn.append(
                    self.bar(bar, self.top + lane * _LANE, x(bar.start), x(bar.end), x(bar.end + (bar.slack or 0)))
                )
            yield text_element(self.left - 8, self.top + 14, name, "end")
            self.top += max(1, len(ends)) * _LANE + 2
            yield f'<path class="grid" d="M{self.left:.1f} {self.top - 1:.1f}h{_WIDTH}"/>'
        for tick in ticks(Fraction(0), panel.end, 9):
            yield f'<path class="grid" d="M{x(tick):.1f} {top:.1f}V{self.top:.1f}"/>'
            yield text_element(x(tick), self.top + 14, rounded_text(tick), "time middle")
        axis = (
            "time"
            + f" in {shortened(self.unit or '', 20)}" * bool(self.unit)
            + ", from the start of a cycle" * is_steady
        )
        yield text_element(self.left + _WIDTH / 2, self.top + 30, axis, "caption middle")
        self.top += 34
        yield from drawn

    def left_out(self, transition: int, start: float, *, is_steady: bool) -> str:
        """A dashed box where firings are not drawn, since the row must not look idle there."""
        own, width = self.cycle_times[transition], self.left + _WIDTH - start
        pace = f"a cycle time of {number_text(own)}" if own else "no limit to its rate"
        text = f"runs ahead of the cycle, with {pace}" if is_steady else f"goes on firing, with {pace}"
        box = f'<rect class="shape" x="{start:.1f}" y="{self.top + 1:.1f}" width="{width:.1f}" height="15"/>'
        label = text_element(start + width / 2, self.top + 13, text, "caption middle") * (text_width(text, 12) < width)
        return f'<g class="left-out" data-node="{escape(self.ids[transition])}"><title>{text}</title>{box}{label}</g>'

    def bar(self, bar: Bar, top: float, start: float, end: float, latest: float) -> str:
        key, part = self.ids[bar.transition], self.tracks[bar.transition].part
        style = "critical" if bar.is_critical else "transient" if bar.is_transient else "periodic"
        title = f"{shortened(self.names[bar.transition] or key, 80)}, firing {bar.number}"
        title += "" if bar.slack is None else f", slack {number_text(bar.slack)}"
        text = self.keys[part] if part else str(bar.number)
        if bar.firings > 1:
            title, text = f"{bar.firings:,} firings, busy for {bar.busy:.0%} of this time", f"{bar.firings:,} firings"
            part = None
        fits = text_width(text, 12) + 2 < end - start and bar.busy > 0.7
        label = text_element((start + end) / 2, top + 13, text, "inside middle") if fits else ""
        has_line = bar.slack and not self.colours  # On a machine, those of its operations would run together.
        whisker = f'<path class="slack" d="M{end:.1f} {top + 19:.1f}H{latest:.1f}v-3"/>' if has_line else ""
        height = max(2, 15 * bar.busy)
        box = f'x="{start:.1f}" y="{top + 16 - height:.1f}" width="{max(end - start, 1.5):.1f}" height="{height:.1f}"'
        colour = self.colours.get(part or "", 5 if self.colours else int(bar.is_critical))
        kinds = f"bar {style}{' thin' * (end - start < _THIN)} colour{colour}"
        content = f'<title>{escape(title)}</title><rect class="shape" {box}/>{label}{whisker}'
        return f'<g class="{kinds}" data-node="{escape(key)}">{content}</g>'

    def legend(self, notes: list[str]) -> Iterator[str]:
        x = self.left + _WIDTH
        for part, colour in self.colours.items() if len(self.colours) <= len(ascii_uppercase) else ():
            name = f"part {part}" if self.keys[part] == part else f"{self.keys[part]}: {shortened(part, 60)}"
            if x + 34 + text_width(name, 12) > self.left + _WIDTH:
                x, self.top = 12, self.top + 22
            swatch = f'<rect class="shape" x="{x:.1f}" y="{self.top - 11:.1f}" width="14" height="14"/>'
            yield f'<g class="bar colour{colour}">{swatch}</g>{text_element(x + 19, self.top, name)}'
            x += 34 + text_width(name, 12)
        for note in notes:
            self.top += 18
            yield text_element(12, self.top, note, "caption")
