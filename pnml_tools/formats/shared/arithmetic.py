"""Evaluates + − × / over numbers and named constants, exactly, as PIPE and GreatSPN write them."""

from __future__ import annotations

import re
from collections.abc import Mapping
from fractions import Fraction

from ...model.limits import limit
from ...model.times import parse_number
from ...model.wording import quoted

_LEXEME = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\w+|\S")


class NotConstantError(ValueError):
    """The expression needs a marking, a function or a name that has no value."""


class Constants:
    def __init__(self, definitions: Mapping[str, str]) -> None:
        self._definitions = definitions
        self._values: dict[str, Fraction] = {}

    def evaluate(self, text: str, depth: int = 0) -> Fraction:
        """
        >>> Constants({"lambda": "2.3"}).evaluate("3*lambda+2")
        Fraction(89, 10)
        """
        if text.strip().lstrip("+-").lower() in ("nan", "inf", "infinity"):
            return parse_number(text)
        lexemes = ["", *reversed(_LEXEME.findall(text))]
        try:
            value = self._sum(lexemes, depth)
            if lexemes != [""]:
                raise NotConstantError
        except NotConstantError:
            raise NotConstantError(f"{quoted(text)} is not a constant expression") from None
        except ZeroDivisionError:
            raise ValueError(f"{quoted(text)} divides by zero") from None
        return value

    def _sum(self, lexemes: list[str], depth: int) -> Fraction:
        value = self._product(lexemes, depth)
        while lexemes[-1] in ("+", "-"):
            sign = 1 if lexemes.pop() == "+" else -1
            value = _bounded(value + sign * self._product(lexemes, depth))
        return value

    def _product(self, lexemes: list[str], depth: int) -> Fraction:
        value = self._factor(lexemes, depth)
        while lexemes[-1] in ("*", "/"):
            symbol, other = lexemes.pop(), self._factor(lexemes, depth)
            value = _bounded(value * other if symbol == "*" else value / other)
        return value

    def _factor(self, lexemes: list[str], depth: int) -> Fraction:
        if depth > min(limit("DEPTH"), 150):  # Four frames a level must fit Python's stack.
            raise ValueError("the expression nests too deeply, or a constant is defined by itself")
        lexeme = lexemes.pop()
        if lexeme in ("+", "-"):
            return self._factor(lexemes, depth + 1) * (1 if lexeme == "+" else -1)
        if lexeme == "(":
            value = self._sum(lexemes, depth + 1)
            if lexemes.pop() == ")":
                return value
        elif lexeme and lexeme in self._definitions:
            if lexeme not in self._values:
                self._values[lexeme] = self.evaluate(self._definitions[lexeme], depth + 1)
            return self._values[lexeme]
        elif lexeme and lexeme[0] in "0123456789.":
            return parse_number(lexeme)
        raise NotConstantError


def _bounded(value: Fraction) -> Fraction:
    if max(abs(value.numerator), value.denominator).bit_length() > 4 * limit("DIGITS"):
        raise ValueError(f"a result has more than {limit('DIGITS'):,} digits (the limit PNML_LIMIT_DIGITS)")
    return value
