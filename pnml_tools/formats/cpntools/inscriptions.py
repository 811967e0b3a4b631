"""The declarations and inscriptions of CPN Tools, as far as they count tokens without colours and state times.

They are programs in CPN ML, of which this much is read:

    multiset = term {("++" | "+++") term}
    term     = "empty" | count | [count "`"] token [("@" | "@+" | "@++") time] | "(" multiset ")" ["@+" time]
    time     = arithmetic | distribution "(" arithmetic {"," arithmetic} ")"

Arithmetic is over numbers and the constants that are declared as `val name = arithmetic;`.
"""

from __future__ import annotations

import re
from collections import Counter
from collections.abc import Callable, Iterator
from fractions import Fraction
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.limits import limit
from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.arithmetic import Constants
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.distributions import exponential_at_rate
from pnml_tools.io.xml.markup import Element, child, children, name_of, text_of
from pnml_tools.model.distribution import Distribution
from pnml_tools.model.field_texts import make_distribution
from pnml_tools.model.times import ZERO, format_time, parse_count, parse_time

Delay: TypeAlias = Fraction | Distribution

#: The priority of a transition that states none. A smaller number is a higher priority.
NORMAL_PRIORITY = 1000
#: The most values of a `discrete` distribution, which are listed one by one.
_MOST_VALUES = 10_000
#: The brackets around a multiset share Python's stack with those of the arithmetic in it.
_DEEPEST_NESTING = 20

_COMMENT_MARK = re.compile(r"\(\*|\*\)")
_BINDING = re.compile(r"\b(?:val|fun|and|globref)\s+(?:rec\s+)?([^\W\d][\w']*)")
_CONSTANT = re.compile(r"val\s+([^\W\d]\w*)\s*(?::\s*\w+\s*)?=([-+*/~().\w\s]+)")
#: The words that open a scope, in which a `val` is no constant of the net.
_SCOPE = re.compile(r"\b(let|local|struct|abstype)\b")
_OPERATOR = re.compile(r"[()]|@\+{0,2}|\+{2,3}|`")
_CALL = re.compile(r"(\w+)\s*\((.*)\)", re.DOTALL)


def _discrete(low: Fraction, high: Fraction) -> Distribution:
    """Return the distribution in which all whole numbers from `low` to `high` are equally likely."""
    if high - low >= _MOST_VALUES or low.denominator != 1 or high.denominator != 1:
        raise ValueError("it has too many values, or its ends are not whole")
    return Distribution("samples", range(int(low), int(high) + 1))


#: By the name of the function, and the number of its arguments.
_DISTRIBUTIONS: dict[tuple[str, int], Callable[..., Distribution]] = {
    ("exponential", 1): exponential_at_rate,
    ("uniform", 2): lambda low, high: Distribution("uniform", (low, high)),
    ("erlang", 2): lambda phases, rate: Distribution("gamma", (phases, 1 / rate)),
    ("discrete", 2): _discrete,
}


class Term(NamedTuple):
    """So many tokens, with the expression of their time. That is empty if they have none."""

    tokens: int
    time: str = ""
    #: Whether the time is a point in time, after `@`, and not a delay.
    is_absolute: bool = False


class _Split(NamedTuple):
    """The operands of an expression, and the operators between them."""

    operands: list[str]
    operators: list[str]


def code_of(text: str) -> str:
    """Return a piece of CPN ML in one line, without its comments, which may nest."""
    kept = []
    depth = 0
    start = 0
    for mark in _COMMENT_MARK.finditer(text):
        if mark[0] == "(*":
            if not depth:
                kept.append(text[start : mark.start()])
            depth += 1
        elif depth:
            depth -= 1
            start = mark.end()
    if not depth:
        kept.append(text[start:])
    return " ".join(" ".join(kept).split())


def with_first_delay_shared(terms: list[Term]) -> list[Term]:
    """Return the terms of an output arc, with the first delay given to all before it too.

    CPN Tools puts brackets around all that stands before the first `@+` there, so `()++()@+3` delays both tokens.
    """
    for index, first in enumerate(terms):
        if first.time and not first.is_absolute:
            delayed = [term if term.time else term._replace(time=first.time) for term in terms[:index]]
            return delayed + terms[index:]
    return terms


def _identifiers(element: Element | None) -> list[str]:
    return [text_of(identifier).strip() for identifier in children(element, "id")]


def _declarations(cpnet: Element) -> Iterator[Element]:
    """Yield the colour sets, the variables and the pieces of code, in the order in which they are declared."""
    for globbox in children(cpnet, "globbox"):
        yield from globbox.iter("{*}color", "{*}var", "{*}ml")


def _split(expression: str, symbols: tuple[str, ...]) -> _Split:
    """Split an expression at those of its operators that are among the `symbols` and stand in no brackets."""
    split = _Split([], [])
    depth = 0
    start = 0
    for operator in _OPERATOR.finditer(expression):
        depth += {"(": 1, ")": -1}.get(operator[0], 0)
        if depth == 0 and operator[0] in symbols:
            split.operands.append(expression[start : operator.start()].strip())
            split.operators.append(operator[0])
            start = operator.end()
    split.operands.append(expression[start:].strip())
    return split


class Declarations:
    """The colour sets, variables and constants of a net, by which its inscriptions are read."""

    def __init__(self, builder: NetBuilder, cpnet: Element) -> None:
        #: By the name of each colour set with a single colour, whether it is timed. A place without a type has UNIT.
        self.is_timed = {"UNIT": False}
        #: The spellings of the one token.
        self._tokens = {"()"}
        #: By an expression and its depth, its terms. A large net has few different ones.
        self._multisets: dict[tuple[str, int], list[Term]] = {}
        code = []
        for element in _declarations(cpnet):
            if name_of(element) == "color":
                self._read_colour_set(element)
            elif name_of(element) == "var":
                self._read_variables(element)
            else:
                code.append(code_of(text_of(element)))
        #: How often each name is bound, in any scope.
        self._bindings = Counter(name for text in code for name in _BINDING.findall(text))
        self._constants = Constants(self._read_constants(builder, code))

    def _read_colour_set(self, element: Element) -> None:
        """Take note of a colour set that is `unit`, or another name for such a one."""
        name = "".join(_identifiers(element))
        base = "".join(_identifiers(child(element, "alias")))
        is_timed = child(element, "timed") is not None
        if child(element, "unit") is not None:
            self.is_timed[name] = is_timed
            self._tokens.update(_identifiers(child(element, "unit", "with")))
        elif base in self.is_timed:
            self.is_timed[name] = is_timed or self.is_timed[base]
        else:
            self.is_timed.pop(name, None)

    def _read_variables(self, element: Element) -> None:
        """Take note of variables that can only be the one token."""
        if "".join(_identifiers(child(element, "type"))) in self.is_timed:
            self._tokens.update(_identifiers(element))

    def _read_constants(self, builder: NetBuilder, code: list[str]) -> dict[str, str]:
        """Return the definitions of the constants, which a user may set. A name that is bound twice is none."""
        definitions = {}
        for text in code:
            if _SCOPE.search(text):
                continue
            for statement in re.split(r";|\b(?=val\s)", text):
                constant = _CONSTANT.fullmatch(statement.strip())
                if constant and self._bindings[constant[1]] == 1:
                    definitions[constant[1]] = builder.parameter(constant[1], constant[2].replace("~", "-"))
        return definitions

    def number(self, expression: str) -> Fraction:
        """Return the value of an arithmetic expression, or raise a `ValueError`."""
        return self._constants.evaluate(expression.replace("~", "-"))

    def delay(self, expression: str) -> Delay:
        """Return a fixed or a random time, or raise a `ValueError`."""
        call = _CALL.fullmatch(expression)
        if call is None or self._bindings[call[1]]:
            return parse_time(self.number(expression or "0"))
        arguments = call[2].split(",")
        make = _DISTRIBUTIONS.get((call[1], len(arguments)))
        if make is None:
            raise ValueError(f"{quoted(expression)} is no known distribution")
        try:
            return make_distribution(make, *(parse_time(self.number(argument)) for argument in arguments))
        except ZeroDivisionError:
            raise ValueError(f"{quoted(expression)} has the rate 0") from None

    def multiset(self, expression: str, depth: int = 0) -> list[Term]:
        """Return the terms of a multiset, but for those without tokens. Raise a `ValueError` for any other program."""
        if depth > _DEEPEST_NESTING:
            raise ValueError("the expression nests too deeply")
        if (expression, depth) not in self._multisets:
            terms = []
            for operand in _split(expression, ("++", "+++")).operands:
                terms += self._timed_terms(operand, depth)
            self._multisets[expression, depth] = [term for term in terms if term.tokens]
        return list(self._multisets[expression, depth])

    def _timed_terms(self, expression: str, depth: int) -> list[Term]:
        """Return the terms of an operand of a sum, with its time."""
        (tokens, *times), operators = _split(expression, ("@", "@+", "@++"))
        terms = self._counted_terms(tokens, depth)
        if not times:
            return terms
        if len(times) > 1 or not times[0] or any(term.time for term in terms):
            raise ValueError(f"{quoted(expression)} does not give its tokens one time")
        return [Term(term.tokens, times[0], is_absolute=operators == ["@"]) for term in terms]

    def _counted_terms(self, expression: str, depth: int) -> list[Term]:
        """Return the terms of a token with its count, of a count alone, or of a multiset in brackets."""
        *counts, token = _split(expression, ("`",)).operands
        spelling = token.replace(" ", "")
        if spelling in self._tokens:
            terms = [Term(1)]
        elif spelling == "empty":
            terms = []
        elif token.startswith("(") and token.endswith(")"):
            terms = self.multiset(token[1:-1].strip(), depth + 1)
        elif not counts:
            terms = [Term(self._count(token))]
        else:
            raise ValueError(f"{quoted(token)} is not the token ()")
        factor = self._count("`".join(counts)) if counts else 1
        return [term._replace(tokens=term.tokens * factor) for term in terms]

    def _count(self, expression: str) -> int:
        return parse_count(format_time(self.number(expression)))

    def release_times(self, terms: list[Term]) -> tuple[Fraction, ...]:
        """Return the time stamps of initial tokens: none, one for all, or one each. Raise a `ValueError` if random."""
        tokens_by_time: Counter[Fraction] = Counter()
        for term in terms:
            tokens_by_time[parse_time(self.number(term.time or "0"))] += term.tokens
        if len(tokens_by_time) < 2:
            return tuple(time for time in tokens_by_time if time != ZERO)
        if tokens_by_time.total() > limit("NODES"):
            raise ValueError("too many tokens have time stamps of their own")
        return tuple(sorted(tokens_by_time.elements()))
