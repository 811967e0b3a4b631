"""The solver on arrays: beside Boost's `maximum_cycle_ratio`, and on numbers that need 128 bits."""

import os
import statistics
import subprocess
from fractions import Fraction

import families
import numpy as np
from inputs import CORPUS, ROOT, WORK
from measure import best_call, duration
from tables import row, table

from pnml_tools.maxplus import cycle_ratio
from pnml_tools.maxplus.howard import Howard, RatioGraph


def kernel():
    subprocess.run(["g++", "-O3", "-DNDEBUG", "-o", WORK / "boost", ROOT / "benchmarks/boost_ratio.cpp"], check=True)
    table("graph", "cycle_ratio", "Boost", "times as fast", "Boost's answer")
    gains = []
    for name, family in families.FAMILIES.items():
        for nodes, runs in ((100_000, 5), (1_000_000, 1))[: 1 + (name != "pipeline")]:  # That takes Boost minutes.
            ours, theirs = against_boost(f"{name}, {nodes:,}", family(nodes), runs)
            gains.append(theirs / ours)
    circuits = []
    for path in sorted(CORPUS.glob("native/dimacs/*.d"), key=os.path.getsize):
        lines = [line.split()[1:] for line in path.read_text().splitlines() if line.startswith("a")]
        circuits.append(against_boost(f"DIMACS {path.stem}", tuple(np.array(lines, dtype=np.int64).T.copy()), 50))
    if circuits:
        ours, theirs = map(sum, zip(*circuits))
        gains.append(theirs / ours)
        row("DIMACS, all together", duration(ours), duration(theirs), f"{theirs / ours:.3g}", "")
    row("geometric mean, DIMACS as one", "", "", f"{statistics.geometric_mean(gains):.3g}", "")


def numbers():
    table("cycle_ratio on", "time", "against", "time", "ratio")
    for name, family in families.FAMILIES.items():
        sources, targets, weights, tokens = arrays = family(100_000)
        long = weights * (10**17 // (int(weights.max()) + 1)) + np.random.default_rng(0).integers(
            0, 10**12, len(weights)
        )
        wide, narrow = (
            best_call(lambda each=each: cycle_ratio(*each))[1] for each in ((sources, targets, long, tokens), arrays)
        )
        row(f"{name}, 17 digits", duration(wide), "small integers", duration(narrow), f"{wide / narrow:.2f}")
    rings = [families.ring(1_000_000, tokens) for tokens in (10**9, 1)]
    many, one = (best_call(lambda each=each: cycle_ratio(*each))[1] for each in rings)
    row("a ring of 1,000,000 with 10^9 tokens", duration(many), "1 token", duration(one), f"{many / one:.2f}")


def against_boost(name, arrays, runs):
    nodes = int(max(arrays[0].max(), arrays[1].max())) + 1
    np.concatenate([[nodes, len(arrays[0])], *arrays]).astype(np.int64).tofile(WORK / "graph.bin")
    theirs, their_time = map(float, subprocess.check_output([WORK / "boost", WORK / "graph.bin", str(runs)]).split())
    ours, our_time = best_call(lambda: cycle_ratio(*arrays), max(3, runs))
    if not certified(arrays, ours):
        raise RuntimeError(f"our ratio for {name} has no certificate")
    verdict = "right" if abs(theirs - ours) < 1e-9 * ours else f"**wrong**: {theirs:,.0f} for {float(ours):,.0f}"
    row(name, duration(our_time), duration(their_time), f"{float(f'{their_time / our_time:.3g}'):,g}", verdict)
    return our_time, their_time


def certified(arrays, ratio):
    """Whether a circuit has the ratio, and potentials prove that none has more; in Python integers."""
    sources, targets, *_ = arrays
    howard = Howard(RatioGraph(int(max(sources.max(), targets.max())) + 1, *arrays))
    weights, tokens, potentials = (column.astype(object) for column in (*arrays[2:], howard.potentials))
    circuit, unit = howard.circuit, int(howard.denominators[0])
    rise = (potentials[targets] - potentials[sources]) * ratio.denominator
    return (
        np.array_equal(targets[circuit], np.roll(sources[circuit], -1))
        and Fraction(weights[circuit].sum(), tokens[circuit].sum()) == ratio
        and (rise >= unit * (weights * ratio.denominator - tokens * ratio.numerator)).all()
    )
