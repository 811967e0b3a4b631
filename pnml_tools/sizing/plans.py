"""What both searches for tokens speak of: the arcs that may get more, a plan for them, and a goal.

The searches see a marked graph with a node for each transition and an arc for each place. A circuit's ratio is its
total delay over its tokens. The graph's cycle ratio is the greatest of those: the cycle time, in a unit that makes all
delays whole. Costs are scaled to whole numbers too.
"""

from __future__ import annotations

import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction

#: A budget of this size or more is no limit.
UNLIMITED_BUDGET = 10**15
#: How often a search for the fastest plan bisects the ratio, before it only tries to beat its best plan.
BISECTIONS = 8


@dataclass(frozen=True)
class Candidate:
    """An arc that may get more tokens, at a cost for each.

    If its place has a capacity, `reverse` is the arc of the complementary place, from which each such token is taken.
    """

    arc: int
    cost: int
    reverse: int | None = None


@dataclass(frozen=True)
class Plan:
    """The tokens to add to each candidate, what they cost, and the cycle ratio that the graph then has."""

    added: tuple[int, ...]
    cost: int
    ratio: Fraction


def cost_of(candidates: Sequence[Candidate], added: Sequence[int]) -> int:
    """Return the cost of adding so many tokens to each candidate."""
    return sum(count * candidate.cost for count, candidate in zip(added, candidates))


def plan_of(candidates: Sequence[Candidate], added: Sequence[int], ratio: Fraction) -> Plan:
    """Return the plan that adds those tokens, and is known to have that ratio."""
    return Plan(tuple(added), cost_of(candidates, added), ratio)


def most_added(candidates: Sequence[Candidate], tokens: Sequence[int]) -> list[float]:
    """Return how many tokens each candidate can get before its capacity is full, given the tokens of all arcs."""
    return [math.inf if candidate.reverse is None else int(tokens[candidate.reverse]) for candidate in candidates]


@dataclass(frozen=True)
class Goal:
    """A cycle ratio to reach or, if `strict`, to get below. None is any ratio at all, that is, no deadlock."""

    ratio: Fraction | None
    strict: bool = False

    def met_by(self, ratio: Fraction | None) -> bool:
        """Return whether a graph with that ratio meets the goal. None stands for a deadlock."""
        if ratio is None:
            return False
        if self.ratio is None:
            return True
        return ratio < self.ratio if self.strict else ratio <= self.ratio

    def implies(self, other: Goal) -> bool:
        """Return whether every ratio that meets this goal also meets the other."""
        if self.ratio is None or other.ratio is None:
            return other.ratio is None
        if self.ratio == other.ratio:
            return self.strict or not other.strict
        return self.ratio < other.ratio

    def tokens_for(self, delay: int) -> int:
        """Return the fewest tokens with which a circuit of that total delay meets the goal."""
        if self.ratio is None or not delay:
            return 1
        exact_tokens = delay / self.ratio
        return math.floor(exact_tokens) + 1 if self.strict else math.ceil(exact_tokens)
