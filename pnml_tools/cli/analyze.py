"""pnml analyze"""

from enum import StrEnum
from typing import Annotated

import typer

from .. import api
from ..formats.shared.files import is_same_file, write_bytes
from ..markedgraph.analysis import MAX_CIRCUITS
from ..markedgraph.validation import STALE
from ..model.net import diagnostic_at
from ..netfile.saving import annotated_bytes, require_pnml
from ..render.documents import analysis_document, json_text
from ..render.tables import Table, csv_text, place_table, transition_table
from ..render.text import analysis_text
from . import options
from .console import left_over, print_diagnostics, write_output


class Method(StrEnum):
    howard = "howard"
    karp = "karp"


class Which(StrEnum):
    transitions = "transitions"
    places = "places"


def command(
    file: options.File,
    output: options.Output = None,
    in_place: options.InPlace = False,
    summary: Annotated[bool, typer.Option("--summary", help="Leave out the tables.")] = False,
    method: Annotated[Method, typer.Option("--method", help="How the cycle time is found.")] = Method.howard,
    sensitivity: Annotated[
        bool, typer.Option("--sensitivity", help="How far each duration can grow, and its effect.")
    ] = False,
    max_circuits: Annotated[
        int, typer.Option("--max-circuits", metavar="N", min=1, help="Critical circuits to list.")
    ] = MAX_CIRCUITS,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    net_id: options.NetId = None,
    source_format: options.From = None,
    form: options.TabularFormat = options.Tabular.text,
    which: Annotated[Which, typer.Option("--table", help="The table that CSV holds.")] = Which.transitions,
    exact: options.Exact = False,
) -> None:
    """Find the cycle time, critical circuits and schedule. With -o, store them in the file.

    Example: pnml analyze line.pnml --default-duration 1 -o line-annotated.pnml
    """
    target = options.destination(file, output, in_place)
    options.keep_inputs(target, times)
    opened = options.open_file(file, source_format)
    if target:
        require_pnml(target, opened, in_place=is_same_file(file, target))
    read = opened.choose(net_id)
    net = options.with_options(read, duration, default_duration, times, servers)
    result = api.analyze(
        net, method="karp" if method == "karp" else "howard", sensitivity=sensitivity, max_circuits=max_circuits
    )
    left_over[:] = opened, result
    diagnostics = list(result.diagnostics)
    if target:
        blocks, changes = annotated_bytes(opened, net, result)
        write_bytes(target, blocks)
        diagnostics += changes
    elif net is read and net._stored_digest and net._stored_digest != result._columns.steady.graph.digest:
        diagnostics.append(diagnostic_at(net, "warning", "stale-results", STALE, hint="add --in-place to renew them"))
    if not summary and not result._columns.bounded and (form == "json" or (form, which) == ("csv", "places")):
        diagnostics.append(result._columns.no_bounds_note())
    print_diagnostics(diagnostics)
    if target == "-":
        return
    if form == "json":
        write_output(json_text(analysis_document(result, diagnostics, summary=summary), exact=exact))
    elif form == "csv":
        table = place_table(result) if which == "places" else transition_table(result)
        write_output(
            csv_text(
                Table.listing([result]).only("cycle_time", "throughput", "cyclicity", "time_unit")
                if summary
                else table,
                exact=exact,
            )
        )
    else:
        write_output(analysis_text(result, summary=summary))
