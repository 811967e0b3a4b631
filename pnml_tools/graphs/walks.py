"""Plain reachability in a directed graph of any kind of nodes."""

from collections.abc import Callable, Hashable, Iterable
from typing import TypeVar

_Node = TypeVar("_Node", bound=Hashable)


def reachable(starts: Iterable[_Node], successors: Callable[[_Node], Iterable[_Node]]) -> dict[_Node, None]:
    """Return the starts and all nodes that a path leads to from them, as an ordered set.

    The search is breadth first, so nearer nodes come first. It takes linear time.

    >>> list(reachable([1], {1: [2, 3], 2: [4], 3: [1], 4: [], 5: [1]}.__getitem__))
    [1, 2, 3, 4]
    """
    reached = dict.fromkeys(starts)
    queue = list(reached)
    for node in queue:  # The queue grows while it is read.
        for successor in successors(node):
            if successor not in reached:
                reached[successor] = None
                queue.append(successor)
    return reached
