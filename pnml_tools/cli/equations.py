"""pnml equations"""

from collections.abc import Iterable
from enum import StrEnum
from typing import Annotated

import typer

from ..formats.shared.files import errors_in_file, suffix_of, write_bytes
from ..markedgraph.equations import LinearSystem, arc_delays, implicit_form, state_space
from ..markedgraph.steady_state import LiveMarkedGraph
from ..model.diagnostics import input_error
from ..render import algebra, exports
from ..render.documents import json_text
from . import options
from .console import print_diagnostics, write_output


class Form(StrEnum):
    recurrence = "recurrence"
    implicit = "implicit"
    state_space = "state-space"


class Language(StrEnum):
    text = "text"
    json = "json"
    latex = "latex"
    npz = "npz"
    octave = "octave"
    matlab = "matlab"
    julia = "julia"


class Notation(StrEnum):
    max = "max"
    oplus = "oplus"


_BY_SUFFIX = {".json": "json", ".tex": "latex", ".npz": "npz", ".m": "octave", ".jl": "julia"}


def _matrix_text(matrices: LinearSystem, written: str, style: algebra.Notation, *, exact: bool) -> Iterable[str]:
    if written == "text":
        return algebra.matrix_text(matrices, style)
    if written == "latex":
        return [algebra.matrix_latex(matrices, style)]
    if written == "json":
        return json_text(exports.matrix_document(matrices), exact=exact)
    return exports.julia(matrices) if written == "julia" else exports.octave(matrices)


def command(
    file: options.File,
    form: Annotated[
        Form | None, typer.Option("--form", help="By default recurrence; for programs, state-space.")
    ] = None,
    language: Annotated[
        Language | None, typer.Option("--format", help="By default told from the extension of -o, or text.")
    ] = None,
    notation: Annotated[
        Notation, typer.Option("--notation", help="Write max and +, or the circled signs.")
    ] = Notation.max,
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="Name the times, so that an untimed net has equations too.")
    ] = False,
    output: options.Output = None,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    net_id: options.NetId = None,
    source_format: options.From = None,
    exact: options.Exact = False,
) -> None:
    """Write the max-plus equations, as text or as code.

    Example: pnml equations line.pnml --form state-space -o line.m
    """
    options.keep_inputs(output, file, times)
    written = language.value if language else _BY_SUFFIX.get(suffix_of(output or ""), "text")
    readable = written in ("text", "json", "latex")
    form = form or (Form.recurrence if readable else Form.state_space)
    if form == "recurrence" and not readable:
        raise input_error("usage", f"{written} holds matrices", hint="use --form implicit or --form state-space")
    net = options.with_options(
        options.open_file(file, source_format).choose(net_id), duration, default_duration, times, servers
    )
    style = (algebra.LATEX if written == "latex" else algebra.TEXT)[notation]
    pieces: Iterable[str]
    with errors_in_file(net.file):
        live = LiveMarkedGraph(net, timed=not symbolic)
        print_diagnostics(live.diagnostics)
        if form == "recurrence":
            lines = algebra.recurrence_lines(live, style, symbolic=symbolic)
            pieces = (
                [algebra.latex_document([f"${line}$" for line in lines])]
                if written == "latex"
                else [f"{line}\n" for line in lines]
            )
            if written == "json":
                symbols = arc_delays(live, symbolic=symbolic)[1]
                pieces = json_text(
                    {"form": form.value, "recurrences": dict(zip(live.graph.ids, lines)), "symbols": symbols},
                    exact=exact,
                )
        else:
            matrices = (implicit_form if form == "implicit" else state_space)(live, symbolic=symbolic)
            if written == "npz":
                write_bytes(output or "-", [exports.npz(matrices)])
                return
            pieces = _matrix_text(matrices, written, style, exact=exact)
    write_output(pieces, output or "-")
