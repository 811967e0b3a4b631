"""Time windows (a P-time event graph): the periods of the schedules that keep them all, or why there is none."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from fractions import Fraction
from functools import cached_property

import numpy as np

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, NetError
from pnml_tools.diagnostics.wording import abbreviate
from pnml_tools.graphs.paths import path_between
from pnml_tools.kernels.arrays import Array, integers
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.maxplus.howard import RatioGraph
from pnml_tools.maxplus.periods import NoPeriodError, Period, greatest_period, least_period, schedule_at
from pnml_tools.maxplus.spectrum import SpectrumAt
from pnml_tools.model.elements import name_and_id
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.times import format_ratio, format_time


class Windows:
    """`arcs` has the marked graph's, and then for each upper end an arc back with minus its delay and tokens.

    Raises `NetError` if no periodic run keeps the windows. `start` is the ratio of `slow`, the slowest plain circuit.
    """

    def __init__(self, graph: MarkedGraph, start: Fraction, slow: list[int]) -> None:
        self.graph, self._places = graph, list(graph.windows)
        self.arcs = RatioGraph(
            len(graph.ids),
            integers([*graph.sources, *(graph.targets[place] for place in self._places)]),
            integers([*graph.targets, *(graph.sources[place] for place in self._places)]),
            integers([*graph.delays, *(-delay for delay in graph.windows.values())]),
            integers([*graph.tokens, *(-graph.tokens[place] for place in self._places)]),
        )
        for place in (place for place, longest in graph.windows.items() if longest < graph.delays[place]):
            circuit = [len(graph.tokens) + self._places.index(place)]
            raise self._error(f"{self._windows_on(circuit)} ends before it starts", circuit)
        try:
            self.least = least_period(self.arcs, start, slow)
        except NoPeriodError as error:
            raise self._clash(error.circuit, error.least, error.slow) from None
        end = greatest_period(self.arcs)
        self.greatest = end if isinstance(end, Period) else None
        self._endless_drift = None if isinstance(end, Period) else end
        self._refuse_open_ends_that_must_be_reached()

    def origin(self, arc: int) -> tuple[int, bool]:
        """The marked graph's arc that an arc stands for, and whether for its upper end."""
        count = len(self.graph.tokens)
        return (arc, False) if arc < count else (self._places[arc - count], True)

    @cached_property
    def open_arcs(self) -> Array:
        """Those that no schedule may make tight."""
        lower, count = open_below(self.graph.net), len(self.graph.tokens)
        return integers(
            [*lower, *(i for i, place in enumerate(self._places, count) if place in self.graph.open_windows)]
        )

    def drift(self, earliest: Array) -> list[Fraction]:
        """What each start at the least period may gain for a unit more of the period, up to the greatest."""
        if self._endless_drift is not None:
            return list(map(Fraction, self._endless_drift.tolist()))
        assert self.greatest
        low, high = self.least.ratio, self.greatest.ratio
        moves = (
            Fraction(slowest, high.denominator) - Fraction(fastest, low.denominator)
            for fastest, slowest in zip(earliest.tolist(), self.greatest.potentials.tolist())
        )
        return [move / (high - low) if high > low else Fraction(0) for move in moves]

    def _refuse_open_ends_that_must_be_reached(self) -> None:
        """A circuit that is tight in the middle of the range is so in every schedule."""
        if not len(self.open_arcs):
            return
        arcs, low = self.arcs, self.least.ratio
        middle = (low + self.greatest.ratio) / 2 if self.greatest else low + 1
        rigid = SpectrumAt(arcs, middle, schedule_at(arcs, middle)[0]).rigid_arcs
        for arc in np.intersect1d(rigid, self.open_arcs).tolist()[:1]:
            ends = int(arcs.targets[arc]), int(arcs.sources[arc])
            back = path_between(arcs.nodes, arcs.sources[rigid], arcs.targets[rigid], *ends)
            circuit = [arc, *rigid[back].tolist()]
            if self.greatest and arcs.totals(circuit)[1] > 0:
                circuit = [*self.greatest.circuit, *circuit]
            names = self._windows_on(circuit)
            raise self._error(f"{names} can be kept only at an end that is excluded", circuit)

    def _windows_on(self, circuit: list[int]) -> str:
        places = dict.fromkeys(place for place, is_upper in map(self.origin, circuit) if is_upper)
        return f"the window{'s' * (len(places) > 1)} of {abbreviate(list(map(self.window_text, places)), 8)}"

    def window_text(self, arc: int) -> str:
        """A place with the stays that it allows; a capacity or a limit on servers by its name."""
        graph = self.graph
        kind, key = graph.arc_meaning(arc)
        if kind != "place":
            return f"the {kind} of '{key}'"
        name, duration = name_and_id(graph.net.places[arc]), graph.durations[graph.sources[arc]]
        if arc not in graph.windows:
            return name
        low, high = (format_ratio(delay - duration, graph.scale) for delay in (graph.delays[arc], graph.windows[arc]))
        return f"{name} [{low}, {high}{')' if arc in graph.open_windows else ']'}"

    def _clash(self, circuit: list[int], least: Fraction, slow: list[int]) -> NetError:
        scale, (weight, tokens) = self.graph.scale, self.arcs.totals(circuit)
        windows = self._windows_on(circuit)
        if tokens:
            most, needed = (format_time(ratio / scale) for ratio in (Fraction(weight, tokens), least))
            cause = f"the circuit through {self._names(slow)} needs {needed}" if slow else "none is below 0"
            return self._error(f"by {windows} the cycle time is at most {most}, but {cause}", circuit)
        forward = [arc for arc in circuit if not self.origin(arc)[1]]
        needed_time = self.arcs.totals(forward)[0]
        allowed, needed = (format_ratio(time, scale) for time in (needed_time - weight, needed_time))
        cause = f"the way through {self._names(forward)} takes at least {needed}"
        return self._error(f"the way through {windows} takes at most {allowed}, but {cause}", circuit)

    def _names(self, arcs: list[int]) -> str:
        return abbreviate([self.window_text(self.origin(arc)[0]) for arc in arcs], 8)

    def _error(self, cause: str, circuit: list[int]) -> NetError:
        net = self.graph.net
        place = next(net.places[place] for place, is_upper in map(self.origin, circuit) if is_upper)
        hint = "widen one of these windows, or shorten the other way"
        message = f"no periodic run keeps every window: {cause}"
        return NetError([diagnostic_at(net, "error", Code.NO_PERIODIC_RUN, message, place, hint)])


def open_below(net: Net) -> list[int]:
    """The places whose least stay is excluded."""
    marked = {arc.source for arc in net.arcs if arc.open_low}
    return [i for i, place in enumerate(net.places) if place.id in marked]


def open_end_warning(net: Net, places: Sequence[int]) -> Iterator[Diagnostic]:
    if places:
        names = abbreviate([name_and_id(net.places[place]) for place in places])
        message = f"these figures reach an excluded end of the window of {names}; a run can only come near them"
        yield diagnostic_at(net, "warning", Code.ASSUMED, message, net.places[places[0]])
