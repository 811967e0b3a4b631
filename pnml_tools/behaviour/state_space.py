"""The reachability graph of a net, built breadth first.

The loops are kernels, in exploration.py and packed.py: plain Python over arrays, which an `Engine` runs interpreted or
compiled by numba. This module prepares their arrays, grows them between two calls, and reads the results. A state is
the number of a marking, and the first is 0. It takes some 15 bytes beside its packed marking, and a kept edge takes 4.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Iterator, Sequence
from typing import Literal

import numpy as np

from pnml_tools.behaviour import exploration
from pnml_tools.behaviour.exploration import EdgeLabels, Progress, SearchedNet, StoredGraph, StoredMarkings, Successors
from pnml_tools.behaviour.firing import MOST_TOKENS, Rules
from pnml_tools.behaviour.packed import WORD_BITS, Unpacked, bit_fields, rehash, repack
from pnml_tools.behaviour.stubborn import no_stubborn_search, stubborn_search
from pnml_tools.graphs.digraph import strong_components
from pnml_tools.kernels.arrays import Array, flat_lists
from pnml_tools.kernels.engine import Engine
from pnml_tools.kernels.pace import next_call

#: All that is stored for a state or an edge is made of 32-bit integers.
_ENTRY_BYTES = 4
_MOST_ENTRIES = 2**31 - 1
_FIRST_SLOTS = 16
#: Below this size the hash table grows fourfold, to save rehashing; from then on twofold, to save memory.
_MANY_SLOTS = 2**20
#: Every place starts with the bits of the fullest one, since its tokens may move there; but with no more than these.
_MOST_USUAL_BITS = 8
#: Repacking is slow, so after so many times all places that are equally narrow are widened together.
_MOST_SINGLE_WIDENINGS = 12
_FOOTPRINT_BITS = 63
_ALL_STATES = slice(None)


class StateSpace:
    """A breadth-first search from one marking, which `advance` takes further in short steps.

    States are numbered as they are found, so each trace is a shortest one. With `reduced`, only stubborn sets fire,
    which finds every dead marking but not all others. `sink` is a workflow net's sink place.
    """

    def __init__(
        self,
        net: Rules,
        start: Sequence[int],
        *,
        keep_edges: bool = False,
        reduced: bool = False,
        sink: int | None = None,
    ) -> None:
        self.net = net
        self.is_complete = False
        #: Why it cannot go on: "memory", or "tokens" for a count past 31 bits.
        self.obstacle: Literal["memory", "tokens"] | None = None
        #: The most tokens seen on each place, and which transitions have fired.
        self.most_tokens = np.array(start, dtype=np.int64)
        self.fired = _zeros(len(net.rules))
        self._keeps_edges = keep_edges

        # Otherwise the search skips one order of two firings that commute. That leaves out edges, and relies on the
        # other order being searched, which stubborn sets or priorities may prevent.
        needs_all_edges = keep_edges or reduced or net.has_priorities
        self._searched_net = SearchedNet(
            arcs=net.kernel_arcs,
            priorities=net.priorities,
            has_priorities=net.has_priorities,
            watch_lists=_watch_lists(net),
            footprints=_zeros(0) if needs_all_edges else _footprints(net),
            sink=exploration.NO_PLACE if sink is None else sink,
            user_places=net.user_places,
            final_markings=_final_markings(net),
        )
        self._stubborn = stubborn_search(net) if reduced else no_stubborn_search()
        self._unpacked = Unpacked(marking=_zeros(len(start)), marked=_zeros(len(start)), marked_count=_zeros(1))
        self._successors = Successors._make(_zeros(len(net.rules)) for _ in Successors._fields)
        self._counters = _zeros(exploration.COUNTERS)
        self._counters[exploration.STATES] = 1
        self._counters[exploration.FIRST_DEAD] = exploration.NO_STATE
        self._counters[exploration.FIRST_STUCK] = exploration.NO_STATE

        usual_bits = min(_MOST_USUAL_BITS, max([1, *start]).bit_length())
        self._bits = [max(usual_bits, tokens.bit_length()) for tokens in start]
        self._widenings = 0
        self._fields = bit_fields(self._bits)
        self._graph = self._graph_with_only(start)
        self._rehash(_FIRST_SLOTS)

    def _graph_with_only(self, marking: Sequence[int]) -> StoredGraph:
        """Return a graph whose one state has that marking, with no hash table yet."""
        words = _entries(self._fields.width)
        for tokens, word, shift in zip(marking, self._fields.word.tolist(), self._fields.shift.tolist()):
            words[word] += tokens << shift
        return StoredGraph(
            words=words,
            slots=_entries(0),
            parents=_entries(1),
            arrivals=_entries(1),
            edge_offsets=_entries(2 if self._keeps_edges else 0),
            edge_heads=_entries(0),
        )

    @property
    def states(self) -> int:
        """The number of markings found so far."""
        return int(self._counters[exploration.STATES])

    @property
    def edges(self) -> int:
        """The number of firings from the states that are expanded so far."""
        return int(self._counters[exploration.EDGES])

    @property
    def dead_state(self) -> int | None:
        """The first dead state that is no proper end; or else the first dead state, if there is one."""
        for counter in (exploration.FIRST_STUCK, exploration.FIRST_DEAD):
            state = int(self._counters[counter])
            if state != exploration.NO_STATE:
                return state
        return None

    @property
    def size_in_bytes(self) -> int:
        """The memory that the stored graph takes."""
        return sum(array.nbytes for array in self._graph)

    def advance(self, memory: int) -> list[int] | None:
        """Search for a moment, within so many bytes.

        If a marking outgrew its bits, which may be a sign that the net is unbounded, return the trace to it.
        """
        status = self._explore()
        self.is_complete = status == exploration.DONE
        if status == exploration.NEEDS_MEMORY:
            self._grow(memory)
        elif status == exploration.NEEDS_BITS:
            counters = self._counters.tolist()
            self._widen(counters[exploration.FULL_PLACE], counters[exploration.FULL_TOKENS], memory)
            return [*self.trace_to(counters[exploration.EXPANDED]), counters[exploration.FULL_TRANSITION]]
        return None

    def _explore(self) -> int:
        """Call the search's kernel once, and return its status."""
        engine, steps = next_call(exploration.explore)
        status: int = engine.run(
            exploration.explore,
            self._searched_net,
            self._stubborn,
            self._fields,
            self._graph,
            self._unpacked,
            self._successors,
            Progress(self._counters, self.most_tokens, self.fired),
            steps,
        )
        return status

    def _grow(self, memory: int) -> None:
        """Enlarge the arrays so that the successors of any state fit, or note that this takes too much memory."""
        spare = len(self.net.rules) + 1
        states = len(self._graph.parents)
        if self.states + spare > states:
            states = _with_reserve(self.states + spare)
        edges = len(self._graph.edge_heads)
        if self._keeps_edges and self.edges + spare > edges:
            edges = _with_reserve(self.edges + spare)
        slots = len(self._graph.slots)
        while 100 * (self.states + spare) > exploration.MOST_LOAD_PERCENT * slots:
            slots *= 4 if slots < _MANY_SLOTS else 2

        entries_per_state = self._fields.width + 2  # Its marking, parent and arrival.
        if self._keeps_edges:
            entries_per_state += 1
        needed = _ENTRY_BYTES * (states * entries_per_state + edges + slots)
        if needed > memory or max(states, edges) >= _MOST_ENTRIES:
            self.obstacle = "memory"
            return

        # The arrays are resized in place, so that there are never two copies of one.
        self._graph.words.resize(states * self._fields.width, refcheck=False)
        self._graph.parents.resize(states, refcheck=False)
        self._graph.arrivals.resize(states, refcheck=False)
        if self._keeps_edges:
            self._graph.edge_offsets.resize(states + 1, refcheck=False)
            self._graph.edge_heads.resize(edges, refcheck=False)
        if slots > len(self._graph.slots):
            self._rehash(slots)

    def _rehash(self, slots: int) -> None:
        """Replace the hash table by one of so many slots."""
        self._graph = self._graph._replace(slots=_entries(0))  # This frees the old table before the new one is made.
        self._graph = self._graph._replace(slots=_entries(slots))
        engine = Engine.choose(rehash, self.states)
        engine.run(rehash, self._graph.words, self._fields.width, self.states, self._graph.slots)

    def _widen(self, place: int, tokens: int, memory: int) -> None:
        """Repack all markings so that a place can hold so many tokens, or note why that cannot be done."""
        self._widenings += 1
        narrow = self._bits[place]
        wide = min(WORD_BITS, max(tokens.bit_length(), 2 * narrow))
        bits = list(self._bits)
        bits[place] = wide
        if self._widenings > _MOST_SINGLE_WIDENINGS:
            bits = [wide if count == narrow else count for count in bits]
        fields = bit_fields(bits)
        word_count = fields.width * len(self._graph.parents)
        if tokens > MOST_TOKENS:
            self.obstacle = "tokens"
            return
        if self.size_in_bytes + _ENTRY_BYTES * word_count > memory:
            self.obstacle = "memory"
            return
        words = _entries(word_count)
        engine = Engine.choose(repack, self.states)
        engine.run(repack, self._fields, self._graph.words, fields, words, self.states, self._unpacked)
        self._bits = bits
        self._fields = fields
        self._graph = self._graph._replace(words=words)
        self._rehash(len(self._graph.slots))

    def marking(self, state: int) -> list[int]:
        """Return the tokens on each place in a state."""
        fields = self._fields
        words = self._graph.words[state * fields.width + fields.word]
        tokens: list[int] = ((words >> fields.shift) & fields.mask).tolist()
        return tokens

    def tokens_on(self, place: int, states: Array | slice = _ALL_STATES) -> Array:
        """Return the tokens on a place in each of some states, by default in all."""
        fields = self._fields
        words = self._graph.words[fields.word[place] : self.states * fields.width : fields.width][states]
        return np.asarray((words >> int(fields.shift[place])) & int(fields.mask[place]))

    def trace_to(self, state: int) -> list[int]:
        """Return the firing sequence by which a state was first reached."""
        backwards = []
        while state:
            backwards.append(int(self._graph.arrivals[state]))
            state = int(self._graph.parents[state])
        return backwards[::-1]

    @property
    def adjacency(self) -> tuple[Array, Array]:
        """Each state's first edge, and each edge's head, for a complete search that kept its edges."""
        return self._graph.edge_offsets[: self.states + 1], self._graph.edge_heads[: self.edges]

    @property
    def _markings(self) -> StoredMarkings:
        return StoredMarkings(self._fields, self._graph.words, self._unpacked, self._successors.transitions)

    def edge_labels(self, servers: Array) -> EdgeLabels:
        """Return each edge's transition, and the enabling degree of that, up to its `servers`."""
        labels = EdgeLabels(transitions=_entries(self.edges), degrees=_entries(self.edges))
        engine = Engine.choose(exploration.label_edges, self.states)
        engine.run(exploration.label_edges, self._searched_net, self._markings, self.states, servers, labels)
        return labels

    def terminal_components(self) -> Iterator[Array]:
        """Return the states of each terminal SCC: a strongly connected component that no edge leaves.

        They come in the order of their first states. The search must be complete, and have kept its edges.
        """
        return terminal_components(*self.adjacency)

    def firable_in(self, states: Array) -> Array:
        """Return for each transition whether it may fire in one of these states."""
        is_firable = np.zeros_like(self.fired)
        engine = Engine.choose(exploration.mark_firable, len(states))
        engine.run(exploration.mark_firable, self._searched_net, self._markings, states, is_firable)
        return is_firable


def terminal_components(edge_offsets: Array, edge_heads: Array) -> Iterator[Array]:
    """Return the states of each terminal SCC of a graph, in the order of their first states."""
    component = strong_components(edge_offsets, edge_heads).astype(np.int32)
    has_exit = _entries(int(component.max()) + 1)
    engine = Engine.choose(exploration.mark_components_with_exit, len(component))
    engine.run(exploration.mark_components_with_exit, edge_offsets, edge_heads, component, has_exit)
    terminal_states = np.flatnonzero(has_exit[component] == 0)
    by_component = terminal_states[np.argsort(component[terminal_states], kind="stable")]
    starts = np.flatnonzero(np.diff(component[by_component], prepend=-1))
    ends = np.append(starts[1:], len(by_component))
    return (by_component[starts[i] : ends[i]] for i in np.argsort(by_component[starts]))


def _final_markings(net: Rules) -> Array:
    """Return `SearchedNet.final_markings`, without those that have more tokens than a search can reach."""
    reachable = [marking for marking in net.final_markings if max(marking) <= MOST_TOKENS]
    return np.array(reachable, dtype=np.int64).reshape(-1)


def _zeros(count: int) -> Array:
    return np.zeros(count, dtype=np.int64)


def _entries(count: int) -> Array:
    """Return zeroed entries for the stored graph."""
    return np.zeros(count, dtype=np.int32)


def _with_reserve(count: int) -> int:
    """Return the size to which an array grows: four times what it needs while it is small, later a quarter more."""
    return count + max(count // 4, min(3 * count, 2**16))


def _footprints(net: Rules) -> Array:
    """Return `SearchedNet.footprints`."""
    footprints = []
    for rule in net.rules:
        footprints.append(_as_bits([*rule.pre, *rule.inhibitors, *rule.resets]))
        footprints.append(_as_bits([*rule.effect, *rule.resets]))
    return np.array(footprints, dtype=np.int64)


def _as_bits(places: Iterable[int]) -> int:
    """Return a set of places as one word. Places may share a bit, which only hides that some firings commute."""
    return sum({1 << (p % _FOOTPRINT_BITS) for p in places})


def _watch_lists(net: Rules) -> Array:
    """Return `SearchedNet.watch_lists`.

    A transition watches an input place that starts empty and that few others need, since that is seldom marked.
    """
    needed_by = Counter(p for rule in net.rules for p in rule.pre)
    no_place = len(net.initial)
    lists: list[list[int]] = [[] for _ in range(no_place + 1)]
    for t, rule in enumerate(net.rules):
        watched = min(rule.pre, key=lambda p: (net.initial[p] > 0, needed_by[p]), default=no_place)
        lists[watched].append(t)
    return flat_lists(lists)
