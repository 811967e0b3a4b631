"""Holds the figures of one net against a limit or a baseline. Only what is shown to hold passes.

A baseline has the earlier figures that a net must not be slower than. If times are uncertain, the cycle time has three
corners: with all times at their nominal, their greatest and their least values.

`is_lower_bound` marks the figures of a net with random times. Its `cycle_time` takes each time at its mean, and so is
only a lower bound of the true mean, which is `mean_cycle_time` if that could be computed. A `digest` is a hash of all
in a net that can change its cycle time.

Throughout, `most` is the greatest cycle time that passes, in the net's unit, and `what` is the phrase by which a
message names the limit or the baseline, such as "the limit".
"""

from fractions import Fraction
from typing import NamedTuple

from pnml_tools.batch.baselines import BaselineFigures
from pnml_tools.batch.figures import MEAN_DIGITS
from pnml_tools.batch.net_digest import is_same_net
from pnml_tools.batch.results import NetFigures
from pnml_tools.diagnostics.fixes import Fix, Hint
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.times import format_time
from pnml_tools.model.units import conversion_factor

#: The share by which a mean from a Markov chain may be off.
_MEAN_ROUNDING = Fraction(1, 10 ** (MEAN_DIGITS - 1))
WRITE_ROWS_AGAIN = "run the batch again, and keep its rows as the baseline"


class CycleTimeLimit(NamedTuple):
    """The greatest cycle time that passes. Without a unit it is in the net's own."""

    time: Fraction
    unit: str | None


class Failure(NamedTuple):
    """Why a net does not pass."""

    message: str
    hint: Hint = None


class _Corners(NamedTuple):
    """A cycle time with all uncertain times at their nominal, greatest and least values. None is infinity."""

    nominal: Fraction | None
    greatest: Fraction | None
    least: Fraction | None


def limit_failure(figures: NetFigures, limit: CycleTimeLimit) -> Failure | None:
    """Return why the net is not shown to keep the limit: at the upper end of a range, or by the exact mean."""
    if figures.cycle_time is None:
        return _no_cycle_time(figures)
    factor = _factor(limit.unit, figures.time_unit)
    if factor is None:
        return _other_unit(figures.time_unit, limit.unit, "the limit")
    most = limit.time * factor
    # A lower bound can show that a net is too slow, but never that it is fast enough.
    if _lacks_mean(figures) and figures.cycle_time <= most:
        return _no_mean(figures, "the limit")
    time = _corners(figures).greatest
    if not _exceeds(time, most, _rounding(figures)):
        return None
    return _too_slow(figures, "greatest" if _has_range(figures) else None, time, most, "the limit")


def baseline_failure(figures: NetFigures, old: NetFigures, baseline: BaselineFigures, what: str) -> Failure | None:
    """Return why the net is not shown to be as fast as the baseline's net `old`, corner by corner."""
    if is_same_net(figures.digest, old.digest):  # An unchanged net passes, even if its figures cannot be compared.
        return None
    if figures.cycle_time is None:
        return _no_cycle_time(figures)
    if old.cycle_time is None:
        return Failure(f"{what} has no cycle time for it" + (f": {old.reason}" if old.reason else ""))
    factor = _factor(old.time_unit, figures.time_unit)
    if factor is None:
        return _other_unit(figures.time_unit, old.time_unit, f"that of {what}")
    if _lacks_mean(figures):
        return _no_mean(figures, what)
    for corner, time, old_time in zip(_Corners._fields, _corners(figures), _corners(old)):
        if old_time is None:  # The baseline has no upper end, which no time exceeds.
            continue
        rounding = max(_rounding(figures), _rounding(old))
        if old_time.denominator != 1:
            rounding = max(rounding, baseline.rounding)
        if not _exceeds(time, old_time * factor, rounding):
            continue
        if _lacks_mean(old):  # Exceeding a mere lower bound does not show that the net is slower.
            return Failure(f"{what} gives no exact mean of its random times to compare with", Fix("choose-corner"))
        if corner != "nominal" and not baseline.states_unit_and_range:
            return Failure(f"{what} states no range to compare the net's with", WRITE_ROWS_AGAIN)
        named = corner if _has_range(figures) or _has_range(old) else None
        return _too_slow(figures, named, time, old_time * factor, f"that of {what}")
    return None


def _corners(figures: NetFigures) -> _Corners:
    """Return the corners; for random times their exact mean, or else lower bounds of it."""
    if figures.mean_cycle_time is not None:
        return _Corners(figures.mean_cycle_time, figures.mean_cycle_time, figures.mean_cycle_time)
    if figures.range_min is None:
        return _Corners(figures.cycle_time, figures.cycle_time, figures.cycle_time)
    greatest = figures.cycle_time if figures.is_lower_bound else figures.range_max
    return _Corners(figures.cycle_time, greatest, figures.range_min)


def _has_range(figures: NetFigures) -> bool:
    """Return whether the cycle time is a range from uncertain times, and the net has no random ones."""
    return figures.range_min is not None and not figures.is_lower_bound


def _lacks_mean(figures: NetFigures) -> bool:
    """Return whether the net has random times, and only a lower bound of its mean cycle time is known."""
    return figures.is_lower_bound and figures.mean_cycle_time is None


def _rounding(figures: NetFigures) -> Fraction:
    """Return the share by which the figures may be off. Only a mean from a Markov chain is rounded."""
    return Fraction(0) if figures.mean_cycle_time is None else _MEAN_ROUNDING


def _exceeds(time: Fraction | None, most: Fraction, rounding: Fraction) -> bool:
    """Return whether `time`, where None is infinity, is above `most` by more than the share `rounding` of that."""
    return time is None or time > most * (1 + rounding)


def _factor(limit_unit: str | None, net_unit: str | None) -> Fraction | None:
    """Return what turns a limit into the net's unit, or None if that is not known."""
    if limit_unit and not net_unit:
        return None
    return conversion_factor(limit_unit, net_unit)


def _too_slow(figures: NetFigures, corner: str | None, time: Fraction | None, most: Fraction, what: str) -> Failure:
    """Return the failure of a net whose cycle time `time` at a corner exceeds `most`, which `what` names."""
    name = "cycle time" if corner is None else f"{corner} cycle time"
    if figures.mean_cycle_time is not None:
        name = "mean cycle time"
    allowed = _with_unit(most, figures.time_unit)
    if time is None:
        return Failure(f"the cycle time has no upper end, so it can be more than {what}, {allowed}")
    shown = _with_unit(time, figures.time_unit)
    if _lacks_mean(figures):
        return Failure(f"the mean cycle time is at least {shown}, which is more than {what}, {allowed}")
    return Failure(f"the {name} {shown} is more than {what}, {allowed}")


def _with_unit(time: Fraction, unit: str | None) -> str:
    return f"{format_time(time)} {unit}" if unit else format_time(time)


def _no_cycle_time(figures: NetFigures) -> Failure:
    """Return the failure of a net that has no cycle time, with the reason."""
    return Failure(f"there is no cycle time to judge: {figures.reason}")


def _no_mean(figures: NetFigures, what: str) -> Failure:
    """Return the failure of a net with random times whose exact mean cycle time is not known."""
    message = f"the cycle time is only a lower bound, and there is no exact mean to hold against {what}"
    if figures.reason:
        message += f": {figures.reason}"
    return Failure(message, Fix("choose-corner"))


def _other_unit(net_unit: str | None, limit_unit: str | None, what: str) -> Failure:
    """Return the failure of a net whose time unit cannot be converted to that of the limit."""
    if net_unit:
        return Failure(f"the cycle time is in {quoted(net_unit)}, but {what} is in {quoted(limit_unit)}")
    message = f"the net's times have no unit, but {what} is in {quoted(limit_unit)}"
    return Failure(message, "give the net a unit, or the limit none")
