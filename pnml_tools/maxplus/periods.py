"""The periods that a graph allows when arcs may have fewer than no tokens, as the upper ends of windows give.

A schedule x + k·λ exists if no circuit is longer than 0 in the lengths weight − λ·tokens. So a circuit with tokens
bounds λ from below, one with fewer than none bounds it from above, and one with none rules out every λ or no λ.
Newton's method goes from circuit to circuit, with a run of Howard's algorithm for each.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pnml_tools.kernels.arrays import Array, difference, product
from pnml_tools.maxplus.howard import Howard, RatioGraph


def longest_from_zero(graph: RatioGraph, lengths: Array) -> tuple[Array, list[int]]:
    """For each node the longest path that ends there, at least 0; or, if there is one, a circuit longer than 0."""
    # The loop on a spare node keeps the ratio from going below 0.
    sources, targets = (np.append(ends, graph.nodes) for ends in (graph.sources, graph.targets))
    lengths = np.append(lengths, np.zeros(1, dtype=lengths.dtype))
    howard = Howard(RatioGraph(graph.nodes + 1, sources, targets, lengths, np.ones(len(lengths), dtype=np.int64)))
    return howard.potentials[:-1] // int(howard.denominators[0]), howard.circuit if howard.ratio > 0 else []


@dataclass(frozen=True)
class Period:
    """A period, with a schedule for it in multiples of 1 over its denominator, and the circuit that led to it."""

    ratio: Fraction
    potentials: Array
    circuit: list[int]


class NoPeriodError(ValueError):
    """`circuit` rules out the period `least` and all above it, and `slow`, if there is one, all below."""

    def __init__(self, circuit: list[int], least: Fraction, slow: list[int]) -> None:
        super().__init__("no period satisfies every circuit")
        self.circuit, self.least, self.slow = circuit, least, slow


def schedule_at(graph: RatioGraph, ratio: Fraction) -> tuple[Array, list[int]]:
    """The least schedule of that period with no start before 0; or a circuit that rules the period out."""
    lengths = difference(product(graph.weights, ratio.denominator), product(graph.tokens, ratio.numerator))
    return longest_from_zero(graph, lengths)


def least_period(graph: RatioGraph, start: Fraction, slow: list[int]) -> Period:
    """From `start` on, which is the ratio of the circuit `slow`, or 0. Raises `NoPeriodError`."""
    while True:
        potentials, circuit = schedule_at(graph, start)
        if not circuit:
            return Period(start, potentials, slow)
        weight, tokens = graph.totals(circuit)
        if tokens <= 0:
            raise NoPeriodError(circuit, start, slow)
        start, slow = Fraction(weight, tokens), circuit


def greatest_period(graph: RatioGraph) -> Period | Array:
    """For a graph that has some period. Without a greatest, what each start may gain for a unit more of the period."""
    drift, circuit = longest_from_zero(graph, -graph.tokens)
    while circuit:
        ratio = Fraction(*graph.totals(circuit))
        potentials, violated = schedule_at(graph, ratio)
        if not violated:
            return Period(ratio, potentials, circuit)
        circuit = violated
    return drift
