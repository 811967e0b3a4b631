"""Time windows (a P-time event graph): the periods of the schedules that keep them all, or why there is none.

A periodic schedule starts the k-th firing of transition t at x[t] + k·λ. A place from u to v with m tokens asks for
x[v] − x[u] + m·λ ≥ its delay. The upper end of its window asks for the reverse inequality, which has the same form
on an arc from v to u with minus the longest delay and minus the tokens. `maxplus/periods.py` finds the range of λ in
which all these difference constraints can hold.

A window is the least and the greatest time that a token may stay on a place. A delay runs from the start of the
producer, so it is that transition's duration plus a stay. A constraint is tight if it holds with equality. Delays and
periods here count in units of 1 / `scale` of the marked graph.
"""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cached_property
from typing import NamedTuple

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

#: A message names at most so many windows, or places of a circuit.
_MOST_NAMES = 8


class ConstraintOrigin(NamedTuple):
    """The arc of the marked graph that a constraint comes from, and whether it is the upper end of its window."""

    arc: int
    is_upper_end: bool


class Windows:
    """The constraints of a marked graph with time windows, and the `least` and the `greatest` period that they allow.

    `arcs` is the constraint graph: first the arcs of the marked graph, and then a backward arc for each upper end.
    `greatest` is None if every period from the least on is possible.
    """

    def __init__(self, graph: MarkedGraph, lower_bound: Fraction, bounding_circuit: list[int]) -> None:
        """Find the range of periods, or raise `NetError` if no periodic run keeps the windows.

        The search starts at `lower_bound`: the ratio of `bounding_circuit`, or 0 if that is empty.
        """
        self.graph = graph
        self._windowed_places = list(graph.windows)
        self._first_upper_arc = len(graph.tokens)
        self.arcs = _constraint_graph(graph)
        self._refuse_empty_windows()
        try:
            self.least = least_period(self.arcs, lower_bound, bounding_circuit)
        except NoPeriodError as error:
            raise self._clash(error.circuit, error.least, error.slow) from None

        self.greatest: Period | None = None
        #: What `drift` returns if there is no greatest period, and otherwise None.
        self._endless_drift: Array | None = None
        period_or_drift = greatest_period(self.arcs)
        if isinstance(period_or_drift, Period):
            self.greatest = period_or_drift
        else:
            self._endless_drift = period_or_drift
        self._refuse_open_ends_that_must_be_reached()

    def origin(self, arc: int) -> ConstraintOrigin:
        """Return what an arc of the constraint graph stands for."""
        if arc < self._first_upper_arc:
            return ConstraintOrigin(arc, is_upper_end=False)
        return ConstraintOrigin(self._windowed_places[arc - self._first_upper_arc], is_upper_end=True)

    def upper_ends_on(self, arcs: Sequence[int]) -> list[int]:
        """Return the places whose upper ends are among these arcs of the constraint graph, in their order."""
        return [origin.arc for origin in map(self.origin, arcs) if origin.is_upper_end]

    @cached_property
    def open_arcs(self) -> Array:
        """The arcs of the excluded ends, which no schedule may make tight."""
        arcs = places_with_open_lower_end(self.graph.net)
        for arc, place in enumerate(self._windowed_places, self._first_upper_arc):
            if place in self.graph.open_windows:
                arcs.append(arc)
        return integers(arcs)

    def drift(self, earliest: Array) -> list[Fraction]:
        """Return by how much each start moves for each unit by which the period grows, up to the greatest period.

        `earliest` is a schedule of the least period. Moved so, it keeps the windows in the whole range.
        """
        if self._endless_drift is not None:
            return list(map(Fraction, self._endless_drift.tolist()))
        assert self.greatest
        least = self.least.ratio
        greatest = self.greatest.ratio
        if greatest <= least:
            return [Fraction(0)] * len(earliest)
        drifts = []
        for at_least, at_greatest in zip(earliest.tolist(), self.greatest.potentials.tolist()):
            move = Fraction(at_greatest, greatest.denominator) - Fraction(at_least, least.denominator)
            drifts.append(move / (greatest - least))
        return drifts

    def window_text(self, arc: int) -> str:
        """Return what a message calls an arc of the marked graph, with the stays that its window allows."""
        graph = self.graph
        label = graph.arc_label(arc)
        if arc not in graph.windows:
            return label
        duration = graph.durations[graph.sources[arc]]
        shortest_stay = format_ratio(graph.delays[arc] - duration, graph.scale)
        longest_stay = format_ratio(graph.windows[arc] - duration, graph.scale)
        bracket = ")" if arc in graph.open_windows else "]"
        return f"{label} [{shortest_stay}, {longest_stay}{bracket}"

    def _refuse_empty_windows(self) -> None:
        """Raise `NetError` if the upper end of a window lies below its lower end."""
        graph = self.graph
        for arc, place in enumerate(self._windowed_places, self._first_upper_arc):
            if graph.windows[place] < graph.delays[place]:
                raise self._error(f"{self._name_windows([arc])} ends before it starts", [arc])

    def _refuse_open_ends_that_must_be_reached(self) -> None:
        """Raise `NetError` if every schedule reaches an excluded end.

        A circuit that is tight in the middle of the range of periods is tight in every schedule.
        """
        if not len(self.open_arcs):
            return
        arcs = self.arcs
        least = self.least.ratio
        # A range without an upper end has no middle, and any period above the least serves.
        middle = (least + self.greatest.ratio) / 2 if self.greatest else least + 1
        potentials, _ = schedule_at(arcs, middle)
        rigid = SpectrumAt(arcs, middle, potentials).rigid_arcs
        rigid_open_arcs = np.intersect1d(rigid, self.open_arcs).tolist()
        if not rigid_open_arcs:
            return
        arc = rigid_open_arcs[0]
        source = int(arcs.sources[arc])
        target = int(arcs.targets[arc])
        path_back = path_between(arcs.nodes, arcs.sources[rigid], arcs.targets[rigid], target, source)
        circuit = [arc, *rigid[path_back].tolist()]
        _, tokens = arcs.totals(circuit)
        if self.greatest and tokens > 0:  # A longer period would help, so name the circuit that forbids it too.
            circuit = [*self.greatest.circuit, *circuit]
        raise self._error(f"{self._name_windows(circuit)} can be kept only at an end that is excluded", circuit)

    def _clash(self, circuit: list[int], least: Fraction, bounding_circuit: list[int]) -> NetError:
        """Return the error for a circuit that rules out every period from `least` on.

        `bounding_circuit`, if it is not empty, rules out all periods below that.
        """
        scale = self.graph.scale
        weight, tokens = self.arcs.totals(circuit)
        windows = self._name_windows(circuit)
        if tokens:
            most = format_time(Fraction(weight, tokens) / scale)
            if bounding_circuit:
                cause = f"the circuit through {self._name_arcs(bounding_circuit)} needs {format_time(least / scale)}"
            else:
                cause = "none is below 0"
            both_circuits = [*circuit, *bounding_circuit]
            return self._error(f"by {windows} the cycle time is at most {most}, but {cause}", both_circuits)
        # Without tokens the circuit is two parallel paths, of which one takes longer than the other may.
        forward_arcs = [arc for arc in circuit if not self.origin(arc).is_upper_end]
        forward_time, _ = self.arcs.totals(forward_arcs)
        allowed = format_ratio(forward_time - weight, scale)
        needed = format_ratio(forward_time, scale)
        cause = f"the way through {self._name_arcs(forward_arcs)} takes at least {needed}"
        return self._error(f"the way through {windows} takes at most {allowed}, but {cause}", circuit)

    def _name_windows(self, circuit: list[int]) -> str:
        """Return a phrase that names the windows whose upper ends lie on a circuit."""
        places = dict.fromkeys(self.upper_ends_on(circuit))
        noun = "windows" if len(places) > 1 else "window"
        return f"the {noun} of {abbreviate(list(map(self.window_text, places)), _MOST_NAMES)}"

    def _name_arcs(self, arcs: list[int]) -> str:
        return abbreviate([self.window_text(self.origin(arc).arc) for arc in arcs], _MOST_NAMES)

    def _error(self, cause: str, circuit: list[int]) -> NetError:
        """Return the error that no periodic run exists, placed at the first window on the circuit."""
        net = self.graph.net
        place = net.places[self.upper_ends_on(circuit)[0]]
        hint = "widen one of these windows, or shorten the other way"
        message = f"no periodic run keeps every window: {cause}"
        error = diagnostic_at(net, "error", Code.NO_PERIODIC_RUN, message, place, hint)
        graph_arcs = dict.fromkeys(self.origin(arc).arc for arc in circuit)
        related = tuple(net.places[arc].id for arc in graph_arcs if arc < len(net.places))
        return NetError([replace(error, related=related)])


def _constraint_graph(graph: MarkedGraph) -> RatioGraph:
    """Return the marked graph with a backward arc for each upper end, which has minus its delay and its tokens."""
    sources = graph.sources + [graph.targets[place] for place in graph.windows]
    targets = graph.targets + [graph.sources[place] for place in graph.windows]
    delays = graph.delays + [-longest_delay for longest_delay in graph.windows.values()]
    tokens = graph.tokens + [-graph.tokens[place] for place in graph.windows]
    return RatioGraph(len(graph.ids), integers(sources), integers(targets), integers(delays), integers(tokens))


def places_with_open_lower_end(net: Net) -> list[int]:
    """Return the numbers of the places whose least stay is excluded."""
    open_ids = {arc.source for arc in net.arcs if arc.open_low}
    return [number for number, place in enumerate(net.places) if place.id in open_ids]


def open_end_warning(net: Net, places: Sequence[int]) -> Iterator[Diagnostic]:
    """Yield the warning that a result reaches an excluded end of the windows of these places, if there are any."""
    if places:
        names = abbreviate([name_and_id(net.places[place]) for place in places])
        message = f"these figures reach an excluded end of the window of {names}; a run can only come near them"
        yield diagnostic_at(net, "warning", Code.ASSUMED, message, net.places[places[0]])
