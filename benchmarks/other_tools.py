"""State spaces beside LoLA, dataflow graphs beside Kiter, and simulation beside SimPy."""

import gzip
import math
import os
import sys

import queues
from inputs import CORPUS, ROOT, WORK
from measure import pnml, side_by_side
from tables import COMPARISON, row, table, versus

import pnml_tools


def states():
    table("`check --only states`", *COMPARISON)
    for name in ("Kanban-PT-00005", "FMS-PT-00005", "Peterson-PT-3"):
        path, copy = CORPUS / f"contest/{name}.pnml.gz", WORK / "net.lola"
        pnml_tools.write(pnml_tools.read(path), copy)
        lola = [os.environ["LOLA"], "--check=full", "--stubborn=off", copy]
        check = pnml("check", path, "--only", "states", "--time-limit", 600)
        side_by_side(check, runs=1)  # Fills numba's cache.
        ours, theirs = side_by_side(check, lola, runs=1)
        versus(name, ours, "LoLA without reduction", theirs)


def dataflow():
    table("`analyze --summary`", *COMPARISON)
    for name in ("Echo_sized.xml", "autogen5.xml.gz", "autogen1.xml.gz"):
        path, data = WORK / "csdf.xml", (CORPUS / "native/csdf" / name).read_bytes()
        path.write_bytes(gzip.decompress(data) if name.endswith(".gz") else data)
        ours, kiter = pnml("analyze", path, "--summary"), [os.environ["KITER"], "-f", path, "-a", "KPeriodicThroughput"]
        if name.startswith("autogen1"):  # Kiter takes too long to wait for.
            (cost,), (cut,) = side_by_side(ours), side_by_side(["timeout", 60, *kiter], runs=1, status=124)
            versus(name.partition(".")[0], cost, "Kiter, stopped unfinished", cut)
        else:
            cost, theirs = side_by_side(ours, kiter)
            versus(name.partition(".")[0], cost, "Kiter", theirs)


def throughput():
    table("stations", "a service, ours", "SimPy's", "times as fast", "ours over log₂ of the stations")
    for stations in (10, 100, 1000, 10_000, 100_000):
        ours, theirs = (min(way(stations) for _ in range(2)) for way in (queues.our_event, queues.simpys_event))
        per_level = f"{ours * 1e9 / math.log2(stations):.0f} ns"
        row(f"{stations:,}", f"{ours * 1e9:,.0f} ns", f"{theirs * 1e9:,.0f} ns", f"{theirs / ours:.0f}", per_level)
    table("chain", "states", "time and memory, with a check by mean value analysis")
    for stations, customers in ((2, 999_999), (3, 1413), (4, 180), (10, 15)):
        cost = side_by_side([sys.executable, ROOT / "benchmarks/queues.py", stations, customers], runs=1)
        row(
            f"{stations} stations, {customers:,} customers",
            f"{math.comb(customers + stations - 1, customers):,}",
            *cost,
        )
