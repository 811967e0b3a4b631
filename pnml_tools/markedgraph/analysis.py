"""Analyses a net: solves it, and gathers the figures and the warnings into a result."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from fractions import Fraction
from functools import cache, cached_property
from itertools import islice
from typing import Any

from ..maxplus.digraph import on_circuits
from ..maxplus.spectrum import Spectrum
from ..model.bulk import bulk_allocation
from ..model.diagnostics import Diagnostic, input_error
from ..model.limits import enforce_limit, limit, limit_hint
from ..model.net import Net, describe, diagnostic_at, label
from ..model.times import format_time
from ..structure.timing import at_interval_ends
from .margins import sensitivities, token_bounds
from .recurrences import recurrences
from .results import Analysis, Circuit, CycleTimeRange, PlaceResult, Rows, TransitionResult
from .steady_state import LiveMarkedGraph, SteadyState

MAX_CIRCUITS = 10


class Columns:
    """A solution's dearer figures, computed when first needed."""

    def __init__(self, steady: SteadyState, *, sensitivity: bool) -> None:
        self.steady = steady
        self.bounded = not steady.live.is_multirate and len(steady.net.places) <= limit("BOUND_PLACES")
        if sensitivity:
            enforce_limit("BOUND_PLACES", len(steady.net.places), "the net is too large for sensitivities")
        self.sensitivities = sensitivities(steady) if sensitivity else None

    @cached_property
    def recurrences(self) -> list[str]:
        return recurrences(self.steady.graph)

    @cached_property
    def bounds(self) -> list[int | None] | None:
        return token_bounds(self.steady) if self.bounded else None

    def no_bounds_note(self) -> Diagnostic:
        net = self.steady.net
        if self.steady.live.is_multirate:
            return diagnostic_at(
                net, "note", "not-computed", "bounds on tokens are not computed for a net with arc weights"
            )
        message = f"bounds on tokens are not computed for more than {limit('BOUND_PLACES'):,} places"
        return diagnostic_at(net, "note", "not-computed", message, hint=limit_hint("BOUND_PLACES"))

    def transition_getters(self) -> dict[str, Callable[[int], Any]]:
        """Each field of `TransitionResult` by a transition's index, so that a table computes only what it shows."""
        steady, first, time = self.steady, self.steady.live.expansion.first, cache(self.steady.time)
        return {
            "name": lambda t: steady.net.transitions[t].name,
            "duration": lambda t: time(steady.graph.durations[t] * steady.spectrum.unit),
            "cycle_time": lambda t: steady.cycle_times[steady.rank[t]],
            "earliest": lambda t: time(steady.earliest[t]),
            "latest": lambda t: time(steady.latest[t]),
            "slack": lambda t: time(steady.slack[t]),
            "critical": lambda t: steady.critical[t],
            "utilization": lambda t: steady.utilization[t],
            "repetitions": lambda t: first[t + 1] - first[t],
            "margin": lambda t: self.sensitivities[t][0] if self.sensitivities else None,
            "sensitivity": lambda t: self.sensitivities[t][1] if self.sensitivities else None,
            "recurrence": lambda t: self.recurrences[t],
        }

    def place_getters(self) -> dict[str, Callable[[int], Any]]:
        steady, time = self.steady, cache(self.steady.time)
        return {
            "name": lambda p: steady.net.places[p].name,
            "tokens": lambda p: steady.graph.tokens[p],
            "wait": lambda p: time(steady.wait[p]),
            "critical": lambda p: steady.critical_places[p],
            "bound": lambda p: self.bounds[p] if self.bounds else None,
            "mean_tokens": lambda p: steady.mean_tokens[p],
        }


def analyze_net(
    net: Net, *, method: str = "howard", sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS
) -> Analysis:
    if method not in ("howard", "karp"):
        raise input_error("usage", f"the method must be 'howard' or 'karp', not {method!r}")
    if max_circuits < 1:
        raise input_error("usage", "the number of circuits to list must be at least 1")
    with bulk_allocation():
        live = LiveMarkedGraph(net)
        steady = SteadyState(live)
        if method == "karp":
            _confirm_by_karp(steady)
        circuits, more = _listed(live, steady.spectrum, max_circuits)
        columns = Columns(steady, sensitivity=sensitivity)
        return Analysis(
            cycle_time=steady.cycle_time,
            throughput=1 / steady.cycle_time if steady.cycle_time else None,
            cyclicity=steady.spectrum.cyclicity,
            time_unit=net.time_unit,
            critical_circuits=circuits,
            more_critical_circuits=more,
            cycle_time_range=_range(live, max_circuits),
            diagnostics=(*live.diagnostics, *_warnings(steady)),
            transitions=Rows(net.transitions, TransitionResult, columns.transition_getters()),
            places=Rows(net.places, PlaceResult, columns.place_getters()),
            _columns=columns,
        )


def _confirm_by_karp(steady: SteadyState) -> None:
    """Karp's algorithm gives only λ. The schedule needs potentials, which come from Howard's."""
    from ..maxplus.karp import karp

    enforce_limit("KARP_TOKENS", sum(steady.live.expansion.tokens), "Karp's algorithm is quadratic in the tokens")
    ratio = karp(steady.live.arrays)
    if ratio != steady.spectrum.ratio:
        raise RuntimeError(f"Karp's algorithm gives {ratio}, but Howard's {steady.spectrum.ratio}")


def _listed(live: LiveMarkedGraph, spectrum: Spectrum, most: int) -> tuple[tuple[Circuit, ...], bool]:
    """Circuits of an expansion that pass the same places count as one."""
    found: dict[frozenset[int], Circuit] = {}
    tries = most + 1 + (10 if live.is_multirate else 0)
    for tried, arcs in enumerate(islice(spectrum.critical_circuits(), tries), 1):
        circuit = circuit_of(live, arcs)
        found.setdefault(frozenset(circuit._arcs), circuit)
        if len(found) > most or tried == tries:
            return tuple(found.values())[:most], True
    return tuple(found.values()), False


def circuit_of(live: LiveMarkedGraph, arcs: list[int]) -> Circuit:
    graph, expanded = live.graph, live.expansion
    origins = list(dict.fromkeys(expanded.origins[arc] for arc in arcs))
    kinds: dict[str, list[str]] = {"place": [], "capacity": [], "servers": []}
    for kind, key in map(graph.origin, origins):
        kinds[kind].append(key)
    return Circuit(
        transitions=tuple(dict.fromkeys(graph.ids[graph.sources[arc]] for arc in origins)),
        places=tuple(kinds["place"]),
        capacities=tuple(kinds["capacity"]),
        servers=tuple(kinds["servers"]),
        time=Fraction(sum(expanded.delays[arc] for arc in arcs), graph.scale),
        tokens=sum(expanded.tokens[arc] for arc in arcs),
        _arcs=tuple(origins),
    )


def _range(live: LiveMarkedGraph, most: int) -> CycleTimeRange | None:
    """λ grows with every time, so its extremes lie at the two corners."""
    ends: list[tuple[Fraction, tuple[Circuit, ...]]] = []
    for upper in (False, True):
        corner = at_interval_ends(live.net, upper=upper)
        if corner is None:
            return None
        other = LiveMarkedGraph(corner, timed=False)
        spectrum = Spectrum(other.arrays)
        ends.append((spectrum.ratio / other.graph.scale, _listed(other, spectrum, most)[0]))
    endless = _unbounded(live)
    return CycleTimeRange(
        min=ends[0][0],
        max=None if endless else ends[1][0],
        critical_circuits_at_min=ends[0][1],
        critical_circuits_at_max=() if endless else ends[1][1],
    )


def _unbounded(live: LiveMarkedGraph) -> bool:
    """Whether a time without an upper end lies on a circuit."""
    net, arrays = live.net, live.arrays
    cyclic = on_circuits(arrays.nodes, arrays.sources, arrays.targets)[1].tolist()
    for arc in {origin for origin, on_circuit in zip(live.expansion.origins, cyclic) if on_circuit}:
        intervals = [net.transitions[live.graph.sources[arc]].interval]
        intervals += [place.interval for place in net.places[arc : arc + 1]]
        if any(interval and interval[1] is None for interval in intervals):
            return True
    return False


def _warnings(steady: SteadyState) -> Iterator[Diagnostic]:
    net, graph = steady.net, steady.graph
    if not steady.spectrum.critical.any():
        hint = "add the resources that limit it, or use --servers single"
        yield diagnostic_at(
            net, "warning", "no-circuit", "the net has no circuit, so nothing limits its rate", hint=hint
        )
    piling = steady.unbounded_places()
    for p in piling[:10]:
        producer, consumer = (
            f"{label(net.transitions[t])} with cycle time {format_time(steady.cycle_times[steady.rank[t]])}"
            for t in (graph.sources[p], graph.targets[p])
        )
        message = (
            f"tokens pile up without bound on {describe(net.places[p])}: "
            f"it is filled by {producer} and emptied by {consumer}"
        )
        yield diagnostic_at(
            net, "warning", "unbounded", message, net.places[p], "give it a capacity, if it has one in reality"
        )
    if len(piling) > 10:
        yield diagnostic_at(net, "warning", "unbounded", f"tokens pile up on {len(piling) - 10:,} more places")
