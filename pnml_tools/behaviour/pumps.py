"""Unbounded places: a firing sequence that pumps them, and Karp and Miller's coverability search for all of them."""

from __future__ import annotations

import math
from collections.abc import Sequence
from operator import ge
from typing import NamedTuple

from pnml_tools.behaviour.firing import Rules, fire, is_enabled

#: The counts of tokens that are compared in the search for a loop: about a tenth of a second's worth.
_MOST_COMPARISONS = 2_000_000


class Pump(NamedTuple):
    """After `prefix`, `loop` can fire again and again, and each time the `places` gain tokens."""

    prefix: list[int]
    loop: list[int]
    places: list[int]


def pump_in(net: Rules, start: Sequence[int], trace: Sequence[int]) -> Pump | None:
    """The earliest loop in a trace that can be repeated for ever, and gains tokens. It is replayed twice."""
    marking, earlier, work = list(start), list[tuple[int, list[int]]](), 0
    for length, t in enumerate(trace, 1):
        earlier.append((sum(marking), list(marking)))
        fire(*net.lists, marking, t)
        total, work = sum(marking), work + len(marking) + 2 * length
        for before in (before for before in reversed(range(length)) if earlier[before][0] < total):
            work += 10 + len(marking) // 4
            if all(map(ge, marking, earlier[before][1])):
                gaining = [p for p, (now, was) in enumerate(zip(marking, earlier[before][1])) if now > was]
                pump = Pump(list(trace[:before]), list(trace[before:length]), gaining)
                if _is_repeatable(net, pump):
                    net.replay([*pump.prefix, *pump.loop, *pump.loop], start)
                    return pump
                work += 10 * (length + len(net.rules))
            if work > _MOST_COMPARISONS:
                return None
        if work > _MOST_COMPARISONS:
            break
    return None


def _is_repeatable(net: Rules, pump: Pump) -> bool:
    """The gained tokens must not inhibit the loop, be reset by it, or enable a transition that goes before it."""
    rules, gaining = [net.rules[t] for t in pump.loop], set(pump.places)
    lowest = min(rule.priority for rule in rules)
    if any(gaining & {*rule.bars, *rule.sets} for rule in rules):
        return False
    return not any(rule.priority > lowest and gaining & rule.needs.keys() for rule in net.rules)


class _Node(NamedTuple):
    marking: tuple[float, ...]
    parent: _Node | None


class Coverability:
    """For a plain net. An infinite count stands for as many tokens as one likes."""

    def __init__(self, net: Rules, start: Sequence[int]) -> None:
        self._net, self._waiting = net, [_Node(tuple(start), None)]
        self._seen = {self._waiting[0].marking}
        #: The markings with an infinite count. What they cover leads to nothing new.
        self._covering: list[tuple[float, ...]] = []
        self.unbounded: set[int] = set()
        self.fired: set[int] = set()

    @property
    def is_complete(self) -> bool:
        return not self._waiting

    @property
    def size(self) -> int:
        """About its bytes."""
        return len(self._seen) * (200 + 8 * len(self._net.initial))

    def advance(self) -> None:
        node = self._waiting.pop()
        for t in (t for t in range(len(self._net.rules)) if is_enabled(*self._net.lists, node.marking, t)):
            self.fired.add(t)
            tokens = list(node.marking)
            fire(*self._net.lists, tokens, t)
            marking = self._accelerated(tokens, node)
            if marking not in self._seen and not any(all(map(ge, other, marking)) for other in self._covering):
                self._seen.add(marking)
                self._waiting.append(_Node(marking, node))
                if math.inf in marking:
                    self._covering = [other for other in self._covering if not all(map(ge, marking, other))]
                    self._covering.append(marking)

    def _accelerated(self, tokens: list[float], ancestor: _Node | None) -> tuple[float, ...]:
        while ancestor:
            if all(map(ge, tokens, ancestor.marking)):
                for p in (p for p, before in enumerate(ancestor.marking) if tokens[p] > before):
                    tokens[p] = math.inf
                    self.unbounded.add(p)
            ancestor = ancestor.parent
        return tuple(tokens)
