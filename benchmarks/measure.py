"""Times whole commands and single calls."""

import os
import subprocess
import sys
import time
from typing import NamedTuple

# A child's peak memory starts from its parent's, so a small process in between does the measuring.
_TIMER = """
import os, subprocess, sys, time
start = time.perf_counter()
child = subprocess.Popen(sys.argv[1:], stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
_, status, usage = os.wait4(child.pid, 0)
megabytes = usage.ru_maxrss / (2**20 if sys.platform == "darwin" else 2**10)
print(time.perf_counter() - start, megabytes, os.waitstatus_to_exitcode(status))
"""


class Cost(NamedTuple):
    seconds: float
    megabytes: float

    def __str__(self):
        return f"{duration(self.seconds)}, {self.megabytes:,.0f} MB"


def duration(seconds):
    return f"{seconds:.3g} s" if seconds >= 1 else f"{seconds * 1000:.3g} ms"


def python(code, *arguments):
    return [sys.executable, "-c", code, *arguments]


def pnml(*arguments):
    return [os.path.join(os.path.dirname(sys.executable), "pnml"), *arguments]


def side_by_side(*commands, runs=3, status=0):
    """Each command's best run. They take turns, so that a slow spell of the machine hits them all."""
    costs = [[] for _ in commands]
    for _ in range(runs):
        for command, own in zip(commands, costs):
            *cost, ending = subprocess.check_output(python(_TIMER, *map(str, command))).split()
            if int(ending) != status:
                raise RuntimeError(f"failed: {command}")
            own.append(Cost(*map(float, cost)))
    return [min(own) for own in costs]


def best_call(function, runs=3):
    """The result, and the least time in seconds."""
    times = []
    for _ in range(runs):
        start = time.perf_counter()
        result = function()
        times.append(time.perf_counter() - start)
    return result, min(times)
