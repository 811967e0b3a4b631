"""What TINA's formats and Roméo's share: firing intervals, single servers that race, and priorities as a relation."""

from collections import defaultdict
from collections.abc import Iterable
from fractions import Fraction
from graphlib import CycleError, TopologicalSorter

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.writing import report_dropped, report_loss, report_single_server
from pnml_tools.model.elements import Interval, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO


def narrow_interval(
    builder: NetBuilder,
    transition: Transition,
    low: Fraction,
    high: Fraction | None,
    *,
    open_low: bool = False,
    open_high: bool = False,
) -> None:
    """Intersect its firing interval with another. [0, ∞[ is what the tools write for no time at all."""
    old_low, old_high = firing_interval(transition)
    low, open_low = max((low, open_low), (old_low, transition.open_low))
    # Of two equal ends the open one is the narrower.
    ends = [
        (end, not is_open) for end, is_open in ((high, open_high), (old_high, transition.open_high)) if end is not None
    ]
    high, is_closed = min(ends) if ends else (None, True)
    if low or high is not None:
        builder.set_range(transition, low, low, high)
    transition.open_low, transition.open_high = open_low, not is_closed


def finish_time_petri_net(builder: NetBuilder) -> None:
    timed = any(transition.duration is not None for transition in builder.net.transitions)
    for transition in builder.net.transitions:
        transition.servers, transition.policy = 1, "race"
        if timed and transition.duration is None:
            transition.interval = ZERO, None
    if timed:
        builder.note("a firing interval [a, b] counts as the duration a, and is kept as an interval")
    builder.note("each transition has a single server, as in a time Petri net")


def rank_transitions(builder: NetBuilder, relation: Iterable[tuple[str, str]]) -> None:
    """Give priorities from pairs of a higher and a lower id, if numbers can say just the same.

    Any other relation is unread meaning.
    """
    below: dict[str, set[str]] = {transition.id: set() for transition in builder.net.transitions}
    for higher, lower in relation:
        below[higher].add(lower)
    ranks = _ranking(below)
    if ranks is None:
        pairs = [f"{quoted(higher)} > {quoted(lower)}" for higher in below for lower in sorted(below[higher])]
        builder.unread("priorities", f"the priorities {abbreviate(pairs, 3)}, which do not rank all transitions")
        return
    for transition in builder.net.transitions:
        transition.priority = ranks[transition.id]


def _ranking(below: dict[str, set[str]]) -> dict[str, int] | None:
    ranks: dict[str, int] = {}
    levels: defaultdict[int, set[str]] = defaultdict(set)
    try:
        for key in TopologicalSorter(below).static_order():
            ranks[key] = 1 + max((ranks[lower] for lower in below[key]), default=-1)
            levels[ranks[key]].add(key)
    except CycleError:
        return None
    return ranks if all(levels[rank - 1] <= below[key] for key, rank in ranks.items()) else None


def firing_interval(transition: Transition) -> Interval:
    """The interval of a time Petri net, which starts at the duration, since that is how it is read."""
    if transition.duration is None:
        return ZERO, None
    return transition.duration, transition.interval[1] if transition.interval else transition.duration


def has_firing_interval(transition: Transition) -> bool:
    return transition.duration is not None or transition.open_low


def report_tina_limits(net: Net) -> None:
    report_single_server(net, "TINA", net.transitions)
    several = [quoted(t.id) for t in net.transitions if t.duration is None and (t.servers or 1) > 1]
    report_dropped(net, "several servers", several)
    if any(t.interval and t.duration is not None and t.interval[0] < t.duration for t in net.transitions):
        report_loss(net, "the format cannot hold an interval that starts below its duration: raised the lower ends")
