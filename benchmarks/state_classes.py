"""The state classes of time Petri nets, against the target of 100,000 classes in a minute and a gigabyte.

python benchmarks/state_classes.py NET.net    checks that net, and prints its figures as JSON

The peer is a plain breadth-first search of the same net in whole time units, with a clock for each transition. It is
stopped once it has taken ten times as long as we did.
"""

import json
import subprocess
import sys
import tempfile
import time
from pathlib import Path
from typing import NamedTuple

from measure import side_by_side
from tables import row, table

import pnml_tools as pt

_PEER_TIME_FACTOR = 10


class Step(NamedTuple):
    """A transition with a closed interval, whose arcs all have the weight 1."""

    name: str
    earliest: int
    latest: int
    inputs: list[str]
    outputs: list[str]


def tasks(count):
    """Return tasks with uncertain times on one processor: few transitions are enabled, but in many domains."""
    steps = []
    for i in range(count):
        steps += [
            Step(f"release{i}", 7 + 3 * i, 9 + 3 * i, [f"idle{i}"], [f"ready{i}"]),
            Step(f"start{i}", 0, 0, [f"ready{i}", "processor"], [f"running{i}"]),
            Step(f"finish{i}", 1, 2, [f"running{i}"], [f"idle{i}", "processor"]),
        ]
    return steps, ["processor", *(f"idle{i}" for i in range(count))]


def timers(count):
    """Return three timers that rarely meet, and watchdogs that the first one restarts: all are always enabled."""
    steps = [Step(f"tick{i}", period, period, [f"p{i}"], [f"p{i}"]) for i, period in enumerate((181, 191, 193))]
    steps += [Step(f"watchdog{i}", 1000 + i, 2000 + i, ["p0"], []) for i in range(count - len(steps))]
    return steps, ["p0", "p1", "p2"]


def tina_text(steps, marked):
    lines = [f"pl {place} (1)" for place in marked]
    for name, earliest, latest, inputs, outputs in steps:
        lines.append(f"tr {name} [{earliest},{latest}] {' '.join(inputs)} -> {' '.join(outputs)}")
    return "\n".join(lines)


def whole_unit_search(steps, marked, most_seconds):
    """Return the CPU seconds for all states of a safe net in whole time units, or None if that is more than allowed."""
    start = time.process_time()
    marking = frozenset(marked)
    queue = [(marking, tuple(0 if marking.issuperset(step.inputs) else None for step in steps))]
    seen = set(queue)
    for marking, clocks in queue:
        if time.process_time() - start > most_seconds:
            return None
        for state in _successors(steps, marking, clocks):
            if state not in seen:
                seen.add(state)
                queue.append(state)
    return time.process_time() - start


def _successors(steps, marking, clocks):
    running = [(step, clock) for step, clock in zip(steps, clocks) if clock is not None]
    if all(clock < step.latest for step, clock in running):
        yield marking, tuple(None if clock is None else clock + 1 for clock in clocks)
    for fired in (step for step, clock in running if clock >= step.earliest):
        between = marking.difference(fired.inputs)
        after = between.union(fired.outputs)
        new_clocks = []
        for step, clock in zip(steps, clocks):
            if between.issuperset(step.inputs):
                new_clocks.append(clock)
            else:
                new_clocks.append(0 if after.issuperset(step.inputs) else None)
        yield after, tuple(new_clocks)


def state_classes():
    """Print the section. Each net is checked in new processes, of which the later ones have the compiled code."""
    table("`check`", "state classes", "CPU time", "memory", "a search in whole time units", "time ratio")
    nets = {"4 tasks on a processor": tasks(4), "10 timers": timers(10), "40 timers": timers(40)}
    for title, (steps, marked) in nets.items():
        with tempfile.TemporaryDirectory() as folder:
            path = Path(folder, "net.net")
            path.write_text(tina_text(steps, marked))
            command = [sys.executable, __file__, path]
            (cost,) = side_by_side(command, runs=2)
            ours = json.loads(subprocess.check_output(command))
        seconds = ours["seconds"]
        theirs = whole_unit_search(steps, marked, _PEER_TIME_FACTOR * seconds)
        peer = "stopped", f"under {1 / _PEER_TIME_FACTOR}"
        if theirs:
            peer = f"{theirs:.1f} s", f"{seconds / theirs:.2f}"
        row(title, f"{ours['classes']:,}", f"{seconds:.1f} s", f"{cost.megabytes:,.0f} MB", *peer)


def _print_figures(file):
    result = pt.check(pt.read(file), time_limit=600)
    print(json.dumps({"classes": result.state_classes, "seconds": time.process_time()}))


if __name__ == "__main__":
    _print_figures(sys.argv[1])
