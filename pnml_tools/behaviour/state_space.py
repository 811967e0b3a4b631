"""The reachable markings, breadth first. The kernels are in packed.py; this grows their arrays and keeps the clock."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

import numpy as np

from pnml_tools.behaviour import packed, stubborn
from pnml_tools.behaviour.firing import MOST_TOKENS, Rules
from pnml_tools.graphs.digraph import strong_components
from pnml_tools.kernels.arrays import Array, flat_lists
from pnml_tools.kernels.pace import next_call, run_once

_WORD_BITS = 31
_NO_ARRAY = np.zeros(0, dtype=np.int64)


class StateSpace:
    """A search that can be taken up again. States are numbered as they are found, so each trace is a shortest one.

    With `reduced`, it fires only stubborn sets, and finds the dead markings but not all others. `end` is a workflow
    net's last place.
    """

    def __init__(
        self,
        net: Rules,
        start: Sequence[int],
        *,
        keep_edges: bool = False,
        reduced: bool = False,
        end: int | None = None,
    ) -> None:
        self.net, self.start, self._end = net, list(start), -1 if end is None else end
        self.is_complete = False
        #: Why it cannot go on: "memory", or "tokens" for a count past 31 bits.
        self.obstacle: str | None = None
        #: The most tokens seen on each place, and which transitions have fired.
        self.most, self.fired = np.array(start, dtype=np.int64), np.zeros(len(net.rules), dtype=np.int64)
        first, table, priorities = net.arrays
        self._rule = first, table, priorities if net.has_priorities else _NO_ARRAY, _watch_lists(net)
        self._stubborn = (stubborn.dependencies(net), stubborn.scratch_for(net)) if reduced else (_NO_ARRAY, _NO_ARRAY)
        needs_all_edges = keep_edges or reduced or net.has_priorities
        self._footprints = _NO_ARRAY if needs_all_edges else _footprints(net)
        self._marking, self._enabled = np.zeros(len(start), dtype=np.int64), np.zeros(len(net.rules), dtype=np.int64)
        self._marked = np.zeros(len(start) + 1, dtype=np.int64)
        self._hashes = np.zeros(2 * len(net.rules), dtype=np.int64)
        usual = min(8, max([1, *start]).bit_length())
        self._bits, self._widenings = [max(usual, tokens.bit_length()) for tokens in start], 0
        self._layout, self._width = _layout_of(self._bits)
        self._words = np.zeros(self._width, dtype=np.int32)
        #: For each state, the one from which it was first reached, and by which transition.
        self._parents, self._arrivals = np.zeros(1, dtype=np.int32), np.zeros(1, dtype=np.int32)
        for tokens, (word, shift, _) in zip(start, self._fields.tolist()):
            self._words[word] += tokens << shift
        self._first_edge, self._heads = np.zeros(2 * keep_edges, dtype=np.int32), np.zeros(0, dtype=np.int32)
        self._progress = np.array([0, 1, 0, -1, -1, 0, 0, 0], dtype=np.int64)
        self._rehash(16)

    @property
    def states(self) -> int:
        return int(self._progress[packed.STATES])

    @property
    def edges(self) -> int:
        return int(self._progress[packed.EDGES])

    @property
    def dead_state(self) -> int | None:
        """The first that is no proper end, or else the first."""
        found = self._progress[[packed.FIRST_STUCK, packed.FIRST_DEAD]].tolist()
        return next((state for state in found if state >= 0), None)

    @property
    def size(self) -> int:
        """In bytes."""
        return sum(each.nbytes for each in self._stores)

    @property
    def _stores(self) -> tuple[Array, ...]:
        return self._words, self._slots, self._parents, self._arrivals, self._first_edge, self._heads

    def advance(self, memory: int) -> list[int] | None:
        """Search for a moment, within so many bytes. If a marking outgrew its bits, returns its trace."""
        engine, steps = next_call(packed.explore)
        stored = self._footprints, self._layout, self._width, *self._stores
        working = self._marking, self._marked, self._enabled, self._hashes, self.most, self.fired, self._progress
        status = engine.run(
            packed.explore,
            *self._rule,
            *self._stubborn,
            *stored,
            *working,
            self._end,
            self.net.own_places,
            steps,
        )
        self.is_complete = status == packed.DONE
        if status == packed.NEEDS_ROOM:
            self._grow(memory)
        elif status == packed.NEEDS_BITS:
            state, place, tokens, t = self._progress[
                [packed.EXPANDED, packed.FULL_PLACE, packed.FULL_TOKENS, packed.FULL_TRANSITION]
            ].tolist()
            self._widen(place, tokens, memory)
            return [*self.trace_to(state), t]
        return None

    def _grow(self, memory: int) -> None:
        spare, keeps_edges = len(self._enabled) + 1, bool(len(self._first_edge))
        states, edges, slots = len(self._parents), len(self._heads), len(self._slots)
        if self.states + spare > states:
            states = _more(self.states + spare)
        if keeps_edges and self.edges + spare > edges:
            edges = _more(self.edges + spare)
        while 10 * (self.states + spare) > 7 * slots:
            slots *= 4 if slots < 2**20 else 2
        if 4 * (states * (self._width + 2 + keeps_edges) + edges + slots) > memory or max(states, edges) >= 2**31 - 1:
            self.obstacle = "memory"
            return
        sizes = states * self._width, slots, states, states, (states + 1) * keeps_edges, edges
        for array, size in zip(self._stores, sizes):
            if array is not self._slots:
                array.resize(size, refcheck=False)  # In place, so that there are never two of them.
        if slots > len(self._slots):
            self._rehash(slots)

    def _rehash(self, size: int) -> None:
        self._slots = np.zeros(0, dtype=np.int32)  # The old table goes first.
        self._slots = np.zeros(size, dtype=np.int32)
        run_once(packed.rehash, self.states, self._words, self._width, self.states, self._slots)

    def _widen(self, place: int, tokens: int, memory: int) -> None:
        """Repacking is slow, so if it happens often, all places that are as narrow grow together."""
        narrow, self._widenings = self._bits[place], self._widenings + 1
        wide = min(_WORD_BITS, max(tokens.bit_length(), 2 * narrow))
        bits = [
            wide if p == place or (self._widenings > 12 and each == narrow) else each
            for p, each in enumerate(self._bits)
        ]
        layout, width = _layout_of(bits)
        if tokens > MOST_TOKENS or self.size + 4 * width * len(self._parents) > memory:
            self.obstacle = "tokens" if tokens > MOST_TOKENS else "memory"
            return
        words = np.zeros(width * len(self._parents), dtype=np.int32)
        old = self._layout, self._width, self._words
        run_once(packed.repack, self.states, *old, layout, width, words, self.states, self._marking, self._marked)
        self._bits, self._layout, self._width, self._words = bits, layout, width, words
        self._rehash(len(self._slots))

    @property
    def _fields(self) -> Array:
        """Each place's word, shift and mask."""
        return self._layout[: 3 * len(self.start)].reshape(-1, 3)

    def marking(self, state: int) -> list[int]:
        word, shift, mask = self._fields.T
        tokens: list[int] = ((self._words[state * self._width + word] >> shift) & mask).tolist()
        return tokens

    def tokens_on(self, place: int) -> Array:
        """By state."""
        word, shift, mask = self._fields[place].tolist()
        return np.asarray((self._words[word : self.states * self._width : self._width] >> shift) & mask)

    def trace_to(self, state: int) -> list[int]:
        backwards = []
        while state:
            backwards.append(int(self._arrivals[state]))
            state = int(self._parents[state])
        return backwards[::-1]

    @property
    def adjacency(self) -> tuple[Array, Array]:
        """Of a complete search with edges: each state's first edge, and each edge's head."""
        return self._first_edge[: self.states + 1], self._heads[: self.edges]

    def edge_labels(self, servers: Array) -> tuple[Array, Array]:
        """For each edge its transition, and the enabling degree of that, up to its `servers`."""
        found = np.zeros(self.edges, dtype=np.int32), np.zeros(self.edges, dtype=np.int32)
        stored = self._layout, self._width, self._words, self.states
        working = self._marking, self._marked, self._enabled
        run_once(packed.label_edges, self.states, *self._rule, *stored, *working, servers, *found)
        return found

    def final_components(self) -> Iterator[Array]:
        """Of a complete search with edges: the states of each component that is never left, by their first state."""
        first_edge, heads = self.adjacency
        component = strong_components(first_edge, heads).astype(np.int32)
        is_left = np.zeros(int(component.max()) + 1, dtype=np.int32)
        run_once(packed.mark_open_components, self.states, first_edge, heads, component, is_left)
        final = np.flatnonzero(is_left[component] == 0)
        final = final[np.argsort(component[final], kind="stable")]
        starts = np.flatnonzero(np.diff(component[final], prepend=-1))
        ends = np.append(starts[1:], len(final))
        return (final[starts[i] : ends[i]] for i in np.argsort(final[starts]))

    def firing_in(self, states: Array) -> Array:
        """For each transition, whether it may fire in one of these states."""
        fired = np.zeros_like(self.fired)
        stored = self._layout, self._width, self._words
        run_once(
            packed.mark_firing,
            len(states),
            *self._rule,
            *stored,
            states,
            self._marking,
            self._marked,
            self._enabled,
            fired,
        )
        return fired


def _more(count: int) -> int:
    return count + max(count // 4, min(3 * count, 2**16))


def _layout_of(bits: Sequence[int]) -> tuple[Array, int]:
    """The layout, and the words of a marking."""
    layout, owners, word, used = [], [0] * packed.BIT_MODULUS, 0, 0
    for p, count in enumerate(bits):
        if used + count > _WORD_BITS:
            word, used = word + 1, 0
            owners += [0] * packed.BIT_MODULUS
        layout += [word, used, 2**count - 1]
        for bit in range(used, used + count):
            owners[packed.BIT_MODULUS * word + 2**bit % packed.BIT_MODULUS] = p
        used += count
    return np.array(layout + owners, dtype=np.int64), word + 1


def _footprints(net: Rules) -> Array:
    """Places may share a bit, which only hides that some firings commute."""
    pairs = (((*rule.needs, *rule.bars, *rule.sets), (*rule.changes, *rule.sets)) for rule in net.rules)
    return np.array([sum({1 << p % 63 for p in places}) for pair in pairs for places in pair], dtype=np.int64)


def _watch_lists(net: Rules) -> Array:
    """Each place's first slot, then the slots: the transitions that wait for it. The last list waits for nothing.

    A transition waits for a place that starts empty and that few others need, since that is seldom marked.
    """
    needed = Counter(p for rule in net.rules for p in rule.needs)
    lists: list[list[int]] = [[] for _ in range(len(net.initial) + 1)]
    for t, rule in enumerate(net.rules):
        lists[min(rule.needs, key=lambda p: (net.initial[p] > 0, needed[p]), default=-1)].append(t)
    return flat_lists(lists)
