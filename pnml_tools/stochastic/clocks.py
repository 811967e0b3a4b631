"""The future event list of a simulation: one clock for each firing in progress.

The clocks are in a binary heap by the time at which they are due, so starting or stopping one takes logarithmic time.
Those of one rule are also in a doubly linked list, so that a rule that loses tokens can stop its newest.

Clocks that are due together go by their rule's rank, and then by a key that is drawn with the rule's weight. The least
of such exponential keys belongs to each in proportion to its weight, so a choice costs no more than any other event.

A rule is a transition of the net as timed_rules.py rewrites it, and its rank is its priority. Times are in ticks, the
simulator's own unit. A `@subroutine` is plain Python that numba can compile into the simulator's loop.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import KernelArray, subroutine

NO_CLOCK = -1


class Clocks(NamedTuple):
    """The running and the spare clocks of one replication. A clock is a number."""

    #: By slot of the heap, its clock and when that is due. After the running clocks come the spare ones.
    heap: KernelArray
    due: KernelArray
    #: By clock: its slot, its rule, what breaks its ties, and its neighbours in its rule's list.
    slot: KernelArray
    rule: KernelArray
    rank: KernelArray
    key: KernelArray
    older: KernelArray
    newer: KernelArray
    #: By rule, the clock that was started last.
    newest: KernelArray
    #: Its one entry counts the clocks that run.
    running: KernelArray


def no_clocks(rule_count: int) -> Clocks:
    """Return the clocks of a replication that has not begun, without any spare one."""
    no_integers = np.zeros(0, dtype=np.int64)
    no_floats = np.zeros(0)
    return Clocks(
        heap=no_integers,
        due=no_floats,
        slot=no_integers,
        rule=no_integers,
        rank=no_integers,
        key=no_floats,
        older=no_integers,
        newer=no_integers,
        newest=np.full(rule_count, NO_CLOCK, dtype=np.int64),
        running=np.zeros(1, dtype=np.int64),
    )


def with_spare_clocks(clocks: Clocks, count: int) -> Clocks:
    """Return the same clocks in longer arrays, with so many more spare ones."""

    def longer(array: Array) -> Array:
        return np.concatenate([array, np.zeros(count, dtype=array.dtype)])

    size = len(clocks.heap)
    return clocks._replace(
        heap=np.concatenate([clocks.heap, np.arange(size, size + count)]),
        due=longer(clocks.due),
        slot=longer(clocks.slot),
        rule=longer(clocks.rule),
        rank=longer(clocks.rank),
        key=longer(clocks.key),
        older=longer(clocks.older),
        newer=longer(clocks.newer),
    )


@subroutine
def is_before(clocks: Clocks, due: float, clock: int, other_due: float, other: int) -> bool:
    """Return whether a clock fires before another: by its time, then by the higher rank, then by the lower key."""
    if due != other_due:
        return due < other_due
    if clocks.rank[clock] != clocks.rank[other]:
        return bool(clocks.rank[clock] > clocks.rank[other])
    return bool(clocks.key[clock] < clocks.key[other])


@subroutine
def _sift(clocks: Clocks, slot: int, clock: int, due: float) -> None:
    """Put a clock into the heap, by moving a vacant slot up or down to where the clock belongs."""
    heap = clocks.heap
    times = clocks.due
    size = clocks.running[0]
    while True:
        parent = (slot - 1) >> 1
        if slot and is_before(clocks, due, clock, times[parent], heap[parent]):
            next_slot = parent
        else:
            child = 2 * slot + 1
            if child + 1 < size and is_before(clocks, times[child + 1], heap[child + 1], times[child], heap[child]):
                child += 1
            if child >= size or not is_before(clocks, times[child], heap[child], due, clock):
                break
            next_slot = child
        moved = heap[next_slot]
        heap[slot] = moved
        times[slot] = times[next_slot]
        clocks.slot[moved] = slot
        slot = next_slot
    heap[slot] = clock
    times[slot] = due
    clocks.slot[clock] = slot


@subroutine
def start_clock(clocks: Clocks, rule: int, due: float, rank: int, key: float) -> None:
    """Start a clock for a rule. There must be a spare one."""
    slot = clocks.running[0]
    clock = clocks.heap[slot]
    clocks.running[0] += 1
    clocks.rule[clock] = rule
    clocks.rank[clock] = rank
    clocks.key[clock] = key
    previous = clocks.newest[rule]
    clocks.older[clock] = previous
    clocks.newer[clock] = NO_CLOCK
    clocks.newest[rule] = clock
    if previous != NO_CLOCK:
        clocks.newer[previous] = clock
    _sift(clocks, slot, clock, due)


@subroutine
def raise_key(clocks: Clocks, clock: int, key: float) -> None:
    """Give a running clock a greater key."""
    slot = clocks.slot[clock]
    clocks.key[clock] = key
    _sift(clocks, slot, clock, clocks.due[slot])


@subroutine
def stop_clock(clocks: Clocks, clock: int) -> None:
    """Take a running clock out of its rule's list and out of the heap, and make it a spare one."""
    older = clocks.older[clock]
    newer = clocks.newer[clock]
    if older != NO_CLOCK:
        clocks.newer[older] = newer
    if newer != NO_CLOCK:
        clocks.older[newer] = older
    else:
        clocks.newest[clocks.rule[clock]] = older
    clocks.running[0] -= 1
    last_slot = clocks.running[0]
    moved = clocks.heap[last_slot]
    if moved != clock:
        _sift(clocks, clocks.slot[clock], moved, clocks.due[last_slot])
        clocks.heap[last_slot] = clock
