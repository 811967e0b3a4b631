"""Between our distributions and the parameters that other tools give theirs."""

import math
import re
from collections.abc import Callable
from fractions import Fraction
from typing import Any

from pnml_tools.diagnostics.diagnostic import InputError
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.times import ZERO, parse_number

_SPELLED = re.compile(r"\s*(\w+)\s*\(([^()]*)\)\s*(?:([+-])\s*(\S+)\s*)?")


def checked(make: Callable[..., Distribution], *arguments: object) -> Distribution:
    """What `make` gives, or a `ValueError` that names the cause, as the readers' other parsers do."""
    try:
        return make(*arguments)
    except InputError as error:
        raise ValueError(error.diagnostics[0].message) from None
    except OverflowError:
        raise ValueError("its mean is too large") from None


def parse_distribution(text: str) -> Distribution:
    """The inverse of `str`.

    >>> parse_distribution("gamma(2, 1/3) + 1").mean
    Fraction(5, 3)
    """
    spelled = _SPELLED.fullmatch(text)
    if not spelled:
        raise ValueError(f"{quoted(text)} is not of the form uniform(3, 6)")
    kind: Any = spelled[1].lower()
    shift = spelled[3] + spelled[4] if spelled[3] else ZERO
    return checked(Distribution, kind, re.split("[,;]", spelled[2]), shift)


def rounded(number: float, digits: int = 15) -> Fraction:
    """A value that has no exact form, to so many significant digits."""
    return parse_number(f"{number:.{digits}g}")


def exponential_at_rate(rate: Fraction) -> Distribution:
    return Distribution("exponential", [1 / rate])


def lognormal_of_logarithm(mu: Fraction, sigma: Fraction) -> Distribution:
    """From the mean and the deviation of the logarithm."""
    return Distribution("lognormal", [rounded(math.exp(mu + sigma**2 / 2)), sigma])


def lognormal_of_median(median: Fraction, sigma: Fraction, shift: Fraction = ZERO) -> Distribution:
    return Distribution("lognormal", [rounded(median * math.exp(sigma**2 / 2)), sigma], shift)


def mean_of_logarithm(lognormal: Distribution) -> Fraction:
    mean, sigma = lognormal.parameters
    return _shortest(math.log(mean) - sigma**2 / 2, lambda mu: lognormal_of_logarithm(mu, sigma).mean == mean)


def median_of(lognormal: Distribution) -> Fraction:
    """Without its shift."""
    mean, sigma = lognormal.parameters
    return _shortest(mean / math.exp(sigma**2 / 2), lambda median: lognormal_of_median(median, sigma).mean == mean)


def _shortest(number: float, reads_back: Callable[[Fraction], bool]) -> Fraction:
    """So that a parameter that a person typed comes back as it was typed."""
    candidates = [ZERO, *(rounded(number, digits) for digits in range(1, 18))]
    return next(filter(reads_back, candidates), candidates[-1])


def has_logarithm(distribution: Distribution) -> bool:
    """Whether it is a log-normal one whose parameters floating point can convert."""
    if distribution.kind != "lognormal":
        return False
    mean, sigma = distribution.parameters
    return 1e-100 < mean < 1e100 and sigma < 20


def is_erlang(distribution: Distribution) -> bool:
    return distribution.kind == "gamma" and distribution.parameters[0].denominator == 1 and all(distribution.parameters)


def is_exponential(distribution: Distribution | None) -> bool:
    """Whether it is one that a rate can state."""
    return (
        distribution is not None
        and distribution.kind == "exponential"
        and not distribution.shift
        and distribution.mean > 0
    )
