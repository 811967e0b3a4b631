"""The command `pnml edit`."""

import re
from collections.abc import Sequence
from typing import Annotated

import typer

from pnml_tools import (
    Code,
    close_workflow,
    keep_branch,
    order_resource,
    with_steady_start,
    with_values,
    write_times_template,
)
from pnml_tools.cli import options
from pnml_tools.cli.console import print_warnings, usage_error
from pnml_tools.render.output import Kind, guard_write


def _split(text: str, mark: str) -> list[str]:
    """Split a text at each `mark` that has no backslash before it."""
    return re.findall(rf"((?:\\.?|[^\\{mark}])*){mark}", text + mark, re.DOTALL)


_ESCAPES = "write a backslash before a , : or = that is part of an id"


def _unescaped(word: str) -> str:
    """Return an id without the backslashes that protect its separators."""
    return re.sub(r"\\(.)", r"\1", word.strip(), flags=re.DOTALL)


def _parse_order(text: str) -> tuple[str, list[str], list[str]]:
    """Parse the value of --order into the place, its producers and its consumers."""
    halves = _split(text, "=")
    sides = _split(halves[-1], ":") if halves else []
    if len(halves) != 2 or len(sides) != 2:
        raise usage_error(f"--order takes PLACE=PRODUCERS:CONSUMERS, not {text!r}", _ESCAPES)
    producers = [_unescaped(name) for name in _split(sides[0], ",")]
    consumers = [_unescaped(name) for name in _split(sides[1], ",")]
    return _unescaped(halves[0]), producers, consumers


def _parse_branch(text: str) -> list[str]:
    """Parse the value of --keep into the place and the transition."""
    halves = _split(text, "=")
    if len(halves) != 2:
        raise usage_error(f"--keep takes PLACE=TRANSITION, not {text!r}", _ESCAPES)
    return list(map(_unescaped, halves))


def _parse_firings(text: str) -> list[str]:
    """Parse the value of --fire, whose steps have commas between them, or arrows and counts as `check` prints them."""
    if not text.strip():
        return []
    firings = []
    # The commas of a coloured transition's binding, as in `move(1, 2)`, belong to its name.
    text = re.sub(r"\([^()]*\)", lambda binding: re.sub(r"(?<!\\),", r"\\,", binding[0]), text)
    for step in _split(text.replace(" -> ", ","), ","):
        repeated = re.fullmatch(r"(.*) ×(\d{1,7})\s*", step, re.DOTALL)
        firings += [_unescaped(repeated[1])] * int(repeated[2]) if repeated else [_unescaped(step)]
    return firings


def _values_by_node(option: str, settings: Sequence[str] | None) -> dict[str, str]:
    """Parse the ID=VALUE texts of an option."""
    return options.settings_in(settings, option, "ID=VALUE")


def command(
    *,
    file: options.File,
    table: Annotated[
        str | None, typer.Argument(metavar="[TEMPLATE.csv]", help="With --times-template, the file to write.")
    ] = None,
    output: options.Output = None,
    in_place: options.InPlace = False,
    force: options.Force = False,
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
    fire: Annotated[
        list[str] | None, typer.Option("--fire", metavar="T,...", help="Start from the marking after these firings.")
    ] = None,
    close: Annotated[bool, typer.Option("--close", help="Join a workflow net's end to its start.")] = False,
    cases: Annotated[
        int | None, typer.Option("--cases", metavar="N", min=1, help="With --close, the cases in flight.")
    ] = None,
    keep: Annotated[
        list[str] | None, typer.Option("--keep", metavar="PLACE=TRANSITION", help="Keep one branch of a choice.")
    ] = None,
    order: Annotated[
        list[str] | None,
        typer.Option(
            "--order", metavar="PLACE=PRODUCERS:CONSUMERS", help="Use a shared place in a fixed cyclic order."
        ),
    ] = None,
    steady_start: Annotated[
        bool, typer.Option("--steady-start", help="Release the tokens so that there is no transient.")
    ] = False,
    strip_results: Annotated[bool, typer.Option("--strip-results", help="Remove the stored results.")] = False,
    prefer_editor: Annotated[
        bool, typer.Option("--prefer-editor", help="Remove our copies of the editor's times, so that its own count.")
    ] = False,
    source: options.Input,
    context: typer.Context,
) -> None:
    """Set times and tokens, or make a net decision-free. A PNML file keeps its dialect and all else in it.

    Nodes are named by id or name. Values are set first; then come --fire, --keep, --order, --close and
    --steady-start.

    Example: pnml edit order.pnml --times times.csv --close --cases 3 -o closed.pnml
    """
    target = options.destination(file, output, in_place)
    if table and (target or not times_template):
        raise usage_error(f"unexpected argument {table!r}", "name the output with -o")
    if cases and not close:
        raise usage_error("--cases goes with --close")
    if times_template:
        # Whether the file is the untouched template can be told only later, from the net.
        guard_write(table or target, Kind.TIMES_TEMPLATE, force=True, inputs=[file, times])
    values = (duration, default_duration, times, servers, hold, tokens, capacity, time_unit, source.settings)
    has_changes = any(values) or bool(fire or close or keep or order or steady_start)
    if not times_template and not (target and (has_changes or strip_results or prefer_editor)):
        message = "nothing to change" if target else "say where to write: -o OUT or --in-place"
        raise usage_error(message, "see pnml edit --help")
    opened = source.open(file)
    context.ensure_object(list).append(opened)  # `main` then ends without freeing it.
    durations_of_one = [text for text in duration or [] if "=" in text]
    durations_of_all = [text for text in duration or [] if "=" not in text]
    common_duration = durations_of_all[-1] if durations_of_all else None
    if has_changes:
        opened.set_times(**options.TimingOptions(common_duration, default_duration, times, servers).keywords())
    net = opened.net
    if has_changes:
        capacities = _values_by_node("--capacity", capacity)
        net = with_values(
            net,
            durations=_values_by_node("--duration", durations_of_one),
            holds=_values_by_node("--hold", hold),
            tokens=_values_by_node("--tokens", tokens),
            capacities={key: None if value == "infinite" else value for key, value in capacities.items()},
            time_unit=time_unit,
        )
    if fire:
        from pnml_tools import with_firings

        net = with_firings(net, [firing for text in fire for firing in _parse_firings(text)])
    for text in keep or ():
        net = keep_branch(net, *_parse_branch(text))
    for text in order or ():
        net = order_resource(net, *_parse_order(text))
    if close:
        net = close_workflow(net, cases=cases)
    if steady_start:
        net = with_steady_start(net)
    opened.net = net
    if times_template:
        print_warnings(net.diagnostics)
        print_warnings(write_times_template(net, table or target or "-", force=force))
    else:
        remarks = list(net.diagnostics)
        if prefer_editor:  # Our records then override nothing.
            remarks = [remark for remark in remarks if remark.code != Code.OVERRIDDEN_TIME]
        changes = opened.save(target, strip_results=strip_results, prefer_editor=prefer_editor, force=force)
        print_warnings([*remarks, *changes])
