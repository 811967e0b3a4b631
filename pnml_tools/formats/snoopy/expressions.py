"""The values of Snoopy's expressions over numbers and constants.

Snoopy evaluates a marking or an arc weight in whole numbers, so with N = 5 the marking `N/2` is 2. Where it would
matter whether each quotient loses its remainder or only the result, as in `N/2*2`, no value is guessed.
"""

from __future__ import annotations

from collections.abc import Collection, Mapping
from fractions import Fraction

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.arithmetic import Constants, NotConstantError


class Expressions:
    """Evaluates the expressions of one net. A method raises `NotConstantError` for one that has no certain value."""

    def __init__(self, definitions: Mapping[str, str], integer_names: Collection[str]) -> None:
        self._exact = Constants(definitions)
        self._truncated = Constants(definitions, integer_names)
        self._has_quotients = any("/" in definition for definition in definitions.values())

    def real(self, expression: str) -> Fraction:
        """Return the value of a rate, a delay or a firing weight."""
        value = self._exact.evaluate(expression)
        if self._has_quotients and self._truncated.evaluate(expression) != value:
            raise _depends_on_rounding(expression)
        return value

    def count(self, expression: str) -> Fraction:
        """Return the value of a marking or an arc weight. It is not whole only if a real number makes it so."""
        value = self._exact.evaluate(expression)
        if not self._has_quotients and "/" not in expression:
            return value
        truncated = self._truncated.evaluate(expression, truncating=True)
        if truncated not in (value, int(value)):
            raise _depends_on_rounding(expression)
        return truncated


def _depends_on_rounding(expression: str) -> NotConstantError:
    return NotConstantError(f"the value of {quoted(expression)} depends on when a quotient of integers is rounded")
