"""One hash and one random generator. No value passes 2^63, so they give the same bits interpreted and compiled.

`@subroutine` leaves a function plain Python, and lets numba compile it into the loops that call it.
"""

from pnml_tools.kernels.engine import subroutine

_LOW_31_BITS = 0x7FFFFFFF
_LOW_32_BITS = 0xFFFFFFFF


@subroutine
def mix(hash: int, word: int) -> int:
    """Return the hash, below 2^32, after one more word below 2^31 has gone into it.

    Each multiplication by an odd constant spreads the low bits upwards, and each shift folds the high bits back.
    """
    hash = ((hash ^ word) * 0x5BD1E995 + 0x3C6EF372) & _LOW_32_BITS
    hash = ((hash ^ (hash >> 15)) * 0x2C1B3C6D) & _LOW_32_BITS
    return hash ^ (hash >> 13)


@subroutine
def random_bits(counter: int) -> int:
    """Return 32 random bits for a value of a counter, which is all of the RNG state and may start at any seed."""
    low_word = counter & _LOW_31_BITS
    high_word = (counter >> 31) & _LOW_31_BITS
    return mix(mix(0, low_word), high_word)
