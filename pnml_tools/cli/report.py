"""The command `pnml report`."""

from pnml_tools import report
from pnml_tools.cli import options
from pnml_tools.cli.console import print_warnings
from pnml_tools.cli.shop_options import NetOrShop, ShopOverrides, net_or_shop
from pnml_tools.render.output import Kind, guard_write


def command(
    *,
    file: NetOrShop,
    output: options.RequiredOutput,
    force: options.Force = False,
    timing: options.TimingOptions,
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
