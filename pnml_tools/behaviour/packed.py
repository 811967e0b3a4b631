"""Markings packed into words of 31 bits, and the kernels that store them in a hash table.

Each place has a field of as many bits as its tokens have needed so far. A state is the number of a stored marking: that
of state s fills the words from `s * width` on. Unpacking a marking costs as much as it has words and marked places.

A kernel is plain Python over arrays that runs interpreted or compiled by numba, and each `@subroutine` is compiled into
the kernels that call it.
"""

from collections.abc import Sequence
from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.bits import mix
from pnml_tools.kernels.engine import KernelArray, kernel, subroutine

WORD_BITS = 31
#: The powers of two in a word all leave different remainders of this number, so the remainder tells which bit is set.
_BIT_MODULUS = 37


class BitFields(NamedTuple):
    """Where each place's tokens are in a packed marking: in the bits `mask[p] << shift[p]` of the word `word[p]`."""

    word: KernelArray
    shift: KernelArray
    mask: KernelArray
    #: The place to which bit b of word w belongs, at `_BIT_MODULUS * w + 2**b % _BIT_MODULUS`.
    place_of_bit: KernelArray
    #: The words of one marking.
    width: int


class Unpacked(NamedTuple):
    """The one marking that a kernel is looking at."""

    #: By place, its tokens.
    marking: KernelArray
    #: The places that have tokens, in rising order; and as one entry, how many those are.
    marked: KernelArray
    marked_count: KernelArray


def bit_fields(bits: Sequence[int]) -> BitFields:
    """Return the fields of places that get so many bits each. No field spans two words."""
    words, shifts, masks = [], [], []
    place_of_bit = [0] * _BIT_MODULUS
    word = 0
    used = 0
    for p, count in enumerate(bits):
        if used + count > WORD_BITS:
            word += 1
            used = 0
            place_of_bit += [0] * _BIT_MODULUS
        words.append(word)
        shifts.append(used)
        masks.append(2**count - 1)
        for bit in range(used, used + count):
            place_of_bit[_BIT_MODULUS * word + 2**bit % _BIT_MODULUS] = p
        used += count
    return BitFields(
        word=np.array(words, dtype=np.int64),
        shift=np.array(shifts, dtype=np.int64),
        mask=np.array(masks, dtype=np.int64),
        place_of_bit=np.array(place_of_bit, dtype=np.int64),
        width=word + 1,
    )


@subroutine
def unpack(fields: BitFields, words: KernelArray, state: int, unpacked: Unpacked) -> None:
    """Replace the unpacked marking by that of a state. Only the places that are marked in either are touched."""
    _, shift, mask, place_of_bit, width = fields
    marking, marked, marked_count = unpacked
    for i in range(marked_count[0]):
        marking[marked[i]] = 0
    count = 0
    for i in range(width):
        word = words[state * width + i]
        while word:
            lowest_bit = word & -word
            p = place_of_bit[_BIT_MODULUS * i + lowest_bit % _BIT_MODULUS]
            tokens = (word >> shift[p]) & mask[p]
            word -= tokens << shift[p]
            marking[p] = tokens
            marked[count] = p
            count += 1
    marked_count[0] = count


@subroutine
def hash_of(words: KernelArray, width: int, state: int) -> int:
    """Return a hash of 31 bits of a state's marking."""
    hash = 0
    for i in range(state * width, (state + 1) * width):
        hash = mix(hash, words[i])
    return hash >> 1


@subroutine
def are_equal(words: KernelArray, width: int, state: int, other: int) -> bool:
    """Return whether two states have the same marking."""
    differing = 0
    for i in range(width):
        differing |= words[state * width + i] ^ words[other * width + i]
    return differing == 0


@kernel(step_microseconds=2, compile_seconds=0.2)
def rehash(words: KernelArray, width: int, states: int, slots: KernelArray) -> None:
    """Enter the first `states` states into an empty hash table, whose size is a power of two.

    The table is probed linearly. An empty slot is 0. In any other, the low bits that number the slots hold a state
    plus 1, and the high bits are those of its hash: a tag that saves most comparisons of markings.
    """
    slot_mask = len(slots) - 1
    for state in range(states):
        hash = hash_of(words, width, state)
        slot = hash & slot_mask
        while slots[slot]:
            slot = (slot + 1) & slot_mask
        tag = hash & ~slot_mask
        slots[slot] = tag | (state + 1)


@kernel(step_microseconds=10, compile_seconds=0.3)
def repack(
    old_fields: BitFields,
    old_words: KernelArray,
    new_fields: BitFields,
    new_words: KernelArray,
    states: int,
    unpacked: Unpacked,
) -> None:
    """Copy the markings of the first `states` states into zeroed words that have other fields."""
    word, shift, _, _, width = new_fields
    marking, marked, marked_count = unpacked
    for state in range(states):
        unpack(old_fields, old_words, state, unpacked)
        for i in range(marked_count[0]):
            p = marked[i]
            new_words[state * width + word[p]] += marking[p] << shift[p]
