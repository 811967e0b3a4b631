"""The order in which tokens came to the places that are served first come, first served.

Each such place has a singly linked list with an entry for each token, from the oldest. All lists take their entries
from one stock. A token that was there from the start has no entry.

A `@subroutine` is plain Python that numba can compile into the simulator's loop, which cannot allocate entries itself.
"""

from __future__ import annotations

from collections.abc import Collection
from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.engine import KernelArray, subroutine

#: The end of a list.
_NO_ENTRY = -1
#: In `oldest`, for a place whose tokens have no order.
NO_QUEUE = -2
#: What `Queues.spare` holds: the first spare entry, and how many there are.
_FIRST_SPARE, SPARE_COUNT = range(2)


class Queues(NamedTuple):
    """The lists of one replication. An entry is a number."""

    #: By place, the entries at the ends of its list.
    oldest: KernelArray
    newest: KernelArray
    #: By entry, the number of the event at which its token came, and the next entry. The spare entries are a list too.
    arrival: KernelArray
    following: KernelArray
    spare: KernelArray


def empty_queues(place_count: int, queued_places: Collection[int]) -> Queues:
    """Return an empty list for each of the queued places, without any spare entry."""
    oldest = np.full(place_count, NO_QUEUE, dtype=np.int64)
    oldest[list(queued_places)] = _NO_ENTRY
    no_entries = np.zeros(0, dtype=np.int64)
    spare = np.array([_NO_ENTRY, 0], dtype=np.int64)
    return Queues(oldest=oldest, newest=oldest.copy(), arrival=no_entries, following=no_entries, spare=spare)


def with_spare_entries(queues: Queues, count: int) -> Queues:
    """Return the same lists in longer arrays, with so many more entries at the head of the spare list."""
    size = len(queues.arrival)
    links_of_new = np.append(np.arange(size + 1, size + count), queues.spare[_FIRST_SPARE])
    return queues._replace(
        arrival=np.resize(queues.arrival, size + count),
        following=np.concatenate([queues.following, links_of_new]),
        spare=np.array([size, queues.spare[SPARE_COUNT] + count], dtype=np.int64),
    )


@subroutine
def oldest_arrival(queues: Queues, place: int) -> float:
    """Return the number of the event at which a place's oldest token came; 0 if it was there from the start."""
    entry = queues.oldest[place]
    return 0.0 if entry == _NO_ENTRY else float(queues.arrival[entry])


@subroutine
def record_change(queues: Queues, place: int, change: int, event: int) -> None:
    """Remove a place's oldest tokens if the change is negative, or else append new ones, which need spare entries."""
    oldest, newest, arrival, following, spare = queues
    for _ in range(-change):
        entry = oldest[place]
        if entry != _NO_ENTRY:
            oldest[place] = following[entry]
            following[entry] = spare[_FIRST_SPARE]
            spare[_FIRST_SPARE] = entry
            spare[SPARE_COUNT] += 1
    for _ in range(change):
        entry = spare[_FIRST_SPARE]
        spare[_FIRST_SPARE] = following[entry]
        spare[SPARE_COUNT] -= 1
        arrival[entry] = event
        following[entry] = _NO_ENTRY
        if oldest[place] == _NO_ENTRY:
            oldest[place] = entry
        else:
            following[newest[place]] = entry
        newest[place] = entry
