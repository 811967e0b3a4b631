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
#: The codes of a reader's diagnostics about times, which do not bear on an untimed analysis.
_TIMING_CODES = (Code.TIMING, Code.UNKNOWN_TIME, Code.OVERRIDDEN_TIME, Code.READ_ARC)


def require_wired(net: Net, *, timed: bool = False) -> list[Diagnostic]:
    """Raise unless each arc joins a place and a transition, and return the diagnostics that bear on an analysis.

    Those about times count only for a `timed` analysis. An untimed one refuses a net with phases.
    """
    require_readable(net)
    irrelevant_codes = {Code.STALE_RESULTS}
    if not timed:
        refuse_phases(net, "this analysis", "for a marked graph, validate says whether it is live")
        irrelevant_codes.update(_TIMING_CODES)
    diagnostics = [diagnostic for diagnostic in ValueFaults(net).diagnostics if diagnostic.code not in irrelevant_codes]
    diagnostics += wiring_faults(net)
    aspects = ALL_ASPECTS if timed else VERDICT_ASPECTS
    diagnostics = without_unread_warnings(diagnostics) + judge_unread_meaning(net, aspects)
    raise_errors(diagnostics)
    return diagnostics


def wiring_faults(net: Net) -> list[Diagnostic]:
    """Return the errors of repeated ids, of arcs with wrong ends, and of inhibitor or reset arcs into a place."""
    compiled = CompiledNet(net)
    faults = []
    if not (compiled.has_unique_ids and compiled.arc_joins_both_kinds.all()):
        faults = [fault for fault in DecisionSurvey(net).faults() if fault.code in WIRING_CODES]
    for number, labels in compiled.labelled_arcs.items():
        if labels.kind not in FLOW_KINDS and compiled.sources[number] >= compiled.place_count:
            arc = net.arcs[number]
            message = f"{describe(arc)} has the kind '{labels.kind}', so it must lead from a place"
            faults.append(diagnostic_at(net, "error", Code.LIKE_NODES, message, arc))
    return faults
