"""When the fields that settle choices make a difference."""

from collections.abc import Sequence

from pnml_tools.model.compiled import CompiledNet, place_ends
from pnml_tools.model.elements import is_random
from pnml_tools.model.net import Net


def policy_matters(net: Net) -> bool:
    """Return whether it can change a figure that transitions race for their tokens, rather than reserve them.

    The two are the same only in a marked graph of fixed times, without a capacity on a self-loop.
    """
    if any(map(is_random, net.transitions)):
        return True
    ends = place_ends(CompiledNet(net))
    if ends is None:
        return True
    producers, consumers = ends
    is_self_loop = (producers == consumers).tolist()
    return any(loops and place.capacity is not None for place, loops in zip(net.places, is_self_loop))


def ranks(priorities: Sequence[int]) -> list[int]:
    """Return each priority's rank among the others, since only their order counts.

    >>> ranks([5, 2, 5, 9])
    [1, 0, 1, 2]
    """
    rank = {priority: number for number, priority in enumerate(sorted(set(priorities)))}
    return [rank[priority] for priority in priorities]
