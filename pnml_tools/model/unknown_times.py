"""Unknown times: those that a file gives its transitions, and that have no exact value here.

A rate that depends on the marking is one. Until the user gives the transition a time, it is unread meaning: it stops
timed figures, is stored with the net, and keeps two nets from being called the same.
"""

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.unread import UnreadMeaning
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.elements import extras_of
from pnml_tools.model.net import Net

#: The name by which users ignore such times, and under which they are stored.
UNKNOWN_TIME = str(Code.UNKNOWN_TIME)
#: In a reader's warning of such a time, what stands between the transition and the cause.
BEFORE_CAUSE = " was not read: "


def unknown_times(net: Net) -> list[UnreadMeaning]:
    """Return as unread meaning the unknown time of each transition that has not been given another."""
    meanings = []
    for transition in net.transitions:
        if transition.duration is not None:
            continue
        for diagnostic, _ in extras_of(transition).unread:
            if diagnostic.code == Code.UNKNOWN_TIME:
                _, _, cause = diagnostic.message.rpartition(BEFORE_CAUSE)
                description = cause + _at(transition.id)
                meaning = UnreadMeaning(UNKNOWN_TIME, description, "timing", net.file, transition.line, transition.id)
                meanings.append(meaning)
    return meanings


def cause_of(meaning: UnreadMeaning) -> str:
    """Return why a time that `unknown_times` has listed is unknown."""
    return meaning.description.removesuffix(_at(meaning.element or ""))


def _at(transition_id: str) -> str:
    return f" (at {quoted(transition_id)})"
