"""The tables of a report on a net: its steady state, its long-run averages, or else what the net itself says."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.elements import Node
from pnml_tools.model.names import distinct_labels
from pnml_tools.render.report.data import ReportData
from pnml_tools.render.report.grids import Grid, grid_of
from pnml_tools.render.report.net_columns import Columns, NetColumns
from pnml_tools.render.views.analysis_text import uninformative_columns
from pnml_tools.render.views.throughput import throughput_tables
from pnml_tools.results.table import Table, ValueColumn
from pnml_tools.stochastic.results import Throughput

#: With random times these have a true mean, beside which their value for fixed times would only confuse.
_MEANS_FOR_FIXED_TIMES = ("utilization", "mean_tokens", "wait")
_PROBABILITY_NOTE = "A probability is that of winning a choice in which all of its transitions can start."


def steady_state_grids(data: ReportData, most_rows: int) -> list[Grid]:
    """Return the transitions with the least slack and the places with the least wait, each with its time."""
    result = data.result
    if result is None:
        return []
    columns = NetColumns(data.net)
    transitions, places = _node_rows(result, most_rows)
    transitions = _inserted(transitions, columns.timings(transitions.column("id")), after="duration")
    if not any(result.transitions.table.column("duration")):
        transitions = transitions.without("duration")
    if result.transitions.table.is_constant("cycle_time"):
        transitions = transitions.without("cycle_time")
    place_ids = places.column("id")
    places = _inserted(places, columns.holds(place_ids), after="tokens")
    places = _inserted(places, _end_columns(result, *columns.ends(place_ids)), after="tokens")
    if data.throughput or data.simulation:
        transitions = transitions.without(*_MEANS_FOR_FIXED_TIMES)
        places = places.without(*_MEANS_FOR_FIXED_TIMES)

    grids = [
        _node_grid("Transitions", transitions, result, total=len(result.transitions), ranked_by="slack"),
        _node_grid("Places", places, result, total=len(result.places), ranked_by="wait"),
    ]
    if result.accuracy != "exact":
        remark = "These figures are for fixed times: each at its mean, or its nominal value."
        grids = [grid.with_note(remark) for grid in grids]
    return grids


def _node_rows(result: Analysis, most_rows: int) -> tuple[Table, Table]:
    """Return the rows of the transitions with the least slack, and those of the places with the least wait."""
    hidden = uninformative_columns(result)
    transitions = _with_distinct_names(result.transitions.table.without(*hidden))
    places = _with_distinct_names(result.places.table.without(*hidden))
    return transitions.least(most_rows, "slack"), places.least(most_rows, "wait")


def _with_distinct_names(nodes: Table) -> Table:
    """Return the table with equal names told apart, or without the names if they are only the ids."""
    ids = nodes.column("id")
    labels = distinct_labels(ids, nodes.column("name"))
    return nodes.without("name") if labels == ids else nodes.with_column("name", labels)


def _node_grid(title: str, shown: Table, result: Analysis, *, total: int, ranked_by: str) -> Grid:
    """Return the grid of those among `total` nodes that are least in the figure `ranked_by`."""
    nodes = _each(shown.column("id"))
    return grid_of(title, shown, nodes, total=total, unit=result.time_unit, which=f"those with the least {ranked_by}")


def _end_columns(result: Analysis, sources: Sequence[str], targets: Sequence[str]) -> Columns:
    """Return the columns that say between which transitions each place lies."""
    label_of = transition_labels(result)
    return {"from": [label_of[key] for key in sources], "to": [label_of[key] for key in targets]}


def transition_labels(result: Analysis) -> dict[str, str]:
    """Return by id each transition's name, followed by its id if it shares that name."""
    ids = result.transitions.table.column("id")
    return dict(zip(ids, distinct_labels(ids, result.transitions.table.column("name"))))


def overview_grids(data: ReportData, most_rows: int) -> list[Grid]:
    """Return the long-run averages of the first transitions and places; or, with verdicts only, the nodes' values."""
    net = data.net
    if data.throughput:
        titles = ("Throughput", "Tokens")
        transitions, places = _average_tables(data.throughput)
        transition_ids = list(data.throughput.transitions)[:most_rows]
        place_ids = list(data.throughput.places)[:most_rows]
    elif data.behaviour:
        titles = ("Transitions", "Places")
        transitions = Table.of({"transition": _labels(net.transitions)})
        places = Table.of({"place": _labels(net.places), "initial tokens": [place.tokens for place in net.places]})
        transition_ids = [transition.id for transition in net.transitions[:most_rows]]
        place_ids = [place.id for place in net.places[:most_rows]]
    else:
        return []

    columns = NetColumns(net)
    given = columns.durations(transition_ids) | columns.timings(transition_ids) | columns.probabilities(transition_ids)
    shown_transitions = _inserted(transitions.head(most_rows), given, after=list(transitions.columns)[-1])
    shown_places = _inserted(places.head(most_rows), columns.holds(place_ids), after=list(places.columns)[-1])
    if data.behaviour and data.behaviour.dead_transitions:
        dead = set(data.behaviour.dead_transitions)
        can_fire: Columns = {"can fire": ["never" if key in dead else "yes" for key in transition_ids]}
        shown_transitions = _inserted(shown_transitions, can_fire, after="transition")
    if data.last_marking and data.has_later_marking:
        tokens_of = {place.id: tokens for place, tokens in zip(net.places, data.last_marking)}
        shown_places = shown_places.with_column("tokens after the run", [tokens_of[key] for key in place_ids])

    unit = net.time_unit
    transition_grid = grid_of(titles[0], shown_transitions, _each(transition_ids), total=len(transitions), unit=unit)
    if "probability" in given:
        transition_grid = transition_grid.with_note(_PROBABILITY_NOTE)
    place_grid = grid_of(titles[1], shown_places, _each(place_ids), total=len(places), unit=unit)
    # A list of names alone says nothing that the picture does not.
    return [grid for grid in (transition_grid, place_grid) if len(grid.columns) > 1]


def _average_tables(throughput: Throughput) -> tuple[Table, Table]:
    """Return the averages of the transitions and of the places, without the rates that fixed times would give."""
    transitions, places = throughput_tables(throughput)
    return transitions.without("with fixed times"), places


def _labels(nodes: Sequence[Node]) -> list[str]:
    return distinct_labels([node.id for node in nodes], [node.name for node in nodes])


def _each(ids: Sequence[str]) -> list[list[str]]:
    """Return the nodes of rows that each stand for one."""
    return [[key] for key in ids]


def _inserted(table: Table, columns: Mapping[str, Sequence[object]], *, after: str) -> Table:
    """Return the table with new columns after one that it has. They have a cell for each of its selected rows."""
    all_columns = {}
    for name in table.columns:
        all_columns[name] = ValueColumn(table.column(name))
        if name == after:
            all_columns |= {title: ValueColumn(cells) for title, cells in columns.items()}
    return Table(all_columns, kinds={name: table.kind(name) for name in table.columns})
