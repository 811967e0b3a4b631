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
from ..model.diagnostics import Diagnostic, refusal
from ..model.limits import enforce, limit, raising
from ..model.net import Net, describe, label, remark
from ..model.times import format_time
from ..structure.timing import at_interval_ends
from .margins import sensitivities, token_bounds
from .recurrences import recurrences
from .results import Analysis, Circuit, CycleTimeRange, PlaceResult, Rows, TransitionResult
from .steady_state import Solution, System

MAX_CIRCUITS = 10


class Columns:
    """A solution's dearer figures, computed when first needed."""

    def __init__(self, solution: Solution, *, sensitivity: bool) -> None:
        self.solution = solution
        self.bounded = not solution.system.weighted and len(solution.net.places) <= limit("BOUND_PLACES")
        if sensitivity:
            enforce("BOUND_PLACES", len(solution.net.places), "the net is too large for sensitivities")
        self.sensitivities = sensitivities(solution) if sensitivity else None

    @cached_property
    def recurrences(self) -> list[str]:
        return recurrences(self.solution.graph)

    @cached_property
    def bounds(self) -> list[int | None] | None:
        return token_bounds(self.solution) if self.bounded else None

    def why_no_bounds(self) -> Diagnostic:
        net = self.solution.net
        if self.solution.system.weighted:
            return remark(net, "note", "not-computed", "bounds on tokens are not computed for a net with arc weights")
        message = f"bounds on tokens are not computed for more than {limit('BOUND_PLACES'):,} places"
        return remark(net, "note", "not-computed", message, hint=raising("BOUND_PLACES"))

    def transition_getters(self) -> dict[str, Callable[[int], Any]]:
        """Each field of `TransitionResult` by a transition's index, so that a table computes only what it shows."""
        solution, first, time = self.solution, self.solution.system.iteration.first, cache(self.solution.time)
        return {
            "name": lambda t: solution.net.transitions[t].name,
            "duration": lambda t: time(solution.graph.durations[t] * solution.spectrum.unit),
            "cycle_time": lambda t: solution.cycle_times[solution.rank[t]],
            "earliest": lambda t: time(solution.earliest[t]),
            "latest": lambda t: time(solution.latest[t]),
            "slack": lambda t: time(solution.slack[t]),
            "critical": lambda t: solution.critical[t],
            "utilization": lambda t: solution.utilization[t],
            "repetitions": lambda t: first[t + 1] - first[t],
            "margin": lambda t: self.sensitivities[t][0] if self.sensitivities else None,
            "sensitivity": lambda t: self.sensitivities[t][1] if self.sensitivities else None,
            "recurrence": lambda t: self.recurrences[t],
        }

    def place_getters(self) -> dict[str, Callable[[int], Any]]:
        solution, time = self.solution, cache(self.solution.time)
        return {
            "name": lambda p: solution.net.places[p].name,
            "tokens": lambda p: solution.graph.tokens[p],
            "wait": lambda p: time(solution.wait[p]),
            "critical": lambda p: solution.critical_places[p],
            "bound": lambda p: self.bounds[p] if self.bounds else None,
            "mean_tokens": lambda p: solution.mean_tokens[p],
        }


def analyze_net(
    net: Net, *, method: str = "howard", sensitivity: bool = False, max_circuits: int = MAX_CIRCUITS
) -> Analysis:
    if method not in ("howard", "karp"):
        raise refusal("usage", f"the method must be 'howard' or 'karp', not {method!r}")
    if max_circuits < 1:
        raise refusal("usage", "the number of circuits to list must be at least 1")
    with bulk_allocation():
        system = System(net)
        solution = Solution(system)
        if method == "karp":
            _confirm_by_karp(solution)
        circuits, more = _listed(system, solution.spectrum, max_circuits)
        columns = Columns(solution, sensitivity=sensitivity)
        return Analysis(
            cycle_time=solution.cycle_time,
            throughput=1 / solution.cycle_time if solution.cycle_time else None,
            cyclicity=solution.spectrum.cyclicity,
            time_unit=net.time_unit,
            critical_circuits=circuits,
            more_critical_circuits=more,
            cycle_time_range=_range(system, max_circuits),
            diagnostics=(*system.diagnostics, *_warnings(solution)),
            transitions=Rows(net.transitions, TransitionResult, columns.transition_getters()),
            places=Rows(net.places, PlaceResult, columns.place_getters()),
            _columns=columns,
        )


def _confirm_by_karp(solution: Solution) -> None:
    """Karp's algorithm gives only λ. The schedule needs potentials, which come from Howard's."""
    from ..maxplus.karp import karp

    enforce("KARP_TOKENS", sum(solution.system.iteration.tokens), "Karp's algorithm is quadratic in the tokens")
    ratio = karp(solution.system.arrays)
    if ratio != solution.spectrum.ratio:
        raise RuntimeError(f"Karp's algorithm gives {ratio}, but Howard's {solution.spectrum.ratio}")


def _listed(system: System, spectrum: Spectrum, most: int) -> tuple[tuple[Circuit, ...], bool]:
    """Circuits of an expansion that pass the same places count as one."""
    found: dict[frozenset[int], Circuit] = {}
    tries = most + 1 + (10 if system.weighted else 0)
    for tried, arcs in enumerate(islice(spectrum.critical_circuits(), tries), 1):
        circuit = circuit_of(system, arcs)
        found.setdefault(frozenset(circuit._arcs), circuit)
        if len(found) > most or tried == tries:
            return tuple(found.values())[:most], True
    return tuple(found.values()), False


def circuit_of(system: System, arcs: list[int]) -> Circuit:
    graph, expanded = system.graph, system.iteration
    origins = list(dict.fromkeys(expanded.origins[arc] for arc in arcs))
    kinds: dict[str, list[str]] = {"place": [], "capacity": [], "servers": []}
    for kind, key in map(graph.origin, origins):
        kinds[kind].append(key)
    return Circuit(
        transitions=tuple(dict.fromkeys(graph.ids[graph.sources[arc]] for arc in origins)),
        places=tuple(kinds["place"]),
        capacities=tuple(kinds["capacity"]),
        servers=tuple(kinds["servers"]),
        time=Fraction(sum(expanded.weights[arc] for arc in arcs), graph.scale),
        tokens=sum(expanded.tokens[arc] for arc in arcs),
        _arcs=tuple(origins),
    )


def _range(system: System, most: int) -> CycleTimeRange | None:
    """λ grows with every time, so its extremes lie at the two corners."""
    ends: list[tuple[Fraction, tuple[Circuit, ...]]] = []
    for upper in (False, True):
        corner = at_interval_ends(system.net, upper=upper)
        if corner is None:
            return None
        other = System(corner, timed=False)
        spectrum = Spectrum(other.arrays)
        ends.append((spectrum.ratio / other.graph.scale, _listed(other, spectrum, most)[0]))
    endless = _unbounded(system)
    return CycleTimeRange(
        min=ends[0][0],
        max=None if endless else ends[1][0],
        critical_circuits_at_min=ends[0][1],
        critical_circuits_at_max=() if endless else ends[1][1],
    )


def _unbounded(system: System) -> bool:
    """Whether a time without an upper end lies on a circuit."""
    net, arrays = system.net, system.arrays
    cyclic = on_circuits(arrays.nodes, arrays.sources, arrays.targets)[1].tolist()
    for arc in {origin for origin, on_circuit in zip(system.iteration.origins, cyclic) if on_circuit}:
        intervals = [net.transitions[system.graph.sources[arc]].interval]
        intervals += [place.interval for place in net.places[arc : arc + 1]]
        if any(interval and interval[1] is None for interval in intervals):
            return True
    return False


def _warnings(solution: Solution) -> Iterator[Diagnostic]:
    net, graph = solution.net, solution.graph
    if not solution.spectrum.critical.any():
        hint = "add the resources that limit it, or use --servers single"
        yield remark(net, "warning", "no-circuit", "the net has no circuit, so nothing limits its rate", hint=hint)
    piling = solution.piling_places()
    for p in piling[:10]:
        giver, taker = (
            f"{label(net.transitions[t])} with cycle time {format_time(solution.cycle_times[solution.rank[t]])}"
            for t in (graph.sources[p], graph.targets[p])
        )
        message = (
            f"tokens pile up without bound on {describe(net.places[p])}: it is filled by {giver} and emptied by {taker}"
        )
        yield remark(
            net, "warning", "unbounded", message, net.places[p], "give it a capacity, if it has one in reality"
        )
    if len(piling) > 10:
        yield remark(net, "warning", "unbounded", f"tokens pile up on {len(piling) - 10:,} more places")
