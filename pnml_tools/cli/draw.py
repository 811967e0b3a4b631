"""pnml draw"""

from typing import Annotated

import typer

from .. import draw
from . import options
from .console import print_warnings
from .shop_options import NetOrShop, ShopOverrides, net_or_shop


def command(
    *,
    file: NetOrShop,
    output: options.RequiredOutput,
    gantt: Annotated[bool, typer.Option("--gantt", help="Draw the schedule, not the net.")] = False,
    plain: Annotated[bool, typer.Option("--plain", help="Draw only the net, and mark nothing.")] = False,
    timing: options.Timing,
    overrides: ShopOverrides,
    source: options.Input,
) -> None:
    """Draw the net or its schedule as SVG. Critical circuits or faults stand out.

    Example: pnml draw line.pnml -o line.svg
    """
    options.refuse_overwriting_inputs(output, file, timing.times)
    print_warnings(draw(net_or_shop(file, source, timing, overrides), output, gantt=gantt, plain=plain).diagnostics)
