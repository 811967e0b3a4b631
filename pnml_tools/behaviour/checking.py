"""Checks a net, and gathers the findings into a result."""

from __future__ import annotations

import logging
from collections import Counter
from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace
from typing import Any

from pnml_tools.behaviour.by_structure import settle_by_structure
from pnml_tools.behaviour.findings import PROPERTIES, Findings
from pnml_tools.behaviour.firing import FiringNet
from pnml_tools.behaviour.investigation import Investigation
from pnml_tools.behaviour.results import Behaviour, PumpingSequence
from pnml_tools.behaviour.time_effects import TIME, time_effects
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, input_error
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.limits import limit_hint
from pnml_tools.diagnostics.unread import is_ignored
from pnml_tools.diagnostics.wording import did_you_mean, pluralize, quoted
from pnml_tools.kernels.engine import working_time
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.net import Net, diagnostic_at, nodes
from pnml_tools.results.result import FrozenDict
from pnml_tools.structure.checks.wiring import require_wired
from pnml_tools.structure.classes import classes_of, workflow_ends

_NO_WORKFLOW = "soundness is for a workflow net, with one first and one last place and all else between them"
_LISTS = {"deadlock_trace": "transitions", "dead_transitions": "transitions", "unbounded_places": "places"}


def known_properties(names: Iterable[str], allowed: Sequence[str] = PROPERTIES) -> list[str]:
    """A caller's names, which may have hyphens, or be one text with commas."""
    given = names.split(",") if isinstance(names, str) else names
    found = [str(name).strip().lower().replace("-", "_") for name in given]
    for name in (name for name in found if name not in allowed):
        hint = did_you_mean(name, allowed) or f"use some of {', '.join(allowed)}"
        raise input_error(Code.USAGE, f"{quoted(name)} is no such property", hint=hint)
    return found


def check_net(net: Net, only: Collection[str] | None, time_limit: float) -> Behaviour:
    logging.getLogger("pnml_tools").info("checking what the net can do", extra={"seconds": time_limit})
    deadline, diagnostics = working_time() + time_limit, require_wired(net)
    wanted = set(PROPERTIES if only is None else only) - {"classes"}
    wanted |= {"deadlock_trace"} if wanted & {"deadlock", "deadlock_free"} else set()
    findings, compiled = Findings(has_transitions=bool(net.transitions)), CompiledNet(net)
    ends = workflow_ends(compiled)
    findings.settle("the arcs", classes=tuple(classes_of(net, compiled, is_workflow=ends is not None)))
    if ends is None:
        findings.settle("it is no workflow net", sound=None)
        if only is not None and "sound" in only:
            diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, _NO_WORKFLOW))
    open_because, hint = _investigate(net, findings, wanted, ends, deadline, is_explicit=only is not None)
    unsettled = [name for name in PROPERTIES if name in wanted and findings.lacks(name)]
    if unsettled:
        named = [name for name in unsettled if name not in _LISTS] or unsettled
        diagnostics.append(diagnostic_at(net, "note", Code.NOT_COMPUTED, f"not settled: {', '.join(named)}", hint=hint))
    if ends and any(place.tokens != (number == ends[0]) for number, place in enumerate(net.places)):
        message = "only `sound` is about one token on the workflow's first place; the rest is about the file's marking"
        diagnostics.append(diagnostic_at(net, "warning", Code.ASSUMED, message, net.places[ends[0]]))
    reasons = findings.reasons | dict.fromkeys(unsettled, f"not settled: {open_because}")
    return _with_time_left_aside(net, _result(net, findings, reasons, diagnostics))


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


def _investigate(
    net: Net, findings: Findings, wanted: set[str], ends: tuple[int, int] | None, deadline: float, *, is_explicit: bool
) -> tuple[str, Hint]:
    """Returns why anything is left open, and what may help."""
    if not wanted:
        return "", None
    firing, end = FiringNet(net), ends and ends[1]
    settle_by_structure(firing, findings, wanted, deadline)
    one_case = FiringNet(_with_one_case(net, ends[0])) if ends and "sound" in wanted else None
    is_one_case = one_case is not None and one_case.initial == firing.initial
    searches = []
    if one_case and not is_one_case:
        of_case = Findings(has_transitions=True)
        searches.append(Investigation(one_case, one_case.initial, of_case, ["sound"], end=end, is_one_case=True))
        searches[0].run((working_time() + deadline) / 2 if len(wanted) > 1 else deadline)
        if not of_case.lacks("sound"):
            findings.settle(of_case.reasons["sound"], sound=of_case.values["sound"])
            findings.unsound_trace = of_case.unsound_trace
        wanted = wanted - {"sound"}
    if not any(search.was_interrupted for search in searches):
        options = {"is_one_case": is_one_case, "insists_on_counts": is_explicit}
        searches.append(Investigation(firing, firing.initial, findings, wanted, end=end, **options))
        searches[-1].run(deadline)
    return _obstacle(searches, findings, is_late=working_time() >= deadline)


def _with_one_case(net: Net, source: int) -> Net:
    places = [replace(place, tokens=int(number == source)) for number, place in enumerate(net.places)]
    if places[source].capacity == 0:
        places[source].capacity = 1
    return replace(net, places=places)


def _obstacle(searches: list[Investigation], findings: Findings, *, is_late: bool) -> tuple[str, Hint]:
    space = next((search.space for search in reversed(searches) if search.space), None)
    if space is None or space.obstacle == "tokens":
        return "a count of tokens does not fit the search's 31 bits", None
    so_far = f"after {pluralize(space.states, 'marking')}"
    if any(search.was_interrupted for search in searches):
        return f"the search was interrupted {so_far}", None
    if findings.values.get("bounded") is False:
        return f"the markings are infinitely many, and the first {space.states:,} did not tell", None
    if space.obstacle:
        return f"the search reached its memory limit {so_far}", limit_hint("SEARCH_BYTES")
    if is_late:
        return f"time ran out {so_far}", Fix("raise-time-limit")
    return f"there are over {space.states:,} markings, and nothing else needs them all", Fix("count-states")


def _result(net: Net, findings: Findings, reasons: dict[str, str], diagnostics: list[Diagnostic]) -> Behaviour:
    def ids(kind: str, numbers: Sequence[int] | None) -> Any:
        return None if numbers is None else tuple(getattr(net, kind)[number].id for number in numbers)

    values: dict[str, Any] = {name: findings.values.get(name) for name in PROPERTIES}
    values |= {name: ids(kind, values[name]) for name, kind in _LISTS.items()}
    pumps = [
        PumpingSequence(places=ids("places", places), prefix=ids("transitions", prefix), loop=ids("transitions", loop))
        for prefix, loop, places in findings.pumps
    ]
    return Behaviour(
        **values,
        unsound_trace=ids("transitions", findings.unsound_trace),
        pumps=tuple(pumps),
        reasons=FrozenDict({name: reasons[name] for name in PROPERTIES if name in reasons}),
        diagnostics=tuple(diagnostics),
        labels=labels_of(net),
        trace_is_proper_end=findings.trace_is_proper_end,
    )


def labels_of(net: Net) -> FrozenDict[str, str]:
    """By id, the names that tell their nodes apart."""
    uses = Counter(node.name or node.id for node in nodes(net))
    named = (node for node in nodes(net) if node.name and node.name != node.id)
    return FrozenDict(
        {node.id: str(node.name) if uses[node.name or ""] == 1 else f"{node.name} ({node.id})" for node in named}
    )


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
            errors.append(
                Diagnostic(code=Code.REQUIREMENT, message=message, file=file, fix=Fix("ignore", {"name": TIME}))
            )
    return errors
