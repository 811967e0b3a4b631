"""How a random duration is distributed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import zip_longest
from typing import Literal, TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.wording import did_you_mean, quoted
from pnml_tools.model.times import ZERO, TimeLike, format_time, parse_number

DistributionKind: TypeAlias = Literal["exponential", "uniform", "triangular", "normal", "lognormal", "gamma", "samples"]

#: Each kind's parameters. "samples" takes any number of them.
PARAMETERS: dict[DistributionKind, tuple[str, ...]] = {
    "exponential": ("mean",),
    "uniform": ("low", "high"),
    "triangular": ("low", "mode", "high"),
    "normal": ("mean", "deviation"),
    "lognormal": ("mean", "sigma"),
    "gamma": ("shape", "scale"),
    "samples": (),
}
#: The kinds whose parameters are all values that the time can take.
_KINDS_OF_VALUES = ("uniform", "triangular", "samples")
#: The parameters that are no times, and stay the same in another unit.
_PURE_NUMBERS = ("sigma", "shape")


@dataclass(frozen=True, init=False)
class Distribution:
    """The distribution of a random duration, with exact parameters. A value below 0 counts as 0.

    Parameters
    ----------
    kind : {"exponential", "uniform", "triangular", "normal", "lognormal", "gamma", "samples"}
    parameters : sequence of numbers
        For "exponential" the mean; for "uniform" low and high; for "triangular" low, mode and high; for "normal" the
        mean and the deviation; for "lognormal" the mean, and the deviation σ of its logarithm; for "gamma" shape and
        scale, which with a whole shape is Erlang's; for "samples" values that are all equally likely.
    shift : number
        It is added to every value.

    Raises
    ------
    InputError
        If the kind is unknown, or the parameters do not fit it.

    See Also
    --------
    throughput : The mean throughputs of a net with random times.

    Examples
    --------
    >>> from pnml_tools import Distribution, Transition
    >>> Transition("drill", distribution=Distribution("uniform", (3, 6))).duration
    Fraction(9, 2)
    """

    kind: DistributionKind
    parameters: tuple[Fraction, ...]
    shift: Fraction

    def __init__(self, kind: DistributionKind, parameters: Iterable[TimeLike], shift: TimeLike = ZERO) -> None:
        try:
            if isinstance(parameters, str) or not isinstance(parameters, Iterable):
                raise ValueError("its parameters must be a list of numbers")
            object.__setattr__(self, "kind", kind)
            object.__setattr__(self, "parameters", tuple(map(_exact, parameters)))
            object.__setattr__(self, "shift", _exact(shift))
            _check(self)
        except ValueError as error:
            raise input_error(Code.BAD_NUMBER, f"a bad {quoted(str(kind))} distribution: {error}") from None

    @property
    def mean(self) -> Fraction:
        """The mean, before any value is cut at 0."""
        if self.kind == "gamma":
            shape, scale = self.parameters
            return self.shift + shape * scale
        if "mean" in PARAMETERS[self.kind]:
            return self.shift + self.parameters[0]
        return self.shift + sum(self.parameters, ZERO) / len(self.parameters)

    def __str__(self) -> str:
        text = f"{self.kind}({', '.join(map(format_time, self.parameters))})"
        if not self.shift:
            return text
        sign = "+" if self.shift > 0 else "-"
        return f"{text} {sign} {format_time(abs(self.shift))}"


def _exact(value: TimeLike) -> Fraction:
    """Return a parameter as a fraction. Unlike a time, it may be negative."""
    return value if isinstance(value, Fraction) else parse_number(str(value))


def _check(distribution: Distribution) -> None:
    """Raise a `ValueError` that names the cause, if the parameters do not fit the kind."""
    values = distribution.parameters
    if distribution.kind not in PARAMETERS:
        raise ValueError(did_you_mean(str(distribution.kind), PARAMETERS) or f"it is none of {', '.join(PARAMETERS)}")
    names = PARAMETERS[distribution.kind]
    if not values or (names and len(values) != len(names)):
        raise ValueError(f"it needs {' and '.join(names) or 'one value or more'}, not {len(values)} numbers")
    has_ends = "low" in names
    if has_ends and list(values) != sorted(values):
        raise ValueError(f"{', '.join(names)} must be in rising order")
    for name, value in zip(names, values):
        if value < 0 and not has_ends:
            raise ValueError(f"its {name} is negative")
    if distribution.mean < 0:
        raise ValueError(f"its mean {format_time(distribution.mean)} is negative")


def with_mean(distribution: Distribution, mean: Fraction) -> Distribution | None:
    """Return the distribution scaled to another mean; None if its own is 0, so that it cannot be scaled."""
    if mean == distribution.mean:
        return distribution
    if not distribution.mean:
        return None
    return scaled(distribution, mean / distribution.mean)


def scaled(distribution: Distribution, factor: Fraction) -> Distribution:
    """Return the distribution of a random time that is multiplied by a factor."""
    parameters = []
    for name, value in zip_longest(PARAMETERS[distribution.kind], distribution.parameters):
        parameters.append(value if name in _PURE_NUMBERS else value * factor)
    return Distribution(distribution.kind, parameters, distribution.shift * factor)


def unshifted(distribution: Distribution) -> Distribution:
    """Return the same distribution without a shift, where its parameters can take that up."""
    if distribution.kind in _KINDS_OF_VALUES:
        return Distribution(distribution.kind, [value + distribution.shift for value in distribution.parameters])
    if distribution.kind == "normal":
        mean, deviation = distribution.parameters
        return Distribution("normal", (mean + distribution.shift, deviation))
    return distribution


def support(distribution: Distribution) -> tuple[Fraction, Fraction | None]:
    """Return the least and the greatest value that the distribution gives; None if there is no greatest."""
    kind = distribution.kind
    values = distribution.parameters
    shift = distribution.shift
    if kind in _KINDS_OF_VALUES:
        return max(ZERO, shift + min(values)), max(ZERO, shift + max(values))
    is_constant = values[1] == 0 if kind == "normal" else 0 in values
    if is_constant:
        return distribution.mean, distribution.mean
    if kind == "normal":
        return ZERO, None
    return max(ZERO, shift), None
