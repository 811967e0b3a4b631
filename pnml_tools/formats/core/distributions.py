"""Converts between our distributions and the parameters that other tools give theirs."""

import math
from collections.abc import Callable
from fractions import Fraction

from pnml_tools.model.distribution import Distribution
from pnml_tools.model.times import ZERO, parse_number

#: So many significant digits tell any two floats apart.
_FLOAT_DIGITS = 17


def rounded(number: float, digits: int = 15) -> Fraction:
    """Return a value that has no exact form, rounded to so many significant digits."""
    return parse_number(f"{number:.{digits}g}")


def exponential_at_rate(rate: Fraction) -> Distribution:
    """Return the exponential distribution with the mean 1/rate."""
    return Distribution("exponential", [1 / rate])


def lognormal_of_logarithm(mu: Fraction, sigma: Fraction) -> Distribution:
    """Return the log-normal distribution whose logarithm has the mean `mu` and the deviation `sigma`."""
    mean = rounded(math.exp(mu + sigma**2 / 2))
    return Distribution("lognormal", [mean, sigma])


def lognormal_of_median(median: Fraction, sigma: Fraction, shift: Fraction = ZERO) -> Distribution:
    """Return the log-normal distribution that has this median before it is shifted."""
    mean = rounded(median * math.exp(sigma**2 / 2))
    return Distribution("lognormal", [mean, sigma], shift)


def mean_of_logarithm(lognormal: Distribution) -> Fraction:
    """Return the `mu` for which `lognormal_of_logarithm` gives this distribution."""
    mean, sigma = lognormal.parameters
    estimate = math.log(mean) - sigma**2 / 2
    return _shortest_decimal(estimate, lambda mu: lognormal_of_logarithm(mu, sigma).mean == mean)


def median_of(lognormal: Distribution) -> Fraction:
    """Return the median of a log-normal distribution, without its shift."""
    mean, sigma = lognormal.parameters
    estimate = mean / math.exp(sigma**2 / 2)
    return _shortest_decimal(estimate, lambda median: lognormal_of_median(median, sigma).mean == mean)


def _shortest_decimal(estimate: float, reads_back: Callable[[Fraction], bool]) -> Fraction:
    """Return the shortest rounding that reads back, so that a parameter comes back as a person typed it."""
    roundings = [rounded(estimate, digits) for digits in range(1, _FLOAT_DIGITS + 1)]
    for candidate in (ZERO, *roundings):
        if reads_back(candidate):
            return candidate
    return roundings[-1]


def has_logarithm(distribution: Distribution) -> bool:
    """Return whether the distribution is log-normal, with parameters that floating point can convert."""
    if distribution.kind != "lognormal":
        return False
    mean, sigma = distribution.parameters
    return 1e-100 < mean < 1e100 and sigma < 20


def is_erlang(distribution: Distribution) -> bool:
    """Return whether it is a gamma distribution with a whole shape, and no parameter of 0."""
    if distribution.kind != "gamma":
        return False
    shape, scale = distribution.parameters
    return shape.denominator == 1 and shape != 0 and scale != 0


def is_exponential(distribution: Distribution | None) -> bool:
    """Return whether a rate can state the distribution: it is exponential, not shifted, and has a positive mean."""
    if distribution is None or distribution.kind != "exponential":
        return False
    return not distribution.shift and distribution.mean > 0
