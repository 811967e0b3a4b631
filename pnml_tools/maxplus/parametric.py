"""The maximum cycle ratio as a function of one parameter, by the method of Eisner and Severance (1976).

The weight of each arc is linear in the parameter, and so is the ratio of each circuit. The greatest ratio is then
convex and piecewise linear, and the line of a critical circuit is a tangent to it. The search intersects the tangents
at the two ends of a range, and solves the graph there. Either no circuit lies above them, and that is a breakpoint, or
one does, and gives a tangent in between. So k pieces take about 2k runs of Howard's algorithm, and nothing is sampled.
"""

from __future__ import annotations

from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from pnml_tools.kernels.arrays import Array, difference, product
from pnml_tools.maxplus.howard import Howard, RatioGraph


class Tangent(NamedTuple):
    """The ratio of one circuit as a line over the parameter. Without a circuit it is the line 0."""

    intercept: Fraction
    slope: Fraction
    #: Its arcs, in order.
    circuit: list[int]

    def at(self, parameter: Fraction) -> Fraction:
        """Return the circuit's ratio at a value of the parameter."""
        return self.intercept + self.slope * parameter


class LinearPiece(NamedTuple):
    """A range of the parameter in which one circuit is critical."""

    start: Fraction
    end: Fraction
    tangent: Tangent


def ratio_curve(graph: RatioGraph, slopes: Array, low: Fraction, high: Fraction) -> list[LinearPiece]:
    """Return the fewest pieces of the maximum cycle ratio from `low` to `high`, which must be greater.

    At the parameter t, arc a weighs `graph.weights[a] + t * slopes[a]`, which must not be negative.
    """
    pieces = []
    start = low
    left = _tangent_at(graph, slopes, low)
    # The tangents that are known to the right of `left`, the nearest last.
    to_the_right = [_tangent_at(graph, slopes, high)]
    while to_the_right:
        right = to_the_right[-1]
        if right.slope == left.slope:  # Parallel tangents of a convex function are one line.
            to_the_right.pop()
            continue
        crossing = (left.intercept - right.intercept) / (right.slope - left.slope)
        if start < crossing < high:  # At either end the ratio is known already.
            between = _tangent_at(graph, slopes, crossing)
            if between.at(crossing) > left.at(crossing):
                to_the_right.append(between)
                continue
        # No circuit lies above the crossing, so `left` is critical up to it.
        if start < crossing:
            pieces.append(LinearPiece(start, crossing, left))
        start = crossing
        left = to_the_right.pop()
    if start < high:
        pieces.append(LinearPiece(start, high, left))
    return pieces


def _tangent_at(graph: RatioGraph, slopes: Array, parameter: Fraction) -> Tangent:
    """Return the line of a circuit that is critical at a value of the parameter."""
    # This is weight + parameter · slope, times the parameter's denominator so that it stays whole.
    weights = difference(product(graph.weights, parameter.denominator), product(slopes, -parameter.numerator))
    circuit = Howard(replace(graph, weights=weights)).circuit
    if not circuit:
        return Tangent(Fraction(0), Fraction(0), [])
    weight, tokens = graph.totals(circuit)
    slope = sum(slopes[circuit].tolist())
    return Tangent(Fraction(weight, tokens), Fraction(slope, tokens), circuit)
