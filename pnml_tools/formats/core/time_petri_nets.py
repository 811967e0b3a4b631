"""Merlin's time Petri nets, as the formats of TINA and Roméo hold them.

A transition has a firing interval and a single server, and races for its tokens: it leaves them for others to take
until it fires. Priorities are a partial order.
"""

from collections.abc import Iterable
from fractions import Fraction
from graphlib import CycleError

from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.loss_reports import report_dropped, report_loss, report_single_server
from pnml_tools.model.elements import Interval, Transition
from pnml_tools.model.net import Net
from pnml_tools.model.priorities import as_levels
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
    """Intersect a transition's firing interval with another. [0, ∞[ is what the tools write for no time at all."""
    old_low, old_high = written_interval(transition)
    # Of two equal ends the open one is the narrower.
    if old_low > low:
        low, open_low = old_low, transition.open_low
    elif old_low == low:
        open_low = open_low or transition.open_low
    if old_high is not None:
        if high is None or old_high < high:
            high, open_high = old_high, transition.open_high
        elif old_high == high:
            open_high = open_high or transition.open_high
    if low or high is not None:
        builder.set_range(transition, low, low, high)
    transition.open_low = open_low
    transition.open_high = open_high and high is not None


def finish_time_petri_net(builder: NetBuilder) -> None:
    """Mark the net as a time Petri net, and give each transition one server that races.

    In a timed net, a transition without a time gets the interval [0, ∞[.
    """
    builder.net.extras = builder.net.extras._replace(is_time_petri_net=True)
    is_timed = any(transition.duration is not None for transition in builder.net.transitions)
    for transition in builder.net.transitions:
        transition.servers = 1
        transition.policy = "race"
        if is_timed and transition.duration is None:
            transition.interval = ZERO, None
    if is_timed:
        builder.note("a firing interval [a, b] counts as the duration a, and is kept as an interval")
    builder.note("each transition has a single server, as in a time Petri net")


def rank_transitions(builder: NetBuilder, relation: Iterable[tuple[str, str]]) -> None:
    """Give priorities from pairs of a higher and a lower id: as levels if those say the same, or else as lists.

    A relation with a circuit is unread meaning: an answer that it can change is refused, unless the user ignores it.
    """
    below: dict[str, dict[str, None]] = {transition.id: {} for transition in builder.net.transitions}
    for higher, lower in relation:
        below[higher][lower] = None
    try:
        levels = as_levels(below)
    except CycleError as error:
        _, circuit = error.args
        names = [quoted(transition_id) for transition_id in reversed(circuit)]
        builder.unread("priorities", f"the circle of priorities {abbreviate(names, 6, ' > ')}")
        return
    for transition in builder.net.transitions:
        if levels is None:
            transition.outranks = tuple(below[transition.id])
        else:
            transition.priority = levels[transition.id]


def written_interval(transition: Transition) -> Interval:
    """Return a transition's interval in a time Petri net. It starts at the duration, since that is how it is read."""
    if transition.duration is None:
        return ZERO, None
    if not transition.interval:
        return transition.duration, transition.duration
    _, high = transition.interval
    return transition.duration, high


def needs_written_interval(transition: Transition) -> bool:
    """Return whether the transition has a time or an open lower end, so that its interval must be written."""
    return transition.duration is not None or transition.open_low


def report_tina_limits(net: Net) -> None:
    """Report what a time Petri net cannot hold: several servers, and a duration inside its interval."""
    report_single_server(net, "TINA", net.transitions)
    untimed = [transition for transition in net.transitions if transition.duration is None]
    multi_server = [quoted(transition.id) for transition in untimed if (transition.servers or 1) > 1]
    report_dropped(net, "several servers", multi_server)
    if any(map(_starts_below_duration, net.transitions)):
        report_loss(net, "the format cannot hold an interval that starts below its duration: raised the lower ends")


def _starts_below_duration(transition: Transition) -> bool:
    """Return whether the transition has an interval whose lower end is less than its duration."""
    if not transition.interval or transition.duration is None:
        return False
    low, _ = transition.interval
    return low < transition.duration
