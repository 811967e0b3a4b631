"""The places with exactly one input arc and one output arc, which the formats of graphs hold as edges."""

from fractions import Fraction

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Arc, Place
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO

#: In place of the number of an arc, for a node that has none or several.
_NOT_ONE = -1


def channels(net: Net) -> list[tuple[Place, Arc, Arc]]:
    """Return each place that has one input arc and one output arc, with those arcs in that order."""
    compiled = CompiledNet(net)
    input_arcs = _only_arcs(compiled, compiled.targets)
    output_arcs = _only_arcs(compiled, compiled.sources)
    return [
        (place, net.arcs[input_arc], net.arcs[output_arc])
        for place, input_arc, output_arc in zip(net.places, input_arcs, output_arcs)
        if input_arc != _NOT_ONE and output_arc != _NOT_ONE
    ]


def _only_arcs(compiled: CompiledNet, ends: Array) -> list[int]:
    """Return for each node the number of the one arc that has it among these `ends`, or else `_NOT_ONE`."""
    arcs = np.flatnonzero(compiled.arc_has_both_ends)
    only_arcs = np.full(len(compiled.ids), _NOT_ONE)
    only_arcs[ends[arcs]] = arcs
    only_arcs[np.bincount(ends[arcs], minlength=len(compiled.ids)) > 1] = _NOT_ONE
    numbers: list[int] = only_arcs.tolist()
    return numbers


def total_hold(place: Place, input_arc: Arc, output_arc: Arc) -> Fraction | None:
    """Return the time that a token spends on a place and its two arcs, or None if none of them has a time."""
    holds = [element.hold for element in (place, input_arc, output_arc) if element.hold is not None]
    return sum(holds, ZERO) if holds else None
