"""What can be said of an opened file without solving its nets: their sizes, and their faults."""

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, as_warnings, errors_in_file
from pnml_tools.markedgraph.validation import validate_net
from pnml_tools.model.compiled import CompiledNet, place_ends
from pnml_tools.model.net import Net, is_coloured, nodes
from pnml_tools.netfile.opened import OpenedFile
from pnml_tools.netfile.results import FileSummary, NetSummary
from pnml_tools.results.result import FrozenDict, ResultTuple, json_fields
from pnml_tools.structure.checks.values import require_readable


def file_faults(file: OpenedFile, *, strict: bool) -> list[Diagnostic]:
    """Return the faults of all the file's nets by their lines. With `strict` they include those of the ISO grammar."""
    faults = []
    with errors_in_file(file.origin.name):
        for index, net in enumerate(file.nets):
            faults += file.without_choice_warning(validate_net(net))
            faults += file.stale_results_warning(index)
    if strict and file.is_pnml:
        from pnml_tools.formats.pnml.grammar import check_grammar

        faults += check_grammar(file.origin.source)
    elif strict:
        message = "not ISO PNML: the file is in another format"
        faults.append(Diagnostic(code=Code.GRAMMAR, message=message, file=file.origin.name))
    return sorted(faults, key=lambda diagnostic: diagnostic.line or 0)


def file_summary(file: OpenedFile) -> FileSummary:
    """Return the summary of the file, with the chosen net's diagnostics and the reason for each coloured net."""
    chosen = file.chosen_net()
    require_readable(chosen)
    summaries = []
    diagnostics = list(as_warnings(file.without_choice_warning(chosen.diagnostics)))
    for index, net in enumerate(file.nets):
        summaries.append(_net_summary(net, has_results=_has_results(file, index)))
        if is_coloured(net):
            diagnostics += [diagnostic for diagnostic in net.diagnostics if diagnostic.code == Code.COLOURED]
    return FileSummary(
        **json_fields(summaries[file.index]),
        format=chosen.format or "pnml",
        dialect=chosen.dialect,
        nets=ResultTuple(summaries),
        diagnostics=tuple(diagnostics),
    )


def _has_results(file: OpenedFile, index: int) -> bool:
    """Return whether the file has results for a net, in our records or in our note."""
    if file.stored_digest(index) is not None:
        return True
    notes = file.own_notes(index)
    if notes is None:
        return False
    from pnml_tools.netfile.stored.note_checks import shows_results

    return shows_results(notes)


def _net_summary(net: Net, *, has_results: bool) -> NetSummary:
    """Return the net's size, and how many of its elements have each kind of time."""
    timing = {
        "durations": sum(transition.duration is not None for transition in net.transitions),
        "holds": sum(place.hold is not None for place in net.places) + sum(arc.hold is not None for arc in net.arcs),
        "intervals": sum(bool(node.interval) for node in nodes(net)),
        "stochastic": sum(transition.stochastic for transition in net.transitions),
        "servers": sum(transition.servers is not None for transition in net.transitions),
        "capacities": sum(place.capacity is not None for place in net.places),
        "releases": sum(bool(place.release) for place in net.places),
    }
    if phased := sum(bool(transition.phases) for transition in net.transitions):
        timing["phases"] = phased
    return NetSummary(
        id=net.id,
        name=net.name,
        places=len(net.places),
        transitions=len(net.transitions),
        arcs=len(net.arcs),
        tokens=sum(place.tokens for place in net.places),
        decision_free=place_ends(CompiledNet(net)) is not None and not is_coloured(net),
        timing=FrozenDict(timing),
        time_unit=net.time_unit,
        has_results=has_results,
    )
