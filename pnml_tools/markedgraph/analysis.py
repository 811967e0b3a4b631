"""Analyses a net: solves it, and gathers the figures and the warnings into a result."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from itertools import islice
from typing import Any, Literal, TypeAlias

import numpy as np

from ..maxplus.digraph import on_circuits
from ..maxplus.spectrum import Spectrum
from ..model.bulk import bulk_allocation
from ..model.codes import Code
from ..model.diagnostics import Diagnostic, input_error
from ..model.fixes import Fix
from ..model.limits import enforce_limit, limit
from ..model.net import Net, diagnostic_at
from ..model.parts import describe, name_and_id
from ..model.table import Column, DeferredColumn, RowsById, Table, ValueColumn
from ..model.times import format_time
from ..structure.phase_checks import refuse_phases
from ..structure.timing import at_interval_ends
from .margins import sensitivities, token_bounds
from .recurrences import recurrences
from .results import Analysis, Circuit, CycleTimeRange, PlaceResult, TransitionResult
from .steady_state import SteadyState
from .validation import LiveMarkedGraph

MAX_CIRCUITS = 10

Method: TypeAlias = Literal["howard", "karp"]


def solve(net: Net, *, method: str = "howard") -> SteadyState:
    if method not in ("howard", "karp"):
        raise input_error(Code.USAGE, f"the method must be 'howard' or 'karp', not {method!r}")
    with bulk_allocation():
        steady = SteadyState(LiveMarkedGraph(net))
    if method == "karp":
        _confirm_by_karp(steady)
    return steady


def analysis_of(steady: SteadyState, *, sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS) -> Analysis:
    if max_circuits < 1:
        raise input_error(Code.USAGE, "the number of circuits to list must be at least 1")
    live = steady.live
    with bulk_allocation():
        circuits, more = _critical_circuits(live, steady.spectrum, max_circuits)
        return Analysis(
            cycle_time=steady.cycle_time,
            throughput=1 / steady.cycle_time if steady.cycle_time else None,
            cyclicity=steady.spectrum.cyclicity,
            time_unit=steady.net.time_unit,
            critical_circuits=circuits,
            more_critical_circuits=more,
            cycle_time_range=cycle_time_range(live, max_circuits),
            is_lower_bound=any(each.code == Code.STOCHASTIC for each in live.diagnostics),
            diagnostics=(*live.diagnostics, *_warnings(steady)),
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
    places, live = steady.net.places, steady.live
    columns: dict[str, Column] = {
        "id": ValueColumn([place.id for place in places]),
        "name": ValueColumn([place.name for place in places]),
        "tokens": ValueColumn(steady.graph.tokens[: len(places)]),
        "wait": steady.wait,
        "critical": ValueColumn(steady.critical_places),
    }
    if not live.is_multirate and len(places) <= limit("BOUND_PLACES"):
        columns["bound"] = DeferredColumn(len(places), token_bounds, live.expansion, len(places))
    columns["mean_tokens"] = steady.mean_tokens
    return Table(columns)


def _confirm_by_karp(steady: SteadyState) -> None:
    """Karp's algorithm gives only λ. The schedule needs potentials, which come from Howard's."""
    from ..maxplus.karp import karp

    enforce_limit(
        "KARP_TOKENS", sum(steady.live.expansion.tokens.tolist()), "Karp's algorithm is quadratic in the tokens"
    )
    ratio = karp(steady.live.expansion)
    if ratio != steady.spectrum.ratio:
        raise RuntimeError(f"Karp's algorithm gives {ratio}, but Howard's {steady.spectrum.ratio}")


def _critical_circuits(live: LiveMarkedGraph, spectrum: Spectrum, most: int) -> tuple[tuple[Circuit, ...], bool]:
    """Circuits of an expansion that pass the same places count as one."""
    found: dict[frozenset[int], Circuit] = {}
    tries = most + 1 + (10 if live.is_multirate else 0)
    for tried, arcs in enumerate(islice(spectrum.critical_circuits(), tries), 1):
        origins = live.expansion.origins_of(arcs)
        if frozenset(origins) not in found:
            found[frozenset(origins)] = _circuit(live, arcs, origins)
        if len(found) > most or tried == tries:
            return tuple(found.values())[:most], True
    return tuple(found.values()), False


def _circuit(live: LiveMarkedGraph, arcs: list[int], origins: list[int]) -> Circuit:
    """The circuit of those arcs of the expansion, which stand for the marked graph's arcs `origins`."""
    graph, expansion, net = live.graph, live.expansion, live.net
    transitions = [net.transitions[graph.sources[arc]] for arc in origins]
    kinds, keys = zip(*map(graph.arc_meaning, origins))
    steps: dict[str, Sequence[Any]] = {
        "transition": [transition.id for transition in transitions],
        "transition_name": [transition.name for transition in transitions],
        "kind": kinds,
        "via": keys,
        "via_name": [net.places[arc].name if arc < len(net.places) else None for arc in origins],
        "tokens": [graph.tokens[arc] for arc in origins],
    }

    def passed(wanted: str) -> tuple[str, ...]:
        return tuple(key for kind, key in zip(kinds, keys) if kind == wanted)

    return Circuit(
        transitions=tuple(dict.fromkeys(transition.id for transition in transitions)),
        places=passed("place"),
        capacities=passed("capacity"),
        servers=passed("servers"),
        time=Fraction(sum(expansion.weights[arcs].tolist()), graph.scale),
        tokens=sum(expansion.tokens[arcs].tolist()),
        steps=Table.of(steps),
    )


def cycle_time_range(live: LiveMarkedGraph, most: int) -> CycleTimeRange | None:
    """λ grows with every time, so its extremes lie at the two corners."""
    ends: list[tuple[Fraction, tuple[Circuit, ...]]] = []
    for upper in (False, True):
        corner = at_interval_ends(live.net, upper=upper)
        if corner is None:
            return None
        other = LiveMarkedGraph(corner, timed=False)
        spectrum = Spectrum(other.expansion)
        ends.append((spectrum.ratio / other.graph.scale, _critical_circuits(other, spectrum, most)[0]))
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


def _warnings(steady: SteadyState) -> Iterator[Diagnostic]:
    net, graph = steady.net, steady.graph
    if not steady.spectrum.critical.any():
        hint = Fix("limit-rate")
        yield diagnostic_at(
            net, "warning", Code.NO_CIRCUIT, "the net has no circuit, so nothing limits its rate", hint=hint
        )
    unbounded = steady.unbounded_places()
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
