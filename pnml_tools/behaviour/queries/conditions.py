"""State formulas in negation normal form, whose only atoms are linear inequalities on the marking.

All searches and proofs work on this one form. `enabled(t)` becomes the conditions of the transition's arcs, among them
those on the complement places of capacities, and `deadlock` says that no transition is enabled.
"""

from __future__ import annotations

import math
from collections.abc import Callable, Iterable, Mapping
from dataclasses import dataclass
from functools import cache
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
        if isinstance(condition, AllOf):
            parts |= dict.fromkeys(condition.parts)
        elif isinstance(condition, AtMost) or condition.parts:
            parts[condition] = None
        else:
            return NEVER
    return next(iter(parts)) if len(parts) == 1 else AllOf(tuple(parts))


def any_of(conditions: Iterable[Condition]) -> Condition:
    """Return the disjunction, flattened and without constants or repetitions."""
    parts: dict[Condition, None] = {}
    for condition in conditions:
        if isinstance(condition, AnyOf):
            parts |= dict.fromkeys(condition.parts)
        elif isinstance(condition, AtMost) or condition.parts:
            parts[condition] = None
        else:
            return ALWAYS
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


def condition_of(formula: Formula, net: Rules, *, is_negated: bool = False) -> Condition:
    """Return the normal form of a state formula, or of its negation."""
    conjunction, disjunction = (any_of, all_of) if is_negated else (all_of, any_of)
    match formula:
        case Truth(value):
            return NEVER if value == is_negated else ALWAYS
        case TokenComparison():
            return negation(_comparison(formula)) if is_negated else _comparison(formula)
        case Enabled(transitions):
            return _enabling_any([net.rules[t] for t in transitions], is_negated=is_negated)
        case Deadlock():
            return _enabling_any(net.rules, is_negated=not is_negated)
        case Not(operand):
            return condition_of(operand, net, is_negated=not is_negated)
        case And(operands):
            return conjunction(condition_of(operand, net, is_negated=is_negated) for operand in operands)
        case Or(operands):
            return disjunction(condition_of(operand, net, is_negated=is_negated) for operand in operands)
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


def _enabling_any(rules: Iterable[Rule], *, is_negated: bool) -> Condition:
    """Return the condition under which one of some transitions is enabled, or its negation."""
    conjunction, disjunction = (any_of, all_of) if is_negated else (all_of, any_of)

    @cache  # A large net has far fewer different inequalities than arcs.
    def inequality(place: int, weight: int, most: int) -> Condition:
        condition = at_most({place: weight}, most)
        return negation(condition) if is_negated else condition

    def enabling(rule: Rule) -> Condition:
        enough = [inequality(p, -1, -tokens) for p, tokens in rule.pre.items()]
        not_inhibited = [inequality(p, 1, tokens - 1) for p, tokens in rule.inhibitors.items()]
        return conjunction(enough + not_inhibited)

    return disjunction(map(enabling, rules))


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
