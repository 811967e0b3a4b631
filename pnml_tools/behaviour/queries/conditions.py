"""State formulas in negation normal form, whose only atoms are linear inequalities on the marking.

All searches and proofs work on this one form. `enabled(t)` becomes the conditions of the transition's arcs, among them
those on the complement places of capacities, and `deadlock` says that no transition is enabled.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from typing import TypeAlias

import numpy as np

from pnml_tools.behaviour.firing import Rule, Rules
from pnml_tools.behaviour.queries.formula import And, Deadlock, Enabled, Formula, Not, Or, Term, TokenComparison, Truth
from pnml_tools.kernels.arrays import Array

#: A function that takes a place and some nodes of a graph, and returns the tokens on the place in each node.
TokensOn: TypeAlias = Callable[[int, Array], Array]


@dataclass(frozen=True)
class AtMost:
    """A weighted sum of tokens is at most a number. Each place has one term."""

    terms: tuple[Term, ...]
    most: int


@dataclass(frozen=True)
class AllOf:
    """A conjunction, none of whose parts is one."""

    parts: tuple[Condition, ...]


@dataclass(frozen=True)
class AnyOf:
    """A disjunction, none of whose parts is one."""

    parts: tuple[Condition, ...]


Condition: TypeAlias = AtMost | AllOf | AnyOf
ALWAYS = AllOf(())
NEVER = AnyOf(())


def at_most(weights: Mapping[int, int], most: int) -> Condition:
    """Return the inequality in lowest terms, or a constant if it follows from tokens never being negative."""
    if most >= 0 and all(weight < 0 for weight in weights.values()):
        return ALWAYS
    if most < 0 and all(weight > 0 for weight in weights.values()):
        return NEVER
    divisor = math.gcd(*weights.values())
    terms = tuple(Term(place, weight // divisor) for place, weight in sorted(weights.items()))
    return AtMost(terms, most // divisor)


def all_of(conditions: Iterable[Condition]) -> Condition:
    """Return the conjunction, flattened and without constants or repetitions."""
    parts: dict[Condition, None] = {}
    for condition in conditions:
        if condition == NEVER:
            return NEVER
        parts |= dict.fromkeys(condition.parts if isinstance(condition, AllOf) else [condition])
    return next(iter(parts)) if len(parts) == 1 else AllOf(tuple(parts))


def any_of(conditions: Iterable[Condition]) -> Condition:
    """Return the disjunction, flattened and without constants or repetitions."""
    parts: dict[Condition, None] = {}
    for condition in conditions:
        if condition == ALWAYS:
            return ALWAYS
        parts |= dict.fromkeys(condition.parts if isinstance(condition, AnyOf) else [condition])
    return next(iter(parts)) if len(parts) == 1 else AnyOf(tuple(parts))


def negation(condition: Condition) -> Condition:
    """Return the condition that holds in just the other markings."""
    match condition:
        case AtMost(terms, most):
            return at_most({place: -weight for place, weight in terms}, -most - 1)
        case AllOf(parts):
            return any_of(map(negation, parts))
        case AnyOf(parts):
            return all_of(map(negation, parts))


def condition_of(formula: Formula, net: Rules) -> Condition:
    """Return the normal form of a state formula."""
    match formula:
        case Truth(value):
            return ALWAYS if value else NEVER
        case TokenComparison():
            return _comparison(formula)
        case Enabled(transitions):
            return any_of(_enabling(net.rules[t]) for t in transitions)
        case Deadlock():
            return negation(any_of(map(_enabling, net.rules)))
        case Not(operand):
            return negation(condition_of(operand, net))
        case And(operands):
            return all_of(condition_of(operand, net) for operand in operands)
        case Or(operands):
            return any_of(condition_of(operand, net) for operand in operands)
    raise ValueError("a temporal formula is not about one marking")


def _comparison(comparison: TokenComparison) -> Condition:
    """Return the normal form of a comparison of two sums."""
    difference = comparison.left + comparison.right.times(-1)
    less_or_equal = at_most(difference.weights, -difference.constant)
    less = at_most(difference.weights, -difference.constant - 1)
    by_relation = {
        "<": less,
        "<=": less_or_equal,
        "=": all_of([less_or_equal, negation(less)]),
        "!=": any_of([less, negation(less_or_equal)]),
        ">=": negation(less),
        ">": negation(less_or_equal),
    }
    return by_relation[comparison.relation]


def _enabling(rule: Rule) -> Condition:
    """Return the condition under which a transition is enabled."""
    enough = [at_most({p: -1}, -weight) for p, weight in rule.pre.items()]
    not_inhibited = [at_most({p: 1}, weight - 1) for p, weight in rule.inhibitors.items()]
    return all_of(enough + not_inhibited)


def sums_in(terms: Iterable[Term], tokens_on: TokensOn, nodes: Array) -> Array:
    """Return the value of a weighted sum of tokens in each of some nodes of a graph."""
    totals = np.zeros(len(nodes), dtype=np.int64)
    for place, weight in terms:
        totals += weight * tokens_on(place, nodes).astype(np.int64)
    return totals


def satisfied_in(condition: Condition, tokens_on: TokensOn, nodes: Array) -> Array:
    """Return for each of some nodes of a graph whether its marking satisfies the condition.

    Each part of a conjunction or disjunction is evaluated only in the nodes that the earlier parts left undecided.
    """
    if isinstance(condition, AtMost):
        return sums_in(condition.terms, tokens_on, nodes) <= condition.most
    is_conjunction = isinstance(condition, AllOf)
    undecided = np.arange(len(nodes))
    for part in condition.parts:
        if not len(undecided):
            break
        undecided = undecided[satisfied_in(part, tokens_on, nodes[undecided]) == is_conjunction]
    is_satisfied = np.full(len(nodes), not is_conjunction)
    is_satisfied[undecided] = is_conjunction
    return is_satisfied
