"""The firing rule of place/transition nets with inhibitor arcs, reset arcs, capacities and priorities.

A transition is enabled if each input place holds at least the arc's weight, and each inhibiting place holds less than
the arc's weight. An enabled transition may fire unless another enabled one outranks it; priorities are a partial order.
One fires at a time, atomically: it adds its effect to the marking, and sets the places that it resets. A capacity is a
complement place, which holds the free capacity and is numbered after the user's places.

The rule has no time, but a transition's timing policy decides how much free capacity it needs. One that reserves takes
its tokens when it starts, and frees their room only when it ends; so it needs room for all that it produces. One that
races (the policy "race") leaves its tokens to others until it ends, and then consumes and produces at one instant; so
it needs room only for its net change. The untimed rule keeps that difference, to agree with the timed net on what fits.

Every search and the simulator call the subroutines here, and no other module knows how an `ArcTable` is laid out. A
`@subroutine` is a plain function that Python can call, and that numba can also compile into a kernel: a loop over
arrays, which runs either interpreted or compiled.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from dataclasses import dataclass, field
from functools import cached_property
from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import flat_lists
from pnml_tools.kernels.bulk import bulk_allocation
from pnml_tools.kernels.engine import KernelArray, subroutine, working_time
from pnml_tools.model.capacities import complement_arcs
from pnml_tools.model.choices import ranks
from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import FLOW_KINDS, Arc
from pnml_tools.model.net import Net
from pnml_tools.model.priorities import outranked_within_level

#: A search keeps a count of tokens in 31 bits.
MOST_TOKENS = 2**31 - 1

#: The groups of a transition's arcs, in their order in an `ArcTable`; and the number of groups.
_PRE, _INHIBITORS, _EFFECT, _RESETS, _GROUPS = range(5)


class ArcTable(NamedTuple):
    """All `Rule`s of a net in flat arrays, which a kernel can read.

    The arcs are sorted by transition and then by group. Those of a group begin at `offsets[_GROUPS * t + group]`, and
    end where the next group begins.
    """

    offsets: KernelArray
    #: By arc, its place, and its number of tokens as in the `Rule`.
    places: KernelArray
    tokens: KernelArray


class Priorities(NamedTuple):
    """The partial order of the priorities in flat arrays, which a kernel can read."""

    #: By transition, its level as a small number.
    ranks: KernelArray
    #: As `flat_lists`, the transitions that have each one in their `Rule.outranks`. It is empty if no rule has any.
    superiors: KernelArray


@subroutine
def is_enabled(arcs: ArcTable, marking: KernelArray, t: int) -> bool:
    """Return whether the marking enables the transition, ignoring priorities."""
    offsets, places, tokens = arcs
    row = _GROUPS * t
    for arc in range(offsets[row + _PRE], offsets[row + _INHIBITORS]):
        if marking[places[arc]] < tokens[arc]:
            return False
    for arc in range(offsets[row + _INHIBITORS], offsets[row + _EFFECT]):  # noqa: SIM110  (numba has no generators)
        if marking[places[arc]] >= tokens[arc]:
            return False
    return True


@subroutine
def fire(arcs: ArcTable, marking: KernelArray, t: int) -> None:
    """Change the marking in place, as the firing of an enabled transition does."""
    for arc in changing_arcs(arcs, t):
        marking[arcs.places[arc]] = tokens_after(arcs, marking, t, arc)


@subroutine
def tokens_after(arcs: ArcTable, marking: KernelArray, t: int, arc: int) -> int:
    """Return the tokens that the place of one of the transition's `changing_arcs` holds after the firing."""
    tokens: int = arcs.tokens[arc]
    is_reset = arc >= arcs.offsets[_GROUPS * t + _RESETS]
    if not is_reset:
        tokens += marking[arcs.places[arc]]
    return tokens


@subroutine
def input_arcs(arcs: ArcTable, t: int) -> range:
    """Return the arcs of the transition's input places."""
    row = _GROUPS * t
    return range(arcs.offsets[row + _PRE], arcs.offsets[row + _INHIBITORS])


@subroutine
def inhibitor_arcs(arcs: ArcTable, t: int) -> range:
    """Return the arcs of the places that can inhibit the transition."""
    row = _GROUPS * t
    return range(arcs.offsets[row + _INHIBITORS], arcs.offsets[row + _EFFECT])


@subroutine
def changing_arcs(arcs: ArcTable, t: int) -> range:
    """Return one arc for each place that a firing of the transition changes or resets."""
    row = _GROUPS * t
    return range(arcs.offsets[row + _EFFECT], arcs.offsets[row + _GROUPS])


@subroutine
def enabling_degree(arcs: ArcTable, marking: KernelArray, t: int, servers: int) -> int:
    """Return how many firings of the transition the marking has tokens for, but at most `servers`."""
    if not is_enabled(arcs, marking, t):
        return 0
    degree = servers
    if servers > 1:
        for arc in input_arcs(arcs, t):
            degree = min(degree, marking[arcs.places[arc]] // arcs.tokens[arc])
    return degree


@subroutine
def superiors_of(priorities: Priorities, t: int) -> range:
    """Return the positions in `priorities.superiors`, which must not be empty, of those listed above a transition."""
    return range(priorities.superiors[t], priorities.superiors[t + 1])


@subroutine
def is_listed_above(priorities: Priorities, t: int, other: int) -> bool:
    """Return whether a transition outranks another by its `Rule.outranks`, whatever their levels."""
    if len(priorities.superiors):
        for position in superiors_of(priorities, other):
            if priorities.superiors[position] == t:
                return True
    return False


@subroutine
def outranks(priorities: Priorities, t: int, other: int) -> bool:
    """Return whether a transition has priority over another."""
    return bool(priorities.ranks[t] > priorities.ranks[other]) or is_listed_above(priorities, t, other)


@subroutine
def keep_highest_priority(priorities: Priorities, enabled: KernelArray, count: int) -> int:
    """Move those of `enabled[:count]` that no other of them outranks to the front, and return their number."""
    if len(priorities.superiors):
        count = _drop_listed_below(priorities, enabled, count)
    ranks = priorities.ranks
    kept = 0
    for i in range(count):
        t = enabled[i]
        if kept and ranks[t] > ranks[enabled[0]]:
            kept = 0
        if not kept or ranks[t] == ranks[enabled[0]]:
            enabled[kept] = t
            kept += 1
    return kept


@subroutine
def _drop_listed_below(priorities: Priorities, enabled: KernelArray, count: int) -> int:
    """Drop those of `enabled[:count]` that another of them has in its `Rule.outranks`. Return how many are left.

    One that is dropped may be overwritten, since the order is transitive: what it outranks, one that stays does too.
    """
    kept = 0
    for i in range(count):
        t = enabled[i]
        is_outranked = False
        for k in range(count):
            is_outranked = is_outranked or is_listed_above(priorities, enabled[k], t)
        if not is_outranked:
            enabled[kept] = t
            kept += 1
    return kept


@dataclass
class Rule:
    """One transition's conditions and effects, each a number of tokens by the number of a place."""

    #: The tokens that it needs.
    pre: dict[int, int] = field(default_factory=dict)
    #: The tokens from which on a place disables it.
    inhibitors: dict[int, int] = field(default_factory=dict)
    #: Its column of the incidence matrix, without zeros and without the places that it resets.
    effect: dict[int, int] = field(default_factory=dict)
    #: What a place that it resets holds afterwards: the tokens that the same firing puts there.
    resets: dict[int, int] = field(default_factory=dict)
    #: Its level, and all the rules that it outranks although their level is not lower.
    priority: int = 0
    outranks: tuple[int, ...] = ()

    @property
    def post(self) -> dict[int, int]:
        """The tokens that it puts on each place that it does not reset."""
        post = {}
        for p in self.pre | self.effect:
            tokens = self.pre.get(p, 0) + self.effect.get(p, 0)
            if tokens and p not in self.resets:
                post[p] = tokens
        return post


class Rules:
    """A net as numbers: its initial marking, and a `Rule` for each transition.

    The first `user_places` places are those of the user's net. The others were added, as for capacities.
    """

    def __init__(self, initial: list[int], rules: list[Rule], user_places: int) -> None:
        self.initial = initial
        self.rules = rules
        self.user_places = user_places
        #: How long it took to make the rules from a net. It tells what any other pass over all arcs will take.
        self.seconds_to_build = 0.0
        #: The markings of the user's places that are declared as the net's ends.
        self.final_markings: list[list[int]] = []
        self.has_priorities = len({rule.priority for rule in rules}) > 1 or any(rule.outranks for rule in rules)
        self.has_resets = any(rule.resets for rule in rules)
        self.has_inhibitors = any(rule.inhibitors for rule in rules)
        #: Whether more tokens never disable anything, and every firing is a fixed change.
        self.is_plain = not (self.has_priorities or self.has_resets or self.has_inhibitors)

    @cached_property
    def fits_a_search(self) -> bool:
        """Whether the initial marking and all arc weights fit the 31 bits that a kernel has for them."""
        counts = [*self.initial, *self.exact_arcs.tokens]
        return max(map(abs, counts), default=0) <= MOST_TOKENS

    @cached_property
    def exact_arcs(self) -> ArcTable:
        """The arcs in lists of Python integers, which may have any size."""
        arcs = ArcTable(offsets=[0], places=[], tokens=[])
        for rule in self.rules:
            for group in (rule.pre, rule.inhibitors, rule.effect, rule.resets):
                arcs.places.extend(group)
                arcs.tokens.extend(group.values())
                arcs.offsets.append(len(arcs.places))
        return arcs

    @cached_property
    def kernel_arcs(self) -> ArcTable:
        """The arcs in arrays of machine integers, for a net that `fits_a_search`."""
        return ArcTable._make(np.array(column, dtype=np.int64) for column in self.exact_arcs)

    @cached_property
    def priorities(self) -> Priorities:
        """The priorities in arrays of machine integers."""
        levels = np.array(ranks([rule.priority for rule in self.rules]), dtype=np.int64)
        if not any(rule.outranks for rule in self.rules):
            return Priorities(levels, superiors=np.zeros(0, dtype=np.int64))
        superiors: list[list[int]] = [[] for _ in self.rules]
        for t, rule in enumerate(self.rules):
            for lower in rule.outranks:
                superiors[lower].append(t)
        return Priorities(levels, flat_lists(superiors))

    def outranks(self, t: int, other: int) -> bool:
        """Return whether a transition has priority over another."""
        return outranks(self.priorities, t, other)

    def may_fire(self, marking: Sequence[int]) -> list[int]:
        """Return the enabled transitions that no enabled one outranks."""
        enabled = [t for t in range(len(self.rules)) if is_enabled(self.exact_arcs, marking, t)]
        if not self.has_priorities:
            return enabled
        count = keep_highest_priority(self.priorities, enabled, len(enabled))
        return enabled[:count]

    def can_fire(self, marking: Sequence[int], t: int) -> bool:
        """Return whether a transition is one of those that `may_fire`."""
        return t in self.may_fire(marking) if self.has_priorities else is_enabled(self.exact_arcs, marking, t)

    def replay(self, trace: Sequence[int], start: Sequence[int]) -> list[int]:
        """Return the marking after a firing sequence that a search found. One that cannot fire is a fault of ours."""
        marking = list(start)
        for t in trace:
            if not self.can_fire(marking, t):
                raise RuntimeError(f"a trace does not replay at the transition {t}")
            fire(self.exact_arcs, marking, t)
        return marking


class FiringNet(Rules):
    """The rules of a `Net` with valid arcs. Places and transitions are numbered in the net's order."""

    @bulk_allocation()
    def __init__(self, net: Net) -> None:
        started = working_time()
        self.net = net
        initial = [int(place.tokens) for place in net.places]
        rules = [Rule(priority=int(transition.priority)) for transition in net.transitions]
        self._rule_by_id = {transition.id: rule for transition, rule in zip(net.transitions, rules)}
        self._racing = {transition.id for transition in net.transitions if transition.policy == "race"}
        arcs_into, arcs_out_of = arcs_by_end(net)
        for p, place in enumerate(net.places):
            entering = arcs_into[place.id]
            leaving = arcs_out_of[place.id]
            self._add_arcs(p, place.id, [*entering, *leaving])
            if place.capacity is not None:
                complement = len(initial)
                initial.append(int(place.capacity - place.tokens))
                # A complement is no place of the net, and has no id. "" stands in for one, only so that `_add_arcs` can
                # tell the arcs that enter it from those that leave it.
                self._add_arcs(complement, "", complement_arcs("", entering, leaving, self._racing))
                self._reset_complement(p, complement, int(place.capacity), leaving)
        self._add_partial_order()
        super().__init__(initial, rules, len(net.places))
        self.final_markings = _final_markings(net)
        self.seconds_to_build = working_time() - started

    def _add_partial_order(self) -> None:
        """Give the rules the priorities that their levels do not tell."""
        outranked = outranked_within_level(self.net.transitions)
        if outranked:
            numbers = {transition.id: t for t, transition in enumerate(self.net.transitions)}
            for higher, lowers in outranked.items():
                self._rule_by_id[higher].outranks = tuple(numbers[lower] for lower in lowers)

    def withdrawals(self) -> Rules:
        """Return for each transition a rule that only takes its input tokens. A read arc takes none."""
        tokens_read = Counter[tuple[str, str]]()
        for arc in self.net.arcs:
            if arc.read:
                tokens_read[arc.source, arc.target] += int(arc.weight)
        places = self.net.places
        rules = []
        for transition, rule in zip(self.net.transitions, self.rules):
            withdrawal = Rule(resets={p: 0 for p in rule.resets if p < len(places)})
            for p, tokens in rule.pre.items():
                if p < len(places) and p not in rule.resets:
                    withdrawal.effect[p] = tokens_read[places[p].id, transition.id] - tokens
            rules.append(withdrawal)
        return Rules(self.initial, rules, self.user_places)

    def _add_arcs(self, p: int, place_id: str, arcs: Sequence[Arc]) -> None:
        """Enter all arcs of one place into the rules of their transitions. Parallel arcs add up."""
        produced = Counter[str]()
        for arc in arcs:
            is_entering = arc.target == place_id
            rule = self._rule_by_id[arc.source if is_entering else arc.target]
            weight = int(arc.weight)
            if arc.kind == "inhibitor":
                rule.inhibitors[p] = min(weight, rule.inhibitors.get(p, weight))
            elif arc.kind in FLOW_KINDS and is_entering:
                produced[arc.source] += weight
                rule.effect[p] = rule.effect.get(p, 0) + weight
            elif arc.kind in FLOW_KINDS:
                rule.pre[p] = rule.pre.get(p, 0) + weight
                rule.effect[p] = rule.effect.get(p, 0) - weight
        # Only with all weights added up is it known what a reset leaves, and which effects are zero.
        for arc in arcs:
            transition_id = arc.source if arc.target == place_id else arc.target
            rule = self._rule_by_id[transition_id]
            if arc.kind == "reset":
                rule.resets[p] = produced[transition_id]
            if arc.kind == "reset" or rule.effect.get(p) == 0:
                rule.effect.pop(p, None)

    def _reset_complement(self, p: int, complement: int, capacity: int, leaving: Sequence[Arc]) -> None:
        """Make each transition that resets a place also set its complement place, to the capacity that is then free."""
        for arc in leaving:
            if arc.kind != "reset":
                continue
            rule = self._rule_by_id[arc.target]
            # This is negative if the firing puts more on the place than its capacity. The transition then keeps its
            # need for room, which no marking that enables it otherwise can meet, so the negative count is never set.
            free_capacity = capacity - rule.resets[p]
            rule.effect.pop(complement, None)
            rule.resets[complement] = free_capacity
            # A racing transition resets and produces at one instant, so its own reset frees the room that it needs. A
            # reserving one needs that room before it can start.
            if arc.target in self._racing and free_capacity >= 0:
                rule.pre.pop(complement, None)


def _final_markings(net: Net) -> list[list[int]]:
    """Return the final markings that a net declares. One without any token is what tools write for none."""
    markings: dict[int, list[int]] = {}
    for p, place in enumerate(net.places):
        for number, tokens in enumerate(place.final_tokens):
            if tokens:
                if number not in markings:
                    markings[number] = [0] * len(net.places)
                markings[number][p] = int(tokens)
    return list(markings.values())
