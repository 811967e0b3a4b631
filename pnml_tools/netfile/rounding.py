"""Rounds a net's times for a tool that has only whole numbers."""

from decimal import ROUND_HALF_UP
from fractions import Fraction

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import Diagnostic, PnmlError, input_error
from pnml_tools.diagnostics.wording import pluralize
from pnml_tools.formats.core.time_scales import change_times
from pnml_tools.markedgraph.steady.analysis import solve
from pnml_tools.model.net import Net, copy_net, diagnostic_at
from pnml_tools.model.times import format_time, is_whole, round_to_digits


def with_rounded_times(net: Net, digits: int) -> tuple[Net, list[Diagnostic]]:
    """Return the net with its times rounded to so many significant digits, and a note of the effect."""
    if not (is_whole(digits) and 1 <= digits <= 1000):
        raise input_error(Code.USAGE, f"the digits to round to must be a whole number from 1 to 1,000, not {digits!r}")
    rounded = copy_net(net)
    change_times(rounded, lambda time: _to_digits(time, int(digits)))
    if rounded == net:
        return net, []
    try:
        effect = _describe_change(solve(net).cycle_time, solve(rounded).cycle_time, net.time_unit)
    except PnmlError:
        effect = "the net has no cycle time by which to measure the change"
    message = f"rounded the times to {pluralize(int(digits), 'digit')}: {effect}"
    return rounded, [diagnostic_at(net, "note", Code.REWRITTEN, message)]


def _to_digits(time: Fraction, digits: int) -> Fraction:
    return Fraction(round_to_digits(time, digits, ROUND_HALF_UP))


def _describe_change(old: Fraction, new: Fraction, unit: str | None) -> str:
    """Return a phrase that says how the cycle time has changed, to nine digits."""
    before = format_time(_to_digits(old, 9))
    after = format_time(_to_digits(new, 9))
    suffix = f" {unit}" if unit else ""
    if old == new:
        return f"the cycle time stays {before}{suffix}"
    percent = format_time(_to_digits(100 * (new - old) / old, 2))
    return f"the cycle time moves from {before} to {after}{suffix}, by {percent}%"
