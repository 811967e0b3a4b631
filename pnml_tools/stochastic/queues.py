"""The order in which the tokens of some places came: for each a list from its oldest, out of one stock of cells."""

from __future__ import annotations

from typing import NamedTuple

from pnml_tools.kernels.engine import KernelArray, subroutine
from pnml_tools.stochastic.clocks import NONE

#: In `oldest`, for a place whose tokens have no order.
NO_QUEUE = -2


class Queues(NamedTuple):
    #: By place, the cells at the ends of its list.
    oldest: KernelArray
    newest: KernelArray
    #: By cell, the number of the event at which its token came, and the next cell. The spare cells are a list too.
    came: KernelArray
    following: KernelArray
    #: The first spare cell, and how many there are.
    spare: KernelArray


@subroutine
def oldest_arrival(queues: Queues, place: int) -> float:
    """A token that was there from the start has no cell."""
    return 0.0 if queues.oldest[place] == NONE else float(queues.came[queues.oldest[place]])


@subroutine
def record_change(queues: Queues, place: int, change: int, event: int) -> None:
    """The oldest tokens leave. There must be spare cells for those that come."""
    for _ in range(-change):
        cell = queues.oldest[place]
        if cell != NONE:
            queues.oldest[place], queues.following[cell] = queues.following[cell], queues.spare[0]
            queues.spare[0], queues.spare[1] = cell, queues.spare[1] + 1
    for _ in range(change):
        cell = queues.spare[0]
        queues.spare[0], queues.spare[1] = queues.following[cell], queues.spare[1] - 1
        queues.came[cell], queues.following[cell] = event, NONE
        if queues.oldest[place] == NONE:
            queues.oldest[place] = cell
        else:
            queues.following[queues.newest[place]] = cell
        queues.newest[place] = cell
