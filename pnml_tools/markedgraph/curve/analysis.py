"""Gives the parametric search of `maxplus/parametric.py` the graph of a net, and names what it finds.

The graph is built once, with each varied time set to 1. What a varied time then adds to the weight of an arc is the
slope of that weight, since everything that follows from a time is in proportion to it: its phases, and the ends of its
distribution. A duration is on every arc out of its transition, also on those for servers and capacities. With arc
weights the graph is the expansion, in which a circuit may pass one varied time many times.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.kernels.arrays import Array, difference, product
from pnml_tools.markedgraph.curve.results import CurvePiece, CycleTimeCurve
from pnml_tools.markedgraph.expansion import firing_durations
from pnml_tools.markedgraph.steady.analysis import has_unbounded_time_on_circuit
from pnml_tools.markedgraph.steady.circuits import circuit_along
from pnml_tools.markedgraph.steady.one_at_a_time import with_single_unit_in_turns
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.maxplus.parametric import ratio_curve
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import Node, set_mean_time
from pnml_tools.model.ids import NodeFinder
from pnml_tools.model.net import Net
from pnml_tools.structure.checks.named_times import with_names_judged_in
from pnml_tools.structure.edits.corners import Corner, at_corner
from pnml_tools.structure.edits.timing import at_interval_ends


class _VariedNodes(NamedTuple):
    """The numbers of the transitions whose duration is varied, and of the places whose hold is."""

    transitions: list[int]
    places: list[int]


def curve_of(net: Net, keys: Sequence[str], low: Fraction, high: Fraction, corner: Corner | None) -> CycleTimeCurve:
    """Return the cycle time of a net while all the keys, such as "duration.drill", take a time from low to high."""
    varied = _varied_nodes(net, keys)
    variant = _with_unit_times(net, varied)
    if corner is not None:
        variant = at_corner(variant, corner)
    live = LiveMarkedGraph(with_single_unit_in_turns(variant))

    def pieces_at_interval_ends(*, upper: bool) -> tuple[CurvePiece, ...] | None:
        at_ends = at_interval_ends(live.net, upper=upper)
        if at_ends is None or (upper and has_unbounded_time_on_circuit(live)):
            return None
        return _pieces(LiveMarkedGraph(at_ends, timed=False), varied, low, high)

    return CycleTimeCurve(
        keys=tuple(keys),
        time_unit=net.time_unit,
        pieces=_pieces(live, varied, low, high),
        pieces_at_min=pieces_at_interval_ends(upper=False),
        pieces_at_max=pieces_at_interval_ends(upper=True),
        diagnostics=tuple(with_names_judged_in(net, live.diagnostics)),
        is_multirate=live.is_multirate,
    )


def _varied_nodes(net: Net, keys: Sequence[str]) -> _VariedNodes:
    """Return the nodes that the keys name. Raises `InputError` for a key that is no duration or hold of the net."""
    names: dict[str, list[str]] = {"duration": [], "hold": []}
    for key in keys:
        kind, dot, id_or_name = key.partition(".")
        if kind not in names or not dot:
            message = f"a curve varies a time, and {quoted(key)} is none"
            raise input_error(Code.USAGE, message, hint="its keys are duration.ID and hold.ID")
        names[kind].append(id_or_name)
    return _VariedNodes(
        transitions=_numbers_of(net.transitions, names["duration"], "transition"),
        places=_numbers_of(net.places, names["hold"], "place"),
    )


def _numbers_of(candidates: Sequence[Node], names: list[str], kind: str) -> list[int]:
    """Return the positions of the candidates that some ids or names stand for."""
    if not names:
        return []
    finder = NodeFinder(candidates)
    named = {id(node) for name in names for node in finder.find_all(name, kind)}
    return [number for number, node in enumerate(candidates) if id(node) in named]


def _with_unit_times(net: Net, varied: _VariedNodes) -> Net:
    """Return the net with each varied time at 1."""
    net = replace(net, places=copy_elements(net.places), transitions=copy_elements(net.transitions))
    for transition in varied.transitions:
        set_mean_time(net.transitions[transition], Fraction(1))
    for place in varied.places:
        set_mean_time(net.places[place], Fraction(1))
    return net


def _pieces(live: LiveMarkedGraph, varied: _VariedNodes, low: Fraction, high: Fraction) -> tuple[CurvePiece, ...]:
    """Return the pieces of the curve, for a graph in which each varied time is 1."""
    scale = live.graph.scale
    slopes = _weight_slopes(live, varied)
    at_zero = replace(live.expansion, weights=difference(live.expansion.weights, slopes))
    pieces = []
    for start, end, tangent in ratio_curve(at_zero, slopes, low, high):
        cycle_time = tangent.at(start) / scale
        circuit = None
        if tangent.circuit:
            circuit = circuit_along(live, tangent.circuit)
            circuit = replace(circuit, time=cycle_time * circuit.tokens)
        slope = tangent.slope / scale
        pieces.append(CurvePiece(start=start, end=end, cycle_time=cycle_time, slope=slope, circuit=circuit))
    return tuple(pieces)


def _weight_slopes(live: LiveMarkedGraph, varied: _VariedNodes) -> Array:
    """Return, by arc of the expansion, how much of its weight comes from the varied times."""
    graph = live.graph
    expansion = live.expansion
    origins = np.asarray(expansion.origins, dtype=np.int64)
    has_varied_duration = np.isin(graph.sources, varied.transitions)
    # An arc that only keeps the order of firings has no duration in its weight.
    has_varied_duration[graph.order_arcs.start : graph.order_arcs.stop] = False
    durations = firing_durations(graph, expansion.first)[expansion.sources]
    from_durations = product(durations, has_varied_duration[origins].astype(np.int64))
    has_varied_hold = np.isin(origins, varied.places)
    from_holds = product(has_varied_hold.astype(np.int64), graph.scale)
    return difference(from_durations, -from_holds)  # Their sum, safe from overflow.
