"""Which runs of a net its verdicts are about, and by which net or graph they can be searched.

There are three cases. Where time cannot change what fires, the runs are those of the untimed net. A time Petri net has
its own, which its state classes give. Any other net in which time matters has no search of its own here. Its runs are
among those of a relaxed net, so whatever that cannot reach, it cannot reach either.
"""

from collections.abc import Iterator
from dataclasses import replace
from typing import Literal, NamedTuple

from pnml_tools.behaviour.results import UNTIMED_HINT
from pnml_tools.behaviour.time_effects import outranking_after_reservations, time_effects, waiting_transitions
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, raise_errors
from pnml_tools.model.choices import policy_matters
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Transition, describe, is_random
from pnml_tools.model.net import Net, diagnostic_at, judge_unread_meaning
from pnml_tools.model.priorities import outranked_within_level
from pnml_tools.model.time_petri_nets import firing_interval, has_firing_interval
from pnml_tools.model.times import format_time
from pnml_tools.structure.checks.values import ValueFaults


class Semantics(NamedTuple):
    """The runs that the verdicts on a net are about."""

    name: Literal["untimed", "timed"]
    #: A net whose untimed runs include them all, or None if no such net is known. For "untimed" it has just those.
    relaxed: Net | None
    #: Whether it is a time Petri net.
    has_state_classes: bool = False
    #: Whether tokens can grow too old, so that it can deadlock where the relaxed net cannot.
    has_windows: bool = False
    #: What the net has by which time can change what fires, whether or not that is left aside.
    cause: str | None = None

    @property
    def unsettled_reason(self) -> str:
        """Why something is not settled that neither the state classes nor the relaxed net can show."""
        if self.has_state_classes:
            return f"state classes keep the firing sequences, but not where they branch; {UNTIMED_HINT}"
        return f"time can change what fires, since the net has {self.cause}; {UNTIMED_HINT}"


def semantics_of(net: Net, *, untimed: bool = False) -> Semantics:
    """Return the semantics of a net with valid arcs. With `untimed`, time is left aside whatever the net is."""
    if is_time_petri_net(net):
        if untimed:
            return Semantics("untimed", net, cause="firing intervals")
        return Semantics("timed", without_priorities_that_wait(net), has_state_classes=True, cause="firing intervals")
    effects = time_effects(net)
    cause = "; ".join(effect.cause for effect in effects) or None
    if untimed or not any(effect.changes_verdicts for effect in effects):
        return Semantics("untimed", net, cause=cause)
    adds_runs = any(effect.adds_runs for effect in effects)
    relaxed = None if adds_runs else without_priorities_that_wait(net)
    return Semantics("timed", relaxed, has_windows=any(effect.adds_deadlocks for effect in effects), cause=cause)


def is_time_petri_net(net: Net) -> bool:
    """Return whether a net is marked as a time Petri net, has a firing interval, and has no other kind of time."""
    if not net.extras.is_time_petri_net:
        return False
    timed = list(filter(has_firing_interval, net.transitions))
    if not timed or any(is_random(t) or t.urgent or t.resource for t in net.transitions):
        return False
    if any(place.hold or place.interval or any(place.release) or place.max_hold is not None for place in net.places):
        return False
    if any(arc.hold or arc.max_hold is not None or arc.kind == "transport" for arc in net.arcs):
        return False
    slow = list(filter(_can_take_time, timed))
    with_more_servers = {transition.id for transition in slow if transition.servers != 1}
    if with_more_servers and not with_more_servers.issubset(_with_server_place(net)):
        return False
    # A file does not store the policies where they make no difference.
    return all(transition.policy == "race" for transition in slow) or not policy_matters(net)


def _with_server_place(net: Net) -> Iterator[str]:
    """Yield the ids of the transitions that have one server by a self-loop, as in the files of editors without servers.

    The loop's place has one token, and no other arc.
    """
    arcs_into, arcs_out_of = arcs_by_end(net)
    for place in net.places:
        entering = arcs_into[place.id]
        leaving = arcs_out_of[place.id]
        if not place.tokens == len(entering) == len(leaving) == 1:
            continue
        is_ordinary = all(arc.kind == "normal" and arc.weight == 1 for arc in (*entering, *leaving))
        if is_ordinary and entering[0].source == leaving[0].target:
            yield leaving[0].target


def _can_take_time(transition: Transition) -> bool:
    _, latest = firing_interval(transition)
    return latest != 0


def require_firing_intervals(net: Net) -> list[Diagnostic]:
    """Raise if the net is marked as a time Petri net, but an interval is empty or was not read.

    Return the assumptions for what the user has asked to ignore.
    """
    if not net.extras.is_time_petri_net:
        return []
    diagnostics = judge_unread_meaning(net, ["timing"])
    diagnostics += [fault for fault in ValueFaults(net).diagnostics if fault.code == Code.UNKNOWN_TIME]
    for transition in net.transitions:
        earliest, latest = firing_interval(transition)
        if earliest == latest and (transition.open_low or transition.open_high):
            message = f"the firing interval of {describe(transition)} is empty: it excludes its one time"
            hint = f"write [{format_time(earliest)},{format_time(earliest)}], or move one end"
            diagnostics.append(diagnostic_at(net, "error", Code.BAD_NUMBER, message, transition, hint))
    raise_errors(diagnostics)
    return diagnostics


def without_priorities_that_wait(net: Net) -> Net:
    """Return the net in which only those transitions outrank others that are due as soon as they are enabled.

    All levels up to the highest one with a waiting transition become one.
    """
    if not any(transition.priority or transition.outranks for transition in net.transitions):
        return net
    waiting = waiting_transitions(net) | outranking_after_reservations(net)
    if not waiting:
        return net
    lowest_level = max(transition.priority for transition in net.transitions if transition.id in waiting)
    outranked = outranked_within_level(net.transitions)
    transitions = []
    for transition in net.transitions:
        lowers = () if transition.id in waiting else tuple(outranked.get(transition.id, ()))
        transitions.append(replace(transition, priority=max(transition.priority, lowest_level), outranks=lowers))
    return replace(net, transitions=transitions)
