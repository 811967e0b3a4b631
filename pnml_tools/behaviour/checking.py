"""Checks a net's behavioural properties under its semantics, with time or without, and makes the result."""

from __future__ import annotations

import logging
import re
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from typing import Any, NamedTuple

from pnml_tools.behaviour.findings import PROPERTIES, VERDICTS, Findings
from pnml_tools.behaviour.results import UNTIMED_HINT, Behaviour, PumpingSequence
from pnml_tools.behaviour.semantics import Semantics, require_firing_intervals, semantics_of
from pnml_tools.behaviour.untimed import Obstacle, Task, holds_one_case, settle_untimed
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.kernels.deadline import Deadline
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import Node
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.checks.wiring import require_wired
from pnml_tools.structure.classes import classes_of, source_places, why_no_workflow, workflow_ends

#: The properties that are lists of nodes. Each goes with a verdict, which is the one that messages name.
_LIST_PROPERTIES = ("deadlock_trace", "dead_transitions", "unbounded_places")
#: One requirement of a list: it ends at a comma that is neither in double quotes nor in innermost parentheses.
_REQUIREMENT = re.compile(r'(?:"(?:\\.|[^"\\])*"|\((?:"(?:\\.|[^"\\])*"|[^()"])*\)|[^,])+')
_PROPERTY_NAME = re.compile(r"\s*(?!(?:true|false)\s*\Z)[\w-]*\s*")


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


class Requirements(NamedTuple):
    """What must hold of a net."""

    verdicts: list[str]
    #: Formulas, or property files.
    queries: list[str]


def split_requirements(requirements: Iterable[str]) -> Requirements:
    """Tell the names of verdicts from formulas. A text may have several, with commas between them."""
    texts = [requirements] if isinstance(requirements, str) else map(str, requirements)
    items = [item for text in texts for item in _REQUIREMENT.findall(text) or [text]]
    names = [item for item in items if _PROPERTY_NAME.fullmatch(item)]
    return Requirements(known_properties(names, VERDICTS), [item for item in items if item not in names])


def semantics_with_diagnostics(net: Net, *, untimed: bool) -> tuple[Semantics, list[Diagnostic]]:
    """Return the semantics under which a net is checked, and what is assumed for it. Raises for a faulty net."""
    diagnostics = require_wired(net)
    if not untimed:
        diagnostics += require_firing_intervals(net)
    semantics = semantics_of(net, untimed=untimed)
    if semantics.name == "untimed" and semantics.cause:
        message = f"time is left aside, though it can change what fires: the net has {semantics.cause}"
        diagnostics.append(diagnostic_at(net, "note", Code.ASSUMED, message))
    return semantics, diagnostics


def check_net(net: Net, only: Collection[str] | None, time_limit: float, *, untimed: bool = False) -> Behaviour:
    """Return a net's properties, all or `only` some, as far as they are settled in so many seconds."""
    logging.getLogger("pnml_tools").info("checking what the net can do", extra={"seconds": time_limit})
    deadline = Deadline(time_limit)
    semantics, diagnostics = semantics_with_diagnostics(net, untimed=untimed)
    return properties_of(net, semantics, only, deadline, diagnostics)


def properties_of(
    net: Net, semantics: Semantics, only: Collection[str] | None, deadline: Deadline, diagnostics: list[Diagnostic]
) -> Behaviour:
    """Return the properties that are settled by the deadline, in a result whose diagnostics start with these."""
    wanted = _wanted_properties(only, semantics)
    compiled = CompiledNet(net)
    ends = workflow_ends(compiled)
    findings = Findings(has_transitions=bool(net.transitions))
    findings.settle("the arcs", classes=tuple(classes_of(net, compiled, is_workflow=ends is not None)))
    if ends is None:
        diagnostics += _leave_out_soundness(net, compiled, findings, only)

    reasons = {}
    if wanted:
        task = Task(compiled, ends, wanted, deadline, insists_on_counts=only is not None)
        obstacle = _settle(net, semantics, task, findings)
        unsettled = [name for name in PROPERTIES if name in wanted and findings.lacks(name)]
        if unsettled:
            reasons = dict.fromkeys(unsettled, f"not settled: {obstacle.cause}")
            named = [name for name in unsettled if name not in _LIST_PROPERTIES] or unsettled
            message = f"not settled: {', '.join(named)}"
            diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, message, hint=obstacle.hint))
    if wanted and ends and not holds_one_case(net, ends.source):
        message = "only `sound` is about one token on the workflow's first place; the rest is about the file's marking"
        diagnostics.append(diagnostic_at(net, "warning", Code.ASSUMED, message, net.places[ends.source]))
    return _result(net, semantics, findings, findings.reasons | reasons, diagnostics)


def _settle(net: Net, semantics: Semantics, task: Task, findings: Findings) -> Obstacle:
    """Settle the wanted properties under the semantics, and return why some may be left open."""
    if semantics.name == "untimed":
        return settle_untimed(net, task, findings)
    from pnml_tools.behaviour.timed import settle_timed

    return settle_timed(net, semantics, task, findings)


def _leave_out_soundness(
    net: Net, compiled: CompiledNet, findings: Findings, only: Collection[str] | None
) -> list[Diagnostic]:
    """Settle that a net has no soundness. Return a note of why, if that was asked for or the net starts one case."""
    cause = why_no_workflow(net, compiled)
    findings.settle(f"it is no workflow net: {cause}", sound=None)
    if only is None:
        sources = source_places(compiled)
        is_of_interest = len(sources) == 1 and holds_one_case(net, sources[0])
    else:
        is_of_interest = "sound" in only
    message = f"soundness is for a workflow net, with one first and one last place and all else between them: {cause}"
    return [diagnostic_at(net, "note", Code.NOT_COMPUTED, message)] if is_of_interest else []


def _wanted_properties(only: Collection[str] | None, semantics: Semantics) -> set[str]:
    """Return the properties to work for. The classes are always given, and a deadlock comes with its trace."""
    wanted = set(PROPERTIES if only is None else only)
    wanted.discard("classes")
    if not semantics.has_state_classes:
        wanted.discard("state_classes")
    if "deadlock" in wanted or "deadlock_free" in wanted:
        wanted.add("deadlock_trace")
    return wanted


def _result(
    net: Net, semantics: Semantics, findings: Findings, reasons: dict[str, str], diagnostics: list[Diagnostic]
) -> Behaviour:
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
        semantics=semantics.name,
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


def labels_of(net: Net) -> FrozenDict[str, str]:
    """Return by id each node's label, the name to show in place of its id. A shared name is followed by the id."""
    uses = Counter(node.name or node.id for node in nodes(net))
    labels = {}
    for node in nodes(net):
        if node.name and node.name != node.id:
            labels[node.id] = str(node.name) if uses[node.name] == 1 else f"{node.name} ({node.id})"
    return FrozenDict(labels)


def unmet_requirements(result: Behaviour, required: Iterable[str], file: str | None) -> list[Diagnostic]:
    """Return an error for each required verdict that is not shown to hold."""
    unmet = [name for name in required if not getattr(result, name)]
    return [unmet_requirement(name, getattr(result, name), result.reasons[name], file) for name in unmet]


def unmet_requirement(name: str, value: int | None, reason: str, file: str | None) -> Diagnostic:
    """Return the error for a verdict or a query that is required, and is false or not settled."""
    verdict = "does not hold" if value is False else "is not known to hold"
    reason = reason.removeprefix("not settled: ")
    fix = Fix("leave-time-aside") if reason.endswith(UNTIMED_HINT) else None
    message = f"{name} {verdict}: {reason.removesuffix(f'; {UNTIMED_HINT}')}"
    return Diagnostic(code=Code.REQUIREMENT, message=message, file=file, fix=fix)
