"""Checks a net's behavioural properties, by its structure and then by a portfolio of searches, and makes the result."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any, NamedTuple

from pnml_tools.behaviour.by_structure import settle_by_structure
from pnml_tools.behaviour.findings import PROPERTIES, Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.portfolio import Portfolio
from pnml_tools.behaviour.results import Behaviour, PumpingSequence
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.behaviour.time_effects import TIME, time_effects
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.limits import limit_hint
from pnml_tools.diagnostics.unread import is_ignored
from pnml_tools.diagnostics.wording import did_you_mean, pluralize, quoted
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Node
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.checks.wiring import require_wired
from pnml_tools.structure.classes import WorkflowEnds, classes_of, workflow_ends

_NO_WORKFLOW = "soundness is for a workflow net, with one first and one last place and all else between them"
#: The properties that are lists of nodes. Each goes with a verdict, which is the one that messages name.
_LIST_PROPERTIES = ("deadlock_trace", "dead_transitions", "unbounded_places")


class _Obstacle(NamedTuple):
    """Why some properties are left open, and what may help."""

    cause: str
    hint: Hint = None


def known_properties(names: Iterable[str], allowed: Sequence[str] = PROPERTIES) -> list[str]:
    """Return a caller's names of properties as the result spells them, or raise `InputError` for an unknown one.

    The names may have hyphens, or be one text with commas.
    """
    given = names.split(",") if isinstance(names, str) else names
    properties = [str(name).strip().lower().replace("-", "_") for name in given]
    for name in properties:
        if name not in allowed:
            hint = did_you_mean(name, allowed) or f"use some of {', '.join(allowed)}"
            raise input_error(Code.USAGE, f"{quoted(name)} is no such property", hint=hint)
    return properties


def check_net(net: Net, only: Collection[str] | None, time_limit: float) -> Behaviour:
    """Return the properties of the untimed net, all or `only` some, as far as they are settled in so many seconds."""
    logging.getLogger("pnml_tools").info("checking what the net can do", extra={"seconds": time_limit})
    deadline = Deadline(time_limit)
    diagnostics = require_wired(net)
    wanted = _wanted_properties(only)
    compiled = CompiledNet(net)
    ends = workflow_ends(compiled)
    findings = Findings(has_transitions=bool(net.transitions))
    findings.settle("the arcs", classes=tuple(classes_of(net, compiled, is_workflow=ends is not None)))
    if ends is None:
        findings.settle("it is no workflow net", sound=None)
        if only is not None and "sound" in only:
            diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, _NO_WORKFLOW))

    space = None
    if wanted:
        firing_net = FiringNet(net)
        settle_by_structure(firing_net, compiled, findings, wanted, deadline)
        space = _settle_by_search(firing_net, findings, wanted, ends, deadline, insists_on_counts=only is not None)
    reasons = dict(findings.reasons)
    unsettled = [name for name in PROPERTIES if name in wanted and findings.lacks(name)]
    if unsettled:
        obstacle = _obstacle(space, findings, deadline)
        reasons |= dict.fromkeys(unsettled, f"not settled: {obstacle.cause}")
        named = [name for name in unsettled if name not in _LIST_PROPERTIES] or unsettled
        message = f"not settled: {', '.join(named)}"
        diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, message, hint=obstacle.hint))
    if ends and not _holds_one_case(net, ends.source):
        message = "only `sound` is about one token on the workflow's first place; the rest is about the file's marking"
        diagnostics.append(diagnostic_at(net, "warning", Code.ASSUMED, message, net.places[ends.source]))
    return _with_time_left_aside(net, _result(net, findings, reasons, diagnostics))


def _wanted_properties(only: Collection[str] | None) -> set[str]:
    """Return the properties to work for. The classes are always given, and a deadlock comes with its trace."""
    wanted = set(PROPERTIES if only is None else only)
    wanted.discard("classes")
    if "deadlock" in wanted or "deadlock_free" in wanted:
        wanted.add("deadlock_trace")
    return wanted


def _settle_by_search(
    firing_net: FiringNet,
    findings: Findings,
    wanted: set[str],
    ends: WorkflowEnds | None,
    deadline: Deadline,
    *,
    insists_on_counts: bool,
) -> StateSpace | None:
    """Settle as many of the wanted properties as time allows. Return the last full search, if one was begun."""
    space = None
    is_one_case = False
    if ends and "sound" in wanted:
        one_case_net = FiringNet(_with_one_case(firing_net.net, ends.source))
        is_one_case = one_case_net.initial == firing_net.initial
        if not is_one_case:  # Soundness is about another marking than the rest, and so needs searches of its own.
            wanted = wanted - {"sound"}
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
    if not case_findings.lacks("sound"):
        findings.settle(case_findings.reasons["sound"], sound=case_findings.values["sound"])
        findings.unsound_trace = case_findings.unsound_trace
    return portfolio.space


def _holds_one_case(net: Net, source: int) -> bool:
    """Return whether a workflow net's marking is one token on its source place."""
    return all(place.tokens == int(p == source) for p, place in enumerate(net.places))


def _with_one_case(net: Net, source: int) -> Net:
    """Return a workflow net with one token on its source place, and no other."""
    places = [replace(place, tokens=0) for place in net.places]
    places[source].tokens = 1
    # The token must fit, or the place's free capacity would be negative.
    if places[source].capacity == 0:
        places[source].capacity = 1
    return replace(net, places=places)


def _obstacle(space: StateSpace | None, findings: Findings, deadline: Deadline) -> _Obstacle:
    """Return why the full search did not settle everything."""
    if space is None or space.obstacle == "tokens":
        return _Obstacle("a count of tokens does not fit the search's 31 bits")
    so_far = f"after {pluralize(space.states, 'marking')}"
    if deadline.was_interrupted:
        return _Obstacle(f"the search was interrupted {so_far}")
    if findings.is_unbounded:
        return _Obstacle(f"the markings are infinitely many, and the first {space.states:,} did not tell")
    if space.obstacle:
        return _Obstacle(f"the search reached its memory limit {so_far}", limit_hint("SEARCH_BYTES"))
    if deadline.has_passed:
        return _Obstacle(f"time ran out {so_far}", Fix("raise-time-limit"))
    return _Obstacle(f"there are over {space.states:,} markings, and nothing else needs them all", Fix("count-states"))


def _result(net: Net, findings: Findings, reasons: dict[str, str], diagnostics: list[Diagnostic]) -> Behaviour:
    """Return the findings as a result, in which nodes go by their ids."""
    values: dict[str, Any] = {name: findings.values.get(name) for name in PROPERTIES}
    values["deadlock_trace"] = _ids_if_known(net.transitions, values["deadlock_trace"])
    values["dead_transitions"] = _ids_if_known(net.transitions, values["dead_transitions"])
    values["unbounded_places"] = _ids_if_known(net.places, values["unbounded_places"])
    pumps = [
        PumpingSequence(
            places=_ids(net.places, sequence.places),
            prefix=_ids(net.transitions, sequence.prefix),
            loop=_ids(net.transitions, sequence.loop),
        )
        for sequence in findings.self_covering_sequences
    ]
    return Behaviour(
        **values,
        unsound_trace=_ids_if_known(net.transitions, findings.unsound_trace),
        pumps=tuple(pumps),
        reasons=FrozenDict({name: reasons[name] for name in PROPERTIES if name in reasons}),
        diagnostics=tuple(diagnostics),
        labels=labels_of(net),
        trace_is_proper_end=findings.trace_is_proper_end,
    )


def _ids(candidates: Sequence[Node], numbers: Sequence[int]) -> tuple[str, ...]:
    return tuple(candidates[number].id for number in numbers)


def _ids_if_known(candidates: Sequence[Node], numbers: Sequence[int] | None) -> tuple[str, ...] | None:
    return None if numbers is None else _ids(candidates, numbers)


def _with_time_left_aside(net: Net, result: Behaviour) -> Behaviour:
    """Add the assumption, and the verdicts that it weakens, if time can change what the net fires."""
    effects = time_effects(net)
    if not effects:
        return result
    causes = "; ".join(effect.cause for effect in effects)
    message = f"time is left aside, though it can change what fires: the net has {causes}"
    assumption = diagnostic_at(net, "note", Code.ASSUMED, message)
    untimed_only: dict[str, str] = {}
    if not is_ignored(TIME, net.extras.ignored):
        for effect in reversed(effects):  # The gravest cause is the one that stays.
            untimed_only.update(dict.fromkeys(effect.unproved, effect.cause))
    return replace(result, diagnostics=(*result.diagnostics, assumption), untimed_only=FrozenDict(untimed_only))


def labels_of(net: Net) -> FrozenDict[str, str]:
    """Return by id each node's label, the name to show in place of its id. A shared name is followed by the id."""
    uses = Counter(node.name or node.id for node in nodes(net))
    labels = {}
    for node in nodes(net):
        if node.name and node.name != node.id:
            labels[node.id] = str(node.name) if uses[node.name] == 1 else f"{node.name} ({node.id})"
    return FrozenDict(labels)


def unmet_requirements(result: Behaviour, required: Iterable[str], file: str | None) -> list[Diagnostic]:
    """Return an error for each required verdict that is not shown to hold for the net, with its times."""
    errors = []
    for name in required:
        value = getattr(result, name)
        if not value:
            verdict = "does not hold" if value is False else "is not known to hold"
            reason = result.reasons[name].removeprefix("not settled: ")
            errors.append(Diagnostic(code=Code.REQUIREMENT, message=f"{name} {verdict}: {reason}", file=file))
        elif cause := result.untimed_only.get(name):
            message = f"{name} is not settled: it holds if time is left aside, but the net has {cause}"
            fix = Fix("ignore", {"name": TIME})
            errors.append(Diagnostic(code=Code.REQUIREMENT, message=message, file=file, fix=fix))
    return errors
