"""The distributions of TAPAAL's stochastic nets, which stand in the attributes of a transition."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import NamedTuple

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core import distributions
from pnml_tools.formats.core.arithmetic import Constants
from pnml_tools.formats.core.time_scales import decimal_text
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder
from pnml_tools.io.xml.markup import Element, children, text_of
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Transition, distribution_of
from pnml_tools.model.times import ZERO, parse_time

#: The widest discrete uniform distribution that is kept as a list of its values.
_MOST_VALUES = 10_000


class TapaalDelay(NamedTuple):
    """A delay by TAPAAL's name for its distribution, with the values of that one's attributes."""

    kind: str
    values: tuple[Fraction, ...]


class _Family(NamedTuple):
    """The attributes that hold the parameters of a family, and the function that makes our distribution of them."""

    attributes: tuple[str, ...]
    make: Callable[..., Distribution]


def _discrete_uniform(low: Fraction, high: Fraction) -> Distribution:
    """Return the whole numbers from `low` to `high` as samples, or a continuous distribution if they are too many."""
    if low.denominator == high.denominator == 1 and 0 <= high - low <= _MOST_VALUES:
        return Distribution("samples", range(int(low), int(high) + 1))
    return Distribution("uniform", (low, high))


#: By TAPAAL's name.
_FAMILIES = {
    "exponential": _Family(("rate",), distributions.exponential_at_rate),
    "normal": _Family(("mean", "stddev"), lambda *values: Distribution("normal", values)),
    "log normal": _Family(("logMean", "logStddev"), distributions.lognormal_of_logarithm),
    "uniform": _Family(("a", "b"), lambda *values: Distribution("uniform", values)),
    "discrete uniform": _Family(("a", "b"), _discrete_uniform),
    "triangular": _Family(("a", "c", "b"), lambda *values: Distribution("triangular", values)),
    "gamma": _Family(("shape", "scale"), lambda *values: Distribution("gamma", values)),
    "erlang": _Family(("shape", "scale"), lambda *values: Distribution("gamma", values)),
}
_PARAMETERS = {attribute for family in _FAMILIES.values() for attribute in family.attributes}
#: All attributes that may belong to a delay.
ATTRIBUTES = sorted({"distribution", "distributionName", "value", *_PARAMETERS})


def read_delay(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    """Give a transition the delay in its attributes, and a single server."""
    builder.note("a transition's distribution counts as its mean, with one server")
    transition.servers = 1
    # A shared transition is read a second time, from its declaration.
    transition.stochastic = False
    transition.distribution = None
    try:
        _read_distribution(builder, element, transition)
    except ValueError as error:
        builder.bad_number("distribution", transition, error)


def _read_distribution(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    """Set the transition's time, or raise a `ValueError` if a parameter is no constant expression."""
    kind = element.get("distribution", "")
    evaluate = Constants(builder.constants).evaluate
    samples = _custom_samples(builder, element.get("distributionName")) if kind == "custom" else []
    if kind == "constant":
        transition.duration = parse_time(evaluate(element.get("value", "")))
    elif kind in _FAMILIES:
        family = _FAMILIES[kind]
        parameters = [evaluate(element.get(attribute, "")) for attribute in family.attributes]
        builder.random_time(transition, family.make, *parameters)
        if kind == "discrete uniform" and transition.distribution and transition.distribution.kind == "uniform":
            builder.note("a wide range of whole numbers counts as a continuous uniform distribution", Code.ASSUMED)
    elif samples:
        builder.note("the values of a custom distribution are drawn at random, not in their order", Code.ASSUMED)
        builder.random_time(transition, partial(Distribution, "samples", samples))
    else:
        builder.unknown_time(transition, f"the distribution {quoted(kind)} has no exact mean here")


def _custom_samples(builder: PnmlBuilder, name: str | None) -> list[str]:
    """Return the values of the file's custom distribution of this name, if it has one."""
    for custom in children(builder.outline.root, "custom_distribution"):
        if custom.get("name") == name:
            return [text_of(value) for value in children(custom, "value")]
    return []


def spell(distribution: Distribution) -> TapaalDelay | None:
    """Return a distribution with TAPAAL's name and parameters, or None if TAPAAL lacks it."""
    parameters = distribution.parameters
    if distribution.shift:
        return None
    if distributions.is_exponential(distribution):
        (mean,) = parameters
        return TapaalDelay("exponential", (1 / mean,))
    if distributions.has_logarithm(distribution):
        _, sigma = parameters
        return TapaalDelay("log normal", (distributions.mean_of_logarithm(distribution), sigma))
    if distribution.kind == "samples" and _are_consecutive_integers(parameters):
        return TapaalDelay("discrete uniform", (parameters[0], parameters[-1]))
    if distribution.kind in ("normal", "uniform", "triangular", "gamma"):
        return TapaalDelay(distribution.kind, parameters)
    return None


def _are_consecutive_integers(samples: tuple[Fraction, ...]) -> bool:
    first = samples[0]
    return first.denominator == 1 and all(sample == first + index for index, sample in enumerate(samples))


def delay_attributes(transition: Transition) -> str:
    """Return the attributes of a transition's delay, which is constant if TAPAAL lacks its distribution."""
    distribution = distribution_of(transition)
    delay = spell(distribution) if distribution else None
    if delay is None:
        return f'distribution="constant" value="{decimal_text(transition.duration or ZERO)}"'
    names = _FAMILIES[delay.kind].attributes
    parameters = " ".join(f'{name}="{decimal_text(value)}"' for name, value in zip(names, delay.values))
    return f'distribution="{delay.kind}" {parameters}'
