"""The circuits that set a cycle time, by the ids of their transitions and places."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import chain, islice
from typing import Any

from pnml_tools.graphs.circuits import circuits
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.results import Circuit
from pnml_tools.markedgraph.steady.steady_state import WindowedState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.markedgraph.windows import Windows
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.results.table import Table

#: Rigid windows make many tight circuits that set no period. So many are passed over for each one that is listed.
_TRIES_WITH_WINDOWS = 20


def critical_circuits(live: LiveMarkedGraph, spectrum: Spectrum, most: int) -> tuple[tuple[Circuit, ...], bool]:
    """And whether there are more. Circuits of an expansion that pass the same places count as one."""
    found: dict[frozenset[int], Circuit] = {}
    tries = most + 1 + (10 if live.is_multirate else 0)
    for tried, arcs in enumerate(islice(spectrum.critical_circuits(), tries), 1):
        origins = live.expansion.origins_of(arcs)
        if frozenset(origins) not in found:
            found[frozenset(origins)] = _circuit(live.graph, origins, *live.expansion.totals(arcs))
        if len(found) > most or tried == tries:
            return tuple(found.values())[:most], True
    return tuple(found.values()), False


def critical_circuits_with_windows(steady: WindowedState, most: int) -> tuple[tuple[Circuit, ...], bool]:
    """As `critical_circuits`. Those without an upper end come first."""
    windows, graph, critical = steady.windows, steady.windows.arcs, steady.spectrum.critical_arcs
    plain = critical[critical < len(steady.graph.tokens)]
    forward = (plain[each].tolist() for each in circuits(graph.nodes, graph.sources[plain], graph.targets[plain]))
    candidates = chain(forward, [windows.least.circuit], steady.spectrum.critical_circuits())
    found: dict[frozenset[int], Circuit] = {}
    for tried, arcs in enumerate(candidates):
        if graph.totals(arcs)[1] > 0 and frozenset(arcs) not in found:
            found[frozenset(arcs)] = window_circuit(windows, arcs)
        if len(found) > most or tried > _TRIES_WITH_WINDOWS * most:
            return tuple(found.values())[:most], True
    return tuple(found.values()), False


def window_circuit(windows: Windows, arcs: list[int]) -> Circuit:
    """One that bounds the period from above is turned round, so that its time and its tokens are positive."""
    weight, tokens = windows.arcs.totals(arcs)
    arcs, tails = (arcs, windows.arcs.sources) if tokens > 0 else (arcs[::-1], windows.arcs.targets)
    origins, upper = zip(*map(windows.origin, arcs))
    return _circuit(windows.graph, origins, abs(weight), abs(tokens), tails[arcs].tolist(), upper)


def _circuit(
    graph: MarkedGraph,
    arcs: Sequence[int],
    weight: int,
    tokens: int,
    tails: Sequence[int] = (),
    upper: Sequence[bool] = (),
) -> Circuit:
    """Each step leaves its arc's source, or else its entry of `tails`. `upper` marks the upper ends of windows."""
    net = graph.net
    transitions = [net.transitions[t] for t in tails or [graph.sources[arc] for arc in arcs]]
    kinds, keys = zip(*map(graph.arc_meaning, arcs))
    if upper:
        kinds = tuple("window" if is_upper else kind for kind, is_upper in zip(kinds, upper))
    steps: dict[str, Sequence[Any]] = {
        "transition": [transition.id for transition in transitions],
        "transition_name": [transition.name for transition in transitions],
        "kind": kinds,
        "via": keys,
        "via_name": [net.places[arc].name if arc < len(net.places) else None for arc in arcs],
        "tokens": [graph.tokens[arc] for arc in arcs],
    }

    def passed(wanted: str) -> tuple[str, ...]:
        return tuple(key for kind, key in zip(kinds, keys) if kind == wanted)

    return Circuit(
        transitions=tuple(dict.fromkeys(transition.id for transition in transitions)),
        places=passed("place"),
        capacities=passed("capacity"),
        servers=passed("servers"),
        windows=passed("window"),
        time=Fraction(weight, graph.scale),
        tokens=tokens,
        steps=Table.of(steps),
    )
