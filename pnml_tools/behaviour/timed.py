"""Settles the properties of a net in which time can change what fires.

A time Petri net is searched by its state classes. For any net, what its relaxed net cannot reach carries over: bounds,
dead transitions, and freedom from deadlocks unless it has windows. The relaxed net is untimed, and has all its runs.
"""

from __future__ import annotations

from collections.abc import Collection

from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.results import UNTIMED_HINT
from pnml_tools.behaviour.run_ends import RunEnds
from pnml_tools.behaviour.semantics import Semantics
from pnml_tools.behaviour.state_classes.search import StateClassSearch
from pnml_tools.behaviour.state_classes.verdicts import ClassVerdicts
from pnml_tools.behaviour.time_effects import has_conflicts
from pnml_tools.behaviour.untimed import Obstacle, Task, holds_one_case, settle_untimed, with_one_case
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.limits import limit_hint
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.net import Net
from pnml_tools.model.time_petri_nets import firing_interval
from pnml_tools.model.times import ZERO

#: By a property of the timed net, the one of the relaxed net that can tell something of it.
_TOLD_BY = {
    "bound": "bound",
    "bounded": "bounded",
    "safe": "safe",
    "unbounded_places": "unbounded_places",
    "deadlock": "deadlock",
    "deadlock_free": "deadlock_free",
    "deadlock_trace": "deadlock",
    "dead_transitions": "dead_transitions",
    "quasi_live": "dead_transitions",
    "live": "dead_transitions",
}
#: The shares of the remaining time for the first search for state classes, and then for the relaxed net.
FIRST_SHARE = 0.2
RELAXED_SHARE = 0.3
PRIORITY_LEFT_OUT = Obstacle(
    f"state classes do not tell when a transition that waits holds back a lower one; {UNTIMED_HINT}",
    Fix("leave-time-aside"),
)


def settle_timed(net: Net, semantics: Semantics, task: Task, findings: Findings) -> Obstacle:
    """Settle as many of the wanted properties as can be shown with time. Return why the others are left open."""
    if semantics.has_state_classes:
        return _settle_time_petri_net(net, semantics, task, findings)
    _carry_over(net, semantics, task, findings)
    return Obstacle(semantics.unsettled_reason, Fix("leave-time-aside"))


def _settle_time_petri_net(net: Net, semantics: Semantics, task: Task, findings: Findings) -> Obstacle:
    """Search the state classes, with a turn for the relaxed net if they are many or leave something open."""
    _, ends, wanted, deadline, _ = task
    is_one_case = ends is not None and holds_one_case(net, ends.source)
    sink = ends.sink if ends else None
    searches = []
    if ends and "sound" in wanted and not is_one_case:  # Soundness is about another marking than the rest.
        wanted = set(wanted) - {"sound"}
        case_search = StateClassSearch(with_one_case(net, ends.source))
        case_findings = Findings(has_transitions=True)
        case_ends = RunEnds(case_search.net, case_findings, sink=sink, is_one_case=True)
        ClassVerdicts(case_search, case_findings, ["sound"], case_ends).run(deadline.share(0.5) if wanted else deadline)
        findings.take_soundness_from(case_findings)
        if findings.lacks("sound"):
            searches.append(case_search)

    search = StateClassSearch(net)
    verdicts = ClassVerdicts(
        search, findings, wanted, RunEnds(search.net, findings, sink=sink, is_one_case=is_one_case)
    )
    verdicts.run(deadline.share(FIRST_SHARE))
    if not deadline.was_interrupted:
        relaxed_deadline = deadline.share(RELAXED_SHARE) if search.can_advance else deadline
        _carry_over(net, semantics, task._replace(deadline=relaxed_deadline), findings)
    if not deadline.has_passed:
        verdicts.run(deadline)
    if findings.lacks(*wanted):
        searches.append(search)
    incomplete = [each for each in searches if not each.is_complete]
    if incomplete:
        return class_obstacle(incomplete[-1], deadline, is_unbounded=findings.is_unbounded)
    if all(each.graph().is_exact for each in searches):
        return Obstacle(semantics.unsettled_reason, Fix("leave-time-aside"))
    return PRIORITY_LEFT_OUT


def class_obstacle(search: StateClassSearch, deadline: Deadline, *, is_unbounded: bool) -> Obstacle:
    """Return why a search for state classes is not complete."""
    if search.obstacle == "tokens":
        return Obstacle("a count of tokens does not fit the search's 31 bits")
    if search.obstacle == "times":
        return Obstacle("the times, made whole numbers, do not fit the search's 59 bits", "round them")
    so_far = f"after {search.classes:,} state classes"
    if deadline.was_interrupted:
        return Obstacle(f"the search was interrupted {so_far}")
    if is_unbounded:
        return Obstacle(f"the state classes are infinitely many, and the first {search.classes:,} did not tell")
    if search.obstacle:
        return Obstacle(f"the search reached its memory limit {so_far}", limit_hint("SEARCH_BYTES"))
    return Obstacle(f"time ran out {so_far}", Fix("raise-time-limit"))


def _carry_over(net: Net, semantics: Semantics, task: Task, findings: Findings) -> None:
    """Check the relaxed net for what is still open, and settle what holds with time too."""
    still_open = [name for name in task.wanted if findings.lacks(name)]
    wanted = {_TOLD_BY[name] for name in still_open if name in _TOLD_BY}
    if not findings.lacks("dead_transitions"):
        wanted.discard("dead_transitions")
    if semantics.has_windows:
        wanted -= {"deadlock", "deadlock_free"}
    keeps_liveness = "live" in still_open and semantics.has_state_classes and _time_keeps_liveness(net)
    if keeps_liveness:
        wanted.add("live")
    if not wanted or semantics.relaxed is None:
        return
    relaxed = Findings(has_transitions=True)
    settle_untimed(semantics.relaxed, task._replace(wanted=wanted, insists_on_counts=False), relaxed)

    def reason(name: str) -> str:
        return f"even without time: {relaxed.reasons[name]}"

    values = relaxed.values
    if values.get("bound") is not None:
        findings.settle_upper_bound(reason("bound"), values["bound"], max((p.tokens for p in net.places), default=0))
    for name in ("safe", "bounded"):
        if values.get(name):
            findings.settle(reason(name), **{name: True})
    if findings.is_unbounded and _are_all_in(values.get("unbounded_places"), findings.pumped_places):
        findings.settle(reason("unbounded_places"), unbounded_places=values["unbounded_places"])
    if values.get("dead_transitions"):
        findings.settle_some_dead(reason("dead_transitions"), values["dead_transitions"])
    if keeps_liveness and values.get("live"):
        findings.settle("it is live without time, has no conflict, and cannot fire for ever in no time", live=True)
    if not semantics.has_windows:
        if values.get("deadlock") is False:
            findings.settle(reason("deadlock"), deadlock=False)
        if values.get("deadlock_free"):
            findings.settle(reason("deadlock_free"), deadlock_free=True)


def _are_all_in(places: Collection[int] | None, others: set[int]) -> bool:
    return places is not None and others.issuperset(places)


def _time_keeps_liveness(net: Net) -> bool:
    """Return whether a time Petri net is sure to be live if its untimed net is.

    Without conflicts, an enabled transition stays enabled and keeps its clock. So it gets to fire if time can pass.
    """
    firing_net = FiringNet(net)
    return firing_net.is_plain and not has_conflicts(net) and not _may_stop_time(firing_net)


def _may_stop_time(net: FiringNet) -> bool:
    """Return whether the transitions that must fire at once might do so for ever, as far as the structure tells.

    One of them stops if it drains a place that only those fill which stop themselves.
    """
    instant = [t for t, transition in enumerate(net.net.transitions) if firing_interval(transition) == (ZERO, ZERO)]
    fillers = [0] * len(net.initial)
    drainers: list[list[int]] = [[] for _ in net.initial]
    for t in instant:
        for p, change in net.rules[t].effect.items():
            if change > 0:
                fillers[p] += 1
            else:
                drainers[p].append(t)
    may_go_on = set(instant)
    running_dry = [p for p, count in enumerate(fillers) if not count]
    for place in running_dry:  # The list grows while it is read.
        for t in may_go_on.intersection(drainers[place]):
            may_go_on.remove(t)
            for p, change in net.rules[t].effect.items():
                if change > 0:
                    fillers[p] -= 1
                    if not fillers[p]:
                        running_dry.append(p)
    return bool(may_go_on)
