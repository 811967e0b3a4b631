"""How a random duration is distributed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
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
            return self.shift + self.parameters[0] * self.parameters[1]
        if PARAMETERS[self.kind][:1] == ("mean",):
            return self.shift + self.parameters[0]
        return self.shift + sum(self.parameters, ZERO) / len(self.parameters)

    def __str__(self) -> str:
        shift = f" {'+' if self.shift > 0 else '-'} {format_time(abs(self.shift))}" if self.shift else ""
        return f"{self.kind}({', '.join(map(format_time, self.parameters))}){shift}"


def _exact(value: TimeLike) -> Fraction:
    return value if isinstance(value, Fraction) else parse_number(str(value))


def _check(distribution: Distribution) -> None:
    kind, values = distribution.kind, distribution.parameters
    if kind not in PARAMETERS:
        raise ValueError(did_you_mean(str(kind), PARAMETERS) or f"it is none of {', '.join(PARAMETERS)}")
    names = PARAMETERS[kind]
    if not values or (names and len(values) != len(names)):
        raise ValueError(f"it needs {' and '.join(names) or 'one value or more'}, not {len(values)} numbers")
    if names[:1] == ("low",) and list(values) != sorted(values):
        raise ValueError(f"{', '.join(names)} must be in rising order")
    for name, value in zip(names, values):
        if value < 0 and names[0] != "low":
            raise ValueError(f"its {name} is negative")
    if distribution.mean < 0:
        raise ValueError(f"its mean {format_time(distribution.mean)} is negative")


def with_mean(distribution: Distribution, mean: Fraction) -> Distribution | None:
    """The same shape, stretched to another mean. None if it has the mean 0, and so cannot be stretched."""
    if mean == distribution.mean:
        return distribution
    if not distribution.mean:
        return None
    return scaled(distribution, mean / distribution.mean)


def scaled(distribution: Distribution, factor: Fraction) -> Distribution:
    """With every value multiplied."""
    names = PARAMETERS[distribution.kind]
    pairs = zip(names or ["sample"] * len(distribution.parameters), distribution.parameters)
    values = [value if name in _PURE_NUMBERS else value * factor for name, value in pairs]
    return Distribution(distribution.kind, values, distribution.shift * factor)


def unshifted(distribution: Distribution) -> Distribution:
    """The same distribution without a shift, where its parameters can take that up."""
    kind, values, shift = distribution.kind, distribution.parameters, distribution.shift
    if kind in ("uniform", "triangular", "samples"):
        return Distribution(kind, [value + shift for value in values])
    return Distribution(kind, (values[0] + shift, values[1])) if kind == "normal" else distribution


def support(distribution: Distribution) -> tuple[Fraction, Fraction | None]:
    """Return the least and the greatest value that the distribution gives; None if there is no greatest."""
    kind, values, shift = distribution.kind, distribution.parameters, distribution.shift
    if kind in ("uniform", "triangular", "samples"):
        return max(ZERO, shift + min(values)), max(ZERO, shift + max(values))
    is_constant = values[1] == 0 if kind == "normal" else 0 in values
    if is_constant:
        return distribution.mean, distribution.mean
    if kind == "normal":
        return ZERO, None
    return max(ZERO, shift), None
