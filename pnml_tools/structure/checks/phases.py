"""Checks the phases of cyclo-static transitions, and refuses them for what does not know them."""

from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.model.elements import FLOW_KINDS, Arc, Transition, describe, extras_of
from pnml_tools.model.net import Net, diagnostic_at


def phase_faults(net: Net) -> Iterator[tuple[Transition | Arc, str]]:
    """Each part whose phases are malformed or do not fit, with the cause."""
    counts = {}
    for transition in (each for each in net.transitions if each.phases != ()):
        if not _is_list_of(transition.phases, (int, Fraction)):
            yield transition, "has phases that are not a tuple of Fractions or ints from 0 up"
        elif transition.phases:
            counts[transition.id] = len(transition.phases)
    for arc in net.arcs if counts else (each for each in net.arcs if each.phase_weights != ()):
        count = counts.get(arc.source) or counts.get(arc.target, 0)
        if not _is_list_of(arc.phase_weights, (int,)):
            yield arc, "has phase weights that are not a tuple of whole numbers from 0 up"
        elif arc.kind not in FLOW_KINDS or extras_of(arc).unread:
            continue
        elif len(arc.phase_weights) != count:
            yield arc, f"has {len(arc.phase_weights)} phase weights, but its transition has {count} phases"
        elif count and sum(arc.phase_weights) != arc.weight:
            yield arc, f"has the weight {arc.weight}, which is not the sum of its phase weights"


def _is_list_of(values: object, kinds: tuple[type, ...]) -> bool:
    if not isinstance(values, (tuple, list)):
        return False
    distinct = dict(zip(map(id, values), values)).values()
    return all(type(each) in kinds and each >= 0 for each in distinct)


def refuse_phases(net: Net, what: str, hint: Hint = None) -> None:
    for transition in (each for each in net.transitions if each.phases):
        message = f"{describe(transition)} has phases (it is cyclo-static), which {what} does not know"
        raise InputError([diagnostic_at(net, "error", Code.UNSUPPORTED, message, transition, hint)])
