"""The distribution that a row of a table states, by its name, its mean, and its `cv` or its two ends."""

import math
from fractions import Fraction

from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.distributions import checked, parse_distribution, rounded
from pnml_tools.model.distribution import PARAMETERS, Distribution
from pnml_tools.model.elements import Interval
from pnml_tools.model.times import format_time

_FIXED = ("fixed", "constant", "deterministic")
_SPELLINGS = {"exp": "exponential", "gaussian": "normal", "log-normal": "lognormal", "log normal": "lognormal"}


def uses_ends(name: str) -> bool:
    """Whether a row's `min` and `max` are this distribution's ends, and not those of an uncertain time."""
    return name.strip().lower() in ("uniform", "triangular")


def distribution_in_row(
    name: str, mean: Fraction | None, cv: Fraction | None, ends: Interval | None
) -> Distribution | None:
    """None for a fixed time. `cv` is the deviation over the mean. Raises `ValueError` with the cause."""
    kind = name.strip().lower()
    kind = _SPELLINGS.get(kind, kind) or "gamma"
    if "(" in kind:
        whole = parse_distribution(kind)
        if cv is not None or mean not in (None, whole.mean):
            raise ValueError(f"{whole} has the mean {format_time(whole.mean)}; leave the duration and the cv empty")
        return whole
    kinds = [*(each for each in PARAMETERS if each != "samples"), "erlang", *_FIXED]
    if kind not in kinds:
        raise ValueError(f"{quoted(name)} is unknown; {did_you_mean(kind, kinds) or 'use one of ' + ', '.join(kinds)}")
    if ends:
        if cv is not None:
            raise ValueError("give either min and max, or the cv")
        return _between(kind, mean, *ends)
    if mean is None:
        raise ValueError("it needs a duration, which is its mean")
    if kind == "exponential":
        if cv not in (None, 1):
            raise ValueError("an exponential distribution has the cv 1")
        return Distribution("exponential", [mean])
    if kind in _FIXED and cv:
        raise ValueError("a fixed time has the cv 0")
    if kind not in _FIXED and cv is None:
        raise ValueError(f"a {kind} distribution needs {'min and max, or ' if uses_ends(kind) else ''}a cv")
    return checked(_spread, kind, mean, cv) if cv else None


def _between(kind: str, mean: Fraction | None, low: Fraction, high: Fraction | None) -> Distribution:
    if high is None:
        raise ValueError(f"a {kind} distribution needs a finite max")
    middle = (low + high) / 2
    if kind == "uniform" and mean in (None, middle):
        return checked(Distribution, kind, (low, high))
    mode = middle if mean is None else 3 * mean - low - high
    if kind == "uniform" or not low <= mode <= high:
        raise ValueError(f"no {kind} distribution between its min and max has its duration as the mean")
    return checked(Distribution, kind, (low, mode, high))


def _spread(kind: str, mean: Fraction, cv: Fraction) -> Distribution:
    if kind == "normal":
        return Distribution("normal", (mean, mean * cv))
    if kind == "lognormal":
        return Distribution("lognormal", (mean, rounded(math.sqrt(math.log1p(cv**2)))))
    if kind in ("gamma", "erlang"):
        shape = 1 / cv**2
        if kind == "erlang" and abs(shape - round(shape)) > shape / 50:
            raise ValueError("an Erlang distribution of k phases has the cv 1/√k, such as 0.707, 0.577 or 0.5")
        shape = Fraction(round(shape)) if kind == "erlang" else shape
        return Distribution("gamma", (shape, mean / shape))
    half = mean * rounded(cv * math.sqrt(3 if kind == "uniform" else 6))
    if half > mean:
        raise ValueError(f"with that cv a {kind} distribution reaches below 0")
    low, high = mean - half, mean + half
    return Distribution("uniform", (low, high)) if kind == "uniform" else Distribution("triangular", (low, mean, high))
