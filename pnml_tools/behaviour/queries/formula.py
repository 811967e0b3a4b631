"""Formulas of computation tree logic (CTL) about a net, as frozen records, and their text.

Places and transitions go by their numbers in the net. A state formula has no temporal operator, so it is true or false
of one marking.
"""

from __future__ import annotations

import operator
import re
from collections.abc import Callable, Iterator, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple, TypeAlias

from pnml_tools.behaviour.firing import Rules, is_enabled
from pnml_tools.model.elements import Node
from pnml_tools.model.net import Net

RELATIONS: dict[str, Callable[[int, int], bool]] = {
    "<": operator.lt,
    "<=": operator.le,
    "=": operator.eq,
    "!=": operator.ne,
    ">=": operator.ge,
    ">": operator.gt,
}
TEMPORAL_OPERATORS = ("EF", "AG", "EX", "AX", "AF", "EG")
KEYWORDS = (*TEMPORAL_OPERATORS, "not", "and", "or", "true", "false", "deadlock", "enabled", "max", "U")
#: A name that needs no quotes.
PLAIN_NAME = r"[^\W\d][\w.']*"
#: With these limits on its weights, added up, and on its constant, a sum of 31-bit counts stays within 64 bits.
MOST_WEIGHT = 10**9
MOST_CONSTANT = 10**18


class Term(NamedTuple):
    """The tokens on a place, times a weight."""

    place: int
    weight: int = 1


@dataclass(frozen=True)
class TokenSum:
    """A weighted sum of tokens, plus a constant. A place may occur in several terms."""

    terms: tuple[Term, ...] = ()
    constant: int = 0

    def __add__(self, other: TokenSum) -> TokenSum:
        return TokenSum(self.terms + other.terms, self.constant + other.constant)

    def times(self, factor: int) -> TokenSum:
        """Return the sum multiplied by a number."""
        terms = tuple(Term(place, factor * weight) for place, weight in self.terms)
        return TokenSum(terms, factor * self.constant)

    def value_in(self, marking: Sequence[int]) -> int:
        """Return the sum's value in a marking."""
        return self.constant + sum(weight * marking[place] for place, weight in self.terms)

    @property
    def weights(self) -> dict[int, int]:
        """The weight of each place, without zeros."""
        weights: dict[int, int] = {}
        for place, weight in self.terms:
            weights[place] = weights.get(place, 0) + weight
        return {place: weight for place, weight in weights.items() if weight}

    @property
    def fits_a_search(self) -> bool:
        """Whether the sum's numbers are within `MOST_WEIGHT` and `MOST_CONSTANT`."""
        total_weight = sum(abs(term.weight) for term in self.terms)
        return total_weight <= MOST_WEIGHT and abs(self.constant) <= MOST_CONSTANT


@dataclass(frozen=True)
class Truth:
    """The formula `true` or `false`."""

    value: bool


@dataclass(frozen=True)
class TokenComparison:
    """Two sums of tokens, with one of the `RELATIONS` between them."""

    left: TokenSum
    relation: str
    right: TokenSum


@dataclass(frozen=True)
class Enabled:
    """The marking enables at least one of these transitions, whatever the priorities and times."""

    transitions: tuple[int, ...]


@dataclass(frozen=True)
class Deadlock:
    """The marking enables no transition."""


@dataclass(frozen=True)
class Not:
    """The negation of a formula."""

    operand: Formula


@dataclass(frozen=True)
class And:
    """The conjunction of formulas."""

    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Or:
    """The disjunction of formulas."""

    operands: tuple[Formula, ...]


@dataclass(frozen=True)
class Temporal:
    """One of the `TEMPORAL_OPERATORS`, applied to a formula."""

    operator: str
    operand: Formula


@dataclass(frozen=True)
class Until:
    """On some run ("E") or on every run ("A"), `reach` comes to hold, and `before` holds until then."""

    quantifier: Literal["E", "A"]
    before: Formula
    reach: Formula


Formula: TypeAlias = Truth | TokenComparison | Enabled | Deadlock | Not | And | Or | Temporal | Until


@dataclass(frozen=True)
class Maximum:
    """The question for the greatest value of a sum in any reachable marking."""

    total: TokenSum


Question: TypeAlias = Formula | Maximum


class Query(NamedTuple):
    """A question, with the name under which its answer is shown."""

    name: str
    question: Question


def operands_of(formula: Formula) -> tuple[Formula, ...]:
    """Return the formulas right below a formula's operator. An atom has none."""
    match formula:
        case Not(operand) | Temporal(_, operand):
            return (operand,)
        case And(operands) | Or(operands):
            return operands
        case Until(_, before, reach):
            return (before, reach)
    return ()


def subformulas(formula: Formula) -> Iterator[Formula]:
    """Yield a formula and all formulas within it."""
    unvisited = [formula]
    while unvisited:
        subformula = unvisited.pop()
        yield subformula
        unvisited += operands_of(subformula)


def is_state_formula(formula: Formula) -> bool:
    """Return whether a formula has no temporal operator."""
    return not any(isinstance(subformula, (Temporal, Until)) for subformula in subformulas(formula))


def holds_in(formula: Formula, net: Rules, marking: Sequence[int]) -> bool:
    """Return whether a state formula is true of a marking. Every witness is held against this plain definition."""
    match formula:
        case Truth(value):
            return value
        case TokenComparison(left, relation, right):
            return RELATIONS[relation](left.value_in(marking), right.value_in(marking))
        case Enabled(transitions):
            return any(is_enabled(net.exact_arcs, marking, t) for t in transitions)
        case Deadlock():
            return not any(is_enabled(net.exact_arcs, marking, t) for t in range(len(net.rules)))
        case Not(operand):
            return not holds_in(operand, net, marking)
        case And(operands):
            return all(holds_in(operand, net, marking) for operand in operands)
        case Or(operands):
            return any(holds_in(operand, net, marking) for operand in operands)
    raise ValueError("a temporal formula is not about one marking")


def formula_text(formula: Question, net: Net) -> str:
    """Return a formula as a user would type it, with the ids of the net, and with parentheses that leave no doubt."""
    match formula:
        case Maximum(total):
            return f"max({_sum_text(total, net)})"
        case Truth(value):
            return "true" if value else "false"
        case TokenComparison(left, relation, right):
            return f"{_sum_text(left, net)} {relation} {_sum_text(right, net)}"
        case Enabled(transitions):
            return f"enabled({', '.join(_name_text(net.transitions[t]) for t in transitions)})"
        case Deadlock():
            return "deadlock"
        case Not(operand):
            return f"not {_grouped(operand, net, (And, Or, TokenComparison))}"
        case Temporal(name, operand):
            return f"{name} {_grouped(operand, net, (And, Or, TokenComparison))}"
        case And(operands):
            return " and ".join(_grouped(operand, net, (And, Or)) for operand in operands)
        case Or(operands):
            return " or ".join(_grouped(operand, net, (And, Or)) for operand in operands)
        case Until(quantifier, before, reach):
            return f"{quantifier}[{formula_text(before, net)} U {formula_text(reach, net)}]"


def _grouped(formula: Formula, net: Net, kinds: tuple[type, ...]) -> str:
    """Return a formula's text, in parentheses if it is of one of these kinds."""
    text = formula_text(formula, net)
    return f"({text})" if isinstance(formula, kinds) else text


def _sum_text(total: TokenSum, net: Net) -> str:
    """Return a sum such as "2*p - q + 1"."""
    summands = []
    for place, weight in total.terms:
        sign = "-" if weight < 0 else "+"
        factor = "" if abs(weight) == 1 else f"{abs(weight)}*"
        summands.append(f"{sign} {factor}{_name_text(net.places[place])}")
    if total.constant or not summands:
        sign = "-" if total.constant < 0 else "+"
        summands.append(f"{sign} {abs(total.constant)}")
    return " ".join(summands).removeprefix("+ ")


def _name_text(node: Node) -> str:
    """Return a node's id, in double quotes if it could be taken for anything else."""
    if re.fullmatch(PLAIN_NAME, node.id) and node.id not in KEYWORDS:
        return node.id
    escaped = node.id.replace("\\", "\\\\").replace('"', '\\"')
    return f'"{escaped}"'
