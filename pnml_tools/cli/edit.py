"""pnml edit"""

import re
from collections.abc import Callable, Sequence
from typing import Annotated

import typer

from ..formats.registry import format_by_suffix, format_named, target_format
from ..formats.shared.files import is_same_file, write_bytes
from ..formats.time_tables import NodeFinder, template
from ..markedgraph.steady_start import with_steady_start
from ..markedgraph.validation import STALE, try_marked_graph, validate
from ..model.diagnostics import UNREADABLE_CODES, Diagnostic, input_error, quoted, raise_errors
from ..model.net import Net, Node, Place, copy_net, diagnostic_at, set_time
from ..model.times import parse_count
from ..netfile.net_file import Opened, require_understood
from ..netfile.saving import edited
from ..structure.edits import close_workflow, order_resource
from ..structure.timing import given_time
from . import options
from .console import print_diagnostics, write_output


def _assign(
    option: str, settings: Sequence[str] | None, nodes: Sequence[Node], kind: str, apply: Callable[[Node, str], None]
) -> None:
    finder = NodeFinder(nodes) if settings else None
    for setting in settings or ():
        key, equals, value = setting.rpartition("=")
        if not equals or not finder:
            raise input_error("usage", f"{option} takes ID=VALUE, not {quoted(setting)}")
        try:
            apply(finder.find(key, kind), value)
        except ValueError as error:
            raise input_error("bad-number", f"{option} {quoted(setting)}: {error}") from None


def _set_time(node: Node, text: str) -> None:
    set_time(node, given_time(text, f"the time for {quoted(node.id)}"))


def _set_tokens(place: Node, text: str) -> None:
    assert isinstance(place, Place)
    place.tokens = parse_count(text)


def _set_capacity(place: Node, text: str) -> None:
    assert isinstance(place, Place)
    place.capacity = None if text == "infinite" else parse_count(text)


def _split(text: str, mark: str) -> list[str]:
    """Split at each `mark` that has no backslash before it."""
    return re.findall(rf"((?:\\.?|[^\\{mark}])*){mark}", text + mark, re.DOTALL)


def _with_order(net: Net, text: str) -> Net:
    def find(finder: NodeFinder, word: str, kind: str) -> Node:
        return finder.find(re.sub(r"\\(.)", r"\1", word.strip(), flags=re.DOTALL), kind)

    halves = _split(text, "=")
    sides = _split(halves[-1], ":") if halves else []
    if len(halves) != 2 or len(sides) != 2:
        hint = "write a backslash before a , : or = that is part of an id"
        raise input_error("usage", f"--order takes PLACE=GIVERS:TAKERS, not {quoted(text)}", hint=hint)
    place, transitions = find(NodeFinder(net.places), halves[0], "place"), NodeFinder(net.transitions)
    producers, consumers = ([find(transitions, word, "transition").id for word in _split(side, ",")] for side in sides)
    assert isinstance(place, Place)
    return order_resource(net, place, producers, consumers)


def save_edit(opened: Opened, net: Net, file: str, target: str, *, strip_results: bool = False) -> list[Diagnostic]:
    """Write the changed net, and return what is to be said of that."""
    if not opened.document and is_same_file(file, target):
        message = "only PNML is changed in place; writing this format anew would lose its comments and layout"
        raise input_error("usage", message, file=file, hint="write another file with -o")
    stays = opened.document and (is_same_file(file, target) or not format_by_suffix(target))
    row = format_named("pnml", "w") if stays else target_format(target, None)
    blocks, diagnostics = edited(opened, net, row, strip_results=strip_results)
    write_bytes(target, blocks)
    if net._stored_digest and not strip_results and row.name == "pnml":
        graph = try_marked_graph(net)
        if graph is None or graph.digest != net._stored_digest:
            hint = "renew them with pnml analyze --in-place, or remove them with pnml edit --strip-results"
            diagnostics.append(diagnostic_at(net, "warning", "stale-results", STALE, hint=hint))
    return diagnostics


def command(
    file: options.File,
    table: Annotated[
        str | None, typer.Argument(metavar="[TEMPLATE.csv]", help="With --times-template, the file to write.")
    ] = None,
    output: options.Output = None,
    in_place: options.InPlace = False,
    times_template: Annotated[
        bool, typer.Option("--times-template", help="Write a CSV of ids and names to fill in for --times.")
    ] = False,
    duration: Annotated[
        list[str] | None, typer.Option("--duration", metavar="[ID=]T", help="One transition, or every one, takes T.")
    ] = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    hold: Annotated[
        list[str] | None, typer.Option("--hold", metavar="ID=T", help="A token stays at least T on a place.")
    ] = None,
    tokens: Annotated[
        list[str] | None, typer.Option("--tokens", metavar="ID=N", help="A place's initial tokens.")
    ] = None,
    capacity: Annotated[
        list[str] | None, typer.Option("--capacity", metavar="ID=N", help="A place's capacity, or 'infinite'.")
    ] = None,
    time_unit: Annotated[
        str | None, typer.Option("--time-unit", metavar="UNIT", help="Name the unit of a net that has none.")
    ] = None,
    close: Annotated[bool, typer.Option("--close", help="Join a workflow net's end to its start.")] = False,
    cases: Annotated[
        int | None, typer.Option("--cases", metavar="N", min=1, help="With --close, the cases in flight.")
    ] = None,
    order: Annotated[
        list[str] | None,
        typer.Option("--order", metavar="PLACE=GIVERS:TAKERS", help="Use a shared place in a fixed cyclic order."),
    ] = None,
    steady_start: Annotated[
        bool, typer.Option("--steady-start", help="Release the tokens so that there is no transient.")
    ] = False,
    strip_results: Annotated[bool, typer.Option("--strip-results", help="Remove the stored results.")] = False,
    net_id: options.NetId = None,
    source_format: options.From = None,
) -> None:
    """Set times and tokens, or make a net decision-free. A PNML file keeps its dialect and all else in it.

    Nodes are named by id or name. Values are set first; then come --order, --close and --steady-start.

    Example: pnml edit order.pnml --times times.csv --close --cases 3 -o closed.pnml
    """
    target = options.destination(file, output, in_place)
    if table and (target or not times_template):
        raise input_error("usage", f"unexpected argument {quoted(table)}", hint="name the output with -o")
    if cases and not close:
        raise input_error("usage", "--cases goes with --close")
    options.keep_inputs(table or target, times, file if times_template else None)
    changes = (
        duration,
        default_duration,
        times,
        servers,
        hold,
        tokens,
        capacity,
        time_unit,
        close,
        order,
        steady_start,
    )
    if not times_template and not (target and (any(changes) or strip_results)):
        raise input_error(
            "usage",
            "nothing to change" if target else "say where to write: -o OUT or --in-place",
            hint="see pnml edit --help",
        )
    opened = options.open_file(file, source_format, editing=True)
    net = read = require_understood(opened.choose(net_id))
    if any(changes):
        every = next((setting for setting in reversed(duration or []) if "=" not in setting), None)
        net = copy_net(options.with_options(net, every, default_duration, times, servers))
        _assign(
            "--duration",
            [setting for setting in duration or [] if "=" in setting],
            net.transitions,
            "transition",
            _set_time,
        )
        for option, settings, apply in (
            ("--hold", hold, _set_time),
            ("--tokens", tokens, _set_tokens),
            ("--capacity", capacity, _set_capacity),
        ):
            _assign(option, settings, net.places, "place", apply)
        if time_unit and read.time_unit not in (None, time_unit):
            raise input_error(
                "usage",
                f"the net's times are in {quoted(read.time_unit or '')}, and --time-unit converts nothing",
                file=net.file,
            )
        net.time_unit = time_unit or net.time_unit
        raise_errors([diagnostic for diagnostic in validate(net) if diagnostic.code in UNREADABLE_CODES])
        for text in order or ():
            net = _with_order(net, text)
        net = close_workflow(net, cases) if close else net
        net = with_steady_start(net) if steady_start else net
    if times_template:
        print_diagnostics(net.diagnostics)
        write_output(template(net), table or target or "-")
    elif target:
        print_diagnostics([*net.diagnostics, *save_edit(opened, net, file, target, strip_results=strip_results)])
