"""The transfer between two nodes as a series in γ and δ (Baccelli, Cohen, Olsder and Quadrat, chapter 5).

Its coefficient h(n) is the heaviest path with at most n tokens, which is the response to an impulse. That is run until
it is proved to repeat. The monomials are the points at which h rises.
"""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from typing import NamedTuple, TypeAlias

import numpy as np

from pnml_tools.graphs.digraph import Digraph
from pnml_tools.graphs.paths import distances
from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.maxplus.runs import GraphRun, proved_period
from pnml_tools.maxplus.spectrum import Spectrum

#: (n, t) is γⁿδᵗ: the output's firing k + n is at least t after the input's firing k.
Monomial: TypeAlias = tuple[int, Fraction]


class Series(NamedTuple):
    """p ⊕ q r*. Without `r` it is p alone."""

    p: tuple[Monomial, ...] = ()
    q: tuple[Monomial, ...] = ()
    r: Monomial | None = None


def reached_from(nodes: int, sources: Array, targets: Array, starts: Sequence[int]) -> dict[int, Array]:
    """For each start, marks on the nodes that it reaches."""
    digraph, costs = Digraph(nodes, sources, targets), np.zeros_like(sources)
    return {start: distances(digraph, costs, integers([start]), integers([0]))[1] for start in starts}


def transfer_series(
    graph: RatioGraph, between: Array, source: int, target: int, scale: int, steps: int
) -> Series | None:
    """`between` marks the nodes on paths from the source to the target. None if so many steps prove nothing."""
    if not between[target]:
        return Series()
    number, kept = np.cumsum(between) - 1, graph.restricted(between[graph.sources] & between[graph.targets])
    part = RatioGraph(int(between.sum()), number[kept.sources], number[kept.targets], kept.weights, kept.tokens)
    spectrum, run = Spectrum(part), GraphRun(part, part.firing_order().tolist(), {})
    # An impulse this late comes after all that the initial tokens alone can start, for as long as it matters.
    impulse = (3 * sum(part.tokens.tolist()) + 2) * sum(part.weights.tolist()) + 1
    run.floors[int(number[source])] = [impulse]
    at_ratio = spectrum.schedule({}).has_earliest.tolist()
    transient, period = proved_period(run, spectrum.ratio, spectrum.cyclicity, at_ratio, steps)
    if transient is None or period is None:
        return None
    run.extend(transient + 3 * period + 1)
    starts = run.starts[number[target]][: transient + 3 * period + 1]
    rises = [
        (n, Fraction(start - impulse, scale))
        for n, (before, start) in enumerate(zip([0, *starts], starts))
        if start > before and start >= impulse
    ]
    return _shortest(rises, transient, period, spectrum.ratio / scale) if spectrum.ratio else Series(tuple(rises))


def _shortest(rises: Sequence[Monomial], transient: int, period: int, slope: Fraction) -> Series:
    """Past `transient` the rises repeat with `period`, and they are listed for three periods."""
    known = set(rises)
    settled = [(n, t) for n, t in rises if transient < n <= transient + period]
    least = next(
        step
        for step in range(1, period + 1)
        if period % step == 0 and all((n + step, t + step * slope) in known for n, t in settled)
    )
    count, start = len(settled) * least // period, rises.index(settled[0])
    while start and rises[start - 1 + count] == (rises[start - 1][0] + least, rises[start - 1][1] + least * slope):
        start -= 1
    return Series(tuple(rises[:start]), tuple(rises[start : start + count]), (least, least * slope))
