"""Words a figure that is not exact, so that its own line says whether it is a bound, a range or an estimate.

A result's accuracy is that of its throughput. So an "upper-bound" reads "at most" before a throughput, and "at least"
before a cycle time.
"""

from fractions import Fraction

from pnml_tools.diagnostics.wording import printable
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.model.units import usual_rate_unit
from pnml_tools.render.text import number_text, rate_text, time_text
from pnml_tools.results.result import Accuracy

#: This follows a figure that was worked out for one value of each random or uncertain time, and is no bound.
WITH_NOMINAL_TIMES = ", with each time at its nominal value"

_CYCLE_TIME_FORMS: dict[Accuracy, str] = {
    "exact": "{}",
    "upper-bound": "at least {}",
    "lower-bound": "at most {}",
    "range": "{} at the nominal times",
    "estimate": "{} at the nominal times",
}
_THROUGHPUT_FORMS: dict[Accuracy, str] = {
    **_CYCLE_TIME_FORMS,
    "upper-bound": "at most {}",
    "lower-bound": "at least {}",
}


def qualified_cycle_time(text: str, accuracy: Accuracy) -> str:
    """Return a cycle time's text with the words that its accuracy calls for.

    >>> qualified_cycle_time("4 min", "upper-bound")
    'at least 4 min'
    """
    return _CYCLE_TIME_FORMS[accuracy].format(text)


def qualified_throughput(text: str, accuracy: Accuracy) -> str:
    """Return a throughput's text with the words that its accuracy calls for."""
    return _THROUGHPUT_FORMS[accuracy].format(text)


def cycle_time_text(result: Analysis) -> str:
    """Return what is known of a net's cycle time: a figure, a bound or a range."""
    time_range = result.cycle_time_range
    unit = result.time_unit
    if time_range is None or result.accuracy == "exact":
        return qualified_cycle_time(time_text(result.cycle_time, unit), result.accuracy)
    if result.is_lower_bound:
        return f"at least {time_text(time_range.min, unit)}"
    return time_range_text(time_range.min, time_range.max, unit)


def time_range_text(least: Fraction, greatest: Fraction | None, unit: str | None) -> str:
    """Return the range of a time. A `greatest` of None is no upper end."""
    if greatest is None:
        return f"at least {time_text(least, unit)}, with no upper end"
    return f"{time_text(least)} to {time_text(greatest, unit)}"


def throughput_text(result: Analysis) -> str:
    """Return what is known of a net's throughput: a figure, a bound or a range."""
    time_range = result.cycle_time_range
    unit = result.time_unit
    if time_range is None or result.accuracy == "exact":
        if result.throughput is None:
            return "unlimited"
        return qualified_throughput(rate_text(result.throughput, unit), result.accuracy)
    if result.is_lower_bound or time_range.max is None:
        if time_range.min == 0:
            return "not known"
        return f"at most {rate_text(1 / time_range.min, unit)}"
    if time_range.min == 0:
        return f"at least {rate_text(1 / time_range.max, unit)}"
    least = 1 / time_range.max
    greatest = 1 / time_range.min
    text = f"{range_text(least, greatest)} per {printable(unit or 'time unit')}"
    rate_unit = usual_rate_unit(unit, least)
    if rate_unit and rate_unit.is_frequency:
        text += f", which is {range_text(least * rate_unit.factor, greatest * rate_unit.factor)} {rate_unit.name}"
    return text


def range_text(low: Fraction | float, high: Fraction | float | None) -> str:
    """Return the two ends of a range, or its one value. A `high` of None is no upper end."""
    low_text = number_text(Fraction(low))
    if high is None:
        return f"at least {low_text}"
    if low == high:
        return low_text
    return f"{low_text} to {number_text(Fraction(high))}"
