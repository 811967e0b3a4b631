"""The distributions of TAPAAL's stochastic nets, which stand in the attributes of a transition."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core import distributions
from pnml_tools.formats.core.arithmetic import Constants
from pnml_tools.formats.core.writing import decimal_text
from pnml_tools.formats.pnml.dialects.standard import PnmlBuilder
from pnml_tools.io.xml.markup import Element, children, text_of
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.elements import Transition, distribution_of
from pnml_tools.model.times import ZERO, parse_time

#: The widest discrete uniform distribution that is kept as a list of its values.
_MOST_VALUES = 10_000


def _discrete_uniform(low: Fraction, high: Fraction) -> Distribution:
    if low.denominator == high.denominator == 1 and 0 <= high - low <= _MOST_VALUES:
        return Distribution("samples", range(int(low), int(high) + 1))
    return Distribution("uniform", (low, high))


#: By TAPAAL's name: its attributes, and the distribution that they give.
_READINGS: dict[str, tuple[str, Callable[..., Distribution]]] = {
    "exponential": ("rate", distributions.exponential_at_rate),
    "normal": ("mean stddev", lambda *values: Distribution("normal", values)),
    "log normal": ("logMean logStddev", distributions.lognormal_of_logarithm),
    "uniform": ("a b", lambda *values: Distribution("uniform", values)),
    "discrete uniform": ("a b", _discrete_uniform),
    "triangular": ("a c b", lambda *values: Distribution("triangular", values)),
    "gamma": ("shape scale", lambda *values: Distribution("gamma", values)),
    "erlang": ("shape scale", lambda *values: Distribution("gamma", values)),
}
ATTRIBUTES = sorted(
    {"distribution", "distributionName", "value", *" ".join(row[0] for row in _READINGS.values()).split()}
)


def read_delay(builder: PnmlBuilder, element: Element, transition: Transition) -> None:
    kind, evaluate = element.get("distribution", ""), Constants(builder.constants).evaluate
    builder.note("a transition's distribution counts as its mean, with one server")
    transition.servers, transition.stochastic, transition.distribution = 1, False, None
    try:
        if kind == "constant":
            transition.duration = parse_time(evaluate(element.get("value", "")))
        elif kind in _READINGS:
            names, make = _READINGS[kind]
            builder.random_time(transition, make, *(evaluate(element.get(name, "")) for name in names.split()))
            if kind == "discrete uniform" and transition.distribution and transition.distribution.kind == "uniform":
                builder.note("a wide range of whole numbers counts as a continuous uniform distribution", Code.ASSUMED)
        elif kind == "custom" and (samples := _samples(builder, element.get("distributionName"))):
            builder.note("the values of a custom distribution are drawn at random, not in their order", Code.ASSUMED)
            builder.random_time(transition, partial(Distribution, "samples", samples))
        else:
            builder.unknown_time(transition, f"the distribution {quoted(kind)} has no exact mean here")
    except ValueError as error:
        builder.bad_number("distribution", transition, error)


def _samples(builder: PnmlBuilder, name: str | None) -> list[str]:
    lists = (each for each in children(builder.outline.root, "custom_distribution") if each.get("name") == name)
    return [text_of(value) for value in children(next(lists, None), "value")]


def spelling(distribution: Distribution) -> tuple[str, tuple[Fraction, ...]] | None:
    kind, values = distribution.kind, distribution.parameters
    if distribution.shift:
        return None
    if distributions.is_exponential(distribution):
        return kind, (1 / values[0],)
    if distributions.has_logarithm(distribution):
        return "log normal", (distributions.mean_of_logarithm(distribution), values[1])
    if kind == "samples":
        is_range = values[0].denominator == 1 and values == tuple(values[0] + step for step in range(len(values)))
        return ("discrete uniform", (values[0], values[-1])) if is_range else None
    return (kind, values) if kind in ("normal", "uniform", "triangular", "gamma") else None


def delay_attributes(transition: Transition) -> str:
    distribution = distribution_of(transition)
    kind, values = (distribution and spelling(distribution)) or ("constant", (transition.duration or ZERO,))
    names = ["value"] if kind == "constant" else _READINGS[kind][0].split()
    return f' distribution="{kind}"' + "".join(f' {name}="{decimal_text(value)}"' for name, value in zip(names, values))
