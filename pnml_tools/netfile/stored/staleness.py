"""Tells by their digest whether the results in a file still belong to its net.

The *digest* is a hash of the structure, marking, times and unit of the net that was solved, and is stored with its
results. A *window* is a least and a greatest stay of the tokens on a place.
"""

from dataclasses import replace

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, Severity, errors
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import CYCLE_TIME_ASPECTS
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.markedgraph.graph import MarkedGraph, marked_graph
from pnml_tools.model.net import Net, diagnostic_at, judge_unread_meaning, nodes
from pnml_tools.model.stored_records import StoredDigest
from pnml_tools.structure.checks.times import WINDOWS, refuse_resources, refuse_windows

#: Releases that stored results of an earlier format version read some files differently.
_FIRST_VERSION_READ_ALIKE = 3


def with_doubt_of_older_release(reason: str, stored: StoredDigest) -> str:
    """Return the reason for which results are stale, with a second one if an earlier release stored them."""
    if stored.version < _FIRST_VERSION_READ_ALIKE:
        return f"{reason}, or the file is now read differently than by the release that stored them"
    return reason


def as_solved(net: Net, stored: StoredDigest | None) -> Net:
    """Return the net with just those things ignored that its stored results leave out."""
    ignored = stored.ignored if stored else frozenset()
    return replace(net, extras=net.extras._replace(ignored=ignored))


def stale_results(
    net: Net, graph: MarkedGraph | None, stored: StoredDigest | None, severity: Severity = "warning"
) -> list[Diagnostic]:
    """Return a diagnostic if results are stored, but for another net. `graph` is None if `net` is not decision-free."""
    if stored is None:
        return []
    solved = as_solved(net, stored)
    if graph is not None and (WINDOWS in net.extras.ignored) != (WINDOWS in stored.ignored):
        graph = marked_graph(solved)
    message = _reason(solved, graph, stored)
    if message is None:
        return []
    if net.extras.shares_file:
        message = f"in the net {quoted(net.id)}, {message}"
    return [diagnostic_at(net, severity, Code.STALE_RESULTS, message, hint=Fix("renew-results"))]


def _reason(net: Net, graph: MarkedGraph | None, stored: StoredDigest) -> str | None:
    """Return why the stored results are not known to be the net's, or None if they are."""
    if not stored.text:
        return "the stored results have no summary with a digest, so they are not known to be this net's"
    if graph is None or graph.digest(stored.version) != stored.text:
        message = "the stored results are for another net: its structure, marking, times or unit have changed since"
        return with_doubt_of_older_release(message, stored)
    if departures := _unlisted_departures(net, graph):
        causes = "; ".join(error.message for error in departures)
        return f"the stored results leave out something that is not among their assumptions ({causes})"
    return None


def _unlisted_departures(net: Net, graph: MarkedGraph) -> list[Diagnostic]:
    """Return the errors with which an analysis refuses the net, for what it would leave out and is not ignored."""
    diagnostics = judge_unread_meaning(net, CYCLE_TIME_ASPECTS)
    diagnostics += refuse_resources(net, "sharing is a decision")
    if not graph.windows:
        diagnostics += refuse_windows(net, "they are kept only in a net without arc weights or phases")
    elif any(node.interval for node in nodes(net)):
        diagnostics += refuse_windows(net, "with them, uncertain times give no range")
    return errors(diagnostics)
