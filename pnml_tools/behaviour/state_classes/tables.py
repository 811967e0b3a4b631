"""A hash table of rows of integers, which may differ in length. Each row is stored once, and known by its number.

A kernel writes a candidate right after the last row, and `intern` then keeps it or finds it among the earlier ones. A
kernel allocates nothing, so it asks `has_room` first, and leaves it to its caller to enlarge the table.
"""

from typing import NamedTuple

import numpy as np

from pnml_tools.kernels.arrays import Array
from pnml_tools.kernels.bits import mix
from pnml_tools.kernels.engine import KernelArray, subroutine

NO_ROW = -1
_LOW_31_BITS = 0x7FFFFFFF
_FIRST_ROWS = 64
#: An array of fewer entries than these doubles when it is full. A longer one grows by a quarter, to save memory.
_MANY_ENTRIES = 2**22


class RowTable(NamedTuple):
    """Row r is `entries[offsets[r]:offsets[r + 1]]`. All arrays have spare entries at their ends."""

    entries: KernelArray
    offsets: KernelArray
    #: By row, its hash, and the row before it in the same bucket.
    hashes: KernelArray
    next_in_bucket: KernelArray
    #: The latest row of each bucket. Their number is a power of two, and that of the rows which fit.
    buckets: KernelArray
    #: Its one entry counts the rows.
    count: KernelArray


@subroutine
def candidate_start(table: RowTable) -> int:
    """Return where in `entries` the next row is to be written."""
    start: int = table.offsets[table.count[0]]
    return start


@subroutine
def has_room(table: RowTable, length: int) -> bool:
    """Return whether one more row of that length fits."""
    return bool(table.count[0] < len(table.buckets) and candidate_start(table) + length <= len(table.entries))


@subroutine
def intern(table: RowTable, length: int) -> int:
    """Return the number of the row that equals the candidate of that length, which becomes a row if none does."""
    entries, offsets, hashes, next_in_bucket, buckets, count = table
    start = candidate_start(table)
    hash = 0
    for i in range(start, start + length):
        hash = mix(hash, entries[i] & _LOW_31_BITS)
    bucket = hash & (len(buckets) - 1)
    row: int = buckets[bucket]
    while row != NO_ROW:
        if hashes[row] == hash and offsets[row + 1] - offsets[row] == length:
            equal = 0
            while equal < length and entries[offsets[row] + equal] == entries[start + equal]:
                equal += 1
            if equal == length:
                return row
        row = next_in_bucket[row]
    row = int(count[0])
    count[0] += 1
    offsets[row + 1] = start + length
    hashes[row] = hash
    next_in_bucket[row] = buckets[bucket]
    buckets[bucket] = row
    return row


def empty_table(dtype: type[np.integer]) -> RowTable:
    """Return a table without rows, whose entries have that type."""
    return RowTable(
        entries=np.zeros(0, dtype=dtype),
        offsets=np.zeros(_FIRST_ROWS + 1, dtype=np.int64),
        hashes=np.zeros(_FIRST_ROWS, dtype=np.int64),
        next_in_bucket=np.zeros(_FIRST_ROWS, dtype=np.int64),
        buckets=np.full(_FIRST_ROWS, NO_ROW, dtype=np.int64),
        count=np.zeros(1, dtype=np.int64),
    )


def row_of(table: RowTable, row: int) -> list[int]:
    """Return the entries of a row."""
    entries: list[int] = table.entries[table.offsets[row] : table.offsets[row + 1]].tolist()
    return entries


def enlarge(array: Array, length: int) -> None:
    """Make an array at least so long, with some reserve. That is done in place, so there are never two copies."""
    if len(array) < length:
        reserve = length if length < _MANY_ENTRIES else length // 4
        array.resize(length + reserve, refcheck=False)


def make_room(table: RowTable, length: int) -> None:
    """Enlarge the table in place, so that one more row of that length fits."""
    enlarge(table.entries, int(candidate_start(table)) + length)
    rows = int(table.count[0])
    if rows < len(table.buckets):
        return
    table.offsets.resize(2 * rows + 1, refcheck=False)
    for array in (table.hashes, table.next_in_bucket, table.buckets):
        array.resize(2 * rows, refcheck=False)
    _fill_buckets(table, rows)


def _fill_buckets(table: RowTable, rows: int) -> None:
    """Chain the rows anew, after the number of buckets has changed."""
    bucket_by_row = table.hashes[:rows] & (len(table.buckets) - 1)
    sorted_rows = np.argsort(bucket_by_row, kind="stable")
    sorted_buckets = bucket_by_row[sorted_rows]
    is_first = np.diff(sorted_buckets, prepend=NO_ROW) != 0
    is_last = np.diff(sorted_buckets, append=NO_ROW) != 0
    table.next_in_bucket[sorted_rows] = np.where(is_first, NO_ROW, np.roll(sorted_rows, 1))
    table.buckets[:] = NO_ROW
    table.buckets[sorted_buckets[is_last]] = sorted_rows[is_last]
