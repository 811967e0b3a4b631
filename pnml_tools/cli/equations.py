"""The command `pnml equations`."""

from enum import StrEnum
from typing import Annotated

import typer

from pnml_tools import equations, write_equations
from pnml_tools.cli import options
from pnml_tools.cli.console import print_diagnostics
from pnml_tools.render.equations.exports import READABLE_LANGUAGES, language_of
from pnml_tools.render.output import Kind, guard_write


class Form(StrEnum):
    """The forms in which the max-plus equations are given."""

    recurrence = "recurrence"
    implicit = "implicit"
    state_space = "state-space"
    transfer = "transfer"


class Language(StrEnum):
    """The languages in which the equations are written."""

    text = "text"
    json = "json"
    latex = "latex"
    align = "align"
    npz = "npz"
    octave = "octave"
    matlab = "matlab"
    julia = "julia"


class NotationName(StrEnum):
    """The notations for the max-plus operations."""

    max = "max"
    oplus = "oplus"


def command(
    *,
    file: options.File,
    form: Annotated[
        Form | None, typer.Option("--form", help="By default recurrence; for programs, state-space.")
    ] = None,
    language: Annotated[
        Language | None, typer.Option("--format", help="By default told from the extension of -o, or text.")
    ] = None,
    notation: Annotated[
        NotationName, typer.Option("--notation", help="Write max and +, or the circled signs.")
    ] = NotationName.max,
    symbolic: Annotated[
        bool, typer.Option("--symbolic", help="Name the times, so that an untimed net has equations too.")
    ] = False,
    output: options.Output = None,
    force: options.Force = False,
    timing: options.TimingOptions,
    source: options.Input,
    exact: options.Exact = False,
) -> None:
    """Write the max-plus equations, as text, LaTeX or code.

    Example: pnml equations line.pnml --form state-space -o line.m
    """
    guard_write(output, Kind.EQUATIONS, force=force, inputs=[file, timing.times])
    written = language.value if language else language_of(output or "")
    form = form or (Form.recurrence if written in READABLE_LANGUAGES else Form.state_space)
    system = equations(source.open(file, timing).net, form=form.value, symbolic=symbolic)
    print_diagnostics(system.diagnostics)
    write_equations(system, output or "-", format=written, notation=notation.value, exact=exact, force=force)
