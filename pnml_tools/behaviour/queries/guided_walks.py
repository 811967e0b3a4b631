"""Random walks that look for all open goals at once, and of which most are steered toward one of them.

A free walk is as in random_walks.py. A steered one fires only a stubborn set that preserves its goal, and of two random
candidates mostly takes the one that ends nearer to it. A third kind spends the firing counts of a solution of the state
equation in a random order (Thierry-Mieg, 2020). A firing costs one pass over the net and the goals.

The firings are made by a kernel: plain Python over arrays that runs interpreted or compiled by numba.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.firing import ArcTable, Priorities, Rules, fire
from pnml_tools.behaviour.queries.conditions import Condition
from pnml_tools.behaviour.queries.goal_table import GoalTable, add_up_set, distance_to, goal_table
from pnml_tools.behaviour.random_walks import (
    WalkState,
    choose_transition,
    length_of_walk,
    list_all_firable,
    step_bits,
    take_step,
    walk_state,
    without_cycles,
)
from pnml_tools.behaviour.stubborn import StubbornClosure, close_up_set
from pnml_tools.kernels.arrays import flat_lists
from pnml_tools.kernels.bits import mix
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine
from pnml_tools.kernels.pace import next_call

#: The kinds of walks. A stubborn walk is steered only by its stubborn sets, and a greedy one by the distance too.
_FREE, _STUBBORN, _GREEDY, _COUNTED, _KINDS = range(5)
#: The entries of `_Series.counters`: the number of the walk in progress, and its firings so far.
_NUMBER, _LENGTH, _COUNTERS = range(3)
_NO_GOAL = -1


class Arrival(NamedTuple):
    """A firing sequence that leads to a goal, which goes by its number."""

    goal: int
    trace: list[int]


class _Series(NamedTuple):
    """How far the walks have come, and their working memory."""

    counters: KernelArray
    start: KernelArray
    #: The marking after a firing that is only tried.
    trial: KernelArray
    #: By transition, how many of its firings a counted walk has not yet spent.
    unspent: KernelArray


class _Targets(NamedTuple):
    """What the walks look for."""

    table: GoalTable
    #: By goal, whether it is still wanted.
    is_open: KernelArray
    #: As `flat_lists`, the transitions of each Parikh vector; and at the same positions, their firing counts.
    counted_transitions: KernelArray
    firing_counts: KernelArray


class GuidedWalks:
    """A series of walks from the initial marking, which `advance` takes further in short steps."""

    def __init__(self, net: Rules, closure: StubbornClosure) -> None:
        self._net = net
        self._closure = closure
        self._state = walk_state(net, net.initial)
        self._series = _Series(
            counters=np.zeros(_COUNTERS, dtype=np.int64),
            start=np.array(net.initial, dtype=np.int64),
            trial=np.array(net.initial, dtype=np.int64),
            unspent=np.zeros(len(net.rules), dtype=np.int64),
        )
        self.aim([], [])

    def aim(self, goals: Sequence[Condition], parikh_vectors: Sequence[Mapping[int, int]]) -> None:
        """Let the next walks look for these goals, and try these firing counts."""
        self._targets = _Targets(
            table=goal_table(self._net, goals),
            is_open=np.ones(len(goals), dtype=np.int64),
            counted_transitions=flat_lists([list(vector) for vector in parikh_vectors]),
            firing_counts=flat_lists([list(vector.values()) for vector in parikh_vectors]),
        )

    def advance(self) -> Arrival | None:
        """Walk for a moment, or until a goal is reached. That goal is not looked for again."""
        net = self._net
        engine, steps = next_call(_walk)
        goal = engine.run(
            _walk, net.kernel_arcs, net.priorities, self._closure, self._targets, self._series, self._state, steps
        )
        if goal == _NO_GOAL:
            return None
        self._targets.is_open[goal] = 0
        trace = self._state.trace[: self._series.counters[_LENGTH]].tolist()
        return Arrival(goal, without_cycles(net, trace))


@subroutine
def _begin_walk(targets: _Targets, series: _Series, state: WalkState, vector: int) -> None:
    """Go back to the first marking, with the firing counts of that Parikh vector, if there is one."""
    for p in range(len(series.start)):
        state.marking[p] = series.start[p]
    for t in range(len(series.unspent)):
        series.unspent[t] = 0
    vector_count = targets.counted_transitions[0] - 1
    if vector_count:
        transitions = targets.counted_transitions
        for position in range(transitions[vector % vector_count], transitions[vector % vector_count + 1]):
            series.unspent[transitions[position]] = targets.firing_counts[position]


@subroutine
def _keep_unspent(series: _Series, firable: KernelArray, count: int) -> int:
    """Move the firable transitions that have firings left to the front, and return their number."""
    kept = 0
    for k in range(count):
        if series.unspent[firable[k]] > 0:
            firable[kept] = firable[k]
            kept += 1
    return kept


@subroutine
def _distance_after(arcs: ArcTable, table: GoalTable, goal: int, series: _Series, marking: KernelArray, t: int) -> int:
    """Return the distance to a goal that a firing would leave. It only ranks, so a count past 31 bits does no harm."""
    for p in range(len(marking)):
        series.trial[p] = marking[p]
    fire(arcs, series.trial, t)
    return distance_to(table, goal, series.trial)


@kernel(step_microseconds=2, compile_seconds=3.2)
def _walk(
    arcs: ArcTable,
    priorities: Priorities,
    closure: StubbornClosure,
    targets: _Targets,
    series: _Series,
    state: WalkState,
    steps: int,
) -> int:
    """Walk for about so many steps, and return the goal that the walk in progress has reached, or `_NO_GOAL`."""
    table, is_open, _, _ = targets
    counters = series.counters
    steps_per_firing = 4 + (len(state.firable) + len(table.operands)) // 4
    while steps > 0:
        steps -= steps_per_firing
        number = counters[_NUMBER]
        step = counters[_LENGTH]
        # A walk's kind, its goal and its firing counts are all drawn from its number.
        plan = mix(1, number)
        kind = plan % _KINDS
        target = (plan // _KINDS) % len(is_open)
        if step == 0:
            _begin_walk(targets, series, state, plan // _KINDS)
        for goal in range(len(is_open)):
            if is_open[goal] and distance_to(table, goal, state.marking) == 0:
                return goal

        is_steered = _STUBBORN <= kind <= _GREEDY and is_open[target]
        has_stubborn_sets = len(closure.graph) > 0  # A net with resets or priorities has none.
        if is_steered and has_stubborn_sets:
            count = close_up_set(closure, arcs, state.marking, add_up_set(table, target, closure), state.firable)
        else:
            count = list_all_firable(arcs, priorities, state)
        if kind == _COUNTED:
            count = _keep_unspent(series, state.firable, count)

        full_length = len(state.trace) if kind == _COUNTED else length_of_walk(number)
        goes_on = count > 0 and step < full_length
        if goes_on:
            t = choose_transition(state, count, number, step)
            candidate = state.firable[mix(step_bits(number, step), 1) % count]
            if kind == _GREEDY and candidate != t:
                distance = _distance_after(arcs, table, target, series, state.marking, t)
                if _distance_after(arcs, table, target, series, state.marking, candidate) < distance:
                    t = candidate
            series.unspent[t] -= 1
            goes_on = take_step(arcs, state, step, t)
        counters[_NUMBER] = number if goes_on else number + 1
        counters[_LENGTH] = step + 1 if goes_on else 0
    return _NO_GOAL
