"""The distribution that a row of a table states, by its name, its mean, and its `cv` or its two ends."""

import math
from fractions import Fraction

from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.formats.core.distributions import rounded
from pnml_tools.model.distribution import PARAMETERS, Distribution
from pnml_tools.model.elements import Interval
from pnml_tools.model.field_texts import make_distribution, parse_distribution
from pnml_tools.model.times import format_time

_FIXED = ("fixed", "constant", "deterministic")
_SPELLINGS = {"exp": "exponential", "gaussian": "normal", "log-normal": "lognormal", "log normal": "lognormal"}
_KINDS = [*(kind for kind in PARAMETERS if kind != "samples"), "erlang", *_FIXED]
#: By what share an Erlang distribution's shape may miss a whole number, since its cv is typed with few digits.
_ERLANG_TOLERANCE = Fraction(1, 50)


def uses_ends(name: str) -> bool:
    """Return whether a row's `min` and `max` are this distribution's ends, and not those of an uncertain time."""
    return name.strip().lower() in ("uniform", "triangular")


def distribution_in_row(
    name: str, mean: Fraction | None, cv: Fraction | None, ends: Interval | None
) -> Distribution | None:
    """Return the distribution that a row states, or None for a fixed time. Raise `ValueError` with the cause.

    `cv` is the coefficient of variation: the standard deviation over the mean. Without a name, it is a gamma
    distribution. The name may also be a whole distribution, such as `uniform(1, 3)`.
    """
    kind = name.strip().lower()
    kind = _SPELLINGS.get(kind, kind) or "gamma"
    if "(" in kind:
        written_out = parse_distribution(kind)
        if cv is not None or mean not in (None, written_out.mean):
            its_mean = format_time(written_out.mean)
            raise ValueError(f"{written_out} has the mean {its_mean}; leave the duration and the cv empty")
        return written_out
    if kind not in _KINDS:
        advice = did_you_mean(kind, _KINDS) or f"use one of {', '.join(_KINDS)}"
        raise ValueError(f"{quoted(name)} is unknown; {advice}")
    if ends:
        if cv is not None:
            raise ValueError("give either min and max, or the cv")
        return _from_ends(kind, mean, *ends)
    if mean is None:
        raise ValueError("it needs a duration, which is its mean")
    return _from_mean(kind, mean, cv)


def _from_ends(kind: str, mean: Fraction | None, low: Fraction, high: Fraction | None) -> Distribution:
    """Return the uniform or triangular distribution between two ends. A triangular one gets its mode from the mean."""
    if high is None:
        raise ValueError(f"a {kind} distribution needs a finite max")
    middle = (low + high) / 2
    if kind == "uniform" and mean in (None, middle):
        return make_distribution(Distribution, kind, (low, high))
    # The mean of a triangular distribution is (low + mode + high) / 3.
    mode = middle if mean is None else 3 * mean - low - high
    if kind == "uniform" or not low <= mode <= high:
        raise ValueError(f"no {kind} distribution between its min and max has its duration as the mean")
    return make_distribution(Distribution, kind, (low, mode, high))


def _from_mean(kind: str, mean: Fraction, cv: Fraction | None) -> Distribution | None:
    """Return the distribution with that mean and cv, or None for a fixed time. Some kinds imply their cv."""
    if kind == "exponential":
        if cv not in (None, 1):
            raise ValueError("an exponential distribution has the cv 1")
        return Distribution("exponential", [mean])
    if kind in _FIXED:
        if cv:
            raise ValueError("a fixed time has the cv 0")
        return None
    if cv is None:
        needed = "min and max, or a cv" if uses_ends(kind) else "a cv"
        raise ValueError(f"a {kind} distribution needs {needed}")
    if cv == 0:
        return None
    return make_distribution(_fit_moments, kind, mean, cv)


def _fit_moments(kind: str, mean: Fraction, cv: Fraction) -> Distribution:
    """Return the distribution of a kind that has the mean and a positive cv, by the method of moments."""
    if kind == "normal":
        return Distribution("normal", (mean, mean * cv))
    if kind == "lognormal":
        sigma = math.sqrt(math.log1p(cv**2))
        return Distribution("lognormal", (mean, rounded(sigma)))
    if kind in ("gamma", "erlang"):
        shape = 1 / cv**2
        if kind == "erlang":
            shape = _erlang_phases(shape)
        return Distribution("gamma", (shape, mean / shape))
    # The half width is √3 standard deviations for a uniform distribution, and √6 for a symmetric triangular one.
    deviations = math.sqrt(3 if kind == "uniform" else 6)
    half_width = mean * rounded(cv * deviations)
    if half_width > mean:
        raise ValueError(f"with that cv a {kind} distribution reaches below 0")
    low = mean - half_width
    high = mean + half_width
    if kind == "uniform":
        return Distribution("uniform", (low, high))
    return Distribution("triangular", (low, mean, high))


def _erlang_phases(shape: Fraction) -> Fraction:
    """Return the whole number of phases for which a shape stands. Raise `ValueError` if none is near."""
    phases = Fraction(round(shape))
    if abs(shape - phases) > shape * _ERLANG_TOLERANCE:
        raise ValueError("an Erlang distribution of k phases has the cv 1/√k, such as 0.707, 0.577 or 0.5")
    return phases
