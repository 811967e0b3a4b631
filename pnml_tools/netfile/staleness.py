"""Whether the results in a file still belong to its net."""

from ..markedgraph.graph import MarkedGraph
from ..model.codes import Code
from ..model.diagnostics import Diagnostic, Severity
from ..model.fixes import Fix
from ..model.net import Net, diagnostic_at
from ..model.stored_records import StoredDigest
from ..model.wording import quoted


def stale_results(
    net: Net, graph: MarkedGraph | None, stored: StoredDigest | None, severity: Severity = "warning"
) -> list[Diagnostic]:
    """A diagnostic if results are stored, but for another net. `graph` is None if `net` is not decision-free."""
    if stored is None or (graph is not None and graph.digest(stored.version) == stored.text):
        return []
    message = "the stored results are for another net: its structure, marking, times or unit have changed since"
    if not stored.text:
        message = "the stored results have no summary with a digest, so they are not known to be this net's"
    if net.extras.shares_file:
        message = f"in the net {quoted(net.id)}, {message}"
    return [diagnostic_at(net, severity, Code.STALE_RESULTS, message, hint=Fix("renew-results"))]
