"""Guesses orders for a shop with small buffers, by job insertion.

The parts of one pass are booked one after the other, in a timetable for each machine. Each operation takes the first
gap after its part has come. If a buffer would then overflow, the part's bookings are cancelled and it is released a
little later. So no part is ever blocked, and the orders cannot deadlock, as those of a list schedule often do. With k
visits to a machine, each try takes O(k) steps for each operation of the part.

A pass is one round of the shop's input sequence, and a visit is an operation of a pass that holds the machine.
"""

from __future__ import annotations

from bisect import bisect_left, insort
from collections import defaultdict
from collections.abc import Sequence
from typing import NamedTuple

from pnml_tools.fms.building.graph import Arcs, ShopGraph
from pnml_tools.fms.orders import Turn
from pnml_tools.fms.search.order_problem import machine_with_tours
from pnml_tools.fms.shop import Shop, held_by, machine_of, with_machines

#: A release is put off in steps, of which so many make the mean time of an operation.
_STEPS_PER_OPERATION = 2
#: A part may be released so many steps before the latest release so far, to fill the gaps that are left there.
_STEPS_BACK = 50


class _Booking(NamedTuple):
    """A visit in a timetable. Its part is in the buffer from `arrival` to `start`."""

    start: int
    end: int
    operation: int
    #: The position of its part in the pass.
    position: int
    arrival: int
    #: Which machine of the pool serves it.
    unit: int


class _Timetable:
    """The bookings of a machine, a pool or an operator, by their starts."""

    def __init__(self, graph: ShopGraph, name: str) -> None:
        machine = machine_of(graph.shop, name)
        #: How many parts the machines and their buffer hold together; None if any number.
        self._spaces = None if machine.buffer is None else machine.buffer + machine.count
        self.bookings: list[_Booking] = []
        self.by_unit: list[list[_Booking]] = [[] for _ in range(min(machine.count, len(graph.visits[name])))]

    def first_gap(self, ready: int, duration: int) -> tuple[int, int]:
        """Return the earliest start from `ready` on at which a unit is free for that long, and that unit."""
        return min((_first_gap(bookings, ready, duration), unit) for unit, bookings in enumerate(self.by_unit))

    def book(self, booking: _Booking) -> None:
        """Enter a booking."""
        insort(self.bookings, booking)
        insort(self.by_unit[booking.unit], booking)

    def cancel(self, booking: _Booking) -> None:
        """Take a booking out again."""
        for bookings in (self.bookings, self.by_unit[booking.unit]):
            del bookings[bisect_left(bookings, booking)]

    def overflows_with(self, booking: _Booking) -> bool:
        """Return whether that booking's part, or one that it goes ahead of, comes before a space is free for it."""
        if self._spaces is None:
            return False
        first = bisect_left(self.bookings, booking)
        affected = range(max(first, self._spaces), min(first + self._spaces + 1, len(self.bookings)))
        for index in affected:
            coming = self.bookings[index]
            leaving = self.bookings[index - self._spaces]
            # The same moment is too early, since two parts that swap places at once would wait for each other.
            if coming.arrival <= leaving.end and coming.position != leaving.position:
                return True
        return False


def _first_gap(bookings: list[_Booking], ready: int, duration: int) -> int:
    """Return the earliest start from `ready` on at which one unit, which has those bookings, is free for that long."""
    following = bisect_left(bookings, ready, key=lambda booking: booking.start)
    start = max(ready, bookings[following - 1].end) if following else ready
    while following < len(bookings) and start + duration > bookings[following].start:
        start = bookings[following].end
        following += 1
    return start


class InsertionSchedule:
    """One pass on the named machines, scheduled when this is made. `arcs` are those that no order of theirs changes."""

    def __init__(self, graph: ShopGraph, names: Sequence[str], arcs: Arcs) -> None:
        self._graph = graph
        self._timetables = {name: _Timetable(graph, name) for name in names}
        #: By operation, its start once its part is booked.
        self._starts = [0] * graph.operation_count
        self._book_parts(arcs)

    def _book_parts(self, arcs: Arcs) -> None:
        """Book each part, at the first release from which it gets through without being blocked."""
        graph = self._graph
        arcs_into: defaultdict[int, list[int]] = defaultdict(list)
        for arc, target in enumerate(arcs.targets):
            if not arcs.tokens[arc]:
                arcs_into[target].append(arc)
        step = max(1, sum(graph.durations) // (graph.operation_count * _STEPS_PER_OPERATION))
        latest_release = 0
        for position in range(len(graph.parts)):
            first = graph.first[position]
            release = max(0, latest_release - _STEPS_BACK * step)
            for arc in arcs_into[first]:  # The part waits for its components and for its fixture.
                source = graph.operation_of(arcs.sources[arc])
                release = max(release, self._starts[source] + max(graph.durations[source], arcs.delays[arc]))
            # This ends, since after all other bookings nothing is in the way.
            while not self._book_route(position, release):
                release = self._starts[first] + step
            latest_release = max(latest_release, self._starts[first])

    def _book_route(self, position: int, release: int) -> bool:
        """Book all operations of a part or, if a buffer would overflow, none. Return whether they are booked."""
        graph = self._graph
        booked: list[tuple[_Timetable, _Booking]] = []
        ready = release
        for operation in graph.operations_at(position):
            duration = graph.durations[operation]
            held = [name for name in held_by(graph.route_steps[operation]) if name in self._timetables]
            timetables = [self._timetables[name] for name in held]
            start = _first_common_gap(timetables, ready, duration)
            self._starts[operation] = start
            # A part is released only when it can start, so it does not queue for its first operation.
            arrival = start if operation == graph.first[position] else ready
            for timetable in timetables:
                _, unit = timetable.first_gap(start, duration)
                booking = _Booking(start, start + duration, operation, position, arrival, unit)
                timetable.book(booking)
                booked.append((timetable, booking))
                if timetable.overflows_with(booking):
                    _cancel(booked)
                    return False
            ready = start + duration
            if operation in graph.moves:
                ready += graph.travel(operation, graph.moves[operation])
        return True

    def shop(self) -> Shop:
        """Return the shop with the orders of this schedule."""
        machines = {}
        for name, timetable in self._timetables.items():
            tours = [_turns(bookings) for bookings in timetable.by_unit if bookings]
            machines[name] = machine_with_tours(self._graph, name, _turns(timetable.bookings), tours)
        return with_machines(self._graph.shop, machines)


def _first_common_gap(timetables: Sequence[_Timetable], ready: int, duration: int) -> int:
    """Return the earliest start from `ready` on at which each of the timetables has a unit free for that long."""
    start = ready
    while True:
        gaps = [timetable.first_gap(start, duration) for timetable in timetables]
        latest = max((gap_start for gap_start, _ in gaps), default=start)
        if latest == start:
            return start
        start = latest


def _cancel(booked: Sequence[tuple[_Timetable, _Booking]]) -> None:
    for timetable, booking in booked:
        timetable.cancel(booking)


def _turns(bookings: Sequence[_Booking]) -> list[Turn]:
    return [Turn(booking.operation) for booking in bookings]
