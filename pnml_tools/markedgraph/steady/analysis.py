"""Analyses a net: solves it, and gathers the figures and the warnings into a result.

A window is the least and the greatest time that a token may stay on a place, and a schedule must keep it. An interval
is a doubt about a time instead. A corner is the net with each such time fixed: all at their least, all at their nominal
or all at their greatest values.
"""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, errors, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit, limit
from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.markedgraph.equations.recurrences import named_recurrences, recurrences
from pnml_tools.markedgraph.results import Analysis, Circuit, CycleTimeRange, PlaceResult, TransitionResult
from pnml_tools.markedgraph.steady.circuits import critical_circuits, critical_circuits_with_windows, window_circuit
from pnml_tools.markedgraph.steady.margins import Sensitivity, sensitivities, token_bounds, weighted_token_bounds
from pnml_tools.markedgraph.steady.one_at_a_time import with_single_unit_in_turns
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState, steady_state
from pnml_tools.markedgraph.validation import LiveMarkedGraph, require_marked_graph
from pnml_tools.markedgraph.windows import open_end_warning
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.model.elements import describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, ignoring, nodes, require_net
from pnml_tools.model.times import format_time
from pnml_tools.results.table import Column, DeferredColumn, RowsById, Table, ValueColumn
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.checks.times import WINDOWS, refuse_windows
from pnml_tools.structure.edits.timing import at_interval_ends

#: How many critical circuits a result lists by default.
MAX_CIRCUITS = 10
#: So many unbounded places get a warning of their own. One more warning counts the rest.
_MOST_UNBOUNDED_WARNINGS = 10

Method: TypeAlias = Literal["howard", "karp"]


def solve(net: Net, *, method: str = "howard") -> SteadyState:
    """Return the steady state of a net, with its time windows kept. Raises with every fault of the net."""
    if method not in ("howard", "karp"):
        raise input_error(Code.USAGE, f"the method must be 'howard' or 'karp', not {method!r}")
    require_net(net)
    if any(node.interval for node in nodes(net)):
        net = leave_windows_out(net, "with them, uncertain times give no range; a corner fixes those times")
    with bulk_allocation():
        steady = steady_state(LiveMarkedGraph(net, keeps_windows=True))
    if method == "karp":
        _confirm_by_karp(steady.without_windows)
    return steady


def analyze_net(
    net: Net, *, method: str = "howard", sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS
) -> Analysis:
    """Return the analysis of a net. Where one unit serves all its transitions, that has places for the turns too."""
    require_net(net)
    steady = solve(with_single_unit_in_turns(net), method=method)
    return analysis_of(steady, sensitivity=sensitivity, max_circuits=max_circuits)


def leave_windows_out(net: Net, reason: str) -> Net:
    """Return the net for an analysis without its windows. Raises `InputError` unless the user has allowed that."""
    diagnostics = list(refuse_windows(net, reason))
    if not diagnostics:
        return net
    if errors(diagnostics):
        require_marked_graph(net)  # The faults of the net come first.
        raise InputError(diagnostics)
    return ignoring(net, [WINDOWS])


def analysis_of(steady: SteadyState, *, sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS) -> Analysis:
    """Return the result for a steady state: its figures, critical circuits, tables and warnings."""
    if max_circuits < 1:
        raise input_error(Code.USAGE, "the number of circuits to list must be at least 1")
    if sensitivity and isinstance(steady, WindowedState):
        steady = solve(leave_windows_out(steady.net, "margins and sensitivities have only their lower ends"))
    live = steady.live
    with bulk_allocation():
        diagnostics = [*live.diagnostics, *_no_circuit_warning(steady)]
        max_cycle_time = None
        max_cycle_time_circuits: tuple[Circuit, ...] = ()
        if isinstance(steady, WindowedState):
            listed = critical_circuits_with_windows(steady, max_circuits)
            max_cycle_time = steady.max_cycle_time
            if steady.windows.greatest:
                max_cycle_time_circuits = (window_circuit(steady.windows, steady.windows.greatest.circuit),)
            diagnostics += _window_diagnostics(steady)
        else:
            listed = critical_circuits(live, steady.spectrum, max_circuits)
            diagnostics += _unbounded_warnings(steady)

        of_transitions: list[Sensitivity] | None = None
        of_places: list[Sensitivity] | None = None
        if sensitivity:
            refuse_phases(steady.net, "the analysis of sensitivities")
            enforce_limit("BOUND_PLACES", len(steady.net.places), "the net is too large for sensitivities")
            of_transitions, of_places = sensitivities(steady)

        time_range = cycle_time_range(live, max_circuits)
        worst_cycle_time = time_range.max if time_range else steady.cycle_time
        diagnostics += live.fifo_assumption()
        diagnostics += _missed_constraint_warning(steady.net, worst_cycle_time)
        return Analysis(
            cycle_time=steady.cycle_time,
            throughput=1 / steady.cycle_time if steady.cycle_time else None,
            cyclicity=steady.spectrum.cyclicity,
            time_unit=steady.net.time_unit,
            critical_circuits=listed.circuits,
            more_critical_circuits=listed.has_more,
            max_cycle_time=max_cycle_time,
            max_cycle_time_circuits=max_cycle_time_circuits,
            has_windows=isinstance(steady, WindowedState),
            cycle_time_range=time_range,
            is_lower_bound=any(diagnostic.code == Code.STOCHASTIC for diagnostic in live.diagnostics),
            diagnostics=tuple(diagnostics),
            transitions=RowsById(_transition_table(steady, of_transitions), TransitionResult),
            places=RowsById(_place_table(steady, of_places), PlaceResult),
            is_multirate=live.is_multirate,
            named_recurrences=named_recurrences(steady.graph),
        )


def _transition_table(steady: SteadyState, sensitivity_rows: list[Sensitivity] | None) -> Table:
    """Return the table with a row for each transition. Its recurrences are written only when they are read."""
    graph = steady.graph
    columns: dict[str, Column] = {
        "id": ValueColumn(graph.ids),
        "name": ValueColumn([transition.name for transition in steady.net.transitions]),
        "duration": steady.durations,
        "cycle_time": steady.own_cycle_times,
        "earliest": steady.earliest,
        "latest": steady.latest,
        "slack": steady.slack,
        "critical": ValueColumn(steady.critical),
        "utilization": steady.utilization,
        "repetitions": ValueColumn(steady.repetitions),
    }
    columns |= _sensitivity_columns(sensitivity_rows)
    columns["recurrence"] = DeferredColumn(len(graph.ids), recurrences, graph.detached())
    return Table(columns)


def _place_table(steady: SteadyState, sensitivity_rows: list[Sensitivity] | None) -> Table:
    """Return the table with a row for each place."""
    places = steady.net.places
    graph = steady.graph
    columns: dict[str, Column] = {
        "id": ValueColumn([place.id for place in places]),
        "name": ValueColumn([place.name for place in places]),
        "tokens": ValueColumn(graph.tokens[: len(places)]),
        "wait": steady.wait,
        "critical": ValueColumn(steady.critical_places),
    }
    bounds = _bound_column(steady.live)
    if bounds is not None:
        columns["bound"] = bounds
    if graph.windows:
        max_holds: list[Fraction | None] = [None] * len(places)
        for place, longest_delay in graph.windows.items():
            producer_duration = graph.durations[graph.sources[place]]
            max_holds[place] = Fraction(longest_delay - producer_duration, graph.scale)
        columns["max_hold"] = ValueColumn(max_holds)
    columns["mean_tokens"] = steady.mean_tokens
    columns |= _sensitivity_columns(sensitivity_rows)
    return Table(columns)


def _sensitivity_columns(rows: list[Sensitivity] | None) -> dict[str, Column]:
    """Return the columns "margin" and "sensitivity", or none if they were not asked for."""
    if rows is None:
        return {}
    return {
        "margin": ValueColumn([row.margin for row in rows]),
        "sensitivity": ValueColumn([row.slope for row in rows]),
    }


def _bound_column(live: LiveMarkedGraph) -> Column | None:
    """Return the bounds of the places, to be computed when they are read, or None if the net is too large for them."""
    place_count = len(live.net.places)
    if not live.is_multirate:
        if place_count > limit("BOUND_PLACES"):
            return None
        return DeferredColumn(place_count, token_bounds, live.expansion, place_count)
    steps = len(live.net.transitions) * len(live.expansion.tokens)
    if steps > limit("BOUND_STEPS"):
        return None
    return DeferredColumn(place_count, weighted_token_bounds, live.graph.with_bare_places(), live.expansion)


def _confirm_by_karp(steady: SteadyState) -> None:
    """Compute the cycle time again by Karp's algorithm, and raise if it differs.

    Karp's algorithm gives only λ. The schedule needs potentials, which come from Howard's.
    """
    from pnml_tools.maxplus.karp import karp

    expansion = steady.live.expansion
    enforce_limit("KARP_TOKENS", sum(expansion.tokens.tolist()), "Karp's algorithm is quadratic in the tokens")
    ratio = karp(expansion)
    if ratio != steady.spectrum.ratio:
        raise RuntimeError(f"Karp's algorithm gives {ratio}, but Howard's {steady.spectrum.ratio}")


def cycle_time_range(live: LiveMarkedGraph, most: int) -> CycleTimeRange | None:
    """Return the least and the greatest cycle time of a net with uncertain times, or None if it has no such times.

    λ grows with every time, so its extremes lie at the two corners. Each gets at most `most` critical circuits.
    """
    fastest_net = at_interval_ends(live.net, upper=False)
    if fastest_net is None:
        return None
    slowest_net = at_interval_ends(live.net, upper=True)
    assert slowest_net is not None
    least, circuits_at_least = _cycle_time_and_circuits(fastest_net, most)
    greatest, circuits_at_greatest = _cycle_time_and_circuits(slowest_net, most)
    is_unbounded = has_unbounded_time_on_circuit(live)
    return CycleTimeRange(
        min=least,
        max=None if is_unbounded else greatest,
        critical_circuits_at_min=circuits_at_least,
        critical_circuits_at_max=() if is_unbounded else circuits_at_greatest,
    )


def _cycle_time_and_circuits(net: Net, most_circuits: int) -> tuple[Fraction, tuple[Circuit, ...]]:
    """Return the cycle time and the critical circuits of a net, without the cost of its schedule."""
    live = LiveMarkedGraph(net, timed=False)
    spectrum = Spectrum(live.expansion)
    return spectrum.ratio / live.graph.scale, critical_circuits(live, spectrum, most_circuits).circuits


def has_unbounded_time_on_circuit(live: LiveMarkedGraph) -> bool:
    """Return whether a duration or a hold whose interval has no upper end lies on a circuit."""
    net = live.net
    expansion = live.expansion
    _, is_on_circuit = on_circuits(expansion.nodes, expansion.sources, expansion.targets)
    arcs_on_circuits = set(expansion.origins_of(np.flatnonzero(is_on_circuit)))
    for arc in arcs_on_circuits - set(live.graph.order_arcs):
        intervals = [net.transitions[live.graph.sources[arc]].interval]
        if arc < len(net.places):
            intervals.append(net.places[arc].interval)
        if any(upper_end is None for _, upper_end in filter(None, intervals)):
            return True
    return False


def _no_circuit_warning(steady: SteadyState) -> Iterator[Diagnostic]:
    """Yield a warning if the net has no circuit."""
    if not steady.spectrum.critical.any():
        message = "the net has no circuit, so nothing limits its rate"
        yield diagnostic_at(steady.net, "warning", Code.NO_CIRCUIT, message, hint=Fix("limit-rate"))


def _missed_constraint_warning(net: Net, worst_cycle_time: Fraction | None) -> Iterator[Diagnostic]:
    """Yield a warning if the greatest cycle time (None: infinite) misses the throughput that the file asks for."""
    required = net.extras.required_throughput
    if not required:
        return
    if worst_cycle_time is not None and worst_cycle_time * required <= 1:
        return
    throughput = format_time(1 / worst_cycle_time) if worst_cycle_time else "0"
    message = f"the throughput {throughput} is less than the file's own constraint, {format_time(required)}"
    yield diagnostic_at(net, "warning", Code.TOO_SLOW, message, hint="optimize finds buffers that meet it")


def _window_diagnostics(steady: WindowedState) -> Iterator[Diagnostic]:
    """Yield what a reader of the figures of a net with time windows must know."""
    yield from open_end_warning(steady.net, steady.open_ends_reached())
    message = "the schedule keeps the time windows; the max-plus recurrences ignore their upper ends"
    yield diagnostic_at(steady.net, "note", Code.TIMING, message)


def _unbounded_warnings(steady: SteadyState) -> Iterator[Diagnostic]:
    """Yield warnings for the places whose producer runs faster than their consumer.

    A producer with the cycle time 0 gets none: an input has no pace of its own unless a circuit gives it one, and
    neither has what only inputs feed.
    """
    net = steady.net
    graph = steady.graph

    def with_cycle_time(transition: int) -> str:
        cycle_time = format_time(steady.cycle_time_of(transition))
        return f"{name_and_id(net.transitions[transition])} with cycle time {cycle_time}"

    unbounded = [place for place in steady.unbounded_places() if steady.cycle_time_of(graph.sources[place])]
    for number in unbounded[:_MOST_UNBOUNDED_WARNINGS]:
        place = net.places[number]
        producer = with_cycle_time(graph.sources[number])
        consumer = with_cycle_time(graph.targets[number])
        message = (
            f"tokens pile up without bound on {describe(place)}: it is filled by {producer} and emptied by {consumer}"
        )
        hint = "give it a capacity, if it has one in reality"
        yield diagnostic_at(net, "warning", Code.UNBOUNDED, message, place, hint)
    unnamed_count = len(unbounded) - _MOST_UNBOUNDED_WARNINGS
    if unnamed_count > 0:
        yield diagnostic_at(net, "warning", Code.UNBOUNDED, f"tokens pile up on {unnamed_count:,} more places")
