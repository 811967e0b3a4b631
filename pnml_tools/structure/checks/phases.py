"""Checks the phases of cyclo-static transitions, and refuses them for an analysis that does not know them."""

from collections.abc import Iterator
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.diagnostics.fixes import Hint
from pnml_tools.model.elements import FLOW_KINDS, Arc, Transition, describe, extras_of
from pnml_tools.model.net import Net, diagnostic_at


def phase_faults(net: Net) -> Iterator[tuple[Transition | Arc, str]]:
    """Yield each transition or arc whose phases are malformed or do not fit, with the cause."""
    phase_counts = {}
    for transition in net.transitions:
        if transition.phases == ():  # Any other false value is malformed.
            continue
        if not _are_numbers_from_zero(transition.phases, (int, Fraction)):
            yield transition, "has phases that are not a tuple of Fractions or ints from 0 up"
        elif transition.phases:
            phase_counts[transition.id] = len(transition.phases)

    suspect_arcs = net.arcs
    if not phase_counts:
        suspect_arcs = [arc for arc in net.arcs if arc.phase_weights != ()]
    for arc in suspect_arcs:
        phase_count = phase_counts.get(arc.source) or phase_counts.get(arc.target, 0)
        if not _are_numbers_from_zero(arc.phase_weights, (int,)):
            yield arc, "has phase weights that are not a tuple of whole numbers from 0 up"
        elif arc.kind not in FLOW_KINDS or extras_of(arc).unread:
            continue
        elif len(arc.phase_weights) != phase_count:
            yield arc, f"has {len(arc.phase_weights)} phase weights, but its transition has {phase_count} phases"
        elif phase_count and sum(arc.phase_weights) != arc.weight:
            yield arc, f"has the weight {arc.weight}, which is not the sum of its phase weights"


def _are_numbers_from_zero(values: object, number_types: tuple[type, ...]) -> bool:
    """Return whether this is a tuple or a list of numbers of exactly those types, none of them negative."""
    if not isinstance(values, (tuple, list)):
        return False
    # Readers share one object among equal times, so going by identity spares most of the comparisons.
    value_by_identity = dict(zip(map(id, values), values))
    return all(type(value) in number_types and value >= 0 for value in value_by_identity.values())


def refuse_phases(net: Net, analysis: str, hint: Hint = None) -> None:
    """Raise `InputError` if a transition has phases. The message names the `analysis` that cannot use them."""
    for transition in net.transitions:
        if transition.phases:
            message = f"{describe(transition)} has phases (it is cyclo-static), which {analysis} does not know"
            raise InputError([diagnostic_at(net, "error", Code.UNSUPPORTED, message, transition, hint)])
