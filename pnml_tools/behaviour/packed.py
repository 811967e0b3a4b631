"""Markings packed into words of 31 bits, and the kernels that search them.

A place's tokens are the bits `mask[p] << shift[p]` of the word `word[p]`. `layout` holds these three for each place,
and then for each word the place of each bit b, at 2^b mod 37: no two bits have the same remainder.
"""

from pnml_tools.behaviour.firing import enabling_degree, is_enabled, keep_highest, tokens_after
from pnml_tools.behaviour.stubborn import keep_stubborn
from pnml_tools.kernels.bits import mix
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine

BIT_MODULUS = 37
#: Why a search returned.
DONE, PAUSED, NEEDS_ROOM, NEEDS_BITS = range(4)
#: The cells of `progress`. A state that is not known is -1.
EXPANDED, STATES, EDGES, FIRST_DEAD, FIRST_STUCK, FULL_PLACE, FULL_TOKENS, FULL_TRANSITION = range(8)


@subroutine
def _unpack(
    layout: KernelArray, width: int, words: KernelArray, state: int, marking: KernelArray, marked: KernelArray
) -> None:
    """Its cost is that of the marked places, which `marked` lists after their number, here and from the last call."""
    for i in range(1, marked[0] + 1):
        marking[marked[i]] = 0
    count = 0
    for i in range(width):
        word, owners = words[state * width + i], 3 * len(marking) + BIT_MODULUS * i
        while word:
            p = layout[owners + (word & -word) % BIT_MODULUS]
            marking[p] = (word >> layout[3 * p + 1]) & layout[3 * p + 2]
            word -= marking[p] << layout[3 * p + 1]
            count += 1
            marked[count] = p
    marked[0] = count


@subroutine
def _hash(words: KernelArray, at: int, width: int) -> int:
    hash = 0
    for i in range(at, at + width):
        hash = mix(hash, words[i])
    return hash >> 1


@subroutine
def _are_equal(words: KernelArray, width: int, state: int, at: int) -> bool:
    differing = 0
    for i in range(width):
        differing |= words[state * width + i] ^ words[at + i]
    return differing == 0


@subroutine
def _may_fire(
    first: KernelArray,
    table: KernelArray,
    priorities: KernelArray,
    watched: KernelArray,
    marking: KernelArray,
    marked: KernelArray,
    enabled: KernelArray,
) -> int:
    """Fill `enabled`. Each transition is looked at only if one place that it needs, which `watched` has, is marked."""
    count = 0
    for k in range(marked[0] + 1):
        p = marked[k] if k else len(marking)
        for i in range(watched[p], watched[p + 1]):
            if is_enabled(first, table, marking, watched[i]):
                enabled[count] = watched[i]
                count += 1
    return keep_highest(priorities, enabled, count) if len(priorities) else count


@subroutine
def _keep_uncommuted(footprints: KernelArray, last: int, enabled: KernelArray, count: int) -> int:
    """Of two firings that commute, one order reaches the same marking as soon (Bošnački and others, 2009).

    `footprints` has two sets of bits for each transition: the places that it depends on, and those that it changes.
    """
    kept = 0
    for k in range(count):
        t = enabled[k]
        overlap = footprints[2 * t] & footprints[2 * last + 1] | footprints[2 * t + 1] & footprints[2 * last]
        enabled[kept] = t
        kept += (t >= last) | (overlap != 0)
    return kept


@kernel(step=6, compiling=4.4)
def explore(
    first: KernelArray,
    table: KernelArray,
    priorities: KernelArray,
    watched: KernelArray,
    graph: KernelArray,
    scratch: KernelArray,
    footprints: KernelArray,
    layout: KernelArray,
    width: int,
    words: KernelArray,
    slots: KernelArray,
    parents: KernelArray,
    arrivals: KernelArray,
    first_edge: KernelArray,
    heads: KernelArray,
    marking: KernelArray,
    marked: KernelArray,
    enabled: KernelArray,
    hashes: KernelArray,
    most: KernelArray,
    fired: KernelArray,
    progress: KernelArray,
    end: int,
    own_places: int,
    steps: int,
) -> int:
    """Go on breadth first for about so many steps.

    `slots` is a hash table. An entry's low bits hold a state's number plus 1, and the others those of its hash.
    With a `graph`, only stubborn sets fire. Without `first_edge`, edges are only counted. A dead state is stuck unless
    `end` is the only marked one of the net's own places. Successors are made in the spare room after the last state.
    """
    state, states, edges = progress[EXPANDED], progress[STATES], progress[EDGES]
    last_slot, status = len(slots) - 1, DONE
    while state < states and status == DONE:
        _unpack(layout, width, words, state, marking, marked)
        count = _may_fire(first, table, priorities, watched, marking, marked, enabled)
        steps -= 1 + count + marked[0] // 4
        if count > 1 and len(graph):
            steps += scratch[0]
            count = keep_stubborn(first, table, marking, graph, scratch, enabled)
            steps -= scratch[0]
        room = states + count
        if room > len(parents) or 10 * room > 7 * len(slots) or (len(first_edge) and edges + count > len(heads)):
            status = NEEDS_ROOM
            break
        for k in range(count):
            fired[enabled[k]] = 1
        made = _keep_uncommuted(footprints, arrivals[state], enabled, count) if state and len(footprints) else count
        for k in range(made):
            t, at = enabled[k], (states + k) * width
            for i in range(width):
                words[at + i] = words[state * width + i]
            for i in range(first[4 * t + 2], first[4 * t + 4], 2):
                p, tokens = table[i], tokens_after(first, table, marking, t, i)
                if tokens > most[p]:
                    if tokens > layout[3 * p + 2]:
                        progress[FULL_PLACE], progress[FULL_TOKENS], progress[FULL_TRANSITION] = p, tokens, t
                        status = NEEDS_BITS
                        continue
                    most[p] = tokens
                words[at + layout[3 * p]] += (tokens - marking[p]) << layout[3 * p + 1]
            hashes[2 * k] = _hash(words, at, width)
        if status != DONE:
            break
        for k in range(made):  # Apart from the loop below, so that the loads from memory overlap.
            hashes[2 * k + 1] = slots[hashes[2 * k] & last_slot]
        base = states
        for k in range(made):
            at, slot, tag = (base + k) * width, hashes[2 * k] & last_slot, hashes[2 * k] & ~last_slot
            entry = hashes[2 * k + 1] or slots[slot]
            while entry and not (entry & ~last_slot == tag and _are_equal(words, width, (entry & last_slot) - 1, at)):
                slot = (slot + 1) & last_slot
                entry = slots[slot]
            if not entry:
                for i in range(width):
                    words[states * width + i] = words[at + i]
                parents[states], arrivals[states] = state, enabled[k]
                states += 1
                entry = slots[slot] = tag | states
            if len(first_edge):
                heads[edges + k] = (entry & last_slot) - 1
        if not count and progress[FIRST_STUCK] < 0:
            if progress[FIRST_DEAD] < 0:
                progress[FIRST_DEAD] = state
            if not (marked[0] and marked[1] == end and (marked[0] == 1 or marked[2] >= own_places)):
                progress[FIRST_STUCK] = state
        state += 1
        edges += count
        if len(first_edge):
            first_edge[state] = edges
        if steps < 0 and state < states:
            status = PAUSED
    progress[EXPANDED], progress[STATES], progress[EDGES] = state, states, edges
    return status


@kernel(step=2, compiling=0.4)
def rehash(words: KernelArray, width: int, states: int, slots: KernelArray) -> None:
    last_slot = len(slots) - 1
    for state in range(states):
        hash = _hash(words, state * width, width)
        slot = hash & last_slot
        while slots[slot]:
            slot = (slot + 1) & last_slot
        slots[slot] = (hash & ~last_slot) | (state + 1)


@kernel(step=10, compiling=0.5)
def repack(
    old: KernelArray,
    old_width: int,
    words: KernelArray,
    new: KernelArray,
    width: int,
    packed: KernelArray,
    states: int,
    marking: KernelArray,
    marked: KernelArray,
) -> None:
    """From the layout `old` into zeroed words of the layout `new`."""
    for state in range(states):
        _unpack(old, old_width, words, state, marking, marked)
        for p in marked[1 : marked[0] + 1]:
            packed[state * width + new[3 * p]] += marking[p] << new[3 * p + 1]


@kernel(step=1, compiling=0.2)
def mark_open_components(
    first_edge: KernelArray, heads: KernelArray, component: KernelArray, is_left: KernelArray
) -> None:
    for state in range(len(component)):
        for edge in range(first_edge[state], first_edge[state + 1]):
            if component[heads[edge]] != component[state]:
                is_left[component[state]] = 1


@kernel(step=20, compiling=0.6)
def mark_firing(
    first: KernelArray,
    table: KernelArray,
    priorities: KernelArray,
    watched: KernelArray,
    layout: KernelArray,
    width: int,
    words: KernelArray,
    members: KernelArray,
    marking: KernelArray,
    marked: KernelArray,
    enabled: KernelArray,
    fired: KernelArray,
) -> None:
    """Mark the transitions that may fire in any of these states."""
    for state in members:
        _unpack(layout, width, words, state, marking, marked)
        for k in range(_may_fire(first, table, priorities, watched, marking, marked, enabled)):
            fired[enabled[k]] = 1


@kernel(step=20, compiling=0.6)
def label_edges(
    first: KernelArray,
    table: KernelArray,
    priorities: KernelArray,
    watched: KernelArray,
    layout: KernelArray,
    width: int,
    words: KernelArray,
    states: int,
    marking: KernelArray,
    marked: KernelArray,
    enabled: KernelArray,
    servers: KernelArray,
    transitions: KernelArray,
    degrees: KernelArray,
) -> None:
    """In the order in which `explore` made the edges."""
    edge = 0
    for state in range(states):
        _unpack(layout, width, words, state, marking, marked)
        for k in range(_may_fire(first, table, priorities, watched, marking, marked, enabled)):
            t = enabled[k]
            transitions[edge], degrees[edge] = t, enabling_degree(first, table, marking, t, servers[t])
            edge += 1
