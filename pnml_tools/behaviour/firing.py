"""The firing rule, for any place/transition net. Every search calls these subroutines.

One transition fires at a time, atomically. A capacity is a complement place, numbered after the net's own.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate, chain

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.engine import KernelArray, subroutine
from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.choices import ranks
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Arc
from pnml_tools.model.net import Net

#: A search keeps a count of tokens in 31 bits.
MOST_TOKENS = 2**31 - 1


@dataclass
class Rule:
    """One transition, by the numbers of the places."""

    needs: dict[int, int] = field(default_factory=dict)
    #: It is inhibited by so many tokens.
    bars: dict[int, int] = field(default_factory=dict)
    changes: dict[int, int] = field(default_factory=dict)
    #: What a place holds after it is reset and given to.
    sets: dict[int, int] = field(default_factory=dict)
    priority: int = 0

    @property
    def gives(self) -> dict[int, int]:
        """But for the places that it resets."""
        counts = ((p, self.needs.get(p, 0) + self.changes.get(p, 0)) for p in self.needs | self.changes)
        return {p: count for p, count in counts if count and p not in self.sets}


class Rules:
    """A net as numbers, and as the arrays `first` and `table` for the subroutines.

    From `first[4t]` on, `table` has transition t's needs, bars, changes and sets, as pairs of a place and a count.
    The first `own_places` places are the user's.
    """

    def __init__(self, initial: list[int], rules: list[Rule], own_places: int) -> None:
        self.initial, self.rules, self.own_places = initial, rules, own_places
        self.has_priorities = len({rule.priority for rule in self.rules}) > 1
        self.has_resets = any(rule.sets for rule in self.rules)
        #: Whether more tokens never disable anything, and every firing is a fixed change.
        self.is_plain = not (self.has_priorities or self.has_resets or any(rule.bars for rule in self.rules))

    @cached_property
    def fits_a_search(self) -> bool:
        counts = (count for rule in self.rules for part in _parts(rule) for count in part.values())
        return max(map(abs, chain(self.initial, counts)), default=0) <= MOST_TOKENS

    @cached_property
    def lists(self) -> tuple[list[int], list[int]]:
        """`first` and `table`, in numbers of any size."""
        sections = [
            [number for pair in part.items() for number in pair] for rule in self.rules for part in _parts(rule)
        ]
        return [0, *accumulate(map(len, sections))], list(chain.from_iterable(sections))

    @cached_property
    def arrays(self) -> tuple[Array, Array, Array]:
        """`first`, `table`, and the ranks of the priorities."""
        levels = ranks([rule.priority for rule in self.rules])
        first, table, priorities = (np.array(each, dtype=np.int64) for each in (*self.lists, levels))
        return first, table, priorities

    def may_fire(self, marking: Sequence[int]) -> list[int]:
        first, table = self.lists
        enabled = [t for t in range(len(self.rules)) if is_enabled(first, table, marking, t)]
        return enabled[: keep_highest([rule.priority for rule in self.rules], enabled, len(enabled))]

    def replay(self, trace: Sequence[int], start: Sequence[int]) -> list[int]:
        """The marking after a firing sequence. One that cannot fire is a fault of ours."""
        marking, (first, table) = list(start), self.lists
        for t in trace:
            if not (t in self.may_fire(marking) if self.has_priorities else is_enabled(first, table, marking, t)):
                raise RuntimeError(f"a trace does not replay at the transition {t}")
            fire(first, table, marking, t)
        return marking


class FiringNet(Rules):
    """The rules of a net with valid arcs."""

    def __init__(self, net: Net) -> None:
        self.net = net
        self.initial = [int(place.tokens) for place in net.places]
        self.rules = [Rule(priority=int(transition.priority)) for transition in net.transitions]
        self._rule_of = dict(zip((transition.id for transition in net.transitions), self.rules))
        into, out = arcs_by_end(net)
        racing = {transition.id for transition in net.transitions if transition.policy == "race"}
        for number, place in enumerate(net.places):
            arcs = [*into[place.id], *out[place.id]]
            self._add_place(number, place.id, arcs)
            if place.capacity is not None:
                room = len(self.initial)
                self.initial.append(int(place.capacity - place.tokens))
                self._add_place(room, "", complement_arcs("", into[place.id], out[place.id], racing))
                for key in (arc.target for arc in out[place.id] if arc.kind == "reset"):
                    rule = self._rule_of[key]
                    rule.changes.pop(room, None)
                    rule.sets[room] = int(place.capacity) - rule.sets[number]
                    if key in racing and rule.sets[room] >= 0:  # It makes its own room.
                        rule.needs.pop(room, None)
        super().__init__(self.initial, self.rules, len(net.places))

    def _add_place(self, number: int, key: str, arcs: Sequence[Arc]) -> None:
        gives = Counter[str]()
        for arc in arcs:
            rule, weight = self._rule_of[arc.source if arc.target == key else arc.target], int(arc.weight)
            if arc.kind == "inhibitor":
                rule.bars[number] = min(weight, rule.bars.get(number, weight))
            elif arc.kind in FLOW_KINDS and arc.target == key:
                gives[arc.source] += weight
                rule.changes[number] = rule.changes.get(number, 0) + weight
            elif arc.kind in FLOW_KINDS:
                rule.needs[number] = rule.needs.get(number, 0) + weight
                rule.changes[number] = rule.changes.get(number, 0) - weight
        for arc in arcs:
            transition = arc.source if arc.target == key else arc.target
            rule = self._rule_of[transition]
            if arc.kind == "reset":
                rule.sets[number] = gives[transition]
            if arc.kind == "reset" or rule.changes.get(number) == 0:
                rule.changes.pop(number, None)


def _parts(rule: Rule) -> tuple[dict[int, int], ...]:
    return rule.needs, rule.bars, rule.changes, rule.sets


@subroutine
def is_enabled(first: KernelArray, table: KernelArray, marking: KernelArray, t: int) -> bool:
    """Whatever the priorities."""
    for i in range(first[4 * t], first[4 * t + 1], 2):
        if marking[table[i]] < table[i + 1]:
            return False
    for i in range(first[4 * t + 1], first[4 * t + 2], 2):  # noqa: SIM110  (numba has no generators here)
        if marking[table[i]] >= table[i + 1]:
            return False
    return True


@subroutine
def enabling_degree(first: KernelArray, table: KernelArray, marking: KernelArray, t: int, most: int) -> int:
    """How often its tokens would let it fire, up to `most`."""
    if not is_enabled(first, table, marking, t):
        return 0
    for i in range(first[4 * t], first[4 * t + 1] if most > 1 else 0, 2):
        most = min(most, marking[table[i]] // table[i + 1])
    return most


@subroutine
def keep_highest(priorities: KernelArray, enabled: KernelArray, count: int) -> int:
    """Move those of the first `count` that may fire to the front, and return their number."""
    kept = 0
    for i in range(count):
        t = enabled[i]
        if kept and priorities[t] > priorities[enabled[0]]:
            kept = 0
        if not kept or priorities[t] == priorities[enabled[0]]:
            enabled[kept] = t
            kept += 1
    return kept


@subroutine
def tokens_after(first: KernelArray, table: KernelArray, marking: KernelArray, t: int, i: int) -> int:
    """Those of the place `table[i]`, for an i from `first[4t + 2]` to `first[4t + 4]`, when t has fired."""
    tokens: int = table[i + 1] + (marking[table[i]] if i < first[4 * t + 3] else 0)
    return tokens


@subroutine
def fire(first: KernelArray, table: KernelArray, marking: KernelArray, t: int) -> None:
    for i in range(first[4 * t + 2], first[4 * t + 4], 2):
        marking[table[i]] = tokens_after(first, table, marking, t, i)
