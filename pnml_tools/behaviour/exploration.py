"""The kernels of the breadth-first search for the reachability graph, on the packed markings of packed.py.

The stored states are also the search's queue. A state costs its enabled transitions times the words of a marking. A
kernel allocates nothing, so it returns to `StateSpace` when an array is full or a count outgrows its bits.

A kernel is plain Python over arrays that runs interpreted or compiled by numba, and each `@subroutine` is compiled into
the kernels that call it. A state is the number of a stored marking, and the initial one is state 0.
"""

from typing import NamedTuple

from pnml_tools.behaviour.firing import (
    ArcTable,
    Priorities,
    changing_arcs,
    enabling_degree,
    is_enabled,
    keep_highest_priority,
    tokens_after,
)
from pnml_tools.behaviour.packed import BitFields, Unpacked, are_equal, hash_of, unpack
from pnml_tools.behaviour.stubborn import StubbornSearch, keep_stubborn
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine

#: Why `explore` returned.
DONE, PAUSED, NEEDS_MEMORY, NEEDS_BITS = range(4)
#: The entries of `Progress.counters`: the states that are expanded; the states and edges that are found; the first dead
#: state, and the first that is no proper end; the place, tokens and transition that caused `NEEDS_BITS`.
EXPANDED, STATES, EDGES, FIRST_DEAD, FIRST_STUCK, FULL_PLACE, FULL_TOKENS, FULL_TRANSITION, COUNTERS = range(9)
NO_STATE = -1
NO_PLACE = -1
#: The hash table is never fuller than this.
MOST_LOAD_PERCENT = 70


class SearchedNet(NamedTuple):
    """What the kernels read of the net."""

    arcs: ArcTable
    priorities: Priorities
    has_priorities: bool
    #: As `flat_lists`, the transitions that are tested when a place is marked. Each is listed under one of its input
    #: places, and those without any are in one more list, the last. The offsets are in the same array: place p has
    #: `watch_lists[watch_lists[p]:watch_lists[p + 1]]`.
    watch_lists: KernelArray
    #: Two sets of places as bits for each transition: those that it depends on, and those that it changes. If this is
    #: empty, firings that commute are made in both orders.
    footprints: KernelArray
    #: A workflow net's sink place, or `NO_PLACE`.
    sink: int
    #: How many places the user's net has. Those after them were added, as for capacities.
    user_places: int
    #: The final markings that the net declares, one after another, each with the tokens of the user's places.
    final_markings: KernelArray


class StoredGraph(NamedTuple):
    """The reachability graph so far, in arrays that have spare entries at their ends."""

    #: The packed markings, and the hash table that `packed.rehash` describes.
    words: KernelArray
    slots: KernelArray
    #: By state, the state from which it was first reached, and by which transition.
    parents: KernelArray
    arrivals: KernelArray
    #: By state its first edge, and by edge the state that it leads to. Both are empty if edges are only counted.
    edge_offsets: KernelArray
    edge_heads: KernelArray


class Successors(NamedTuple):
    """Working memory for the successors of one state, with an entry for each."""

    transitions: KernelArray
    hashes: KernelArray
    #: What the hash table held at the successor's first slot.
    first_entries: KernelArray


class Progress(NamedTuple):
    """How far a search has come, and what it has seen."""

    counters: KernelArray
    #: By place, the most tokens in any marking; and by transition, whether it has fired.
    most_tokens: KernelArray
    fired: KernelArray


@subroutine
def list_firable(net: SearchedNet, unpacked: Unpacked, transitions: KernelArray) -> int:
    """Fill `transitions` with those that may fire in the unpacked marking, and return their number."""
    arcs = net.arcs
    watch_lists = net.watch_lists
    marking, marked, marked_count = unpacked
    count = 0
    for i in range(-1, marked_count[0]):
        p = marked[i] if i >= 0 else len(marking)  # The list of those without an input place comes first.
        for position in range(watch_lists[p], watch_lists[p + 1]):
            t = watch_lists[position]
            if is_enabled(arcs, marking, t):
                transitions[count] = t
                count += 1
    if net.has_priorities:
        return keep_highest_priority(net.priorities, transitions, count)
    return count


@subroutine
def _drop_commuting(footprints: KernelArray, arrival: int, transitions: KernelArray, count: int) -> int:
    """Drop the transitions that commute with the one just fired and have a lower number. Return how many are left.

    The other order of the two firings reaches the same marking as soon (Bošnački and others, 2009).
    """
    arrival_depends_on = footprints[2 * arrival]
    arrival_changes = footprints[2 * arrival + 1]
    kept = 0
    for k in range(count):
        t = transitions[k]
        depends_on = footprints[2 * t]
        changes = footprints[2 * t + 1]
        overlap = (depends_on & arrival_changes) | (changes & arrival_depends_on)
        # Written without a branch, which the processor could not predict.
        transitions[kept] = t
        kept += (t >= arrival) | (overlap != 0)
    return kept


@subroutine
def pack_successor(
    arcs: ArcTable,
    fields: BitFields,
    words: KernelArray,
    progress: Progress,
    marking: KernelArray,
    state: int,
    t: int,
    successor: int,
) -> bool:
    """Write the marking after t into the words of `successor`. Return whether each count fitted its field.

    `marking` is that of `state`, unpacked.
    """
    word, shift, mask, _, width = fields
    counters, most_tokens, _ = progress
    for i in range(width):
        words[successor * width + i] = words[state * width + i]
    fits = True
    for arc in changing_arcs(arcs, t):
        p = arcs.places[arc]
        tokens = tokens_after(arcs, marking, t, arc)
        if tokens > most_tokens[p]:
            if tokens > mask[p]:
                counters[FULL_PLACE] = p
                counters[FULL_TOKENS] = tokens
                counters[FULL_TRANSITION] = t
                fits = False
                continue
            most_tokens[p] = tokens
        words[successor * width + word[p]] += (tokens - marking[p]) << shift[p]
    return fits


@subroutine
def store_successors(
    graph: StoredGraph, width: int, successors: Successors, count: int, state: int, states: int, edges: int
) -> int:
    """Look up the successors of a state, keep the new ones, and return the new number of states.

    The `count` successors are packed in the spare words right after the last of the `states`.
    """
    words, slots, parents, arrivals, edge_offsets, edge_heads = graph
    transitions, hashes, first_entries = successors
    slot_mask = len(slots) - 1
    for k in range(count):  # Apart from the loop below, so that the loads from memory overlap.
        first_entries[k] = slots[hashes[k] & slot_mask]
    first_successor = states
    for k in range(count):
        successor = first_successor + k
        slot = hashes[k] & slot_mask
        tag = hashes[k] & ~slot_mask
        entry = first_entries[k] or slots[slot]  # An earlier successor may have filled an empty slot since.
        while entry:
            if entry & ~slot_mask == tag and are_equal(words, width, (entry & slot_mask) - 1, successor):
                break
            slot = (slot + 1) & slot_mask
            entry = slots[slot]
        if not entry:
            for i in range(width):
                words[states * width + i] = words[successor * width + i]
            parents[states] = state
            arrivals[states] = transitions[k]
            states += 1
            entry = tag | states
            slots[slot] = entry
        if len(edge_offsets):
            edge_heads[edges + k] = (entry & slot_mask) - 1
    return states


@subroutine
def _is_proper_end(net: SearchedNet, unpacked: Unpacked) -> bool:
    """Return whether the marking is declared as final, or a workflow's sink is the only marked place of the user's."""
    marking, marked, marked_count = unpacked
    start = 0
    while start < len(net.final_markings):
        equal = 0
        while equal < net.user_places and marking[equal] == net.final_markings[start + equal]:
            equal += 1
        if equal == net.user_places:
            return True
        start += net.user_places
    is_sink_first = marked_count[0] > 0 and marked[0] == net.sink
    return bool(is_sink_first and (marked_count[0] == 1 or marked[1] >= net.user_places))


@kernel(step_microseconds=6, compile_seconds=2.7)
def explore(
    net: SearchedNet,
    stubborn: StubbornSearch,
    fields: BitFields,
    graph: StoredGraph,
    unpacked: Unpacked,
    successors: Successors,
    progress: Progress,
    steps: int,
) -> int:
    """Expand states breadth first for about so many steps, and return why that ended.

    Only stubborn sets fire, unless `stubborn` has an empty graph. A state at which the search had to stop is expanded
    again by the next call.
    """
    marking, _, marked_count = unpacked
    transitions = successors.transitions
    counters, _, fired = progress
    keeps_edges = len(graph.edge_offsets) > 0
    state = counters[EXPANDED]
    states = counters[STATES]
    edges = counters[EDGES]
    status = DONE
    while state < states and status == DONE:
        unpack(fields, graph.words, state, unpacked)
        firable = list_firable(net, unpacked, transitions)
        steps -= 1 + firable + marked_count[0] // 4
        if firable > 1 and len(stubborn.graph):
            visits_before = stubborn.visits[0]
            firable = keep_stubborn(stubborn, net.arcs, marking, transitions)
            steps -= stubborn.visits[0] - visits_before

        most_states = states + firable
        lacks_states = most_states > len(graph.parents) or 100 * most_states > MOST_LOAD_PERCENT * len(graph.slots)
        if lacks_states or (keeps_edges and edges + firable > len(graph.edge_heads)):
            status = NEEDS_MEMORY
            break

        for k in range(firable):
            fired[transitions[k]] = 1
        count = firable
        if state and len(net.footprints):  # No firing led to state 0.
            count = _drop_commuting(net.footprints, graph.arrivals[state], transitions, firable)
        for k in range(count):
            if not pack_successor(net.arcs, fields, graph.words, progress, marking, state, transitions[k], states + k):
                status = NEEDS_BITS
            successors.hashes[k] = hash_of(graph.words, fields.width, states + k)
        if status != DONE:
            break
        states = store_successors(graph, fields.width, successors, count, state, states, edges)

        if not firable and counters[FIRST_STUCK] == NO_STATE:
            if counters[FIRST_DEAD] == NO_STATE:
                counters[FIRST_DEAD] = state
            if not _is_proper_end(net, unpacked):
                counters[FIRST_STUCK] = state

        state += 1
        edges += firable
        if keeps_edges:
            graph.edge_offsets[state] = edges
        if steps < 0 and state < states:
            status = PAUSED
    counters[EXPANDED] = state
    counters[STATES] = states
    counters[EDGES] = edges
    return status


@kernel(step_microseconds=1, compile_seconds=0.1)
def mark_components_with_exit(
    edge_offsets: KernelArray, edge_heads: KernelArray, component: KernelArray, has_exit: KernelArray
) -> None:
    """Set `has_exit` for each strongly connected component from which an edge leads to another."""
    for state in range(len(component)):
        for edge in range(edge_offsets[state], edge_offsets[state + 1]):
            if component[edge_heads[edge]] != component[state]:
                has_exit[component[state]] = 1


class StoredMarkings(NamedTuple):
    """The markings of a finished search, with the working memory to list what may fire in each."""

    fields: BitFields
    words: KernelArray
    unpacked: Unpacked
    transitions: KernelArray


class EdgeLabels(NamedTuple):
    """By edge of the reachability graph, its transition and the enabling degree of that."""

    transitions: KernelArray
    degrees: KernelArray


@kernel(step_microseconds=20, compile_seconds=0.9)
def mark_firable(net: SearchedNet, markings: StoredMarkings, states: KernelArray, is_firable: KernelArray) -> None:
    """Set `is_firable` for each transition that may fire in any of these states."""
    fields, words, unpacked, transitions = markings
    for state in states:
        unpack(fields, words, state, unpacked)
        for k in range(list_firable(net, unpacked, transitions)):
            is_firable[transitions[k]] = 1


@kernel(step_microseconds=20, compile_seconds=1.0)
def label_edges(
    net: SearchedNet, markings: StoredMarkings, states: int, servers: KernelArray, labels: EdgeLabels
) -> None:
    """Fill in the labels of all edges, in the order in which `explore` made them. `servers` caps the degrees."""
    fields, words, unpacked, transitions = markings
    edge = 0
    for state in range(states):
        unpack(fields, words, state, unpacked)
        for k in range(list_firable(net, unpacked, transitions)):
            t = transitions[k]
            labels.transitions[edge] = t
            labels.degrees[edge] = enabling_degree(net.arcs, unpacked.marking, t, servers[t])
            edge += 1
