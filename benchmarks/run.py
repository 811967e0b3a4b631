"""Builds the inputs, runs each peer beside us, and prints the tables of docs/benchmarks.md.

    python benchmarks/run.py [SECTION ...]

Needs the `dev` extra, g++ and Boost.Graph's headers. The rows on real files need the corpus (PNML_CORPUS).
The sections `states` and `queries` need the path of LoLA 2 in LOLA, and `dataflow` that of Kiter in KITER.
"""

import compileall
import sys
import time

from commands import batch, command, editors, margins, refusals
from contest_queries import queries
from everyday import everyday
from first_run import cold
from inputs import ROOT, WORK
from isomorphism import drawings
from notes import notes
from other_tools import dataflow, states, throughput
from readers import readers
from searches import buffers, optimisation, orders
from shops import shop
from solver import kernel, numbers
from state_classes import state_classes
from timetables import timetables

#: In the order of the manual's page.
SECTIONS = {
    section.__name__: section
    for section in (
        kernel,
        numbers,
        command,
        batch,
        everyday,
        editors,
        notes,
        readers,
        drawings,
        margins,
        timetables,
        cold,
        states,
        dataflow,
        state_classes,
        throughput,
        queries,
        optimisation,
        orders,
        buffers,
        shop,
        refusals,
    )
}

if __name__ == "__main__":
    wanted = sys.argv[1:] or list(SECTIONS)
    if unknown := [name for name in wanted if name not in SECTIONS]:
        sys.exit(f"there is no section {unknown[0]}; there are: {', '.join(SECTIONS)}")
    WORK.mkdir(exist_ok=True)
    compileall.compile_dir(ROOT / "pnml_tools", quiet=1)  # As an installation does, and as the peers have it.
    for name in wanted:
        start = time.monotonic()
        SECTIONS[name]()
        print(f"\nThe section {name} took {time.monotonic() - start:.0f} s.", file=sys.stderr, flush=True)
