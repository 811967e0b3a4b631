"""Whole commands on large files, on editors' files, on many small files, and on files past a limit."""

import gzip
import random
import shlex
import subprocess

import families
import inputs
from inputs import CORPUS, ROOT, WORK
from lxml import etree
from measure import best_call, duration, pnml, python, side_by_side
from tables import COMPARISON, row, table, versus

import pnml_tools

LXML = "import sys; from lxml import etree; etree.parse(sys.argv[1]).write(sys.argv[2])"


def command():
    table("command", *COMPARISON)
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
        *side_by_side(pnml("analyze", huge, "-o", out), runs=1),
        "100,000 transitions",
        ours,
    )
    rings = [inputs.write_pnml(WORK / f"ring{tokens}.pnml", families.ring(1_000_000, tokens)) for tokens in (10**9, 1)]
    many, one = side_by_side(*(pnml("analyze", ring) for ring in rings), runs=1)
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


def editors():
    plain = inputs.write_pnml(WORK / "shop.pnml", families.flow_shop(100_000))
    out = WORK / "out.pnml"
    files = {
        "drawn": inputs.write_drawn(WORK / "drawn.pnml", plain),
        "with single quotes": inputs.write_changed(WORK / "single.pnml", plain, '"', "'"),
        "with a prefix": inputs.write_changed(
            WORK / "prefix.pnml", plain, r"(</?)(?=[a-z])|xmlns(?==)", inputs.prefixed
        ),
        "a random graph": inputs.write_pnml(WORK / "random.pnml", families.random_graph(70_000)),
    }
    for dialect in ("pipe", "woped", "tapaal"):
        files[f"in the dialect {dialect}"] = path = WORK / f"{dialect}.xml"
        subprocess.run(pnml("convert", files["drawn"], path, "--dialect", dialect), check=True, capture_output=True)
    table("`analyze -o` of 100,000 transitions", *COMPARISON)
    side_by_side(pnml("analyze", plain), runs=1)  # Fills numba's cache.
    for name, path in files.items():
        ours, lxml = side_by_side(pnml("analyze", path, "-o", out), python(LXML, path, WORK / "copy.pnml"), runs=2)
        versus(f"{name}, {path.stat().st_size / 1e6:.0f} MB", ours, "lxml", lxml)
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


def batch():
    table("command", *COMPARISON)
    folder = WORK / "small"
    folder.mkdir(exist_ok=True)
    for number in range(1000):
        inputs.write_pnml(folder / f"{number}.pnml", families.ring(10 + number % 20, 2))
    analyze = shlex.join(pnml("analyze", "--summary"))
    loop = f'for f in {shlex.quote(str(folder))}/1??.pnml; do {analyze} "$f" || exit; done'
    ours, theirs = side_by_side(pnml("batch", folder), ["sh", "-c", loop], runs=1)
    versus("`batch`, 1,000 small files", ours, "a shell loop over 100 of them", theirs)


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
