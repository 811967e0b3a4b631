"""Random walks, which find a deadlock that lies too deep for a breadth-first search.

A walk starts again from the first marking after a length that follows Luby's sequence: many short walks, and now and
then a long one. Its random numbers depend only on its number, so every run takes the same walks. A firing costs one
test of every transition. The walks that look for the goals of queries are made of the same steps.

The firings are made by a kernel: plain Python over arrays that runs interpreted or compiled by numba. For each call,
`next_call` picks the engine, which is one of those two ways to run it.
"""

from collections.abc import Sequence
from random import Random
from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.firing import (
    MOST_TOKENS,
    ArcTable,
    Priorities,
    Rules,
    changing_arcs,
    fire,
    is_enabled,
    keep_highest_priority,
)
from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.bits import random_bits
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine
from pnml_tools.kernels.pace import next_call

#: The lengths of walks are in firings.
_SHORTEST_WALK = 64
_LONGEST_WALK = 1 << 17
#: What one call of the kernel costs beside its firings, in the steps of `next_call`.
_STEPS_OF_A_CALL = 50
#: What the kernel returns if a count of tokens outgrew 31 bits.
_OVERFLOW = -1
#: With weights of so many bits, two markings are not to be expected to have the same key.
_KEY_BITS = 128
#: How a walk picks among the transitions: uniformly; by a random ranking of its own; or the last one again. A uniform
#: walk alone would stay near its start.
_UNIFORM, _FAVOURITES, _REPEATING, _STRATEGIES = range(4)


class WalkState(NamedTuple):
    """The walk in progress, and what all walks have seen."""

    marking: KernelArray
    trace: KernelArray
    #: Working memory for the transitions that may fire.
    firable: KernelArray
    most_tokens: KernelArray
    fired: KernelArray


def walk_state(net: Rules, start: Sequence[int]) -> WalkState:
    """Return the state of a walk that is about to begin at a marking."""
    return WalkState(
        marking=np.array(start, dtype=np.int64),
        trace=np.zeros(_LONGEST_WALK, dtype=np.int64),
        firable=np.zeros(len(net.rules), dtype=np.int64),
        most_tokens=np.array(start, dtype=np.int64),
        fired=np.zeros(len(net.rules), dtype=np.int64),
    )


class RandomWalks:
    """A series of random walks from one marking, which `advance` takes further in short steps."""

    def __init__(self, net: Rules, start: Sequence[int]) -> None:
        self._net = net
        self._start = np.array(start, dtype=np.int64)
        self._state = walk_state(net, start)
        #: The most tokens seen on each place, and which transitions have fired.
        self.most_tokens: Array = self._state.most_tokens
        self.fired: Array = self._state.fired
        #: The number of the walk in progress, and its firings so far.
        self._number = 0
        self._length = 0

    def advance(self) -> list[int] | None:
        """Walk for a moment, and return the trace to a dead marking if a walk comes to one."""
        net = self._net
        engine, steps = next_call(_extend_walk)
        steps_per_firing = 1 + len(net.rules) // 4
        while steps > 0:
            full_length = length_of_walk(self._number)
            stop = min(full_length, self._length + 1 + steps // steps_per_firing)
            length = engine.run(
                _extend_walk, net.kernel_arcs, net.priorities, self._state, self._number, self._length, stop
            )
            steps -= _STEPS_OF_A_CALL + (stop - self._length) * steps_per_firing
            self._length = length
            if length < stop or length == full_length:
                self._start_next_walk()
            if length < stop and length != _OVERFLOW:
                trace: list[int] = self._state.trace[:length].tolist()
                return trace
        return None

    def _start_next_walk(self) -> None:
        self._state.marking[:] = self._start
        self._number += 1
        self._length = 0


def without_cycles(net: Rules, trace: Sequence[int]) -> list[int]:
    """Return a firing sequence from the initial marking, without the stretches that lead from a marking back to it.

    A marking goes by a sum of its tokens with random weights, which a firing updates in time linear in its arcs.
    """
    arcs = net.exact_arcs
    generator = Random(0)
    weights = [generator.getrandbits(_KEY_BITS) for _ in net.initial]
    marking = list(net.initial)
    key = 0
    kept: list[int] = []
    # The markings along the kept firings, in their order, each with the number of firings before it.
    lengths = {key: 0}
    for t in trace:
        changed = [arcs.places[arc] for arc in changing_arcs(arcs, t)]
        key -= sum(weights[p] * marking[p] for p in changed)
        fire(arcs, marking, t)
        key += sum(weights[p] * marking[p] for p in changed)
        kept.append(t)
        length = lengths.setdefault(key, len(kept))
        del kept[length:]
        while len(lengths) > length + 1:
            lengths.popitem()
    return kept


@subroutine
def length_of_walk(number: int) -> int:
    """Return the firings after which a walk ends. They grow with the largest power of two that divides its position."""
    position = number + 1
    power_of_two = position & -position
    return min(_LONGEST_WALK, _SHORTEST_WALK * power_of_two * power_of_two)


@subroutine
def list_all_firable(arcs: ArcTable, priorities: Priorities, state: WalkState) -> int:
    """Fill `state.firable` with the transitions that may fire in the walk's marking, and return their number."""
    count = 0
    for t in range(len(state.firable)):
        if is_enabled(arcs, state.marking, t):
            state.firable[count] = t
            count += 1
    return keep_highest_priority(priorities, state.firable, count)


@subroutine
def step_bits(number: int, step: int) -> int:
    """Return the random bits of one step of a walk. A walk has fewer than 2²⁰ steps, so each has its own counter."""
    return random_bits((number << 20) + step)


@subroutine
def choose_transition(state: WalkState, count: int, number: int, step: int) -> int:
    """Return the one of the first `count` firable transitions that the walk of that number takes at this step."""
    strategy = random_bits(number) % _STRATEGIES
    # The low four bits make one step in 16 a uniform one, whatever the strategy. The others pick the transition.
    bits = step_bits(number, step)
    chosen: int = state.firable[(bits >> 4) % count]
    if strategy != _UNIFORM and bits & 15:
        ranking = number << 31
        for k in range(count):
            t = state.firable[k]
            is_favourite = strategy == _FAVOURITES and random_bits(ranking + t) > random_bits(ranking + chosen)
            is_repetition = strategy == _REPEATING and step > 0 and t == state.trace[step - 1]
            if is_favourite or is_repetition:
                chosen = t
    return chosen


@subroutine
def take_step(arcs: ArcTable, state: WalkState, step: int, t: int) -> bool:
    """Fire a transition as this step of the walk, and return whether every count of tokens still fits 31 bits."""
    marking, trace, _, most_tokens, fired = state
    fire(arcs, marking, t)
    trace[step] = t
    fired[t] = 1
    fits = True
    for arc in changing_arcs(arcs, t):
        p = arcs.places[arc]
        most_tokens[p] = max(most_tokens[p], marking[p])
        fits &= marking[p] <= MOST_TOKENS
    return fits


@kernel(step_microseconds=2, compile_seconds=1.0)
def _extend_walk(arcs: ArcTable, priorities: Priorities, state: WalkState, number: int, length: int, stop: int) -> int:
    """Extend the walk of that number from `length` to `stop` firings, and return its new length, or `_OVERFLOW`.

    A length below `stop` means that the marking is dead.
    """
    for step in range(length, stop):
        count = list_all_firable(arcs, priorities, state)
        if not count:
            return step
        if not take_step(arcs, state, step, choose_transition(state, count, number, step)):
            return _OVERFLOW
    return stop
