"""Chooses the rows of a Gantt chart: the transitions of a net, or the machines of a shop."""

from __future__ import annotations

from dataclasses import dataclass

from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.fms.results import ShopAnalysis
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.names import distinct_labels
from pnml_tools.render.svg.canvas import shortened
from pnml_tools.render.text import MOST_ROWS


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
    #: Whether the rows are those of a shop with random times, whose net has only their means.
    has_mean_times: bool = False


def transition_rows(result: Analysis) -> GanttRows:
    """Return a row for each transition of a net, or for those with the least slack."""
    transitions = result.transitions.table
    labels = distinct_labels(transitions.column("id"), transitions.column("name"))
    shown = transitions.least(MOST_ROWS, "slack")
    indices = shown.selection.tolist()
    total = len(result.transitions)
    note = None
    if len(shown) < total:
        note = f"This shows {len(shown):,} of {total:,} transitions, those with the least slack."
    return GanttRows(
        tracks={index: Track(key) for index, key in zip(indices, shown.column("id"))},
        titles={key: labels[index] for index, key in zip(indices, shown.column("id"))},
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
        has_mean_times=shop.accuracy != "exact",
    )
