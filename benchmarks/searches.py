"""The searches for tokens, fixtures, orders and buffer sizes: how long they take, and how near they come."""

import json
import statistics
import subprocess
from fnmatch import fnmatch

import families
import inputs
from inputs import CORPUS, ROOT, WORK
from measure import best_call, duration, pnml
from tables import row, table

import pnml_tools
from pnml_tools import fms


def optimisation():
    table("search", "time", "result", "gap to the bound", "greedy method", "gain over it")
    toulouse = ROOT / "samples/toulouse.toml"
    for name, choices in (
        ("Table IV, the slowest of 21", [["--sequence", sequence] for sequence in ("123456", "321456", "132465")]),
        ("Table IV over all sequences, the slowest of 7", [["--search-sequence"]]),
    ):
        runs = [
            answer("fms", "optimize", toulouse, "--fixtures", total, *choice)
            for choice in choices
            for total in range(6, 13)
        ]
        proved = sum(result["optimal"] for result, _ in runs)
        row(name, duration(max(seconds for _, seconds in runs)), f"{proved} proved", "", "", "")
    net = inputs.write_pnml(WORK / "thousand.pnml", families.interlocked(1000, 100))
    for budget in (20, 80):
        result, seconds = answer("optimize", net, "--place", "p20??", "--budget", budget, "--time-limit", 55)
        outcome(f"1,000 transitions, 100 places, a budget of {budget}", seconds, result, greedy_tokens(net, budget))
    shop = inputs.write_shop(WORK / "twenty.toml", inputs.random_routes(20, 10))
    repeated = ["--sequence", ",".join(f"p{i % 8}" for i in range(20))]
    for name, mix, total, options in (
        ("20 parts by 10 machines, 20 fixtures and the sequence", [], 20, ["--search-sequence"]),
        ("20 parts of 8 types by 10 machines, 12 fixtures", repeated, 12, []),
        ("the same and the sequence", repeated, 12, ["--search-sequence"]),
    ):
        shared = ("fms", "optimize", shop, "--fixtures", total, *mix)
        result, seconds = answer(*shared, *options, "--time-limit", 55)
        outcome(name, seconds, result, answer(*shared, "--method", "critical-circuit", "--start", 1)[0]["cycle_time"])


def orders():
    table("job shops", "proved", "the slowest", "the largest gap to the bound", "mean gain over the input order")
    for size, fixtures, buffer in ((6, 1, None), (6, 2, None), (6, 1, 0), (10, 1, None), (10, 2, None), (10, 1, 0)):
        runs = []
        for seed in range(3):
            shop = inputs.write_job_shop(WORK / "jobs.toml", size, fixtures, seed, buffer)
            result, seconds = answer("fms", "optimize", shop, "--search-orders")
            plain, time = fms.analyze(fms.read(shop), orders="input").cycle_time, result["cycle_time"]
            runs.append((result["optimal"], seconds, time / result["bound"] - 1, 1 - time / float(plain)))
        proved, seconds, gaps, gains = zip(*runs)
        name = f"{size} by {size}, {('one fixture', 'two fixtures')[fixtures - 1]} a part" + ", no buffers" * (
            buffer == 0
        )
        row(name, f"{sum(proved)} of 3", duration(max(seconds)), f"{max(gaps):.1%}", f"{statistics.mean(gains):.0%}")


def buffers():
    table("`optimize --capacities`", "time", "plans", "total sizes", "proved")
    goals = dict.fromkeys(("samplerate", "modem", "h263decoder"), ("--place", "*", "--pareto"))
    goals["mp3playback"] = "--place", "ch0", "--place", "ch1", "--cycle-time", 120_000
    for name, goal in goals.items():
        result, seconds = answer("optimize", CORPUS / f"native/sdf3/{name}.xml", "--capacities", *goal)
        plans = result.get("pareto", [result])
        sizes = " to ".join(dict.fromkeys(str(plans[end]["total_size"]) for end in (0, -1)))
        is_proved = all(each["code"] != "not-proved" for each in result["diagnostics"])
        row(name, duration(seconds), len(plans), sizes, "yes" if is_proved else "no")


def answer(*arguments):
    words = list(map(str, pnml(*arguments, "--format", "json")))
    return best_call(lambda: json.loads(subprocess.check_output(words, stderr=subprocess.DEVNULL)), 1)


def outcome(name, seconds, result, greedy):
    time = result["cycle_time"]
    gap = "proved optimal" if result["optimal"] else f"{time / result['bound'] - 1:.1%}"
    row(name, duration(seconds), f"{time:.6g}", gap, f"{greedy:.6g}", f"{1 - time / greedy:.1%}")


def greedy_tokens(path, budget):
    """The paper's method on a net: a token for each candidate on a critical circuit, while there are any."""
    net = pnml_tools.read(path)
    while True:
        result = pnml_tools.analyze(net)
        critical = [p for p in net.places if fnmatch(p.id, "p20??") and result.places[p.id].critical][:budget]
        if not critical:
            return float(result.cycle_time)
        for place in critical:
            place.tokens += 1
        budget -= len(critical)
