"""Greedy best-first search for one goal, which fires only stubborn sets that preserve that goal.

A goal is a condition on a marking. The next state to expand is the one that the additive heuristic of relaxation.py
takes to be nearest to the goal, and of equals the oldest. A state is not expanded if it could not reach the goal even
if no firing used up a token. If no state is left, the goal is unreachable. A state costs time linear in the net, and is
stored as in the breadth-first search, with 8 bytes more.

The loop is a kernel: plain Python over arrays that runs interpreted or compiled by numba.
"""

from __future__ import annotations

from typing import NamedTuple

import numpy as np

from pnml_tools.behaviour.exploration import (
    DONE,
    EXPANDED,
    MOST_LOAD_PERCENT,
    NEEDS_BITS,
    NEEDS_MEMORY,
    NO_STATE,
    PAUSED,
    STATES,
    Progress,
    SearchedNet,
    StoredGraph,
    Successors,
    list_firable,
    pack_successor,
    store_successors,
)
from pnml_tools.behaviour.firing import Rules
from pnml_tools.behaviour.packed import BitFields, Unpacked, hash_of, unpack
from pnml_tools.behaviour.queries.conditions import Condition
from pnml_tools.behaviour.queries.goal_table import FARTHEST, GoalTable, add_up_set, distance_to, goal_table
from pnml_tools.behaviour.queries.relaxation import RelaxedNet, estimate
from pnml_tools.behaviour.state_space import StateSpace
from pnml_tools.behaviour.stubborn import StubbornClosure, close_up_set
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine
from pnml_tools.kernels.pace import next_call

#: The entries of `_Frontier.counters`: the keys in the heap; the states that have an estimate; the state of the goal.
_HEAP_SIZE, _ESTIMATED, _GOAL_STATE, _COUNTERS = range(4)
#: A key has a state in its low bits, and the estimate for that state above them.
_STATE_BITS = 31
#: The number of the search's goal in its table.
_ONLY_GOAL = 0


class _Frontier(NamedTuple):
    """The states that wait to be expanded."""

    #: A binary heap of keys, with the least on top.
    heap: KernelArray
    counters: KernelArray


class NetGuides(NamedTuple):
    """What leads a search through a net, whatever its goal. Searches that take turns may share it."""

    relaxed: RelaxedNet
    closure: StubbornClosure


class BestFirstSearch(StateSpace):
    """A search from the initial marking for one that satisfies a goal, which `advance` takes further in short steps.

    It is complete once it has a `goal_state`, or has shown that there is none.
    """

    def __init__(self, net: Rules, goal: Condition, guides: NetGuides) -> None:
        super().__init__(net, net.initial)
        self._table = goal_table(net, [goal])
        self._guides = guides
        self._frontier = _Frontier(heap=np.zeros(0, dtype=np.int64), counters=np.zeros(_COUNTERS, dtype=np.int64))
        self._frontier.counters[_GOAL_STATE] = NO_STATE

    @property
    def goal_state(self) -> int | None:
        """The state that satisfies the goal, if one was found."""
        state = int(self._frontier.counters[_GOAL_STATE])
        return None if state == NO_STATE else state

    @property
    def size_in_bytes(self) -> int:
        """The memory that the stored graph and the heap take."""
        return super().size_in_bytes + int(self._frontier.heap.nbytes)

    def _explore(self) -> int:
        """Call the search's kernel once, and return its status."""
        if len(self._frontier.heap) < len(self._graph.parents):
            self._frontier.heap.resize(len(self._graph.parents), refcheck=False)
        engine, steps = next_call(_explore_best_first)
        status: int = engine.run(
            _explore_best_first,
            self._searched_net,
            self._table,
            self._guides,
            self._frontier,
            self._fields,
            self._graph,
            self._unpacked,
            self._successors,
            Progress(self._counters, self.most_tokens, self.fired),
            steps,
        )
        return status


@subroutine
def _push(frontier: _Frontier, key: int) -> None:
    """Add a key to the heap."""
    heap, counters = frontier
    index = counters[_HEAP_SIZE]
    counters[_HEAP_SIZE] += 1
    while index and heap[(index - 1) // 2] > key:
        heap[index] = heap[(index - 1) // 2]
        index = (index - 1) // 2
    heap[index] = key


@subroutine
def _drop_least(frontier: _Frontier) -> None:
    """Remove the key at the top of the heap."""
    heap, counters = frontier
    counters[_HEAP_SIZE] -= 1
    size = counters[_HEAP_SIZE]
    key = heap[size]
    index = 0
    while 2 * index + 1 < size:
        child = 2 * index + 1
        if child + 1 < size and heap[child + 1] < heap[child]:
            child += 1
        if key <= heap[child]:
            break
        heap[index] = heap[child]
        index = child
    heap[index] = key


@kernel(step_microseconds=2, compile_seconds=3.8)
def _explore_best_first(
    net: SearchedNet,
    table: GoalTable,
    guides: NetGuides,
    frontier: _Frontier,
    fields: BitFields,
    graph: StoredGraph,
    unpacked: Unpacked,
    successors: Successors,
    progress: Progress,
    steps: int,
) -> int:
    """Estimate new states and expand the best, for about so many steps, and return why that ended."""
    relaxed, closure = guides
    marking = unpacked.marking
    transitions = successors.transitions
    counters = progress.counters
    steps_per_state = 4 + (len(relaxed.needing) + len(relaxed.raised) + len(table.operands)) // 6
    while steps > 0:
        steps -= steps_per_state
        states = counters[STATES]
        if frontier.counters[_ESTIMATED] < states:
            state = frontier.counters[_ESTIMATED]
            frontier.counters[_ESTIMATED] += 1
            unpack(fields, graph.words, state, unpacked)
            distance = estimate(relaxed, table, marking)
            if distance == 0:
                frontier.counters[_GOAL_STATE] = state
                return DONE
            if distance < FARTHEST:
                _push(frontier, (distance << _STATE_BITS) + state)
            continue
        if not frontier.counters[_HEAP_SIZE]:
            return DONE

        state = frontier.heap[0] & ((1 << _STATE_BITS) - 1)
        counters[EXPANDED] = state  # If a count outgrows its bits, the caller looks here for the state.
        unpack(fields, graph.words, state, unpacked)
        has_stubborn_sets = len(closure.graph) > 0  # A net with resets or priorities has none.
        if has_stubborn_sets:
            distance_to(table, _ONLY_GOAL, marking)  # The up-set is chosen by the distances that this leaves.
            up_set_size = add_up_set(table, _ONLY_GOAL, closure)
            count = close_up_set(closure, net.arcs, marking, up_set_size, transitions)
        else:
            count = list_firable(net, unpacked, transitions)
        if states + count > len(graph.parents) or 100 * (states + count) > MOST_LOAD_PERCENT * len(graph.slots):
            return NEEDS_MEMORY
        for k in range(count):
            if not pack_successor(net.arcs, fields, graph.words, progress, marking, state, transitions[k], states + k):
                return NEEDS_BITS
            successors.hashes[k] = hash_of(graph.words, fields.width, states + k)
        counters[STATES] = store_successors(graph, fields.width, successors, count, state, states, 0)
        _drop_least(frontier)
    return PAUSED
