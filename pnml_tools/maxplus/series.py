"""The transfer between two nodes as a series in γ and δ (Baccelli, Cohen, Olsder and Quadrat, chapter 5).

Its coefficient h(n) is the heaviest path with at most n tokens, which is the response to an impulse. That response is
run until it is proved to repeat, at the cost of a pass over the graph for each n. The monomials are the points at which
h rises.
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
    """The periodic series p ⊕ q r*: a transient p, and a pattern q that is shifted by r again and again.

    A monomial (n, t) is γⁿδᵗ: the output's firing k + n is at least t after the input's firing k.

    Attributes
    ----------
    p, q : tuple of monomials
    r : monomial or None
        Without it, the series is the polynomial p alone.

    See Also
    --------
    equations : Its transfer form has a series for each output and input.

    Examples
    --------
    >>> from pnml_tools import Net, equations
    >>> net = Net()
    >>> arrive, work = net.add_transition("arrive", 0), net.add_transition("work", 3, servers=1)
    >>> queue = net.add_place("queue")
    >>> arcs = net.add_arc(arrive, queue), net.add_arc(queue, work)
    >>> equations(net, form="transfer").H[0][0].r
    (1, Fraction(3, 1))
    """

    p: tuple[Monomial, ...] = ()
    q: tuple[Monomial, ...] = ()
    r: Monomial | None = None


def reached_from(nodes: int, sources: Array, targets: Array, starts: Sequence[int]) -> dict[int, Array]:
    """Return, for each start, the mask of the nodes that it reaches."""
    digraph = Digraph(nodes, sources, targets)
    no_costs = np.zeros_like(sources)
    masks = {}
    for start in starts:
        _, masks[start] = distances(digraph, no_costs, integers([start]), integers([0]))
    return masks


def transfer_series(
    graph: RatioGraph, between: Array, source: int, target: int, scale: int, steps: int
) -> Series | None:
    """Return the transfer series from one node to another, or None if `steps` do not suffice to prove it.

    `between` is the mask of the nodes on paths from the source to the target. The weights are multiples of 1 / `scale`.
    """
    if not between[target]:
        return Series()
    new_number = np.cumsum(between) - 1
    kept = graph.restricted(between[graph.sources] & between[graph.targets])
    subgraph = RatioGraph(
        nodes=int(between.sum()),
        sources=new_number[kept.sources],
        targets=new_number[kept.targets],
        weights=kept.weights,
        tokens=kept.tokens,
    )
    spectrum = Spectrum(subgraph)

    # An impulse this late comes after all that the initial tokens alone can start, for as long as it matters.
    total_tokens = sum(subgraph.tokens.tolist())
    total_weight = sum(subgraph.weights.tolist())
    impulse = (3 * total_tokens + 2) * total_weight + 1
    run = GraphRun(subgraph, subgraph.firing_order().tolist(), releases={})
    run.floors[int(new_number[source])] = [impulse]
    at_cycle_time = spectrum.schedule({}).has_earliest.tolist()
    transient, period = proved_period(run, spectrum.ratio, spectrum.cyclicity, at_cycle_time, steps)
    if transient is None or period is None:
        return None

    length = transient + 3 * period + 1
    run.extend(length)
    response = run.starts[new_number[target]][:length]
    monomials = _rises(response, impulse, scale)
    # Without a circuit that takes time the response stops rising, so there is no pattern to repeat.
    if spectrum.ratio == 0:
        return Series(p=tuple(monomials))
    return _shortest_form(monomials, transient, period, spectrum.ratio / scale)


def _rises(response: list[int], impulse: int, scale: int) -> list[Monomial]:
    """Return a monomial for each start of the output that is due to the impulse, and later than the start before."""
    monomials = []
    previous = 0
    for firing, start in enumerate(response):
        if start > previous and start >= impulse:
            monomials.append((firing, Fraction(start - impulse, scale)))
        previous = start
    return monomials


def _shortest_form(monomials: Sequence[Monomial], transient: int, period: int, cycle_time: Fraction) -> Series:
    """Return the series with the shortest pattern, and then the shortest transient, that has these monomials.

    They must repeat with `period` past `transient`, and be listed for three periods.
    """

    def shifted(monomial: Monomial, firings: int) -> Monomial:
        n, t = monomial
        return n + firings, t + firings * cycle_time

    listed = set(monomials)
    one_period = [(n, t) for n, t in monomials if transient < n <= transient + period]

    def repeats_after(firings: int) -> bool:
        return all(shifted(monomial, firings) in listed for monomial in one_period)

    divisors = [firings for firings in range(1, period + 1) if period % firings == 0]
    least_period = next(filter(repeats_after, divisors))
    pattern_size = len(one_period) * least_period // period

    # The pattern starts earlier for as long as the monomial before it is repeated by its last one.
    start = monomials.index(one_period[0])
    while start > 0 and shifted(monomials[start - 1], least_period) == monomials[start - 1 + pattern_size]:
        start -= 1
    return Series(
        p=tuple(monomials[:start]),
        q=tuple(monomials[start : start + pattern_size]),
        r=(least_period, least_period * cycle_time),
    )
