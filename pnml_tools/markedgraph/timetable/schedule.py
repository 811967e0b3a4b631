"""A periodic schedule of a marked graph at a given period, with the slack of each arc.

Firing k of transition v starts at x_v + k·T. An arc from u to v with the delay w and m tokens asks for
x_v ≥ x_u + w − m·T, and its slack is by how much that holds. The arcs are the places, the capacities and the limits on
servers. The least schedule from 0 on is the longest path to each transition in the lengths w − m·T, which takes one run
of Howard's algorithm.

Source: Heidergott, Olsder and van der Woude, Max Plus at Work, 2006.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.wording import abbreviate, pluralize
from pnml_tools.graphs.digraph import Digraph
from pnml_tools.kernels.arrays import Array, difference, integers, product
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.validation import LiveMarkedGraph
from pnml_tools.maxplus.periods import longest_from_zero
from pnml_tools.model.copies import copy_elements
from pnml_tools.model.elements import Node, describe, name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import common_denominator, format_time


class PeriodicSchedule:
    """The `starts` of firing 0 by transition, and the `slacks` by arc, as whole multiples of 1 / `scale`."""

    def __init__(
        self, live: LiveMarkedGraph, period: Fraction, times: Sequence[Fraction] | None, delays: Iterable[Fraction] = ()
    ) -> None:
        """Take the given times, or else find the least. That needs a period from the cycle time up.

        The scale is chosen so that the `delays` are whole too.
        """
        self.graph = live.graph
        self.arcs = live.expansion
        self.scale = common_denominator([Fraction(1, self.graph.scale), period, *(times or ()), *delays])
        weights = product(self.arcs.weights, self.scale // self.graph.scale)
        lengths = difference(weights, product(self.arcs.tokens, self.scaled(period)))
        self.starts: Array
        if times is None:
            self.starts, _ = longest_from_zero(self.arcs, lengths)
        else:
            self.starts = integers(map(self.scaled, times))
        gaps = difference(self.starts[self.arcs.targets], self.starts[self.arcs.sources])
        self.slacks = difference(gaps, lengths)

    def scaled(self, time: Fraction) -> int:
        """Return a time as a multiple of 1 / `scale`."""
        return time.numerator * (self.scale // time.denominator)

    @cached_property
    def digraph(self) -> Digraph:
        """The arcs, sorted by their sources."""
        return Digraph(self.arcs.nodes, self.arcs.sources, self.arcs.targets)

    def negative_slack_errors(self) -> Iterator[Diagnostic]:
        """Yield an error for each arc that the schedule leaves too little time."""
        graph = self.graph
        net = graph.net
        for arc in np.flatnonzero(self.slacks < 0).tolist():
            slack = Fraction(int(self.slacks[arc]), self.scale)
            needed = Fraction(graph.delays[arc], graph.scale)
            source = name_and_id(net.transitions[graph.sources[arc]])
            target = name_and_id(net.transitions[graph.targets[arc]])
            label = describe(net.places[arc]) if arc < len(net.places) else graph.arc_label(arc)
            message = (
                f"the slack of {label} is {format_time(slack)}: from {source} to {target} it needs "
                f"{format_time(needed)}, and the timetable gives it {format_time(needed + slack)}"
            )
            yield diagnostic_at(net, "error", Code.NEGATIVE_SLACK, message, _node_of(graph, arc))


def _node_of(graph: MarkedGraph, arc: int) -> Node:
    """Return the place that an arc or its capacity belongs to, or the transition whose servers it counts."""
    places = graph.net.places
    if arc < len(places):
        return places[arc]
    if arc < len(places) + len(graph.bounded):
        return places[graph.bounded[arc - len(places)]]
    return graph.net.transitions[graph.sources[arc]]


def within_period(net: Net, period: Fraction, times: Sequence[Fraction]) -> tuple[list[Fraction], list[Diagnostic]]:
    """Return the times of the transitions modulo the period, with that as an assumption if it changes any."""
    outside = [transition for transition, time in zip(net.transitions, times) if not 0 <= time < period]
    if not outside:
        return list(times), []
    names = abbreviate([name_and_id(transition) for transition in outside])
    message = f"times outside the period are taken modulo {format_time(period)}: those of {names}"
    return [time % period for time in times], [diagnostic_at(net, "note", Code.ASSUMED, message)]


def with_tokens_of_timetable(graph: MarkedGraph, period: Fraction, times: Sequence[Fraction]) -> Net:
    """Return the graph's net with the fewest tokens that allow the times, which lie within the period.

    A place from u to v gets ⌈(w + x_u − x_v) / T⌉: how often its process passes the end of a period. Raises `NetError`
    if that is more than its capacity.
    """
    net = graph.net
    places = copy_elements(net.places)
    errors = []
    for arc, place in enumerate(places):
        ready = times[graph.sources[arc]] + Fraction(graph.delays[arc], graph.scale)
        place.tokens = math.ceil((ready - times[graph.targets[arc]]) / period)
        place.release = ()
        if place.capacity is not None and place.tokens > place.capacity:
            tokens = pluralize(place.tokens, "token")
            message = f"the timetable needs {tokens} on {describe(place)}, whose capacity is {place.capacity}"
            errors.append(diagnostic_at(net, "error", Code.NEGATIVE_SLACK, message, place))
    if errors:
        raise NetError(errors)
    message = "the net has no tokens, so each place gets the fewest that the timetable needs"
    return replace(
        net, places=places, diagnostics=[*net.diagnostics, diagnostic_at(net, "note", Code.ASSUMED, message)]
    )
