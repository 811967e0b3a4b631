"""Builds the inputs, runs each peer beside us, and prints the tables of docs/benchmarks.md.

    python benchmarks/run.py [SECTION ...]

Needs the `dev` extra, g++ and Boost.Graph's headers. The rows on real files need the corpus (PNML_CORPUS).
The sections `states` and `queries` need the path of LoLA 2 in LOLA, and `dataflow` that of Kiter in KITER.
"""

import compileall
import gzip
import json
import math
import os
import random
import shlex
import statistics
import subprocess
import sys
import tempfile
from fnmatch import fnmatch
from fractions import Fraction
from pathlib import Path

import contest_queries
import families
import inputs
import isomorphism
import numpy as np
import queues
import shops
from lxml import etree
from measure import best_call, duration, pnml, python, side_by_side
from notes import notes
from readers import readers
from state_classes import state_classes
from timetables import timetables

import pnml_tools
from pnml_tools import fms
from pnml_tools.maxplus import cycle_ratio
from pnml_tools.maxplus.howard import Howard, RatioGraph

ROOT = Path(__file__).resolve().parents[1]
WORK = ROOT / "benchmarks" / "work"
CORPUS = Path(os.environ.get("PNML_CORPUS", ROOT.parent / "shared" / "corpus"))
LXML = "import sys; from lxml import etree; etree.parse(sys.argv[1]).write(sys.argv[2])"


def table(*columns):
    print(f"\n| {' | '.join(columns)} |\n|{'---|' * len(columns)}")


def row(*cells):
    print(f"| {' | '.join(map(str, cells))} |", flush=True)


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


def versus(name, ours, peer, theirs):
    row(name, ours, peer, theirs, f"{ours.seconds / theirs.seconds:.2f}", f"{ours.megabytes / theirs.megabytes:.2f}")


def editors():
    plain, out = inputs.write_pnml(WORK / "shop.pnml", families.flow_shop(100_000)), WORK / "out.pnml"
    files = {
        "plain": plain,
        "drawn": inputs.write_drawn(WORK / "drawn.pnml", plain),
        "with single quotes": inputs.write_changed(WORK / "single.pnml", plain, '"', "'"),
        "with a prefix": inputs.write_changed(
            WORK / "prefix.pnml", plain, r"(</?)(?=[a-z])|xmlns(?==)", inputs.prefixed
        ),
        "a random graph": inputs.write_pnml(WORK / "random.pnml", families.random_graph(70_000)),
    }
    table("`convert` of the drawn net to", "ours", "against", "its cost", "time ratio", "memory ratio")
    (iso,) = side_by_side(pnml("convert", files["drawn"], out), runs=1)
    for dialect in ("pipe", "woped", "tapaal"):
        files[f"in the dialect {dialect}"] = path = WORK / f"{dialect}.xml"
        versus(dialect, *side_by_side(pnml("convert", files["drawn"], path, "--dialect", dialect), runs=1), "ISO", iso)
    table("`analyze -o` of 100,000 transitions", "ours", "against", "its cost", "time ratio", "memory ratio")
    side_by_side(pnml("analyze", plain), runs=1)  # Fills numba's cache.
    for name, path in files.items():
        ours, lxml = side_by_side(pnml("analyze", path, "-o", out), python(LXML, path, WORK / "copy.pnml"), runs=2)
        versus(f"{name}, {path.stat().st_size / 1e6:.0f} MB", ours, "lxml", lxml)
        if name == "plain":
            versus("`verify` of its output", *side_by_side(pnml("verify", out), runs=1), "`analyze -o`", ours)
    table("the contest's larger models", "`read`", "lxml's parse", "ratio")
    texts = {
        path.name.partition(".")[0]: gzip.decompress(path.read_bytes()) for path in CORPUS.glob("contest/*-PT-*.gz")
    }
    for name, text in sorted(texts.items(), key=lambda pair: -len(pair[1]))[:6]:
        out.write_bytes(text)
        ours, theirs = (best_call(lambda read=read: read(out), 5)[1] for read in (pnml_tools.read, etree.parse))
        row(f"{name}, {len(text) / 1e6:.1f} MB", duration(ours), duration(theirs), f"{ours / theirs:.1f}")


def margins():
    table("100,000 places", "`analyze --sensitivity --format json`, with the token bounds", "`analyze --summary`")
    for name, nodes in {"flow shop": 50_000, "pipeline": 50_000, "random": 33_333}.items():
        path = inputs.write_pnml(WORK / "margins.pnml", families.FAMILIES[name](nodes))
        full, short = pnml("analyze", path, "--sensitivity", "--format", "json"), pnml("analyze", path, "--summary")
        row(name, *side_by_side(full, short, runs=1))


def cold():
    table("command", "the first run, with an empty cache", "a later one")
    medium, large = (inputs.write_pnml(WORK / f"{n}.pnml", families.flow_shop(n)) for n in (30_000, 100_000))
    fms.write_template(line := Path(tempfile.mkdtemp(dir=WORK), "line.xlsx"))
    commands = {
        "`analyze`, 30,000 transitions": ("analyze", medium),
        "`analyze`, 100,000 transitions": ("analyze", large),
        "`analyze`, SDF3 mp3playback": ("analyze", CORPUS / "native/sdf3/mp3playback.xml"),
        "`optimize --pareto`, SDF3 h263decoder": (
            "optimize",
            CORPUS / "native/sdf3/h263decoder.xml",
            "--capacities",
            "--pareto",
        ),
        "`check`, a workflow net": ("check", ROOT / "samples/rework.pnml"),
        "`check`, Dekker-PT-015": ("check", CORPUS / "contest/Dekker-PT-015.pnml.gz"),
        "`fms simulate`, the template": ("fms", "simulate", line),
    }
    for name, words in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            first = side_by_side(["env", f"NUMBA_CACHE_DIR={cache}", *pnml(*words)], runs=1)
        row(name, *first, *side_by_side(pnml(*words), runs=2))


def command():
    table("command", "ours", "against", "its cost", "time ratio", "memory ratio")
    shop, out = inputs.write_pnml(WORK / "shop.pnml", families.flow_shop(100_000)), WORK / "out.pnml"
    long = inputs.write_pnml(WORK / "long.pnml", families.flow_shop(100_000), inputs.long_time(random.Random(0)))
    side_by_side(pnml("analyze", long), pnml("analyze", shop), runs=1)  # Fills numba's cache.
    ours, lxml, digits = side_by_side(
        pnml("analyze", shop, "-o", out),
        python(LXML, shop, WORK / "copy.pnml"),
        pnml("analyze", long, "-o", WORK / "copy.pnml"),
        runs=2,
    )
    name = f"`analyze -o`, 100,000 transitions, {shop.stat().st_size / 1e6:.0f} MB"
    versus(name, ours, "lxml's parse and write", lxml)
    peers = {
        "pm4py": "import sys, pm4py; pm4py.read_pnml(sys.argv[1])",
        "SNAKES": "import sys, snakes.pnml; snakes.pnml.loads(open(sys.argv[1]).read())",
    }
    for peer, code in peers.items():
        versus("the same", ours, f"{peer}'s read", *side_by_side(python(code, shop), runs=1))
    versus("the same with times of 17 digits", digits, "small integers", ours)
    huge = inputs.write_pnml(WORK / "huge.pnml", families.flow_shop(1_000_000))
    versus(
        "`analyze -o`, 1,000,000 transitions",
        *side_by_side(pnml("analyze", huge, "-o", out), runs=2),
        "100,000 transitions",
        ours,
    )
    rings = [inputs.write_pnml(WORK / f"ring{tokens}.pnml", families.ring(1_000_000, tokens)) for tokens in (10**9, 1)]
    many, one = side_by_side(*(pnml("analyze", ring) for ring in rings), runs=2)
    versus("`analyze`, a ring of 1,000,000 with 10^9 tokens", many, "1 token", one)
    routes = inputs.write_shop(WORK / "shop.toml", inputs.torus_routes(100_000))
    built, read = side_by_side(pnml("fms", "analyze", routes), pnml("analyze", shop))
    versus("`fms analyze`, 50 machines by 2,000 parts", built, "`analyze` of that net as PNML", read)
    versus(
        "`fms build` of that shop",
        *side_by_side(pnml("fms", "build", routes, "-o", out), runs=1),
        "`analyze` of that net as PNML",
        read,
    )
    small, start = side_by_side(
        pnml("analyze", ROOT / "samples/cell.pnml"), python("import numpy, lxml.etree, typer"), runs=30
    )
    versus("`analyze`, a small net", small, "importing numpy, lxml.etree and typer", start)
    for path in sorted(CORPUS.glob("native/sdf3/*.xml")):
        versus(f"`analyze`, SDF3 {path.stem}", *side_by_side(pnml("analyze", path)), "a small net", small)
    for path in (huge, out, *rings):
        path.unlink()


def states():
    table("`check --only states`", "ours", "against", "its cost", "time ratio", "memory ratio")
    for name in ("Kanban-PT-00005", "FMS-PT-00005", "Peterson-PT-3"):
        path, copy = CORPUS / f"contest/{name}.pnml.gz", WORK / "net.lola"
        pnml_tools.write(pnml_tools.read(path), copy)
        lola = [os.environ["LOLA"], "--check=full", "--stubborn=off", copy]
        ours, theirs = side_by_side(pnml("check", path, "--only", "states", "--time-limit", 600), lola, runs=2)
        versus(name, ours, "LoLA without reduction", theirs)


def queries():
    table(*contest_queries.COLUMNS)
    for cells in contest_queries.rows(CORPUS, WORK):
        row(*cells)


def dataflow():
    table("`analyze --summary`", "ours", "against", "its cost", "time ratio", "memory ratio")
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


def refusals():
    table("input past a limit", "time and memory of the refusal")
    cases = {
        "a 20 GB file": (None, "info"),
        "a gzip bomb of 10 GB": (gzip.compress(bytes(10**7)) * 1000, "info"),
        "pages nested 1,000,000 deep": (inputs.HEAD.encode() + b"<page>" * 10**6, "info"),
        "a time of 1e999999999": (b"p x 1 1\na 1 1 1e999999999 1", "info"),
        "a time of 10,000,000 digits": (b"p x 1 1\na 1 1 " + b"9" * 10**7 + b" 1", "info"),
        "a header that claims 10^11 nodes": (b"p x 100000000000 1\na 1 1 1 1", "info"),
        "an iteration of 2·10^9 firings": (b"tr a [1,1] -> p*999999937\ntr b p*999999929 ->", "analyze"),
        "a state space of 10^9 states": (b"p x 1 1\na 1 1 1 1000000000", "equations --form state-space"),
        "10^12 firings": (b"p x 1 1\na 1 1 1 1", "simulate --firings 1000000000000"),
    }
    for name, (content, arguments) in cases.items():
        with open(WORK / "hostile", "wb") as file:
            file.write(content) if content else file.truncate(20 * 10**9)
        row(name, *side_by_side(pnml(*arguments.split(), WORK / "hostile"), runs=1, status=2))
    (WORK / "hostile").unlink()


def batch():
    table("command", "ours", "against", "its cost", "time ratio", "memory ratio")
    folder = WORK / "small"
    folder.mkdir(exist_ok=True)
    for number in range(1000):
        inputs.write_pnml(folder / f"{number}.pnml", families.ring(10 + number % 20, 2))
    loop = (
        f'for f in {shlex.quote(str(folder))}/*.pnml; do {shlex.join(pnml("analyze", "--summary"))} "$f" || exit; done'
    )
    ours, theirs = side_by_side(pnml("batch", folder), ["sh", "-c", loop], runs=1)
    versus("`batch`, 1,000 small files", ours, "a shell loop", theirs)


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


def shop():
    shops.run(WORK, table, row)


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


SECTIONS = {
    section.__name__: section
    for section in (
        kernel,
        numbers,
        editors,
        readers,
        margins,
        timetables,
        cold,
        command,
        states,
        queries,
        state_classes,
        dataflow,
        throughput,
        refusals,
        batch,
        optimisation,
        orders,
        shop,
        buffers,
        notes,
        isomorphism.drawings,
    )
}

if __name__ == "__main__":
    WORK.mkdir(exist_ok=True)
    compileall.compile_dir(ROOT / "pnml_tools", quiet=1)  # As an installation does, and as the peers have it.
    for wanted in sys.argv[1:] or SECTIONS:
        SECTIONS[wanted]()
