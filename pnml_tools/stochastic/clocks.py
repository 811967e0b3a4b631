"""The clocks of a run: a heap by the time at which they run out, and for each rule a list from its newest.

Clocks that run out together go by their rule's rank, and then by a key that is drawn with the rule's weight. The least
of such exponential keys belongs to each in proportion to its weight, so a choice costs no more than any other event.
"""

from __future__ import annotations

from typing import NamedTuple

from pnml_tools.kernels.engine import KernelArray, subroutine

NONE = -1


class Clocks(NamedTuple):
    #: By slot of the heap, its clock and when that runs out. After the running ones come the spare clocks.
    heap: KernelArray
    due: KernelArray
    #: By clock.
    slot: KernelArray
    rule: KernelArray
    rank: KernelArray
    key: KernelArray
    older: KernelArray
    newer: KernelArray
    #: By rule.
    newest: KernelArray
    #: Its one cell counts the clocks that run.
    running: KernelArray


@subroutine
def _is_before(clocks: Clocks, due: float, clock: int, other_due: float, other: int) -> bool:
    if due != other_due:
        return due < other_due
    if clocks.rank[clock] != clocks.rank[other]:
        return bool(clocks.rank[clock] > clocks.rank[other])
    return bool(clocks.key[clock] < clocks.key[other])


@subroutine
def _settle(clocks: Clocks, slot: int, clock: int, due: float) -> None:
    """Put a clock into the heap, starting from a slot that is vacant."""
    heap, times, size = clocks.heap, clocks.due, clocks.running[0]
    while True:
        other = (slot - 1) >> 1
        if not (slot and _is_before(clocks, due, clock, times[other], heap[other])):
            other = 2 * slot + 1
            if other + 1 < size and _is_before(clocks, times[other + 1], heap[other + 1], times[other], heap[other]):
                other += 1
            if other >= size or not _is_before(clocks, times[other], heap[other], due, clock):
                break
        heap[slot], times[slot], clocks.slot[heap[other]] = heap[other], times[other], slot
        slot = other
    heap[slot], times[slot], clocks.slot[clock] = clock, due, slot


@subroutine
def start_clock(clocks: Clocks, rule: int, due: float, rank: int, key: float) -> None:
    """There must be a spare one."""
    slot = clocks.running[0]
    clock, previous = clocks.heap[slot], clocks.newest[rule]
    clocks.running[0] += 1
    clocks.rule[clock], clocks.rank[clock], clocks.key[clock] = rule, rank, key
    clocks.older[clock], clocks.newer[clock], clocks.newest[rule] = previous, NONE, clock
    if previous != NONE:
        clocks.newer[previous] = clock
    _settle(clocks, slot, clock, due)


@subroutine
def stop_clock(clocks: Clocks, clock: int) -> None:
    older, newer = clocks.older[clock], clocks.newer[clock]
    if older != NONE:
        clocks.newer[older] = newer
    if newer != NONE:
        clocks.older[newer] = older
    else:
        clocks.newest[clocks.rule[clock]] = older
    clocks.running[0] -= 1
    last = clocks.running[0]
    moved = clocks.heap[last]
    if moved != clock:
        _settle(clocks, clocks.slot[clock], moved, clocks.due[last])
        clocks.heap[last] = clock
