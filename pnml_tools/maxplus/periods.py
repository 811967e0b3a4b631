"""The periods that a graph allows when arcs may have negative token counts, as the upper ends of time windows give.

A time window is a least and a greatest stay of a token. The greatest is an arc back from its consumer to its producer.

A schedule x + k·λ exists if no circuit is longer than 0 in the lengths weight − λ·tokens. So a circuit with a positive
token count bounds λ from below, one with a negative count bounds it from above, and one with none rules out every λ or
no λ. Newton's method goes from circuit to circuit, with a run of Howard's algorithm for each.
"""

from __future__ import annotations

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from pnml_tools.kernels.arrays import Array, difference, product
from pnml_tools.maxplus.howard import Howard, RatioGraph


@dataclass(frozen=True)
class Period:
    """A period, with a schedule for it in multiples of 1 over its denominator, and the circuit that led to it."""

    ratio: Fraction
    potentials: Array
    circuit: list[int]


class NoPeriodError(ValueError):
    """No period satisfies every circuit.

    `circuit` rules out the period `least` and all above it. The circuit `slow`, if there is one, rules out all below.
    """

    def __init__(self, circuit: list[int], least: Fraction, slow: list[int]) -> None:
        super().__init__("no period satisfies every circuit")
        self.circuit = circuit
        self.least = least
        self.slow = slow


def longest_from_zero(graph: RatioGraph, lengths: Array) -> tuple[Array, list[int]]:
    """Return by node the longest path that ends there, which is at least 0, and a circuit that is longer than 0.

    The circuit is empty if there is no such circuit, and only then do the paths mean anything.
    """
    # With one token on each arc, Howard's potentials at the ratio 0 are the longest paths. A loop of length 0 on a
    # spare node keeps the ratio from going below that.
    spare_node = graph.nodes
    with_loop = RatioGraph(
        nodes=graph.nodes + 1,
        sources=np.append(graph.sources, spare_node),
        targets=np.append(graph.targets, spare_node),
        weights=np.append(lengths, np.zeros(1, dtype=lengths.dtype)),
        tokens=np.ones(len(lengths) + 1, dtype=np.int64),
    )
    howard = Howard(with_loop)
    # Howard's potentials are multiplied by the denominator of its ratio, which need not be 1 even at the ratio 0.
    longest = howard.potentials[:spare_node] // int(howard.denominators[0])
    positive_circuit = howard.circuit if howard.ratio > 0 else []
    return longest, positive_circuit


def schedule_at(graph: RatioGraph, ratio: Fraction) -> tuple[Array, list[int]]:
    """Return the earliest schedule of a period with no start before 0, and a circuit that rules the period out.

    The circuit is empty if there is no such circuit, and only then does the schedule mean anything.
    """
    scaled_weights = product(graph.weights, ratio.denominator)
    token_times = product(graph.tokens, ratio.numerator)
    return longest_from_zero(graph, difference(scaled_weights, token_times))


def least_period(graph: RatioGraph, start: Fraction, slow: list[int]) -> Period:
    """Return the least period from `start` on, which is the ratio of the circuit `slow`, or 0.

    Raises `NoPeriodError` if there is none.
    """
    ratio = start
    while True:
        potentials, violated = schedule_at(graph, ratio)
        if not violated:
            return Period(ratio, potentials, slow)
        weight, tokens = graph.totals(violated)
        if tokens <= 0:  # A longer period would not shorten this circuit.
            raise NoPeriodError(violated, ratio, slow)
        ratio = Fraction(weight, tokens)
        slow = violated


def greatest_period(graph: RatioGraph) -> Period | Array:
    """Return the greatest period of a graph that has some period.

    If there is no greatest, return by node how much later it may have to start for each unit that the period grows.
    """
    # Only a circuit with a negative token count bounds the period from above.
    drift, circuit = longest_from_zero(graph, -graph.tokens)
    while circuit:
        weight, tokens = graph.totals(circuit)
        ratio = Fraction(weight, tokens)
        potentials, violated = schedule_at(graph, ratio)
        if not violated:
            return Period(ratio, potentials, circuit)
        circuit = violated
    return drift
