"""Time Petri nets (Merlin, 1974): the nets of TINA and Roméo, whose transitions have firing intervals.

Each enabled transition has one clock. It may fire once that is in its interval, and must have fired or be disabled
before the clock leaves it. A firing restarts the transition's own clock, and that of every transition which the
intermediate marking does not enable: the marking without the firing's input tokens. A read arc takes no token.

A record on the net, `extras.is_time_petri_net`, says that its times are meant in this way.
"""

from collections import defaultdict

from pnml_tools.model.elements import FLOW_KINDS, Interval, Transition, distribution_of
from pnml_tools.model.net import Net
from pnml_tools.model.times import ZERO


def firing_interval(transition: Transition) -> Interval:
    """Return the earliest and the latest time at which a transition of a time Petri net fires. No time is [0, ∞[."""
    if transition.interval:
        return transition.interval
    if transition.duration is None:
        return ZERO, None
    return transition.duration, transition.duration


def has_firing_interval(transition: Transition) -> bool:
    """Return whether a transition of a time Petri net has another interval than [0, ∞[."""
    return transition.open_low or firing_interval(transition) != (ZERO, None)


def interrupted_clocks(net: Net) -> dict[tuple[str, str], Transition]:
    """Return the self-loops that can restart another transition's clock in a time Petri net, and in no other net.

    Each is the ids of a place and of a transition that takes its tokens and returns some in the same firing. With it
    comes a racing transition that needs that place, and whose time is such that a restart matters.
    """
    with_clock = {t.id: t for t in net.transitions if t.policy == "race" and _has_memory(t)}
    if not with_clock:
        return {}
    atomic = {t.id for t in net.transitions if t.policy == "race" or not t.duration}
    outputs = {(arc.target, arc.source) for arc in net.arcs if arc.source in atomic and not arc.read}
    clocks_by_place: defaultdict[str, list[Transition]] = defaultdict(list)
    for arc in net.arcs:
        if arc.target in with_clock and arc.kind in FLOW_KINDS:
            clocks_by_place[arc.source].append(with_clock[arc.target])
    interrupted = {}
    for arc in net.arcs:
        if (arc.source, arc.target) in outputs and arc.kind != "inhibitor" and not arc.read:
            other = next((t for t in clocks_by_place[arc.source] if t.id != arc.target), None)
            if other:
                interrupted[arc.source, arc.target] = other
    return interrupted


def clock_rule(net: Net) -> str:
    """Return in words what becomes of the clocks that `interrupted_clocks` lists."""
    return "restarted by self-loops" if net.extras.is_time_petri_net else "kept through self-loops"


def _has_memory(transition: Transition) -> bool:
    """Return whether the time for which a transition has been enabled tells anything about when it fires."""
    if distribution := distribution_of(transition):
        return distribution.kind != "exponential" or bool(distribution.shift)
    earliest, latest = firing_interval(transition)
    return bool(earliest or latest or transition.open_low)
