"""The distributions of ProM and pm4py, which share their labels but not the meaning of their parameters."""

from __future__ import annotations

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core import distributions
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Transition
from pnml_tools.model.times import ZERO, parse_number

#: The types whose parameters are the samples that they were estimated from.
_SAMPLED = ("GAUSSIAN_KERNEL", "HISTOGRAM")

#: By the type and the number of parameters, the function that makes our distribution of them.
_Readings: TypeAlias = dict[tuple[str, int], Callable[..., Distribution]]

_IN_BOTH: _Readings = {
    ("NORMAL", 2): lambda mean, deviation: Distribution("normal", (mean, deviation)),
    ("GAMMA", 2): lambda shape, scale: Distribution("gamma", (shape, scale)),
    ("GAMMA", 3): lambda shape, location, scale: Distribution("gamma", (shape, scale), location),
    ("LOGNORMAL", 2): distributions.lognormal_of_logarithm,
    ("LOGNORMAL", 3): lambda sigma, location, scale: distributions.lognormal_of_median(scale, sigma, location),
}
_IN_PM4PY: _Readings = _IN_BOTH | {
    ("EXPONENTIAL", 1): distributions.exponential_at_rate,
    ("UNIFORM", 2): lambda location, width: Distribution("uniform", (location, location + width)),
}
_IN_PROM: _Readings = _IN_BOTH | {
    ("EXPONENTIAL", 1): lambda mean: Distribution("exponential", (mean,)),
    ("UNIFORM", 2): lambda low, high: Distribution("uniform", (low, high)),
}


class PromDelay(NamedTuple):
    """A delay as the properties `distributionType` and `distributionParameters` give it."""

    kind: str
    parameters: tuple[Fraction, ...] = ()


def read_delay(builder: NetBuilder, transition: Transition, kind: str, texts: list[str], *, is_prom: bool) -> None:
    """Give a timed transition the delay of this type, whose parameters are the `texts`."""
    readings = _IN_PROM if is_prom else _IN_PM4PY
    make = readings.get((kind, len(texts)))
    if kind == "DETERMINISTIC" and texts:
        transition.duration = builder.time(texts[0], "delay", transition)
    elif kind in _SAMPLED and texts:
        builder.note("a distribution that was estimated from samples counts as those samples, and takes their mean")
        samples = [builder.time(text, "sample", transition) or ZERO for text in texts]
        builder.random_time(transition, partial(Distribution, "samples", samples))
    elif make is None:
        builder.unknown_time(transition, f"the distribution {quoted(kind)} has no exact mean here")
    else:
        if is_prom:
            convention = "ProM's parameters: EXPONENTIAL mean, UNIFORM low;high"
        else:
            convention = "pm4py's parameters: EXPONENTIAL rate, UNIFORM start;width"
        builder.note(f"a distribution counts as its mean, with {convention}")
        parsed = [builder.value(parse_number, text, "distribution", transition) for text in texts]
        parameters = [number for number in parsed if number is not None]
        if len(parameters) == len(texts):
            builder.random_time(transition, make, *parameters)


def spell_for_prom(distribution: Distribution) -> PromDelay | None:
    """Return a distribution with ProM's parameters, or None if ProM lacks it."""
    if distribution.shift:
        return None
    if distributions.has_logarithm(distribution):
        _, sigma = distribution.parameters
        return PromDelay("LOGNORMAL", (distributions.mean_of_logarithm(distribution), sigma))
    if distribution.kind in ("exponential", "uniform", "normal", "gamma"):
        return PromDelay(distribution.kind.upper(), distribution.parameters)
    if distribution.kind == "samples":
        return PromDelay("GAUSSIAN_KERNEL", distribution.parameters)
    return None


def spell_for_pm4py(distribution: Distribution) -> PromDelay | None:
    """Return a distribution with pm4py's parameters, or None if pm4py lacks it."""
    if distribution.kind == "exponential":
        (mean,) = distribution.parameters
        if distributions.is_exponential(distribution):
            return PromDelay("EXPONENTIAL", (1 / mean,))
        return PromDelay("GAMMA", (Fraction(1), distribution.shift, mean))  # No rate can state it.
    if distributions.has_logarithm(distribution):
        _, sigma = distribution.parameters
        return PromDelay("LOGNORMAL", (sigma, distribution.shift, distributions.median_of(distribution)))
    if distribution.kind == "gamma":
        shape, scale = distribution.parameters
        return PromDelay("GAMMA", (shape, distribution.shift, scale))
    if distribution.kind == "uniform":
        low, high = distribution.parameters
        return PromDelay("UNIFORM", (low, high - low))
    if distribution.kind == "normal":
        return PromDelay("NORMAL", distribution.parameters)
    return None
