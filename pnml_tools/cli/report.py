"""pnml report"""

from .. import report
from ..render.output import Kind, guard_write
from . import options
from .console import print_warnings
from .shop_options import NetOrShop, ShopOverrides, net_or_shop


def command(
    *,
    file: NetOrShop,
    output: options.RequiredOutput,
    force: options.Force = False,
    timing: options.Timing,
    overrides: ShopOverrides,
    source: options.Input,
) -> None:
    """Write a report as one HTML file. It has the answer, the net, the schedule and the tables, and works offline.

    Example: pnml report line.toml -o report.html
    """
    guard_write(output, Kind.REPORT, force=force, inputs=[file, timing.times])
    subject = net_or_shop(file, source, timing, overrides)
    page = report(subject, output, hints="command", force=force)
    print_warnings(page.diagnostics)
