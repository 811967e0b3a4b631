"""Whether a net can be run at all, whatever its choices and times."""

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, raise_errors
from pnml_tools.diagnostics.unread import ALL_ASPECTS, VERDICT_ASPECTS, without_unread_warnings
from pnml_tools.model.compiled import CompiledNet
from pnml_tools.model.elements import FLOW_KINDS, describe
from pnml_tools.model.net import Net, diagnostic_at, judge_unread_meaning
from pnml_tools.structure.checks.decision_free import DecisionSurvey
from pnml_tools.structure.checks.phases import refuse_phases
from pnml_tools.structure.checks.values import ValueFaults, require_readable

#: The faults after which the arcs mean nothing.
WIRING_CODES = (Code.DUPLICATE_ID, Code.DANGLING_ARC, Code.LIKE_NODES)
#: What a reader says of times.
_OF_TIMES = (Code.TIMING, Code.UNKNOWN_TIME, Code.OVERRIDDEN_TIME, Code.STALE_RESULTS, Code.READ_ARC)


def require_wired(net: Net, *, timed: bool = False) -> list[Diagnostic]:
    """Raises unless each arc joins a place and a transition. Returns what the reader said; of times if `timed`."""
    require_readable(net)
    if not timed:
        refuse_phases(net, "this analysis", "for a marked graph, validate says whether it is live")
    idle = (Code.STALE_RESULTS,) if timed else _OF_TIMES
    found, compiled = [each for each in ValueFaults(net).diagnostics if each.code not in idle], CompiledNet(net)
    if not (compiled.has_unique_ids and compiled.arc_joins_both_kinds.all()):
        found += (fault for fault in DecisionSurvey(net).faults() if fault.code in WIRING_CODES)
    for number, labels in compiled.labelled_arcs.items():
        if labels.kind not in FLOW_KINDS and compiled.sources[number] >= compiled.place_count:
            message = f"{describe(net.arcs[number])} has the kind '{labels.kind}', so it must lead from a place"
            found.append(diagnostic_at(net, "error", Code.LIKE_NODES, message, net.arcs[number]))
    found = without_unread_warnings(found) + judge_unread_meaning(net, ALL_ASPECTS if timed else VERDICT_ASPECTS)
    raise_errors(found)
    return found
