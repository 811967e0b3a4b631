"""Settles the properties of a net without its times: by its structure, and then by a portfolio of searches."""

from __future__ import annotations

from collections.abc import Collection
from dataclasses import replace
from typing import NamedTuple

from pnml_tools.behaviour.by_structure import settle_by_structure
from pnml_tools.behaviour.findings import Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.portfolio import Portfolio
from pnml_tools.behaviour.preparation import is_overdue
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.limits import limit_hint
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net
from pnml_tools.structure.classes import WorkflowEnds


class Task(NamedTuple):
    """What is to be settled of a net, and by when."""

    compiled: CompiledNet
    #: The ends of a workflow net.
    ends: WorkflowEnds | None
    wanted: Collection[str]
    deadline: Deadline
    #: Whether the markings are counted however many they are.
    insists_on_counts: bool = False


class Obstacle(NamedTuple):
    """Why some properties are left open, and what may help."""

    cause: str
    hint: Hint = None


NOT_BEGUN = Obstacle("time ran out while the search was prepared", Fix("raise-time-limit"))


def settle_untimed(net: Net, task: Task, findings: Findings) -> Obstacle:
    """Settle as many of the wanted properties as time allows. Return why the others, if any, are left open."""
    if is_overdue(task.deadline):
        return NOT_BEGUN
    firing_net = FiringNet(net)
    settle_by_structure(firing_net, task.compiled, findings, task.wanted, task.deadline)
    if is_overdue(task.deadline):
        return NOT_BEGUN
    space = _settle_by_search(firing_net, task, findings)
    return search_obstacle(space, task.deadline, is_unbounded=findings.is_unbounded)


def _settle_by_search(firing_net: FiringNet, task: Task, findings: Findings) -> StateSpace | None:
    """Settle what the searches can. Return the last full search, if one was begun."""
    _, ends, wanted, deadline, insists_on_counts = task
    space = None
    is_one_case = False
    if ends and "sound" in wanted:
        one_case_net = FiringNet(with_one_case(firing_net.net, ends.source))
        is_one_case = one_case_net.initial == firing_net.initial
        if not is_one_case:  # Soundness is about another marking than the rest, and so needs searches of its own.
            wanted = set(wanted) - {"sound"}
            space = _settle_soundness(one_case_net, ends.sink, findings, deadline.share(0.5) if wanted else deadline)
    if deadline.was_interrupted:
        return space
    sink = ends.sink if ends else None
    portfolio = Portfolio(
        firing_net, findings, wanted, sink=sink, is_one_case=is_one_case, insists_on_counts=insists_on_counts
    )
    portfolio.run(deadline)
    return portfolio.space or space


def _settle_soundness(one_case_net: FiringNet, sink: int, findings: Findings, deadline: Deadline) -> StateSpace | None:
    """Enter into `findings` only whether a net with one case is sound. Return the full search, if one was begun."""
    case_findings = Findings(has_transitions=True)
    portfolio = Portfolio(one_case_net, case_findings, ["sound"], sink=sink, is_one_case=True)
    portfolio.run(deadline)
    findings.take_soundness_from(case_findings)
    return portfolio.space


def holds_one_case(net: Net, source: int) -> bool:
    """Return whether a workflow net's marking is one token on its source place."""
    return all(place.tokens == int(p == source) for p, place in enumerate(net.places))


def with_one_case(net: Net, source: int) -> Net:
    """Return a workflow net with one token on its source place, and no other."""
    places = [replace(place, tokens=0) for place in net.places]
    places[source].tokens = 1
    # The token must fit, or the place's free capacity would be negative.
    if places[source].capacity == 0:
        places[source].capacity = 1
    return replace(net, places=places)


def search_obstacle(space: StateSpace | None, deadline: Deadline, *, is_unbounded: bool) -> Obstacle:
    """Return why the full search did not settle everything."""
    if space is None or space.obstacle == "tokens":
        return Obstacle("a count of tokens does not fit the search's 31 bits")
    so_far = f"after {pluralize(space.states, 'marking')}"
    if deadline.was_interrupted:
        return Obstacle(f"the search was interrupted {so_far}")
    if is_unbounded:
        return Obstacle(f"the markings are infinitely many, and the first {space.states:,} did not tell")
    if space.obstacle:
        return Obstacle(f"the search reached its memory limit {so_far}", limit_hint("SEARCH_BYTES"))
    if deadline.has_passed:
        return Obstacle(f"time ran out {so_far}", Fix("raise-time-limit"))
    return Obstacle(f"there are over {space.states:,} markings, and nothing else needs them all", Fix("count-states"))
