"""Whether the results in a file hold, and what they are."""

from collections.abc import Mapping
from contextlib import suppress
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, errors, input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.diagnostics.unread import ALL
from pnml_tools.formats.pnml.read.result_records import read_stored_assumptions, read_stored_records
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.markedgraph.equations.recurrences import recurrences, same_recurrence
from pnml_tools.markedgraph.graph import MarkedGraph
from pnml_tools.markedgraph.steady.analysis import cycle_time_range
from pnml_tools.markedgraph.validation import LiveMarkedGraph, try_marked_graph
from pnml_tools.model.elements import is_random
from pnml_tools.model.net import Net, diagnostic_at, ignoring, nodes
from pnml_tools.model.stored_records import StoredDigest, StoredRecords
from pnml_tools.model.times import format_ratio, parse_number
from pnml_tools.netfile.annotations import qualifiers, rare_term_attributes
from pnml_tools.netfile.results import StoredPlace, StoredResults, StoredTransition
from pnml_tools.netfile.staleness import MAY_BE_READ_DIFFERENTLY, as_solved, stale_results
from pnml_tools.results.table import RowsById


def verification_faults(document: Document, index: int) -> list[Diagnostic]:
    """What is wrong with the results that are stored for a net. Raises `InputError` if they are of a later version."""
    from pnml_tools.markedgraph.certificate.checker import Check, certificate_faults
    from pnml_tools.markedgraph.certificate.windows import WindowCheck

    net, source_map = document.nets[index], document.source_maps[index]
    if source_map.newer_results:
        message = "the results are of a newer format version, so this release cannot check them"
        raise input_error(Code.NEWER_VERSION, message, file=net.file, hint="upgrade pnml-tools")
    net = as_solved(net, source_map.stored_digest)
    graph = try_marked_graph(net)
    stale = stale_results(net, graph, source_map.stored_digest, "error")
    if stale or graph is None:
        return stale
    stored, by_id = read_stored_records(document, index), {node.id: node for node in nodes(net)}
    is_past_version_1 = bool(source_map.stored_digest and source_map.stored_digest.version > 1)
    found = list(certificate_faults(net, stored, WindowCheck if graph.windows and is_past_version_1 else Check)) + [
        (key, "its recurrence is wrong")
        for key, text in zip(graph.ids, recurrences(graph))
        if (own := stored.nodes.get(key, {}).get("recurrence", "")) != text and not same_recurrence(own, text)
    ]
    diagnostics = []
    if graph.windows and not is_past_version_1:
        message = "the stored results are of format version 1, which leaves out the upper ends of the windows"
        diagnostics.append(diagnostic_at(net, "warning", Code.ASSUMED, message, hint=Fix("renew-results")))
    if is_past_version_1:
        found += [(None, "the net has no windows")] * bool(stored.windows and not graph.windows)
        found += [(key, "the terms of its recurrence are wrong") for key in _with_wrong_terms(graph, stored)]
        diagnostics += _stale_qualifiers(net, stored, source_map.stored_digest)
    for key, cause in dict.fromkeys(found):
        message = f"the stored result{f' of {key!r}' if key else ''} does not hold: {cause}"
        diagnostics.append(
            diagnostic_at(net, "error", Code.WRONG_RESULTS, message, by_id.get(key or ""), Fix("renew-results"))
        )
    return diagnostics


def _with_wrong_terms(graph: MarkedGraph, stored: StoredRecords) -> list[str]:
    expected: list[list[dict[str, str]]] = [[] for _ in graph.ids]
    weights, rare = (
        {delay: format_ratio(delay, graph.scale) for delay in set(graph.delays)},
        rare_term_attributes(graph),
    )
    for arc, (u, v, tokens, delay) in enumerate(zip(graph.sources, graph.targets, graph.tokens, graph.delays)):
        expected[v].append(
            {"transition": graph.ids[u], "shift": str(tokens), "weight": weights[delay], **rare.get(arc, {})}
        )

    def unordered(terms: list[dict[str, str]]) -> list[list[tuple[str, str]]]:
        return sorted(sorted(term.items()) for term in terms)

    pairs = ((key, terms, stored.terms.get(key, [])) for key, terms in zip(graph.ids, expected))
    return [key for key, terms, found in pairs if terms != found and unordered(terms) != unordered(found)]


def _stale_qualifiers(net: Net, stored: StoredRecords, digest: StoredDigest | None) -> list[Diagnostic]:
    """The digest covers neither intervals nor randomness. A range has no certificate, so it is solved for."""
    has_range = any(node.interval for node in nodes(net))
    spread = cycle_time_range(LiveMarkedGraph(ignoring(net, [ALL])), 1) if has_range else None
    expected = qualifiers(net.time_unit, spread, is_bound=any(map(is_random, net.transitions)))
    names = ("timeUnit", "minCycleTime", "maxCycleTime", "lowerBound")
    wrong = [name for name in names if stored.summary.get(name) != expected.get(name)]
    message = f"the stored summary's {' and '.join(wrong)} is not that of the net as it is now"
    if digest and digest.version < 3:
        message += MAY_BE_READ_DIFFERENTLY
    return [diagnostic_at(net, "error", Code.STALE_RESULTS, message, hint=Fix("renew-results"))] if wrong else []


def stored_results_of(document: Document, index: int) -> StoredResults:
    faults, net, stored = (
        verification_faults(document, index),
        document.nets[index],
        read_stored_records(document, index),
    )

    def number(record: Mapping[str, str], name: str) -> Fraction | None:
        """A figure that is no number is among the faults."""
        with suppress(KeyError, ValueError):
            return parse_number(record[name], digits=200_000)
        return None

    transitions = {
        transition.id: StoredTransition(
            cycle_time=number(record, "cycleTime"),
            earliest=number(record, "earliest"),
            latest=number(record, "latest"),
            slack=number(record, "slack"),
            critical=record.get("critical") == "true",
            recurrence=record.get("recurrence"),
        )
        for transition in net.transitions
        if (record := stored.nodes.get(transition.id))
    }
    places = {
        place.id: StoredPlace(wait=number(record, "wait"), critical=record.get("critical") == "true")
        for place in net.places
        if (record := stored.nodes.get(place.id))
    }
    cyclicity = number(stored.summary, "cyclicity")
    return StoredResults(
        cycle_time=number(stored.summary, "cycleTime"),
        throughput=number(stored.summary, "throughput"),
        max_cycle_time=number(stored.windows, "longestPeriod"),
        cyclicity=None if cyclicity is None else int(cyclicity),
        verified=not errors(faults),
        assumptions=tuple(read_stored_assumptions(document, index)),
        critical_circuits=tuple(tuple(step.get("from", "") for step in steps) for _, *steps in stored.circuits),
        transitions=RowsById.of("id", transitions, StoredTransition),
        places=RowsById.of("id", places, StoredPlace),
        diagnostics=tuple(faults),
    )
