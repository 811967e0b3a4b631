"""pnml draw"""

from typing import Annotated

import typer

from .. import draw
from ..render.output import Kind, guard_write
from . import options
from .console import print_warnings
from .shop_options import NetOrShop, ShopOverrides, net_or_shop


def command(
    *,
    file: NetOrShop,
    output: options.RequiredOutput,
    gantt: Annotated[bool, typer.Option("--gantt", help="Draw the schedule, not the net.")] = False,
    plain: Annotated[bool, typer.Option("--plain", help="Draw only the net, and mark nothing.")] = False,
    force: options.Force = False,
    timing: options.Timing,
    overrides: ShopOverrides,
    source: options.Input,
) -> None:
    """Draw the net or its schedule as SVG. Critical circuits or faults stand out.

    Example: pnml draw line.pnml -o line.svg
    """
    guard_write(output, Kind.PICTURE, force=force, inputs=[file, timing.times])
    subject = net_or_shop(file, source, timing, overrides)
    picture = draw(subject, output, gantt=gantt, plain=plain, force=force)
    print_warnings(picture.diagnostics)
