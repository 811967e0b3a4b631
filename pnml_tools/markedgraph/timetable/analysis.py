"""Finds or checks the timetable of a net, and gathers its figures into a result."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace
from fractions import Fraction
from itertools import chain

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, NetError
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit, limit, limit_hint
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.kernels.arrays import integers
from pnml_tools.markedgraph.results import CycleTimeRange
from pnml_tools.markedgraph.steady.analysis import cycle_time_range
from pnml_tools.markedgraph.steady.circuits import circuit_along
from pnml_tools.markedgraph.timetable.delays import DelaySpread, spread_of
from pnml_tools.markedgraph.timetable.recovery import RecoveryMatrix
from pnml_tools.markedgraph.timetable.results import LateFiring, PlaceSlack, Timetable
from pnml_tools.markedgraph.timetable.schedule import PeriodicSchedule, with_tokens_of_timetable, within_period
from pnml_tools.markedgraph.timetable.stability import stability_margin
from pnml_tools.markedgraph.validation import LiveMarkedGraph, require_marked_graph
from pnml_tools.markedgraph.windows import open_end_warning, places_with_open_lower_end
from pnml_tools.maxplus.howard import Howard
from pnml_tools.model.elements import describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.model.times import format_time
from pnml_tools.results.result import FrozenDict
from pnml_tools.results.table import Column, ExactColumn, RowList, RowsById, Table, ValueColumn
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.edits.timing import at_interval_ends

#: A message names at most so many transitions of a circuit.
_MOST_NAMES = 12


def timetable_of(
    net: Net, period: Fraction, times: Sequence[Fraction] | None, delays: Mapping[int, Fraction] | None
) -> Timetable:
    """Return the timetable with the given times, or else the earliest. Times and delays are by transition number.

    Raises `NetError` if no schedule has the period, or if the given times leave a place too little time.
    """
    live, times = _live_graph(net, period, times)
    graph = live.graph
    howard = Howard(live.expansion)  # Without arc weights, the expansion has one node for each transition.
    cycle_time = howard.ratio / graph.scale
    errors = []
    if period < cycle_time:
        errors.append(_short_period_error(live, period, cycle_time, howard.circuit))
        if times is None:  # Given times go on, to name the places that they leave too little.
            raise NetError([*live.diagnostics, *errors])
    schedule = PeriodicSchedule(live, period, times, (delays or {}).values())
    errors += schedule.negative_slack_errors()
    if errors:
        raise NetError([*live.diagnostics, *errors])

    stability = stability_margin(live, period)
    time_range = cycle_time_range(live, most=1)
    least_margin = greatest_margin = stability.margin
    if time_range:
        least_margin, greatest_margin = _margin_range(live, period, time_range)
    starts = ExactColumn(schedule.starts, schedule.scale).values(np.arange(len(graph.ids)))
    # The arcs of the graph are the places, then the capacities, and then the limits on servers.
    first_capacity = len(net.places)
    first_server = first_capacity + len(graph.bounded)
    reached_open_ends = [place for place in places_with_open_lower_end(net) if schedule.slacks[place] == 0]
    result = Timetable(
        period=period,
        cycle_time=cycle_time,
        margin=stability.margin,
        margin_circuit=circuit_along(live, stability.circuit) if stability.circuit else None,
        cycle_time_range=time_range,
        least_margin=least_margin,
        greatest_margin=greatest_margin,
        time_unit=net.time_unit,
        times=FrozenDict(zip(graph.ids, starts)),
        places=_slack_rows(schedule, slice(first_capacity), [place.id for place in net.places]),
        capacities=_slack_rows(
            schedule, slice(first_capacity, first_server), [net.places[place].id for place in graph.bounded]
        ),
        servers=_slack_rows(schedule, slice(first_server, None), [graph.ids[number] for number in graph.limited]),
        recovery=None,
        diagnostics=(*live.diagnostics, *open_end_warning(net, reached_open_ends)),
        names=FrozenDict({node.id: node.name for node in nodes(net) if node.name}),
    )
    result = _with_recovery(result, schedule)
    return result if delays is None else _with_delays(result, schedule, delays)


def _live_graph(
    net: Net, period: Fraction, times: Sequence[Fraction] | None
) -> tuple[LiveMarkedGraph, Sequence[Fraction] | None]:
    """Check the net, and return its graph and the times. A net without tokens gets those that the times call for."""
    has_tokens = any(place.tokens for place in net.places)
    if has_tokens or times is None:
        try:
            live = LiveMarkedGraph(net)
        except NetError as error:
            raise error if has_tokens else NetError(map(_with_hint_at_times, error.diagnostics)) from None
        _refuse_arc_weights(net, list(live.graph.rates))
        return live, times
    graph, _ = require_marked_graph(net)
    _refuse_arc_weights(net, list(graph.rates))
    times, assumptions = within_period(net, period, times)
    live = LiveMarkedGraph(with_tokens_of_timetable(graph, period, times))
    live.diagnostics += assumptions
    return live, times


def _with_hint_at_times(diagnostic: Diagnostic) -> Diagnostic:
    """Return the error for a circuit without a token with the hint that a timetable's times would give it some."""
    if diagnostic.code != Code.DEAD_CIRCUIT:
        return diagnostic
    return replace(diagnostic, hint=None, fix=Fix("give-timetable"))


def _refuse_arc_weights(net: Net, weighted_arcs: list[int]) -> None:
    """Raise `InputError` if the net has phases or arc weights, with which no transition need fire once a period."""
    refuse_phases(net, "a timetable")
    if weighted_arcs:
        place = net.places[min(weighted_arcs)]
        message = f"{describe(place)} has arc weights, but in a timetable each firing moves one token"
        raise InputError([diagnostic_at(net, "error", Code.UNSUPPORTED, message, place)])


def _short_period_error(
    live: LiveMarkedGraph, period: Fraction, cycle_time: Fraction, circuit: list[int]
) -> Diagnostic:
    """Return the error for a period below the cycle time, which names a critical circuit."""
    transitions = [live.net.transitions[live.graph.sources[arc]] for arc in [*circuit, circuit[0]]]
    names = abbreviate([name_and_id(transition) for transition in transitions], _MOST_NAMES, " -> ")
    message = (
        f"no schedule has the period {format_time(period)}: the cycle time is {format_time(cycle_time)}, by {names}"
    )
    hint = "choose a longer period, or give that circuit less time or another token"
    return diagnostic_at(live.net, "error", Code.UNREACHABLE, message, hint=hint)


def _margin_range(
    live: LiveMarkedGraph, period: Fraction, time_range: CycleTimeRange
) -> tuple[Fraction | None, Fraction | None]:
    """Return the least and the greatest margin of a net with uncertain times. It falls as any time grows."""

    def margin_at(*, upper: bool) -> Fraction | None:
        corner = at_interval_ends(live.net, upper=upper)
        assert corner is not None
        return stability_margin(LiveMarkedGraph(corner, timed=False), period).margin

    least = None if time_range.max is None else margin_at(upper=True)
    return least, margin_at(upper=False)


def _slack_rows(schedule: PeriodicSchedule, arcs: slice, keys: list[str]) -> RowsById[PlaceSlack]:
    """Return a row for each of some successive arcs, under these keys."""
    graph = schedule.graph
    ids = np.array(graph.ids, dtype=object)
    columns: dict[str, Column] = {
        "id": ValueColumn(keys),
        "source": ValueColumn(ids[schedule.arcs.sources[arcs]]),
        "target": ValueColumn(ids[schedule.arcs.targets[arcs]]),
        "time": ExactColumn(schedule.arcs.weights[arcs], graph.scale),
        "tokens": ValueColumn(schedule.arcs.tokens[arcs]),
        "slack": ExactColumn(schedule.slacks[arcs], schedule.scale),
    }
    return RowsById(Table(columns), PlaceSlack)


def _with_recovery(result: Timetable, schedule: PeriodicSchedule) -> Timetable:
    """Return the result with its recovery matrix, or with a note if the net is too large for one."""
    graph = schedule.graph
    entries = len(graph.ids) ** 2
    most_entries = limit("RECOVERY_ENTRIES")
    if entries <= most_entries:
        return replace(result, recovery=RecoveryMatrix(graph.ids, schedule.digraph, schedule.slacks, schedule.scale))
    message = f"the recovery matrix is left out: its {entries:,} entries are past the limit of {most_entries:,}"
    note = diagnostic_at(graph.net, "note", Code.NOT_COMPUTED, message, hint=limit_hint("RECOVERY_ENTRIES"))
    return replace(result, diagnostics=(*result.diagnostics, note))


def _with_delays(result: Timetable, schedule: PeriodicSchedule, delays: Mapping[int, Fraction]) -> Timetable:
    """Return the result with the spread of some delays. Raises `InputError` if they die out only past the limit."""
    graph = schedule.graph
    spread = spread_of(schedule, {transition: schedule.scaled(delay) for transition, delay in delays.items()})
    last_listed = max(spread.by_firing, default=None)
    diagnostics = list(result.diagnostics)
    if spread.dies_out:
        enforce_limit("LATE_FIRINGS", spread.steps, "the delays take too long to die out")
    elif spread.repeats_every is None:
        message = f"the delays never die out, and are listed only up to firing {last_listed}, before they repeat"
        hint = limit_hint("LATE_FIRINGS")
        diagnostics.append(diagnostic_at(graph.net, "warning", Code.NOT_COMPUTED, message, hint=hint))
    return replace(
        result,
        primary_delays=FrozenDict({graph.ids[transition]: delay for transition, delay in delays.items()}),
        delays=_late_rows(schedule, spread),
        last_delayed=last_listed if spread.dies_out else None,
        dies_out=spread.dies_out,
        repeats_from=spread.repeats_from,
        repeats_every=spread.repeats_every,
        diagnostics=tuple(diagnostics),
    )


def _late_rows(schedule: PeriodicSchedule, spread: DelaySpread) -> RowList[LateFiring]:
    """Return a row for each late firing: by its number, and then by the transition's time in the timetable."""
    patterns = spread.by_firing.values()
    firings = np.repeat(integers(spread.by_firing), integers(map(len, patterns)))
    transitions = integers(chain.from_iterable(patterns))
    delays = integers(chain.from_iterable(pattern.values() for pattern in patterns))
    order = np.lexsort((transitions, schedule.starts[transitions], firings))
    ids = np.array(schedule.graph.ids, dtype=object)
    columns: dict[str, Column] = {
        "firing": ValueColumn(firings[order]),
        "transition": ValueColumn(ids[transitions[order]]),
        "delay": ExactColumn(delays[order], schedule.scale),
    }
    return RowList(Table(columns), LateFiring)
