"""The command `pnml draw`."""

from typing import Annotated

import typer

from pnml_tools import draw
from pnml_tools.cli import options
from pnml_tools.cli.console import print_warnings
from pnml_tools.cli.picture_options import LayoutOption, StyleOption
from pnml_tools.cli.shop_options import NetOrShop, ShopOverrides, net_or_shop
from pnml_tools.render.output import guard_write
from pnml_tools.render.svg.picture import picture_kind


def command(
    *,
    file: NetOrShop,
    output: options.RequiredOutput,
    gantt: Annotated[bool, typer.Option("--gantt", help="Draw the schedule, not the net.")] = False,
    plain: Annotated[bool, typer.Option("--plain", help="Draw only the net, and mark nothing.")] = False,
    layout: LayoutOption = None,
    style: StyleOption = None,
    force: options.Force = False,
    timing: options.TimingOptions,
    overrides: ShopOverrides,
    source: options.Input,
) -> None:
    """Draw the net or its schedule. Critical circuits or faults stand out.

    The extension chooses the format: .svg, .pdf, .png, and for the net also .tex (TikZ) or .dot (Graphviz).

    Example: pnml draw line.pnml -o line.svg
    """
    guard_write(output, picture_kind(output), force=force, inputs=[file, timing.times])
    subject = net_or_shop(file, source, timing, overrides)
    picture = draw(
        subject,
        output,
        gantt=gantt,
        plain=plain,
        layout=layout.value if layout else None,
        style=style.value if style else None,
        force=force,
    )
    print_warnings(picture.diagnostics)
