"""The circuits that set a cycle time, by the ids of their transitions and places.

The solver finds them in the expansion, which has a node for each firing of one iteration of the net. If places have
windows, that is, a greatest stay for their tokens, it finds them in the constraint graph of markedgraph/windows.py.
There the upper end of a window is a backward arc with negative tokens, and a circuit is tight if its time is the period
times its tokens.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from typing import Any, NamedTuple

from pnml_tools.graphs.circuits import circuits
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.results import Circuit
from pnml_tools.markedgraph.steady.steady_state import WindowedState
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.markedgraph.windows import Windows
from pnml_tools.maxplus.spectrum import Spectrum
from pnml_tools.results.table import Table

#: Many circuits of an expansion may pass the same places. So many such repeats are passed over in all.
_EXTRA_TRIES_WITH_WEIGHTS = 10
#: Rigid windows make many tight circuits that set no period. So many are passed over for each one that is listed.
_TRIES_WITH_WINDOWS = 20


class CircuitList(NamedTuple):
    """Some critical circuits, and whether the search stopped before it had seen them all."""

    circuits: tuple[Circuit, ...]
    has_more: bool


def critical_circuits(live: LiveMarkedGraph, spectrum: Spectrum, most: int) -> CircuitList:
    """Return at most `most` critical circuits. Circuits of an expansion that pass the same places count as one."""
    most_tries = most + 1  # One more than are listed shows whether there are more.
    if live.is_multirate:
        most_tries += _EXTRA_TRIES_WITH_WEIGHTS
    circuit_by_arcs: dict[frozenset[int], Circuit] = {}
    for tries, expanded_arcs in enumerate(spectrum.critical_circuits(), 1):
        arc_set = frozenset(live.expansion.origins_of(expanded_arcs))
        if arc_set not in circuit_by_arcs:
            circuit_by_arcs[arc_set] = circuit_along(live, expanded_arcs)
        if len(circuit_by_arcs) > most or tries == most_tries:
            return CircuitList(tuple(circuit_by_arcs.values())[:most], has_more=True)
    return CircuitList(tuple(circuit_by_arcs.values()), has_more=False)


def circuit_along(live: LiveMarkedGraph, expanded_arcs: list[int]) -> Circuit:
    """Return the result for a circuit of the expansion, which is given by its arcs in order.

    It starts at its lowest node, so that one circuit reads the same wherever it is named.
    """
    first = int(live.expansion.sources[expanded_arcs].argmin())
    arcs = live.expansion.origins_of(expanded_arcs[first:] + expanded_arcs[:first])
    time, tokens = live.expansion.totals(expanded_arcs)
    transitions = [live.graph.sources[arc] for arc in arcs]
    return _circuit(live.graph, transitions, arcs, time, tokens)


def critical_circuits_with_windows(steady: WindowedState, most: int) -> CircuitList:
    """Return at most `most` circuits that set the least period. Those that pass no upper end come first."""
    windows = steady.windows
    circuit_by_arcs: dict[frozenset[int], Circuit] = {}
    for tries, arcs in enumerate(_tight_circuits(steady)):
        _, tokens = windows.arcs.totals(arcs)
        if tokens > 0 and frozenset(arcs) not in circuit_by_arcs:
            circuit_by_arcs[frozenset(arcs)] = window_circuit(windows, arcs)
        if len(circuit_by_arcs) > most or tries > _TRIES_WITH_WINDOWS * most:
            return CircuitList(tuple(circuit_by_arcs.values())[:most], has_more=True)
    return CircuitList(tuple(circuit_by_arcs.values()), has_more=False)


def _tight_circuits(steady: WindowedState) -> Iterator[list[int]]:
    """Yield the circuits of the constraint graph that are tight at the least period, some of them twice.

    First come those without an upper end, then the one that is known to set the period, and then all.
    """
    constraints = steady.windows.arcs
    critical_arcs = steady.spectrum.critical_arcs
    forward_arcs = critical_arcs[critical_arcs < len(steady.graph.tokens)]
    for positions in circuits(constraints.nodes, constraints.sources[forward_arcs], constraints.targets[forward_arcs]):
        yield forward_arcs[positions].tolist()
    yield steady.windows.least.circuit
    yield from steady.spectrum.critical_circuits()


def window_circuit(windows: Windows, arcs: list[int]) -> Circuit:
    """Return the result for a circuit of the constraint graph of a net with windows.

    A circuit that bounds the period from above is turned round, so that its time and its tokens are positive.
    """
    time, tokens = windows.arcs.totals(arcs)
    if tokens > 0:
        transitions = windows.arcs.sources[arcs].tolist()
    else:
        arcs = arcs[::-1]
        transitions = windows.arcs.targets[arcs].tolist()
    origins = list(map(windows.origin, arcs))
    graph_arcs = [origin.arc for origin in origins]
    upper_steps = [step for step, origin in enumerate(origins) if origin.is_upper_end]
    return _circuit(windows.graph, transitions, graph_arcs, abs(time), abs(tokens), upper_steps)


def _circuit(
    graph: MarkedGraph,
    transitions: Sequence[int],
    arcs: Sequence[int],
    time: int,
    tokens: int,
    upper_steps: Sequence[int] = (),
) -> Circuit:
    """Return the result for a circuit whose step i leaves `transitions[i]` by `arcs[i]`.

    `upper_steps` has the steps that pass their place at the upper end of its window.
    """
    places = graph.net.places
    meanings = list(map(graph.arc_meaning, arcs))
    kinds = [kind for kind, _ in meanings]
    via_ids = [node_id for _, node_id in meanings]
    for step in upper_steps:
        kinds[step] = "window"
    transition_ids = [graph.ids[transition] for transition in transitions]
    steps: dict[str, Sequence[Any]] = {
        "transition": transition_ids,
        "transition_name": [graph.net.transitions[transition].name for transition in transitions],
        "kind": kinds,
        "via": via_ids,
        "via_name": [places[arc].name if arc < len(places) else None for arc in arcs],
        "tokens": [graph.tokens[arc] for arc in arcs],
    }

    def ids_of_kind(wanted: str) -> tuple[str, ...]:
        return tuple(node_id for kind, node_id in zip(kinds, via_ids) if kind == wanted)

    return Circuit(
        transitions=tuple(dict.fromkeys(transition_ids)),
        places=ids_of_kind("place"),
        capacities=ids_of_kind("capacity"),
        servers=ids_of_kind("servers"),
        windows=ids_of_kind("window"),
        time=Fraction(time, graph.scale),
        tokens=tokens,
        steps=Table.of(steps),
    )
