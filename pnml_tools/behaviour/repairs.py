"""Warns of what a repair hides: an edit that resolves a net's conflicts once and for all keeps only one behaviour."""

from pnml_tools.behaviour.checking import check_net
from pnml_tools.behaviour.results import Behaviour
from pnml_tools.behaviour.semantics import is_time_petri_net
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, PnmlError
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.model.net import Net, diagnostic_at

#: An edit does not wait longer than this for the answer.
_SECONDS = 3
_MOST_FIRINGS_SHOWN = 12


def what_a_repair_hides(original: Net) -> list[Diagnostic]:
    """Return a note that the repaired net shows only one behaviour, and a warning if the original can deadlock.

    Of several repairs in a row only the first has the true original, so the later ones add nothing.
    """
    if any(diagnostic.code == Code.ONE_BEHAVIOUR for diagnostic in original.diagnostics):
        return []
    message = "the edited net shows one behaviour of several, so its figures need not hold for the original"
    note = diagnostic_at(original, "note", Code.ONE_BEHAVIOUR, message)
    try:
        behaviour = check_net(original, ["deadlock_free"], _SECONDS, untimed=not is_time_petri_net(original))
    except PnmlError:  # Its arcs mean nothing yet, which validate says.
        return [note]
    if behaviour.deadlock_free is None:
        message += "; whether that can deadlock is not known"
        return [diagnostic_at(original, "note", Code.ONE_BEHAVIOUR, message, hint=Fix("check-net"))]
    never_starts = behaviour.deadlock_trace == ()  # Such a net only lacks its tokens.
    if behaviour.deadlock_free or never_starts:
        return [note]
    return [note, _hidden_deadlock(original, behaviour)]


def _hidden_deadlock(original: Net, behaviour: Behaviour) -> Diagnostic:
    """Return the warning that the original can deadlock, with the firings that lead there if they are known."""
    message = "the original net can deadlock, which this edit may hide"
    if behaviour.deadlock_trace:
        firings = [quoted(behaviour.labels.get(key, key)) for key in behaviour.deadlock_trace]
        message += f": after {abbreviate(firings, _MOST_FIRINGS_SHOWN, ' -> ')}"
    return diagnostic_at(original, "warning", Code.HIDDEN_DEADLOCK, message, hint=Fix("check-net"))
