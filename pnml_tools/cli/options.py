"""The options that several commands share, so that they are spelled and mean the same everywhere."""

import os
import re
from collections.abc import Sequence
from enum import StrEnum
from typing import TYPE_CHECKING, Annotated, Any

import typer

from pnml_tools import NetFile
from pnml_tools.cli.commands import FailOnWarning as FailOnWarning
from pnml_tools.cli.commands import Force as Force
from pnml_tools.cli.commands import option_group
from pnml_tools.cli.console import clear_progress, usage_error
from pnml_tools.render.output import Kind, Views, guard_write, write_views

if TYPE_CHECKING:
    pass


class PlainFormat(StrEnum):
    text = "text"
    json = "json"


class TableFormat(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"
    xlsx = "xlsx"


class FindingsFormat(StrEnum):
    text = "text"
    json = "json"
    sarif = "sarif"


class ServerKind(StrEnum):
    single = "single"
    infinite = "infinite"


class CornerName(StrEnum):
    nominal = "nominal"
    min = "min"
    max = "max"


File = Annotated[str, typer.Argument(metavar="FILE", help="A net in any format; - is standard input.")]
NetId = Annotated[str | None, typer.Option("--net", metavar="ID", help="Which of a file's nets; by default the first.")]
INPUT_FORMAT_HELP = "The input's format; by default told from its content."
From = Annotated[str | None, typer.Option("--from", "--input-format", metavar="FORMAT", help=INPUT_FORMAT_HELP)]
Exact = Annotated[bool, typer.Option("--exact", help='Write every time exactly, as "12.3" or "457/30".')]
Output = Annotated[
    str | None, typer.Option("--output", "-o", metavar="OUT", help="The file to write; - is standard output.")
]
RequiredOutput = Annotated[
    str, typer.Option("--output", "-o", metavar="OUT", help="The file to write; - is standard output.")
]
InPlace = Annotated[bool, typer.Option("--in-place", help="Write into the file itself.")]
DefaultDuration = Annotated[
    str | None, typer.Option("--default-duration", metavar="T", help="Transitions that have no duration take T.")
]
Times = Annotated[
    str | None, typer.Option("--times", metavar="FILE.csv", help="Times by id or name, from a spreadsheet.")
]
Servers = Annotated[
    ServerKind | None, typer.Option("--servers", help="Whether the firings of a transition may overlap.")
]
Ignore = Annotated[
    list[str] | None,
    typer.Option("--ignore", metavar="NAME", help="Go on without something that an error names, or without 'all'."),
]
TimeLimit = Annotated[
    float,
    typer.Option("--time-limit", metavar="SECONDS", min=0, max=1e9, help="Return what there is after this long."),
]
TIME_LIMIT = 30.0
Seed = Annotated[int, typer.Option("--seed", metavar="N", min=0, help="The same seed gives the same simulation.")]
Precision = Annotated[
    float, typer.Option("--precision", metavar="R", help="Simulate until the 95% intervals are within this share.")
]
PRECISION = 0.01


class NodeKind(StrEnum):
    transitions = "transitions"
    places = "places"


NodeTable = Annotated[NodeKind, typer.Option("--table", help="The table that CSV holds.")]
Only = Annotated[
    list[str] | None, typer.Option("--only", metavar="P,...", help="Work only for these properties, such as deadlock.")
]
Require = Annotated[
    list[str] | None,
    typer.Option("--require", metavar="P,...", help="Exit with 1 unless these hold, such as live or deadlock_free."),
]

Jobs = Annotated[int | None, typer.Option("--jobs", "-j", metavar="N", min=1, help="The cores to use; by default all.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Settings = Annotated[
    list[str] | None,
    typer.Option("--set", metavar="KEY=VALUE", help="Change a value, such as tokens.p1=2 or machines.M2.buffer=3."),
]


def settings_in(texts: Sequence[str] | None, option: str = "--set", form: str = "KEY=VALUE") -> dict[str, str]:
    """Of two for one key, the later counts. A key may have an equals sign, and so may a value in brackets."""
    values: dict[str, str] = {}
    for text in texts or ():
        if not (parts := re.fullmatch(r"([^=]*)=(\s*[\[{].*)|(.*)=(.*)", text, re.DOTALL)):
            raise usage_error(f"{option} takes {form}, not {text!r}")
        key, value = (part for part in parts.groups() if part is not None)
        values.pop(key, None)
        values[key] = value
    return values


def names_in(lists: list[str] | None) -> list[str]:
    return [name for text in lists or () for name in text.split(",")]


def destination(file: str, output: str | None, in_place: bool) -> str | None:
    if in_place and (output or file == "-"):
        raise usage_error("--in-place goes with neither -o nor standard input")
    return file if in_place else output


def cores(jobs: int | None) -> int:
    return jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)


_FORMAT = typer.Option("--format", help="The form of the output.")


@option_group
class Input:
    """Which net of a file is meant, the file's format, and the values to change."""

    net_id: NetId = None
    source_format: From = None
    settings: Settings = None
    ignore: Ignore = None

    def open(self, file: str, timing: "Timing | None" = None) -> NetFile:
        return self.apply(
            NetFile(file, format=self.source_format, net=self.net_id, ignore=names_in(self.ignore)), timing
        )

    def apply(self, opened: NetFile, timing: "Timing | None") -> NetFile:
        """Give the net its times, then the values of --set, and last fix the corner of all those."""
        times = timing.keywords() if timing else {}
        corner = times.pop("corner", None)
        if times:
            opened.set_times(**times)
        if self.settings:
            opened.override(settings_in(self.settings))
        if corner:
            opened.set_times(corner=corner)
        return opened


@option_group
class Timing:
    """The options that give a net its times."""

    duration: Annotated[str | None, typer.Option("--duration", metavar="T", help="Every transition takes T.")] = None
    default_duration: DefaultDuration = None
    times: Times = None
    servers: Servers = None
    corner: Annotated[
        CornerName | None,
        typer.Option("--corner", help="Fix each uncertain or random time: at its mean, or at an end."),
    ] = None

    def keywords(self) -> dict[str, Any]:
        """Those that were given, as the library takes them."""
        given = {**vars(self), "times": self.times or None, "servers": self.servers and self.servers.value}
        given["corner"] = self.corner and self.corner.value
        return {name: value for name, value in given.items() if value is not None}


@option_group
class Limits:
    """The cycle times past which a command fails."""

    max_cycle_time: Annotated[
        str | None,
        typer.Option("--max-cycle-time", metavar="T", help="Exit with 1 if a net is slower. T may have a unit: 90s."),
    ] = None
    baseline: Annotated[
        str | None,
        typer.Option(
            "--baseline", metavar="FILE", help="Exit with 1 if slower than this net, or an earlier batch's rows."
        ),
    ] = None


class Printer:
    """What the groups of output options share."""

    form: StrEnum
    exact: bool = False
    #: The file for what would be printed.
    target: str | None = None
    #: What that file then holds, unless it is a workbook.
    kind = Kind.RESULT

    def show(self, views: Views) -> None:
        clear_progress()
        write_views(views, self.form, self.target or "-", exact=self.exact)

    def print_to(self, target: str | None, inputs: Sequence[object], *, force: bool) -> None:
        """Print into the target, if the guard allows it. Its extension is enough to choose the format."""
        suffix = os.path.splitext(target or "")[1][1:].lower()
        if self.form == "text" and suffix in ("xlsx", "csv", "json"):
            self.form = TableFormat(suffix)
        kind = Kind.RESULT_WORKBOOK if self.form == "xlsx" else self.kind
        guard_write(target, kind, force=force, inputs=inputs)
        self.target = target


@option_group
class PlainOutput(Printer):
    """For a result without times or tables."""

    form: Annotated[PlainFormat, _FORMAT] = PlainFormat.text


@option_group
class ExactOutput(PlainOutput):
    exact: Exact = False


@option_group
class TableOutput(Printer):
    """For a result that has a table. Some have no times."""

    has_tables = True
    form: Annotated[TableFormat, _FORMAT] = TableFormat.text


@option_group
class ExactTableOutput(TableOutput):
    exact: Exact = False


@option_group
class RunOutput(ExactTableOutput):
    """For the times of a run, whose CSV looks like a table of input times."""

    kind = Kind.RUN


@option_group
class FindingsOutput(Printer):
    form: Annotated[FindingsFormat, _FORMAT] = FindingsFormat.text
