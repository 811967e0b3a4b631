"""The stability margin of a period: the most that can be added to every arc at once, with that period still possible.

Each place gets the addition, and so does each capacity and each limit on servers, since those count as places. A
circuit of n arcs with the time w and m tokens can take (m·T − w) / n on each arc. So the margin is the minimum cycle
mean of m·T − w. Around a circuit the slacks of any schedule have the same sum, so the margin depends on the period
alone. It takes one run of Howard's algorithm.

Source: Goverde, Railway timetable stability analysis using max-plus system theory, 2007.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import difference, integers, magnitude, product
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.maxplus.howard import Howard


class StabilityMargin(NamedTuple):
    """The margin, which is negative for a period below the cycle time, and the arcs of a circuit that sets it."""

    #: None if the net has no circuit.
    margin: Fraction | None
    circuit: list[int]


def stability_margin(live: LiveMarkedGraph, period: Fraction) -> StabilityMargin:
    """Return the stability margin of a marked graph without arc weights, at a period."""
    arcs = live.expansion
    ratio = period * live.graph.scale
    spare_times = difference(product(arcs.tokens, ratio.numerator), product(arcs.weights, ratio.denominator))
    # Howard's algorithm finds a greatest mean. Taken from this ceiling all weights are positive, so that it names a
    # circuit whenever there is one.
    ceiling = magnitude(spare_times) + 1
    weights = difference(integers([ceiling]), spare_times)
    howard = Howard(replace(arcs, weights=weights, tokens=np.ones(len(weights), dtype=np.int64)))
    if not howard.circuit:
        return StabilityMargin(None, [])
    margin = (ceiling - howard.ratio) / (ratio.denominator * live.graph.scale)
    return StabilityMargin(margin, howard.circuit)
