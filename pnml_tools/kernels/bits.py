"""One hash and one random generator. No value passes 2^63, so they give the same bits interpreted and compiled."""

from pnml_tools.kernels.engine import subroutine


@subroutine
def mix(hash: int, word: int) -> int:
    """A hash below 2^32, after one more word below 2^31."""
    hash = ((hash ^ word) * 0x5BD1E995 + 0x3C6EF372) & 0xFFFFFFFF
    hash = ((hash ^ (hash >> 15)) * 0x2C1B3C6D) & 0xFFFFFFFF
    return hash ^ (hash >> 13)


@subroutine
def random_bits(counter: int) -> int:
    """32 random bits for each value of a counter, which may start at any seed."""
    return mix(mix(0, counter & 0x7FFFFFFF), (counter >> 31) & 0x7FFFFFFF)
