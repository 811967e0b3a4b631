"""The options that several commands share, so that they are spelled and mean the same everywhere."""

from enum import StrEnum
from typing import Annotated

import typer

from ..api import open_source, timed
from ..formats.shared.files import is_same_file, read_source
from ..model.diagnostics import input_error, quoted
from ..model.net import Net
from ..netfile.net_file import Opened


class Plain(StrEnum):
    text = "text"
    json = "json"


class Tabular(StrEnum):
    text = "text"
    json = "json"
    csv = "csv"


class ServerKind(StrEnum):
    single = "single"
    infinite = "infinite"


File = Annotated[str, typer.Argument(metavar="FILE", help="A net in any format; - is standard input.")]
NetId = Annotated[str | None, typer.Option("--net", metavar="ID", help="Which of a file's nets; by default the first.")]
From = Annotated[
    str | None, typer.Option("--from", metavar="FORMAT", help="The input's format; by default told from its content.")
]
PlainFormat = Annotated[Plain, typer.Option("--format", help="The form of the output.")]
TabularFormat = Annotated[Tabular, typer.Option("--format", help="The form of the output.")]
Exact = Annotated[bool, typer.Option("--exact", help='In JSON and CSV, write times exactly, as "12.3" or "457/30".')]
Output = Annotated[
    str | None, typer.Option("--output", "-o", metavar="OUT", help="The file to write; - is standard output.")
]
RequiredOutput = Annotated[
    str, typer.Option("--output", "-o", metavar="OUT", help="The file to write; - is standard output.")
]
InPlace = Annotated[bool, typer.Option("--in-place", help="Write into the file itself.")]
Duration = Annotated[str | None, typer.Option("--duration", metavar="T", help="Every transition takes T.")]
DefaultDuration = Annotated[
    str | None, typer.Option("--default-duration", metavar="T", help="Transitions that have no duration take T.")
]
Times = Annotated[
    str | None, typer.Option("--times", metavar="FILE.csv", help="Times by id or name, from a spreadsheet.")
]
Servers = Annotated[
    ServerKind | None, typer.Option("--servers", help="Whether the firings of a transition may overlap.")
]
TimeLimit = Annotated[
    float,
    typer.Option("--time-limit", metavar="SECONDS", min=0, max=1e9, help="Return the best so far after this long."),
]
Jobs = Annotated[
    int | None, typer.Option("--jobs", "-j", metavar="N", min=1, help="Processes to use; by default one for each core.")
]


def with_options(
    net: Net, duration: str | None, default_duration: str | None, times: str | None, servers: ServerKind | None
) -> Net:
    return timed(net, duration, default_duration, read_source(times) if times else None, servers and servers.value)


def open_file(file: str, source_format: str | None, *, editing: bool = False) -> Opened:
    return open_source(read_source(file), source_format, editing=editing)


def destination(file: str, output: str | None, in_place: bool) -> str | None:
    if in_place and (output or file == "-"):
        raise input_error("usage", "--in-place goes with neither -o nor standard input")
    return file if in_place else output


def keep_inputs(output: str | None, *inputs: str | None) -> None:
    """Refuse an output that would replace an input with something of another kind."""
    if output and output != "-" and any(name and is_same_file(name, output) for name in inputs):
        raise input_error("usage", f"the output would replace the input {quoted(output)}", hint="choose another file")


def cores(jobs: int | None) -> int:
    import os

    return jobs or (len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1)
