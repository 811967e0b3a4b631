"""Evaluates + − × / over numbers and named constants, exactly, as PIPE and GreatSPN write them.

It is a recursive-descent parser that evaluates as it goes:

    sum     = product {("+" | "-") product}
    product = factor {("*" | "/") factor}
    factor  = ("+" | "-") factor | "(" sum ")" | constant | number

The lexemes are a stack with the next one on top, and `_END` at the bottom.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping
from fractions import Fraction

from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.model.times import parse_number

_LEXEME = re.compile(r"(?:[0-9]+\.?[0-9]*|\.[0-9]+)(?:[eE][+-]?[0-9]+)?|\w+|\S")
#: With each integer spelled "i": a bracket of integers, which may hold others, and the integer terms after it.
_FLAT_BRACKET = r"\([-+*/i]+\)"
_BRACKET = rf"\((?:[-+*/i]|{_FLAT_BRACKET})+\)"
_INTEGER_EXPRESSION = re.compile(rf"{_BRACKET}(?:[-+*/]-?(?:i|{_BRACKET}))*")
_END = ""
#: Each level of nesting takes five frames, and all must fit Python's stack.
_DEEPEST_NESTING = 150


class NotConstantError(ValueError):
    """The expression needs a marking, a function or a name that has no value."""


class UnsetParameterError(NotConstantError):
    """The expression needs a parameter that the file declares without a value."""

    def __init__(self, name: str) -> None:
        super().__init__(f"the parameter {quoted(name)} has no value")
        self.name = name


class Constants:
    """Evaluates expressions over named constants, of which those in `integers` have an integer type.

    While it works, a value that the language takes for an integer is an `int`, and any other a `Fraction`.
    """

    def __init__(self, definitions: Mapping[str, str], integers: Collection[str] = ()) -> None:
        self._definitions = definitions
        self._integers = integers
        self._values: dict[str, int | Fraction] = {}
        #: By an expression and `truncating`, its value. A large net has few different ones.
        self._results: dict[tuple[str, bool], Fraction] = {}
        #: Whether the division of two integers drops the remainder.
        self._truncating = False

    @property
    def used(self) -> Collection[str]:
        """The names of the constants whose values have been needed."""
        return self._values.keys()

    def evaluate(self, text: str, *, truncating: bool = False) -> Fraction:
        """Return the value of an expression. In a constant of `integers`, and with `truncating`, 5/2 is 2.

        >>> Constants({"lambda": "2.3"}).evaluate("3*lambda+2")
        Fraction(89, 10)
        """
        if (text, truncating) not in self._results:
            self._truncating = truncating
            self._results[text, truncating] = Fraction(self._expression(text, 0))
        return self._results[text, truncating]

    def is_truncated_in_editor(self, text: str) -> bool:
        """Return whether GreatSPN's editor gives a real expression another value than its solvers, which are exact.

        The editor's grammar takes a bracket of integers, and the integers after it, for an integer expression.

        >>> [Constants({}).is_truncated_in_editor(text) for text in ("1/2", "1/(1+2)", "(1/2)", "(1+2)/2")]
        [False, False, True, True]
        """
        lexemes = _LEXEME.findall(text)
        shape = "".join(map(self._shape, lexemes))
        for match in _INTEGER_EXPRESSION.finditer(shape):
            integer_part = " ".join(lexemes[match.start() : match.end()])
            if self.evaluate(integer_part, truncating=True) != self.evaluate(integer_part):
                return True
        return False

    def _shape(self, lexeme: str) -> str:
        """Return an operator or a bracket as it is, "i" for an integer, and "r" for a real number."""
        if lexeme in ("+", "-", "*", "/", "(", ")"):
            return lexeme
        return "i" if lexeme.isdecimal() or lexeme in self._integers else "r"

    def _expression(self, text: str, depth: int) -> int | Fraction:
        """Evaluate a whole text, which is `depth` levels deep in other expressions."""
        if text.strip().lstrip("+-").lower() in ("nan", "inf", "infinity"):
            return parse_number(text)  # It raises the error that says what is wrong with these.
        if text and text in self._definitions:  # A name that stands alone may have any characters.
            return self._factor([_END, text], depth)
        lexemes = [_END, *reversed(_LEXEME.findall(text))]
        try:
            value = self._sum(lexemes, depth)
            if lexemes != [_END]:
                raise NotConstantError
        except UnsetParameterError:
            raise
        except NotConstantError:
            raise NotConstantError(f"{quoted(text)} is not a constant expression") from None
        except ZeroDivisionError:
            raise ValueError(f"{quoted(text)} divides by zero") from None
        return value

    def _constant(self, name: str, depth: int) -> int | Fraction:
        """Return the value of a constant, whose definition is evaluated once, by the rules of its own type."""
        if name not in self._values:
            if not self._definitions[name].strip():
                raise UnsetParameterError(name)
            outer_truncating = self._truncating
            self._truncating = name in self._integers
            value = self._expression(self._definitions[name], depth + 1)
            self._values[name] = value if name in self._integers else Fraction(value)
            self._truncating = outer_truncating
        return self._values[name]

    def _quotient(self, dividend: int | Fraction, divisor: int | Fraction) -> int | Fraction:
        """Divide. Two integers give an integer if the division is exact, or while truncating."""
        exact = Fraction(dividend) / divisor
        if not (isinstance(dividend, int) and isinstance(divisor, int)):
            return exact
        if self._truncating or exact.denominator == 1:
            return int(exact)
        return exact

    def _sum(self, lexemes: list[str], depth: int) -> int | Fraction:
        """Take a `sum` of the module's grammar off the stack, and return its value."""
        value = self._product(lexemes, depth)
        while lexemes[-1] in ("+", "-"):
            operator = lexemes.pop()
            term = self._product(lexemes, depth)
            value = _bounded(value + term if operator == "+" else value - term)
        return value

    def _product(self, lexemes: list[str], depth: int) -> int | Fraction:
        """Take a `product` of the module's grammar off the stack, and return its value."""
        value = self._factor(lexemes, depth)
        while lexemes[-1] in ("*", "/"):
            operator = lexemes.pop()
            factor = self._factor(lexemes, depth)
            value = _bounded(value * factor if operator == "*" else self._quotient(value, factor))
        return value

    def _factor(self, lexemes: list[str], depth: int) -> int | Fraction:
        """Take a `factor` of the module's grammar off the stack, and return its value."""
        if depth > min(limit("DEPTH"), _DEEPEST_NESTING):
            raise ValueError("the expression nests too deeply, or a constant is defined by itself")
        lexeme = lexemes.pop()
        if lexeme == _END:
            raise NotConstantError
        if lexeme == "+":
            return self._factor(lexemes, depth + 1)
        if lexeme == "-":
            return -self._factor(lexemes, depth + 1)
        if lexeme == "(":
            value = self._sum(lexemes, depth + 1)
            if lexemes.pop() != ")":
                raise NotConstantError
            return value
        if lexeme in self._definitions:
            return self._constant(lexeme, depth)
        if lexeme[0] in "0123456789.":
            number = parse_number(lexeme)
            return int(number) if lexeme.isdecimal() else number
        raise NotConstantError


def _bounded(value: int | Fraction) -> int | Fraction:
    """Return the value, or raise a `ValueError` if it has too many digits, counted at four bits each."""
    if max(abs(value.numerator), value.denominator).bit_length() > 4 * limit("DIGITS"):
        raise ValueError(f"a result has more than {limit('DIGITS'):,} digits (the limit PNML_LIMIT_DIGITS)")
    return value
