"""What is left out when a net's decisions are made once and for all."""

from pnml_tools.behaviour.checking import check_net
from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, PnmlError
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.wording import abbreviate, quoted
from pnml_tools.model.net import Net, diagnostic_at

#: An edit does not wait longer than this for the answer.
_SECONDS = 3


def what_a_repair_hides(original: Net) -> list[Diagnostic]:
    """Of several repairs in a row, only the first has the original."""
    if any(each.code == Code.ONE_BEHAVIOUR for each in original.diagnostics):
        return []
    message = "the edited net shows one behaviour of several, so its figures need not hold for the original"
    try:
        result = check_net(original, ["deadlock_free"], _SECONDS)
    except PnmlError:  # Its arcs mean nothing yet, which validate says.
        return [diagnostic_at(original, "note", Code.ONE_BEHAVIOUR, message)]
    if result.deadlock_free is None:
        message += "; whether that can deadlock is not known"
        return [diagnostic_at(original, "note", Code.ONE_BEHAVIOUR, message, hint=Fix("check-net"))]
    found = [diagnostic_at(original, "note", Code.ONE_BEHAVIOUR, message)]
    if not result.deadlock_free and result.deadlock_trace != ():  # One that never starts only lacks its tokens.
        run = abbreviate([quoted(result.labels.get(key, key)) for key in result.deadlock_trace or ()], 12, " -> ")
        message = f"the original net can deadlock, which this edit may hide{run and f': after {run}'}"
        found.append(diagnostic_at(original, "warning", Code.HIDDEN_DEADLOCK, message, hint=Fix("check-net")))
    return found
