"""Compiled kernels treat their arrays as the interpreter does, and leave other numba code alone."""

import os
import subprocess
import sys
from typing import NamedTuple

import numba
import numpy as np
import pytest

from pnml_tools.kernels.engine import Engine, KernelArray, kernel, subroutine

BOTH_ENGINES = pytest.mark.parametrize("bits", [None, 64], ids=["interpreted", "compiled"])


class Window(NamedTuple):
    values: KernelArray
    start: int
    stop: int


@subroutine
def total_of(values):
    total = 0
    for value in values:
        total += value
    return total


@kernel(step_microseconds=1, compile_seconds=1)
def add_up(window, results):
    part = window.values[window.start : window.stop]
    results[0] = total_of(part)
    results[1] = len(part)
    if len(part):
        part[0] = part[len(part) - 1]


def total_and_length(bits, values, start, stop):
    results = np.zeros(2)
    Engine(bits).run(add_up, Window(values, start, stop), results)
    return results.tolist()


@BOTH_ENGINES
@pytest.mark.parametrize(
    ("dtype", "entries"),
    [
        (np.int32, [-(2**31), -(2**31), -1]),
        (np.uint8, [255, 255, 200]),
        (np.int64, [2**40, -3, 5]),
        (np.float64, [0.5, 0.25, -2.0]),
        (np.bool_, [False, True, True]),
    ],
)
def test_one_kernel_reads_and_writes_each_kind_of_array(bits, dtype, entries):
    values = np.array(entries, dtype=dtype)
    assert total_and_length(bits, values, 0, 3) == [sum(entries), 3]
    assert values.tolist() == [entries[2], entries[1], entries[2]]


@BOTH_ENGINES
@pytest.mark.parametrize(("start", "stop"), [(1, 3), (2, 2), (3, 1), (2, 99), (99, 100)])
def test_a_slice_is_clipped_as_that_of_a_list(bits, start, stop):
    entries = [1, 10, 100, 1000]
    part = entries[start:stop]
    assert total_and_length(bits, np.array(entries), start, stop) == [sum(part), len(part)]


@BOTH_ENGINES
def test_an_array_with_gaps_is_not_taken_for_a_contiguous_one(bits):
    values = np.array([1, 10, 100, 1000])
    assert total_and_length(bits, values[::2], 0, 2) == [101, 2]
    assert values.tolist() == [100, 10, 100, 1000]


def test_a_users_own_numba_code_still_counts_from_the_end_and_allocates():
    total_and_length(64, np.arange(3), 0, 3)
    last_of_double = numba.njit(lambda values: (2 * values)[-1] + len(values))
    assert last_of_double(np.array([1, 2, 7])) == 17


def test_numbas_bounds_check_finds_a_negative_index(tmp_path):
    code = (
        "import numpy as np; from pnml_tools.graphs import digraph; from pnml_tools.kernels.engine import Engine\n"
        "sources, *others = np.full((5, 4), 0); sources[0] = -3\n"
        "try: Engine(64).run(digraph._sort_by_source, sources, *others)\n"
        "except IndexError: print('found')"
    )
    environment = {**os.environ, "NUMBA_BOUNDSCHECK": "1", "NUMBA_CACHE_DIR": str(tmp_path)}
    assert subprocess.check_output([sys.executable, "-c", code], env=environment, text=True) == "found\n"
