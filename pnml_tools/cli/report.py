"""pnml report"""

from .. import report
from . import options
from .console import print_warnings
from .shop_options import NetOrShop, ShopOverrides, net_or_shop


def command(
    *,
    file: NetOrShop,
    output: options.RequiredOutput,
    timing: options.Timing,
    overrides: ShopOverrides,
    source: options.Input,
) -> None:
    """Write a report as one HTML file. It has the answer, the net, the schedule and the tables, and works offline.

    Example: pnml report line.toml -o report.html
    """
    options.refuse_overwriting_inputs(output, file, timing.times)
    print_warnings(report(net_or_shop(file, source, timing, overrides), output, hints="command").diagnostics)
