"""What a comparison says of a side to which the options give no times."""

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic
from pnml_tools.model.net import Net, diagnostic_at
from pnml_tools.model.own_times import has_own_times


def own_times_note(net: Net) -> Diagnostic | None:
    """Return the note that the net keeps its own times, or None if it has none."""
    if not has_own_times(net):
        return None
    return diagnostic_at(net, "note", Code.TIMING, "the net has times of its own, so the options give it none")
