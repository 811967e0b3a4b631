"""pnml draw"""

from typing import Annotated

import typer

from ..formats.registry import detect_format, format_named, has_signature, shop_syntax
from ..formats.shared.files import errors_in_file, read_source, suffix_of
from ..model.diagnostics import as_warnings, input_error
from ..netfile.net_file import Opened, require_understood
from ..render.subject import Subject
from . import options
from .console import print_diagnostics, write_output
from .fms import Fixtures, InputSequence, load_shop

NetOrShop = Annotated[str, typer.Argument(metavar="FILE", help="A net in any format, or a shop; - is standard input.")]


def subject_of(
    file: str,
    net_id: str | None,
    source_format: str | None,
    shop: tuple[str | None, str | None],
    timing: tuple[str | None, str | None, str | None, options.ServerKind | None],
) -> Subject:
    """The net or shop in a file, with its results or its faults."""
    source = read_source(file)
    kind = source_format or ("shop" if shop_syntax(source) else detect_format(source).name)
    if kind == "csv" and not source_format and not has_signature(source, format_named("csv", "r")):
        kind = "shop"  # A table of machines by parts, not of places.
    if any(timing if kind == "shop" else shop):
        raise input_error(
            "usage", "the time options are for nets; --fixtures and --sequence are for shops", file=source.file
        )
    with errors_in_file(source.file):
        if kind == "shop":
            return Subject.of(load_shop(source, *shop))
        net = Opened.of(source, kind).choose(net_id)
        require_understood(net)
        return Subject.of(options.with_options(net, *timing))


def command(
    file: NetOrShop,
    output: options.RequiredOutput,
    gantt: Annotated[bool, typer.Option("--gantt", help="Draw the schedule, not the net.")] = False,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    fixtures: Fixtures = None,
    sequence: InputSequence = None,
    net_id: options.NetId = None,
    source_format: options.From = None,
) -> None:
    """Draw the net or its schedule as SVG. Critical circuits or faults stand out.

    Example: pnml draw line.pnml -o line.svg
    """
    options.keep_inputs(output, file, times)
    if suffix_of(output) in (".png", ".pdf", ".jpg", ".jpeg", ".eps", ".html"):
        raise input_error("usage", "pictures are SVG", file=output, hint="name a .svg file; pnml report writes HTML")
    subject = subject_of(
        file, net_id, source_format, (fixtures, sequence), (duration, default_duration, times, servers)
    )
    write_output([subject.gantt() if gantt else subject.picture()[0]], output)
    print_diagnostics(as_warnings(subject.diagnostics))
