"""Keeps the preparation of a search within the time limit.

A method first makes its tables, by passes over all arcs in plain Python, during which nobody looks at the clock. With
millions of arcs each pass takes seconds. So a method is not begun unless there is time for that.
"""

from pnml_tools.behaviour.firing import Rules
from pnml_tools.kernels.deadline import Deadline

#: The first search of a small net is begun whatever the time limit is. A net is small if that takes at most so long.
_GRACE_SECONDS = 1
#: The preparation of a method takes up to so many times as long as that of the net's rules.
_PASSES = 2


def is_overdue(deadline: Deadline) -> bool:
    """Return whether the deadline passed so long ago that not even the first search may be prepared."""
    return deadline.seconds_left < -_GRACE_SECONDS


def has_time_to_prepare(net: Rules, deadline: Deadline) -> bool:
    """Return whether a further method can be expected to have made its tables by the deadline."""
    return deadline.seconds_left > _PASSES * net.seconds_to_build
