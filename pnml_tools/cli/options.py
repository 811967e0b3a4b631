"""The options that several commands share, so that they are spelled and mean the same everywhere."""

import os
from collections.abc import Sequence
from enum import StrEnum
from pathlib import PurePath
from typing import Annotated, Any

import typer

from pnml_tools import NetFile
from pnml_tools.cli.commands import FailOnWarning as FailOnWarning
from pnml_tools.cli.commands import Force as Force
from pnml_tools.cli.commands import option_group
from pnml_tools.cli.commands import output_option as output_option
from pnml_tools.cli.console import clear_progress, usage_error
from pnml_tools.kernels.deadline import DEFAULT_TIME_LIMIT
from pnml_tools.render.output import Kind, Views, guard_write, write_views


class PlainFormat(StrEnum):
    """The output formats of a command without tables."""

    text = "text"
    json = "json"


class TableFormat(StrEnum):
    """The output formats of a command with tables."""

    text = "text"
    json = "json"
    csv = "csv"
    xlsx = "xlsx"


class FindingsFormat(StrEnum):
    """The output formats of a command that checks files."""

    text = "text"
    json = "json"
    sarif = "sarif"


class ServerKind(StrEnum):
    """The choices of `--servers`: the server semantics."""

    single = "single"
    infinite = "infinite"


class CornerName(StrEnum):
    """The choices of `--corner`: the value at which each uncertain time is fixed."""

    nominal = "nominal"
    min = "min"
    max = "max"


File = Annotated[str, typer.Argument(metavar="FILE", help="A net in any format; - is standard input.")]
NetId = Annotated[str | None, typer.Option("--net", metavar="ID", help="Which of a file's nets; by default the first.")]
INPUT_FORMAT_HELP = "The input's format; by default told from its content."
From = Annotated[str | None, typer.Option("--from", "--input-format", metavar="FORMAT", help=INPUT_FORMAT_HELP)]
Exact = Annotated[bool, typer.Option("--exact", help='Write every time exactly, as "12.3" or "457/30".')]
Output = Annotated[str | None, output_option()]
RequiredOutput = Annotated[str, output_option()]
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
TIME_LIMIT = DEFAULT_TIME_LIMIT
Seed = Annotated[
    int, typer.Option("--seed", metavar="N", min=0, help="The same seed gives the same simulation or search.")
]
Precision = Annotated[
    float, typer.Option("--precision", metavar="R", help="Simulate until the 95% intervals are within this share.")
]
PRECISION = 0.01


class NodeKind(StrEnum):
    """The kinds of node that can have a row in a table of times."""

    transitions = "transitions"
    places = "places"


NodeTable = Annotated[NodeKind, typer.Option("--table", help="The table that CSV holds.")]
Only = Annotated[
    list[str] | None, typer.Option("--only", metavar="P,...", help="Work only for these properties, such as deadlock.")
]

Jobs = Annotated[int | None, typer.Option("--jobs", "-j", metavar="N", min=1, help="The cores to use; by default all.")]
Scheduler = Annotated[str | None, typer.Option("--scheduler", metavar="ADDRESS", help="Run on this Dask cluster.")]
Settings = Annotated[
    list[str] | None,
    typer.Option(
        "--set", metavar="KEY=VALUE", help="Change a value, such as tokens.p1=2, N=3 or machines.M2.buffer=3."
    ),
]


def settings_in(texts: Sequence[str] | None, option: str = "--set", form: str = "KEY=VALUE") -> dict[str, str]:
    """Parse the KEY=VALUE texts of an option, in their order. Of two for one key, the later counts.

    A key may hold an equals sign, and so may a value that is a list or a table in brackets.
    """
    values: dict[str, str] = {}
    for text in texts or ():
        if "=" not in text:
            raise usage_error(f"{option} takes {form}, not {text!r}")
        key, _, value = text.partition("=")
        if not value.lstrip().startswith(("[", "{")):
            key, _, value = text.rpartition("=")
        values.pop(key, None)
        values[key] = value
    return values


def names_in(lists: list[str] | None) -> list[str]:
    """Return the names of an option that may be repeated, and that takes several with commas between."""
    return [name for text in lists or () for name in text.split(",")]


def destination(file: str, output: str | None, in_place: bool) -> str | None:
    """Return the file that -o or --in-place names; None if neither was given."""
    if in_place and (output or file == "-"):
        raise usage_error("--in-place goes with neither -o nor standard input")
    return file if in_place else output


def cores(jobs: int | None) -> int:
    """Return the value of --jobs, or else the number of cores that this process may use."""
    if jobs:
        return jobs
    if hasattr(os, "sched_getaffinity"):
        return len(os.sched_getaffinity(0))
    return os.cpu_count() or 1


_FORMAT = typer.Option("--format", help="The form of the output.")


@option_group
class Input:
    """Which net of a file is meant, the file's format, and the values to change."""

    net_id: NetId = None
    source_format: From = None
    settings: Settings = None
    ignore: Ignore = None

    def open(self, file: str, timing: "TimingOptions | None" = None) -> NetFile:
        """Open a file, and give its net the times and the values that the options set."""
        opened = NetFile(file, format=self.source_format, net=self.net_id, ignore=names_in(self.ignore))
        return self.apply(opened, timing)

    def apply(self, opened: NetFile, timing: "TimingOptions | None") -> NetFile:
        """Set the file's parameters, give the net its times, then the other values of --set, and fix the corner."""
        settings = settings_in(self.settings)
        parameters = {key: settings.pop(key) for key in list(settings) if "." not in key}
        if parameters:
            opened.override(parameters)
        times = timing.keywords() if timing else {}
        corner = times.pop("corner", None)
        if times:
            opened.set_times(**times)
        if settings:
            opened.override(settings)
        if corner:
            opened.set_times(corner=corner)
        return opened


@option_group
class TimingOptions:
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
        """Return the options that were given, as keyword arguments of the library."""
        keywords = {
            "duration": self.duration,
            "default_duration": self.default_duration,
            "times": self.times or None,
            "servers": self.servers.value if self.servers else None,
            "corner": self.corner.value if self.corner else None,
        }
        return {name: value for name, value in keywords.items() if value is not None}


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
        """Print a result in the chosen format, to standard output or into the target."""
        clear_progress()
        write_views(views, self.form, self.target or "-", exact=self.exact)

    def print_to(self, target: str | None, inputs: Sequence[object], *, force: bool) -> None:
        """Print into the target, if the guard allows it. Its extension is enough to choose the format."""
        suffix = PurePath(target or "").suffix.removeprefix(".").lower()
        if self.form == "text" and suffix in ("xlsx", "csv", "json"):
            self.form = TableFormat(suffix)
        kind = Kind.RESULT_WORKBOOK if self.form == "xlsx" else self.kind
        guard_write(target, kind, force=force, inputs=inputs)
        self.target = target


@option_group
class PlainOutput(Printer):
    """The format of a result that has neither times nor tables."""

    form: Annotated[PlainFormat, _FORMAT] = PlainFormat.text


@option_group
class TableOutput(Printer):
    """The format of a result that has a table."""

    has_tables = True
    form: Annotated[TableFormat, _FORMAT] = TableFormat.text


@option_group
class ExactTableOutput(TableOutput):
    """The format of a result that has a table with times, which may be written exactly."""

    exact: Exact = False


@option_group
class RunOutput(ExactTableOutput):
    """The format of the times of a run, whose CSV looks like a table of input times."""

    kind = Kind.RUN


@option_group
class FindingsOutput(Printer):
    """The format of the diagnostics of many files."""

    form: Annotated[FindingsFormat, _FORMAT] = FindingsFormat.text
