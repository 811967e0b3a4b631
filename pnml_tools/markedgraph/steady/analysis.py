"""Analyses a net: solves it, and gathers the figures and the warnings into a result."""

from __future__ import annotations

from collections.abc import Iterator
from dataclasses import replace
from fractions import Fraction
from typing import Literal, TypeAlias

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, errors, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import enforce_limit, limit
from pnml_tools.graphs.digraph import on_circuits
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.markedgraph.equations.recurrences import recurrences
from pnml_tools.markedgraph.results import Analysis, Circuit, CycleTimeRange, PlaceResult, TransitionResult
from pnml_tools.markedgraph.steady.circuits import critical_circuits, critical_circuits_with_windows, window_circuit
from pnml_tools.markedgraph.steady.margins import sensitivities, token_bounds, weighted_token_bounds
from pnml_tools.markedgraph.steady.one_at_a_time import with_single_unit_in_turns
from pnml_tools.markedgraph.steady.steady_state import SteadyState, WindowedState, steady_state
from pnml_tools.markedgraph.validation import LiveMarkedGraph, require_marked_graph
from pnml_tools.markedgraph.windows import open_end_warning
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.model.elements import Place, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at, ignoring, nodes, require_net
from pnml_tools.model.times import format_time
from pnml_tools.results.table import Column, DeferredColumn, RowsById, Table, ValueColumn
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.checks.times import WINDOWS, refuse_windows
from pnml_tools.structure.edits.timing import at_interval_ends

MAX_CIRCUITS = 10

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
    found = list(refuse_windows(net, reason))
    if errors(found):
        require_marked_graph(net)  # Its faults come first.
        raise InputError(found)
    return ignoring(net, [WINDOWS]) if found else net


def analysis_of(steady: SteadyState, *, sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS) -> Analysis:
    if max_circuits < 1:
        raise input_error(Code.USAGE, "the number of circuits to list must be at least 1")
    if sensitivity and isinstance(steady, WindowedState):
        steady = solve(leave_windows_out(steady.net, "margins and sensitivities have only their lower ends"))
    live = steady.live
    with bulk_allocation():
        if isinstance(steady, WindowedState):
            circuits, more = critical_circuits_with_windows(steady, max_circuits)
            end, longest = steady.windows.greatest, steady.max_cycle_time
            limiting = (window_circuit(steady.windows, end.circuit),) if end else ()
            diagnostics = _window_warnings(steady)
        else:
            circuits, more = critical_circuits(live, steady.spectrum, max_circuits)
            longest, limiting, diagnostics = None, (), _pile_warnings(steady)
        spread = cycle_time_range(live, max_circuits)
        slowest = spread.max if spread else steady.cycle_time
        remarks = [*_no_circuit(steady), *diagnostics, *live.tokens_in_line(), *_missed_constraint(steady.net, slowest)]
        return Analysis(
            cycle_time=steady.cycle_time,
            throughput=1 / steady.cycle_time if steady.cycle_time else None,
            cyclicity=steady.spectrum.cyclicity,
            time_unit=steady.net.time_unit,
            critical_circuits=circuits,
            more_critical_circuits=more,
            max_cycle_time=longest,
            max_cycle_time_circuits=limiting,
            has_windows=isinstance(steady, WindowedState),
            cycle_time_range=spread,
            is_lower_bound=any(each.code == Code.STOCHASTIC for each in live.diagnostics),
            diagnostics=(*live.diagnostics, *remarks),
            transitions=RowsById(_transition_table(steady, sensitivity=sensitivity), TransitionResult),
            places=RowsById(_place_table(steady), PlaceResult),
            is_multirate=live.is_multirate,
        )


def _transition_table(steady: SteadyState, *, sensitivity: bool) -> Table:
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
    if sensitivity:
        refuse_phases(steady.net, "the analysis of sensitivities")
        enforce_limit("BOUND_PLACES", len(steady.net.places), "the net is too large for sensitivities")
        pairs = sensitivities(steady)
        columns["margin"] = ValueColumn([margin for margin, _ in pairs])
        columns["sensitivity"] = ValueColumn([slope for _, slope in pairs])
    columns["recurrence"] = DeferredColumn(len(graph.ids), recurrences, graph.detached())
    return Table(columns)


def _place_table(steady: SteadyState) -> Table:
    places, live, graph = steady.net.places, steady.live, steady.graph
    columns: dict[str, Column] = {
        "id": ValueColumn([place.id for place in places]),
        "name": ValueColumn([place.name for place in places]),
        "tokens": ValueColumn(steady.graph.tokens[: len(places)]),
        "wait": steady.wait,
        "critical": ValueColumn(steady.critical_places),
    }
    if not live.is_multirate and len(places) <= limit("BOUND_PLACES"):
        columns["bound"] = DeferredColumn(len(places), token_bounds, live.expansion, len(places))
    elif live.is_multirate and len(steady.rank) * len(live.expansion.tokens) <= limit("BOUND_STEPS"):
        bare = replace(graph, net=Net(places=[Place(place.id) for place in places]))
        columns["bound"] = DeferredColumn(len(places), weighted_token_bounds, bare, live.expansion)
    if windows := steady.graph.windows:
        holds = {p: Fraction(delay - graph.durations[graph.sources[p]], graph.scale) for p, delay in windows.items()}
        columns["max_hold"] = ValueColumn(list(map(holds.get, range(len(places)))))
    columns["mean_tokens"] = steady.mean_tokens
    return Table(columns)


def _confirm_by_karp(steady: SteadyState) -> None:
    """Karp's algorithm gives only λ. The schedule needs potentials, which come from Howard's."""
    from pnml_tools.maxplus.karp import karp

    enforce_limit(
        "KARP_TOKENS", sum(steady.live.expansion.tokens.tolist()), "Karp's algorithm is quadratic in the tokens"
    )
    ratio = karp(steady.live.expansion)
    if ratio != steady.spectrum.ratio:
        raise RuntimeError(f"Karp's algorithm gives {ratio}, but Howard's {steady.spectrum.ratio}")


def cycle_time_range(live: LiveMarkedGraph, most: int) -> CycleTimeRange | None:
    """λ grows with every time, so its extremes lie at the two corners."""
    ends: list[tuple[Fraction, tuple[Circuit, ...]]] = []
    for upper in (False, True):
        corner = at_interval_ends(live.net, upper=upper)
        if corner is None:
            return None
        other = LiveMarkedGraph(corner, timed=False)
        spectrum = Spectrum(other.expansion)
        ends.append((spectrum.ratio / other.graph.scale, critical_circuits(other, spectrum, most)[0]))
    endless = _has_endless_time(live)
    return CycleTimeRange(
        min=ends[0][0],
        max=None if endless else ends[1][0],
        critical_circuits_at_min=ends[0][1],
        critical_circuits_at_max=() if endless else ends[1][1],
    )


def _has_endless_time(live: LiveMarkedGraph) -> bool:
    """Whether a time without an upper end lies on a circuit."""
    net, arrays = live.net, live.expansion
    cyclic = on_circuits(arrays.nodes, arrays.sources, arrays.targets)[1]
    for arc in set(arrays.origins_of(np.flatnonzero(cyclic))) - set(live.graph.order_arcs):
        intervals = [net.transitions[live.graph.sources[arc]].interval]
        intervals += [place.interval for place in net.places[arc : arc + 1]]
        if any(interval and interval[1] is None for interval in intervals):
            return True
    return False


def _no_circuit(steady: SteadyState) -> Iterator[Diagnostic]:
    if not steady.spectrum.critical.any():
        message = "the net has no circuit, so nothing limits its rate"
        yield diagnostic_at(steady.net, "warning", Code.NO_CIRCUIT, message, hint=Fix("limit-rate"))


def _missed_constraint(net: Net, slowest: Fraction | None) -> Iterator[Diagnostic]:
    """Yield a warning if the greatest cycle time (None: endless) misses the throughput that the file asks for."""
    required = net.extras.required_throughput
    if not required or (slowest is not None and slowest * required <= 1):
        return
    reached = format_time(1 / slowest) if slowest else "0"
    message = f"the throughput {reached} is less than the file's own constraint, {format_time(required)}"
    yield diagnostic_at(net, "warning", Code.TOO_SLOW, message, hint="optimize finds buffers that meet it")


def _window_warnings(steady: WindowedState) -> Iterator[Diagnostic]:
    net = steady.net
    yield from open_end_warning(net, steady.open_ends_reached())
    message = "the recurrences have only the lower ends of the windows, so their run is not this schedule"
    yield diagnostic_at(net, "note", Code.TIMING, message)


def _pile_warnings(steady: SteadyState) -> Iterator[Diagnostic]:
    """An input has no pace of its own unless a circuit gives it one, and neither has what only inputs feed."""
    net, graph = steady.net, steady.graph
    unbounded = [p for p in steady.unbounded_places() if steady.cycle_times[steady.rank[graph.sources[p]]]]
    for p in unbounded[:10]:
        producer, consumer = (
            f"{name_and_id(net.transitions[t])} with cycle time {format_time(steady.cycle_times[steady.rank[t]])}"
            for t in (graph.sources[p], graph.targets[p])
        )
        message = (
            f"tokens pile up without bound on {describe(net.places[p])}: "
            f"it is filled by {producer} and emptied by {consumer}"
        )
        yield diagnostic_at(
            net, "warning", Code.UNBOUNDED, message, net.places[p], "give it a capacity, if it has one in reality"
        )
    if len(unbounded) > 10:
        yield diagnostic_at(net, "warning", Code.UNBOUNDED, f"tokens pile up on {len(unbounded) - 10:,} more places")
