"""The public functions. Each is a few calls into the folders below."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from typing import TYPE_CHECKING, Any, Literal

from .formats.registry import shop_syntax, target_format
from .formats.shared.files import FilePath, Source, errors_in_file, is_same_file, read_source, write_bytes
from .markedgraph import validation
from .markedgraph.analysis import MAX_CIRCUITS, analyze_net
from .markedgraph.results import Analysis
from .markedgraph.steady_state import LiveMarkedGraph
from .model.diagnostics import Diagnostic, input_error, raise_errors
from .model.net import Net, diagnostic_at, nodes
from .model.times import TimeLike
from .netfile.net_file import Opened, require_understood
from .netfile.saving import annotated_bytes, converted_bytes, require_pnml
from .structure.timing import with_durations

if TYPE_CHECKING:
    from .markedgraph.simulation import Run
    from .sizing.optimizer import Optimum

Servers = Literal["single", "infinite"]


def open_source(source: Source, format_name: str | None = None, *, editing: bool = False) -> Opened:
    """A file's nets. A shop stands for the net that it builds."""
    if format_name or not shop_syntax(source):
        return Opened.of(source, format_name, editing=editing)
    from .fms.building.build import build
    from .fms.files.toml import read_shop

    with errors_in_file(source.file):
        net = build(read_shop(source))
    net.format = "shop"
    return Opened(source, [net])


def read(path: FilePath, *, format: str | None = None, net: str | None = None) -> Net:
    """Read a net from a file of any format, which is told from its content unless `format` names it.

    `net` chooses among several by id. What was assumed, and any value that could not be read, is in the net's
    `diagnostics`; a net with such a value cannot be analysed or written.
    Raises `InputError` if the file cannot be read, or the net is coloured.

    >>> read("samples/cell.pnml")
    <Net 'cell': 5 places, 3 transitions, 10 arcs>
    """
    return open_source(read_source(path), format).choose(net)


def write(
    net: Net,
    path: FilePath,
    *,
    format: str | None = None,
    dialect: str | None = None,
    keep_pages: bool = False,
    strict: bool = False,
) -> tuple[Diagnostic, ...]:
    """Write a net atomically, in the format that the extension stands for. PNML is strict ISO, or a `dialect`.

    Returns what was rewritten or lost; with `strict`, a loss raises `NetError` and nothing is written.
    """
    row = target_format(path, format)
    blocks, diagnostics = converted_bytes(
        net, row, dialect=dialect, keep_pages=keep_pages, strict=strict, layout=row.name != "pnml" or bool(dialect)
    )
    write_bytes(path, blocks)
    return tuple(diagnostics)


def validate(net: Net) -> list[Diagnostic]:
    """Every reason why a net is not decision-free, consistent and live, and what its reader said.

    The net is in order if none of them has the severity "error".

    >>> [diagnostic.code for diagnostic in validate(read("samples/shared-robot.pnml"))]
    ['choice', 'merge']
    """
    with errors_in_file(net.file):
        return validation.validate(net)


def timed(
    net: Net, duration: TimeLike | None, default_duration: TimeLike | None, table: Source | None, servers: str | None
) -> Net:
    """The time options in their order: one duration for all, then the table, then the default for the rest."""
    net = with_durations(net, duration=duration, servers=servers)
    if table:
        from .formats.time_tables import with_times

        net = with_times(net, table)
    return with_durations(net, default_duration=default_duration)


def with_times(
    net: Net,
    *,
    duration: TimeLike | None = None,
    default_duration: TimeLike | None = None,
    times: FilePath | None = None,
    servers: Servers | None = None,
) -> Net:
    """A copy of a net with times: `duration` for every transition, then those of the CSV file `times`, then
    `default_duration` for those that still have none. Raises `InputError` for a bad time or table.

    >>> analyze(with_times(read("samples/cell.pnml"), duration="1/3")).cycle_time
    Fraction(2, 3)
    """
    return timed(net, duration, default_duration, None if times is None else read_source(times), servers)


def analyze(
    net: Net,
    *,
    method: Literal["howard", "karp"] = "howard",
    sensitivity: bool = False,
    max_circuits: int = MAX_CIRCUITS,
) -> Analysis:
    """The exact steady state of a timed, decision-free net.

    Raises `NetError`, with every fault, if the net is not decision-free, is dead or has no times.

    >>> result = analyze(read("samples/cell.pnml"))
    >>> result.cycle_time, result.transitions["drill"].critical
    (Fraction(57, 10), True)
    """
    with errors_in_file(net.file):
        return analyze_net(net, method=method, sensitivity=sensitivity, max_circuits=max_circuits)


def annotate(
    source: FilePath,
    target: FilePath,
    *,
    net: str | None = None,
    duration: TimeLike | None = None,
    default_duration: TimeLike | None = None,
    times: FilePath | None = None,
    servers: Servers | None = None,
) -> Analysis:
    """Analyse a file's net, and write the file with the results inserted; `target` may be `source`.

    The time options are those of `with_times`, and are stored too. Raises as `read` and `analyze` do, and
    then leaves `target` as it was.
    """
    opened = open_source(read_source(source))
    require_pnml(target, opened, in_place=is_same_file(source, target))
    chosen = with_times(
        opened.choose(net), duration=duration, default_duration=default_duration, times=times, servers=servers
    )
    result = analyze(chosen)
    write_bytes(target, annotated_bytes(opened, chosen, result)[0])
    return result


def verify(path: FilePath, *, net: str | None = None) -> list[Diagnostic]:
    """Check the results stored in a PNML file. They hold if no diagnostic has the severity "error"."""
    from .formats.pnml.result_records import stored_results
    from .markedgraph.certificate import faults
    from .markedgraph.recurrences import recurrences, same_recurrence

    opened = open_source(read_source(path))
    chosen, renew = opened.choose(net), "run pnml analyze --in-place to store them afresh"
    diagnostics = [each for each in chosen.diagnostics if each.code == "several-nets"]
    if opened.document and opened.document.source_maps[opened.index].newer_results:
        message = "the results are of a newer format version, so this release cannot check them"
        raise input_error("newer-version", message, file=chosen.file, hint="upgrade pnml-tools")
    if not opened.document or chosen._stored_digest is None:
        return [
            *diagnostics,
            diagnostic_at(
                chosen, "error", "no-results", "the file holds no results", hint="store them with pnml analyze -o"
            ),
        ]
    graph = validation.try_marked_graph(chosen)
    if graph is None or graph.digest != chosen._stored_digest:
        return [*diagnostics, diagnostic_at(chosen, "error", "stale-results", validation.STALE, hint=renew)]
    stored, by_id = stored_results(opened.document, opened.index), {node.id: node for node in nodes(chosen)}
    found = list(faults(chosen, stored)) + [
        (key, "its recurrence is wrong")
        for key, text in zip(graph.ids, recurrences(graph))
        if not same_recurrence(stored.nodes.get(key, {}).get("recurrence", ""), text)
    ]
    for key, cause in dict.fromkeys(found):
        message = f"the stored result{f' of {key!r}' if key else ''} does not hold: {cause}"
        diagnostics.append(diagnostic_at(chosen, "error", "wrong-results", message, by_id.get(key or ""), renew))
    return diagnostics


def simulate(
    net: Net,
    *,
    firings: int,
    inputs: Mapping[str, Sequence[TimeLike]] | None = None,
    due: Mapping[str, Sequence[TimeLike]] | None = None,
) -> Run:
    """The first `firings` start times of each transition, as soon as possible.

    `inputs` gives source transitions, by id, the earliest time of each firing. `due` gives sink transitions
    the latest. Raises as `analyze` does, and `NetError` for a due date that cannot be met.

    >>> [float(start) for start in simulate(read("samples/cell.pnml"), firings=3).starts["drill"]]
    [2.0, 7.7, 13.4]
    """
    from .markedgraph.simulation import simulate_net

    with errors_in_file(net.file):
        return simulate_net(LiveMarkedGraph(net), firings, inputs, due)


def optimize(
    net: Net,
    places: Mapping[str, TimeLike] | Iterable[str],
    *,
    cycle_time: TimeLike | None = None,
    budget: TimeLike | None = None,
    capacities: bool = False,
    time_limit: float = 30,
) -> Optimum:
    """Add tokens to `places` (ids or glob patterns, each with its cost for a token, by default 1).

    Finds the least cost that reaches `cycle_time`, or the least cycle time within `budget`. With
    `capacities`, adds spaces instead. Raises `NetError` for a cycle time that cannot be reached.

    >>> dict(optimize(read("samples/cell.pnml"), ["pallets", "drill_free"], cycle_time=4).added)
    {'drill_free': 1}
    """
    from .sizing.optimizer import Optimizer

    if (cycle_time is None) == (budget is None):
        raise input_error("usage", "give either a cycle time or a budget")
    costs = places if isinstance(places, Mapping) else dict.fromkeys([places] if isinstance(places, str) else places, 1)
    optimizer = Optimizer(net, costs, capacities=capacities, time_limit=time_limit)
    return optimizer.for_budget(budget or 0) if cycle_time is None else optimizer.for_cycle_time(cycle_time)


def to_networkx(net: Net) -> Any:
    """A `networkx.MultiDiGraph` with a node for each place and transition, told apart by the attribute `kind`.

    >>> to_networkx(read("samples/cell.pnml")).nodes["drill"]["duration"]
    Fraction(37, 10)
    """
    from .formats.networkx_graphs import to_graph
    from .formats.shared.losses import FEATURES, adapt_to_format

    adapted = adapt_to_format(require_understood(net), frozenset(FEATURES))
    if len(adapted.arcs) < len(net.arcs) or len({node.id for node in nodes(net)}) < len(nodes(net)):
        raise_errors(validate(net))
    return to_graph(adapted)


def from_networkx(graph: Any) -> Net:
    """The net of a graph as `to_networkx` makes it, or of one whose nodes are transitions and whose edges are
    places with `time` and `tokens`. Raises `InputError` for an undirected graph.

    >>> import networkx
    >>> analyze(from_networkx(networkx.DiGraph([(1, 1, {"time": 5, "tokens": 2})]))).cycle_time
    Fraction(5, 2)
    """
    from .formats.networkx_graphs import from_graph

    return from_graph(graph)
