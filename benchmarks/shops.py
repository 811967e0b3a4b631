"""Times the analysis of a job shop with 30 parts, 15 machines and 200 operations, and its advice by simulation."""

import os
import random
import subprocess
from collections import Counter
from fractions import Fraction

from inputs import WORK
from measure import duration, pnml
from tables import row, table

from pnml_tools import fms


def job_shop(seed, *, fixtures, has_even_demand):
    """A shop with lots, set-ups and random times, whose demand overloads its busiest machine by a tenth."""
    rng = random.Random(seed)
    machines = [f"M{number}" for number in range(1, 16)]
    parts = {}
    minutes = Counter()
    for number in range(30):
        lot = rng.choice([5, 10, 20, 25])
        lots_wanted = 4 if has_even_demand else rng.randint(1, 8)
        route = []
        for machine in rng.sample(machines, 7 if number < 20 else 6):
            operation = fms.Operation(machine, rng.randint(1, 9), setup=rng.randint(5, 40), cv=Fraction(1, 2))
            minutes[machine] += lots_wanted * (operation.setup + lot * operation.time)
            route.append(operation)
        parts[f"P{number}"] = fms.Part(route=route, lot=lot, fixtures=fixtures, demand=lots_wanted * lot)
    return fms.Shop(parts=parts, time_unit="min", hours=round(max(minutes.values()) / 66))


def cpu_seconds(command):
    child = subprocess.Popen(list(map(str, command)), stdout=subprocess.DEVNULL, stderr=subprocess.DEVNULL)
    _, status, usage = os.wait4(child.pid, 0)
    if status:
        raise RuntimeError(f"failed: {command}")
    return usage.ru_utime + usage.ru_stime


def shop():
    """Print the CPU times beside that of `fms build`, and the cycle times over the busiest machine's load."""
    table("shop", "`fms build`", "`fms analyze`", "`fms simulate --advise`", "cycle time / load", "in input order")
    shops = {
        "even demand, 2 kanbans a part": job_shop(1, fixtures=2, has_even_demand=True),
        "even demand, no kanbans": job_shop(1, fixtures=None, has_even_demand=True),
        "uneven demand, 2 kanbans a part": job_shop(1, fixtures=2, has_even_demand=False),
    }
    fms.simulate(job_shop(1, fixtures=1, has_even_demand=True), time_limit=0)  # Compiling is not timed.
    for name, case in shops.items():
        path = WORK / "job-shop.toml"
        fms.write(case, path)
        commands = [
            pnml("fms", "build", path, "-o", WORK / "job-shop.pnml"),
            pnml("fms", "analyze", path),
            pnml("fms", "simulate", path, "--advise"),
        ]
        times = [duration(cpu_seconds(command)) for command in commands]
        analyses = [fms.analyze(case, orders=orders) for orders in ("auto", "input")]
        row(name, *times, *(f"{float(analysis.cycle_time / analysis.load_bound):.2f}" for analysis in analyses))
