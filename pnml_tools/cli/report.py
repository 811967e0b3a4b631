"""pnml report"""

from ..model.diagnostics import as_warnings
from ..render.report import report_html
from . import options
from .console import print_diagnostics, write_output
from .draw import NetOrShop, subject_of
from .fms import Fixtures, InputSequence


def command(
    file: NetOrShop,
    output: options.RequiredOutput,
    duration: options.Duration = None,
    default_duration: options.DefaultDuration = None,
    times: options.Times = None,
    servers: options.Servers = None,
    fixtures: Fixtures = None,
    sequence: InputSequence = None,
    net_id: options.NetId = None,
    source_format: options.From = None,
) -> None:
    """Write a report as one HTML file. It has the answer, the net, the schedule and the tables, and works offline.

    Example: pnml report line.toml -o report.html
    """
    options.keep_inputs(output, file, times)
    subject = subject_of(
        file, net_id, source_format, (fixtures, sequence), (duration, default_duration, times, servers)
    )
    write_output([report_html(subject)], output)
    print_diagnostics(as_warnings(subject.diagnostics))
