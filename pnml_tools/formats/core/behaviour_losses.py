"""Losses that change what a net can do. They stop a conversion, unless the user names them to be ignored.

A writer reports such a loss with the name by which it is ignored. `judge_losses` then decides on all of them, once
the text is made and before any of it is written.
"""

from collections.abc import Collection, Iterable, Sequence
from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, InputError, errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import refuse_or_assume
from pnml_tools.model.elements import Transition
from pnml_tools.model.net import Net


def way_to_ignore(name: str) -> Fix:
    """Return the hint that marks a loss as one of behaviour, and gives its name."""
    return Fix("ignore", {"name": name})


def name_of_loss(diagnostic: Diagnostic) -> str | None:
    """Return the name of a loss of behaviour, and None for any other diagnostic."""
    fix = diagnostic.fix
    if diagnostic.code == Code.LOST and fix and fix.action == "ignore":
        return str(fix.arguments["name"])
    return None


def as_plain_loss(diagnostic: Diagnostic) -> Diagnostic:
    """Return a loss of behaviour as one that only warns. Any other diagnostic stays as it is."""
    return replace(diagnostic, fix=None, hint=None) if name_of_loss(diagnostic) else diagnostic


def judge_losses(diagnostics: Iterable[Diagnostic], ignored: Collection[str]) -> list[Diagnostic]:
    """Return the diagnostics, with an assumption for each ignored loss of behaviour. Any other raises `InputError`."""
    judged = []
    for diagnostic in diagnostics:
        name = name_of_loss(diagnostic)
        if name is None:
            judged.append(diagnostic)
        else:
            judged.append(refuse_or_assume(name, diagnostic.message, diagnostic, ignored))
    if refusals := errors(judged):
        raise InputError(refusals)
    return judged


def has_stated_priorities(net: Net) -> bool:
    """Return whether the priorities say more than that immediate transitions go before timed ones."""
    if len(_priorities(net.transitions)) < 2:
        return False
    if net.extras.is_time_petri_net:  # It gives no priority to immediate transitions, so the user has stated each.
        return True
    if net.format == "cpntools":  # There a transition without a delay has no priority by that alone.
        return True
    immediate = [transition for transition in net.transitions if transition.duration == 0]
    timed = [transition for transition in net.transitions if transition.duration != 0]
    return len(_priorities(immediate)) > 1 or _outranks_any(timed, immediate)


def ranks_timed_transitions(net: Net) -> bool:
    """Return whether a transition that takes time has priority over some other transition."""
    timed = [transition for transition in net.transitions if transition.duration]
    others = [transition for transition in net.transitions if not transition.duration]
    return _outranks_any(timed, others)


def _outranks_any(timed: Sequence[Transition], immediate: Sequence[Transition]) -> bool:
    """Return whether one of the timed transitions has a higher priority than some transition of either list."""
    if not timed:
        return False
    return max(_priorities(timed)) > min(_priorities([*timed, *immediate]))


def _priorities(transitions: Iterable[Transition]) -> set[int]:
    return {transition.priority for transition in transitions}
