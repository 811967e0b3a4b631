"""Words a figure that is not exact, so that its own line says what it is."""

from fractions import Fraction

from pnml_tools.diagnostics.wording import printable
from pnml_tools.markedgraph.results import Analysis
from pnml_tools.render.text import number_text, rate_text, time_text
from pnml_tools.results.result import Accuracy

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
    spread, unit = result.cycle_time_range, result.time_unit
    if spread is None or result.accuracy == "exact":
        return qualified_cycle_time(time_text(result.cycle_time, unit), result.accuracy)
    if result.is_lower_bound:
        return f"at least {time_text(spread.min, unit)}"
    if spread.max is None:
        return f"at least {time_text(spread.min, unit)}, with no upper end"
    return f"{time_text(spread.min)} to {time_text(spread.max, unit)}"


def throughput_text(result: Analysis) -> str:
    """Return what is known of a net's throughput: a figure, a bound or a range."""
    spread, unit = result.cycle_time_range, result.time_unit
    if spread is None or result.accuracy == "exact":
        if result.throughput is None:
            return "unlimited"
        return qualified_throughput(rate_text(result.throughput, unit), result.accuracy)
    if result.is_lower_bound or spread.max is None:
        return f"at most {rate_text(1 / spread.min, unit)}" if spread.min else "not known"
    if not spread.min:
        return f"at least {rate_text(1 / spread.max, unit)}"
    return f"{range_text(1 / spread.max, 1 / spread.min)} per {printable(unit or 'time unit')}"


def range_text(low: Fraction | float, high: Fraction | float | None) -> str:
    """Return the two ends of a range, or its one value. A `high` of None is no upper end."""
    least = number_text(Fraction(low))
    if high is None:
        return f"at least {least}"
    return least if low == high else f"{least} to {number_text(Fraction(high))}"
