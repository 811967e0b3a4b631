"""The search for the state class graph of a time Petri net.

The loop is the kernel of exploration.py: plain Python over arrays, which an `Engine` runs interpreted or compiled by
numba. This module prepares its arrays, and grows them between two calls. All times are multiplied by their common
denominator, so every bound is an exact integer. A class takes some 60 bytes and an edge 8. A marking and a firing
domain are each stored once, however many classes have them; with n transitions enabled a domain takes 4(n + 1)² bytes.
"""

from __future__ import annotations

from typing import Literal

import numpy as np

from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.state_classes import exploration
from pnml_tools.behaviour.state_classes.domains import StaticIntervals, bound
from pnml_tools.behaviour.state_classes.exploration import Progress, StoredClasses, TimedNet, Workspace
from pnml_tools.behaviour.state_classes.graph import ClassGraph
from pnml_tools.behaviour.state_classes.tables import empty_table, enlarge, make_room
from pnml_tools.diagnostics.limits import limit
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.kernels.engine import Engine
from pnml_tools.kernels.pace import next_call
from pnml_tools.model.elements import Transition
from pnml_tools.model.net import Net
from pnml_tools.model.time_petri_nets import firing_interval
from pnml_tools.model.times import common_denominator

#: No bound in a domain passes the greatest end of an interval. A matrix has entries of 32 bits for whole times below
#: the first number, and of 64 bits below the second, which leaves room for the sums.
_SMALL_TIME = 2**27
_LARGE_TIME = 2**59
#: An array grows by up to a quarter, and the search stops while that still fits.
_SHARE_OF_MEMORY = 0.8
#: From so many entries on, a single matrix takes the interpreter too long.
_LARGE_MATRIX = 100_000
#: Up to so many classes, growing the arrays does not end a step of the search, so that a small net takes just one.
_FEW_CLASSES = 200


def class_graph(net: Net, deadline: Deadline) -> ClassGraph:
    """Return as much of a time Petri net's state class graph as the deadline and the memory limit allow."""
    search = StateClassSearch(net)
    memory = limit("SEARCH_BYTES")
    with deadline.ended_by_interrupt():
        search.advance(memory)
        while search.can_advance and not deadline.has_passed:
            search.advance(memory)
    return search.graph()


class StateClassSearch:
    """A breadth-first search from the initial class of a time Petri net, which `advance` takes further in steps."""

    def __init__(self, net: Net) -> None:
        self.net = FiringNet(net)
        self.is_complete = False
        #: Why it cannot go on: "memory"; "tokens" for a count past 31 bits; or "times" for one past 59 bits.
        self.obstacle: Literal["memory", "tokens", "times"] | None = None
        place_count = len(self.net.initial)
        transition_count = len(net.transitions)
        #: The most tokens seen on each place, and which transitions have fired.
        self.most_tokens = _zeros(place_count)
        self.fired = _zeros(transition_count)
        self._counters = _zeros(exploration.COUNTERS)

        ends = [end for transition in net.transitions for end in firing_interval(transition) if end is not None]
        self._scale = common_denominator(ends)
        greatest_time = max(ends, default=0) * self._scale
        entry_type = np.int32 if greatest_time < _SMALL_TIME else np.int64
        self._infinity = int(np.iinfo(entry_type).max)
        self._stored = StoredClasses(
            markings=empty_table(np.int32),
            domains=empty_table(entry_type),
            classes=empty_table(np.int32),
            arrivals=_zeros(1),
            edge_offsets=_zeros(1),
            targets=np.zeros(0, dtype=np.int32),
            transitions=np.zeros(0, dtype=np.int32),
        )
        if not self.net.fits_a_search:
            self.obstacle = "tokens"
        elif greatest_time >= _LARGE_TIME:
            self.obstacle = "times"
        else:
            self._timed_net = self._for_kernel(net.transitions)
            self._workspace = _workspace(self.net.initial, transition_count)

    def _for_kernel(self, transitions: list[Transition]) -> TimedNet:
        """Return what the kernel reads of the net."""
        intervals = StaticIntervals(_zeros(len(transitions)), _zeros(len(transitions)), self._infinity)
        for t, transition in enumerate(transitions):
            earliest, latest = firing_interval(transition)
            intervals.minus_earliest[t] = bound(-int(earliest * self._scale), is_strict=transition.open_low)
            intervals.latest[t] = self._infinity
            if latest is not None:
                intervals.latest[t] = bound(int(latest * self._scale), is_strict=transition.open_high)
        due = list(map(_when_due, transitions)) if self.net.has_priorities else []
        return TimedNet(
            arcs=self.net.kernel_arcs,
            withdrawals=self.net.withdrawals().kernel_arcs,
            intervals=intervals,
            priorities=self.net.priorities,
            due=np.array(due, dtype=np.int64),
        )

    @property
    def can_advance(self) -> bool:
        """Whether there are classes left to expand, and nothing is in the way."""
        return not (self.is_complete or self.obstacle)

    @property
    def classes(self) -> int:
        """The number of classes found so far."""
        return int(self._stored.classes.count[0])

    @property
    def fullest_class(self) -> int:
        """The first class with the most tokens on all places together."""
        return int(self._counters[exploration.FULLEST_CLASS])

    @property
    def size_in_bytes(self) -> int:
        """The memory that the stored graph takes."""
        markings, domains, classes, *arrays = self._stored
        return sum(array.nbytes for array in (*markings, *domains, *classes, *arrays))

    def advance(self, memory: int) -> None:
        """Search for a moment, within so many bytes."""
        while self.can_advance:
            status = self._explore()
            self.is_complete = status == exploration.DONE
            if status == exploration.TOO_MANY_TOKENS:
                self.obstacle = "tokens"
            if status != exploration.NEEDS_MEMORY:
                return
            self._grow(memory)
            if self.classes > _FEW_CLASSES or self._last_matrix_entries > _LARGE_MATRIX:
                return

    @property
    def _last_matrix_entries(self) -> int:
        return int(self._counters[exploration.LAST_SIZE]) ** 2

    def _explore(self) -> int:
        """Call the search's kernel once, and return its status."""
        engine, steps = next_call(exploration.explore)
        if self._last_matrix_entries > _LARGE_MATRIX:
            engine = Engine.choose(exploration.explore, self._last_matrix_entries)
        progress = Progress(self._counters, self.most_tokens, self.fired)
        status: int = engine.run(exploration.explore, self._timed_net, self._stored, self._workspace, progress, steps)
        return status

    def _grow(self, memory: int) -> None:
        """Enlarge the arrays so that the next class and its edge fit, or note that this takes too much memory."""
        stored = self._stored
        matrix_bytes = self._last_matrix_entries * stored.domains.entries.itemsize
        if self.size_in_bytes + matrix_bytes > _SHARE_OF_MEMORY * memory:
            self.obstacle = "memory"
            return
        make_room(stored.markings, 2 * len(self.net.initial))
        make_room(stored.domains, self._last_matrix_entries)
        make_room(stored.classes, exploration.CLASS_LENGTH)
        for array in (stored.arrivals, stored.edge_offsets):
            enlarge(array, self.classes + 2)
        for array in (stored.targets, stored.transitions):
            enlarge(array, int(self._counters[exploration.EDGES]) + 1)

    def graph(self) -> ClassGraph:
        """Return the graph so far. It shares the search's arrays, and so must not be used after a further `advance`."""
        return ClassGraph(
            net=self.net,
            stored=self._stored,
            expanded=int(self._counters[exploration.EXPANDED]),
            is_complete=self.is_complete,
            is_exact=not self._counters[exploration.LEFT_OUT_PRIORITY],
            scale=self._scale,
            infinity=self._infinity,
        )


def _zeros(count: int) -> Array:
    return np.zeros(count, dtype=np.int64)


def _workspace(initial: list[int], transition_count: int) -> Workspace:
    """Return the kernel's working memory, with the initial marking in it."""
    variable_count = transition_count + 1
    return Workspace(
        marking=np.array(initial, dtype=np.int64),
        intermediate=_zeros(len(initial)),
        next_marking=_zeros(len(initial)),
        variables=_zeros(transition_count),
        enabled=_zeros(variable_count),
        lead=_zeros(variable_count),
        row=_zeros(variable_count),
        next_enabled=_zeros(variable_count),
        old_variables=_zeros(variable_count),
    )


def _when_due(transition: Transition) -> int:
    """Return what a firing domain tells of the instants at which an enabled transition could fire."""
    earliest, latest = firing_interval(transition)
    if earliest == 0 and not transition.open_low:
        return exploration.AT_ONCE
    return exploration.AT_ONE_TIME if earliest == latest else exploration.LATER
