"""Tells whether the results in a file hold for its net, and gives them as a result of their own.

Results are *stale* if they were stored for another net, and *wrong* if they claim to be this net's and fail its check.
The *digest*, a stored hash of the net that was solved, tells the two apart. A *window* is a least and a greatest stay
of the tokens on a place.
"""

from collections.abc import Mapping
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ALL
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.markedgraph.equations.recurrences import recurrences, same_recurrence
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.steady.analysis import cycle_time_range
from pnml_tools.markedgraph.validation import LiveMarkedGraph, try_marked_graph
from pnml_tools.model.elements import is_random
from pnml_tools.model.net import Net, diagnostic_at, ignoring, nodes
from pnml_tools.model.stored_records import StoredDigest, StoredRecords
from pnml_tools.model.times import parse_number
from pnml_tools.netfile.results import StoredPlace, StoredResults, StoredTransition
from pnml_tools.netfile.stored.reading import read_stored_assumptions, read_stored_records
from pnml_tools.netfile.stored.staleness import as_solved, stale_results, with_doubt_of_older_release
from pnml_tools.netfile.stored.writing import optional_term_attributes, summary_qualifiers, term_weights
from pnml_tools.results.table import RowsById

_QUALIFIERS = ("timeUnit", "minCycleTime", "maxCycleTime", "lowerBound")
#: An exact figure may have far more digits than any time that is read.
_MAX_DIGITS = 200_000


def verification_faults(document: Document, index: int) -> list[Diagnostic]:
    """Return what is wrong with the results stored for a net. Raise `InputError` if they are of a later version."""
    source_map = document.source_maps[index]
    if source_map.has_newer_results:
        message = "the results are of a newer format version, so this release cannot check them"
        raise input_error(Code.NEWER_VERSION, message, file=document.nets[index].file, hint="upgrade pnml-tools")
    digest = source_map.stored_digest
    net = as_solved(document.nets[index], digest)
    graph = try_marked_graph(net)
    stale = stale_results(net, graph, digest, "error")
    if stale or graph is None or digest is None:
        return stale
    stored = read_stored_records(document, index)
    wrong = _wrong_results(net, graph, stored, digest.version)
    if digest.version > 1:
        return [*_stale_qualifiers(net, stored, digest), *wrong]
    if graph.windows:
        message = "the stored results are of format version 1, which leaves out the upper ends of the windows"
        return [diagnostic_at(net, "warning", Code.ASSUMED, message, hint=Fix("renew-results")), *wrong]
    return wrong


def _wrong_results(net: Net, graph: MarkedGraph, stored: StoredRecords, version: int) -> list[Diagnostic]:
    """Return an error for each stored result that does not hold. Format version 1 has neither windows nor terms."""
    from pnml_tools.markedgraph.certificate.checker import CertificateCheck, CertificateFault, certificate_faults
    from pnml_tools.markedgraph.certificate.windows import WindowCheck

    check = WindowCheck if graph.windows and version > 1 else CertificateCheck
    faults = list(certificate_faults(net, stored, check))
    for transition_id, expected in zip(graph.ids, recurrences(graph)):
        recurrence = stored.nodes.get(transition_id, {}).get("recurrence", "")
        if recurrence != expected and not same_recurrence(recurrence, expected):
            faults.append(CertificateFault(transition_id, "its recurrence is wrong"))
    if version > 1:
        if stored.windows and not graph.windows:
            faults.append(CertificateFault(None, "the net has no windows"))
        for transition_id in _transitions_with_wrong_terms(graph, stored):
            faults.append(CertificateFault(transition_id, "the terms of its recurrence are wrong"))
    if not faults:
        return []
    node_by_id = {node.id: node for node in nodes(net)}
    diagnostics = []
    for node_id, cause in dict.fromkeys(faults):
        subject = f"the stored result of {node_id!r}" if node_id else "the stored result"
        message = f"{subject} does not hold: {cause}"
        node = node_by_id.get(node_id or "")
        diagnostics.append(diagnostic_at(net, "error", Code.WRONG_RESULTS, message, node, Fix("renew-results")))
    return diagnostics


def _transitions_with_wrong_terms(graph: MarkedGraph, stored: StoredRecords) -> list[str]:
    """Return the ids of the transitions whose stored terms are not, in some order, those of the arcs into them."""
    weights = term_weights(graph)
    optional = optional_term_attributes(graph)
    shifts = {tokens: str(tokens) for tokens in set(graph.tokens)}
    ids = graph.ids
    arc_terms = [
        {"transition": ids[source], "shift": shifts[tokens], "weight": weights[delay]}
        for source, tokens, delay in zip(graph.sources, graph.tokens, graph.delays)
    ]
    for arc, attributes in optional.items():
        arc_terms[arc].update(attributes)
    expected_terms: list[list[dict[str, str]]] = [[] for _ in ids]
    for target, term in zip(graph.targets, arc_terms):
        expected_terms[target].append(term)
    wrong = []
    for transition_id, expected in zip(graph.ids, expected_terms):
        terms = stored.terms.get(transition_id, [])
        if terms != expected and _sorted_terms(terms) != _sorted_terms(expected):
            wrong.append(transition_id)
    return wrong


def _sorted_terms(terms: list[dict[str, str]]) -> list[list[tuple[str, str]]]:
    return sorted(sorted(term.items()) for term in terms)


def _stale_qualifiers(net: Net, stored: StoredRecords, digest: StoredDigest) -> list[Diagnostic]:
    """Return an error if the summary's unit, range or mark of a bound is not the net's.

    The digest covers neither intervals nor randomness. A range has no certificate, so it is solved for.
    """
    time_range = None
    if any(node.interval for node in nodes(net)):
        time_range = cycle_time_range(LiveMarkedGraph(ignoring(net, [ALL])), 1)
    expected = summary_qualifiers(net.time_unit, time_range, is_bound=any(map(is_random, net.transitions)))
    changed = [name for name in _QUALIFIERS if stored.summary.get(name) != expected.get(name)]
    if not changed:
        return []
    reason = f"the stored summary's {' and '.join(changed)} is not that of the net as it is now"
    message = with_doubt_of_older_release(reason, digest)
    return [diagnostic_at(net, "error", Code.STALE_RESULTS, message, hint=Fix("renew-results"))]


def stored_results_of(document: Document, index: int) -> StoredResults:
    """Return the results that the file holds for a net, as they stand there, with their faults."""
    faults = verification_faults(document, index)
    net = document.nets[index]
    stored = read_stored_records(document, index)
    transitions = {}
    for transition in net.transitions:
        if record := stored.nodes.get(transition.id):
            transitions[transition.id] = StoredTransition(
                cycle_time=_number(record, "cycleTime"),
                earliest=_number(record, "earliest"),
                latest=_number(record, "latest"),
                slack=_number(record, "slack"),
                critical=record.get("critical") == "true",
                recurrence=record.get("recurrence"),
            )
    places = {}
    for place in net.places:
        if record := stored.nodes.get(place.id):
            places[place.id] = StoredPlace(wait=_number(record, "wait"), critical=record.get("critical") == "true")
    circuits = []
    for _, *steps in stored.circuits:
        circuits.append(tuple(step.get("from", "") for step in steps))
    cyclicity = _number(stored.summary, "cyclicity")
    return StoredResults(
        cycle_time=_number(stored.summary, "cycleTime"),
        throughput=_number(stored.summary, "throughput"),
        max_cycle_time=_number(stored.windows, "longestPeriod"),
        cyclicity=None if cyclicity is None else int(cyclicity),
        verified=not errors(faults),
        assumptions=tuple(read_stored_assumptions(document, index)),
        critical_circuits=tuple(circuits),
        transitions=RowsById.of("id", transitions, StoredTransition),
        places=RowsById.of("id", places, StoredPlace),
        diagnostics=tuple(faults),
    )


def _number(record: Mapping[str, str], name: str) -> Fraction | None:
    """Return a record's figure, or None if it is absent or no number. A malformed one is among the faults."""
    try:
        return parse_number(record[name], digits=_MAX_DIGITS)
    except (KeyError, ValueError):
        return None
