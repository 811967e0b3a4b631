"""A timetable with one delay, and a curve of the cycle time, against `analyze --summary` of the same net."""

import math
import resource
import subprocess
import tempfile
from pathlib import Path

import families
import inputs
from measure import duration, pnml
from tables import row, table

import pnml_tools

EVENTS = 10_000
RUNS = 3
#: The period has this share to spare, and the delay is so many periods.
SPARE = 0.05
DELAY = 0.5


def cpu_seconds(command):
    """The processor time of one run of a command."""
    before = resource.getrusage(resource.RUSAGE_CHILDREN)
    subprocess.run(list(map(str, command)), check=True, stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    after = resource.getrusage(resource.RUSAGE_CHILDREN)
    return (after.ru_utime + after.ru_stime) - (before.ru_utime + before.ru_stime)


def best_in_turns(*commands):
    """Each command's least processor time. They take turns, so that a slow spell of the machine hits them all."""
    rounds = [[cpu_seconds(command) for command in commands] for _ in range(RUNS)]
    return [min(times) for times in zip(*rounds)]


def family_row(name, path):
    """The cells for one family of graphs."""
    net = pnml_tools.read(path)
    cycle_time = pnml_tools.analyze(net).cycle_time
    period = math.ceil(cycle_time * (1 + SPARE))
    delay = math.ceil(period * DELAY)
    longest = math.ceil(2 * cycle_time)
    late_firings = len(pnml_tools.timetable(net, period, delays={"t0": delay}).delays)
    pieces = len(pnml_tools.cycle_time_curve(net, "duration.t0", 0, longest).pieces)
    summary, timetable, curve = best_in_turns(
        pnml("analyze", path, "--summary"),
        pnml("timetable", path, "--period", period, "--delay", f"t0={delay}"),
        pnml("sweep", path, "--curve", f"duration.t0=0..{longest}"),
    )
    return name, duration(summary), f"{late_firings:,}", f"{timetable / summary:.1f}", pieces, f"{curve / summary:.1f}"


def timetables():
    table(
        f"{EVENTS:,} events", "`analyze --summary`", "late firings", "`timetable`, ratio", "pieces", "`--curve`, ratio"
    )
    with tempfile.TemporaryDirectory() as folder:
        for name, family in families.FAMILIES.items():
            path = inputs.write_pnml(Path(folder, "net.pnml"), family(EVENTS))
            row(*family_row(name, path))
