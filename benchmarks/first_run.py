"""The first run after an installation, when numba's cache is empty, beside a later one."""

import tempfile
from pathlib import Path

import families
import inputs
from inputs import CORPUS, ROOT, WORK
from measure import pnml, side_by_side
from tables import row, table

from pnml_tools import fms


def cold():
    table("command", "the first run, with an empty cache", "a later one", "ratio")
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
        "`check --query`, MultiwaySync": (
            "check",
            CORPUS / "contest/MultiwaySync-PT-none.pnml.gz",
            "--query",
            CORPUS / "queries/MultiwaySync-PT-none.ReachabilityCardinality.xml.gz",
        ),
        "`fms simulate`, the template": ("fms", "simulate", line),
    }
    for name, words in commands.items():
        with tempfile.TemporaryDirectory() as cache:
            (first,) = side_by_side(["env", f"NUMBA_CACHE_DIR={cache}", *pnml(*words)], runs=1)
        (later,) = side_by_side(pnml(*words), runs=2)
        row(name, first, later, f"{first.seconds / later.seconds:.1f}")
