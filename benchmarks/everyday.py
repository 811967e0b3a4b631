"""`convert`, `edit`, `verify`, `diff` and `merge` on a large flow shop, as multiples of `analyze -o` on it."""

import subprocess

import families
import inputs
from inputs import WORK
from measure import pnml, side_by_side
from tables import row, table

from pnml_tools.formats.pnml.write.writer import WRITTEN

TRANSITIONS = 100_000
RUNS = 2
#: Copies its first argument to its second, and runs the rest. `merge` replaces our version, so each run needs a copy.
ON_A_COPY = ("sh", "-c", 'cp "$0" "$1" && shift && exec "$@"')


def everyday():
    """Print a table for the bare file, and one for the same net with names and positions."""
    bare = inputs.write_pnml(WORK / "shop.pnml", families.flow_shop(TRANSITIONS))
    drawn = inputs.write_drawn(WORK / "drawn.pnml", bare)
    compare_with_annotating("the bare file", bare, conversions(bare, WRITTEN) | other_commands(bare), RUNS)
    compare_with_annotating("the drawn file", drawn, conversions(drawn, ("iso", "woped")), runs=1)


def conversions(path, dialects):
    """Return the command that converts a file to each dialect, by its title."""
    out = WORK / "converted.pnml"
    return {f"`convert` to {dialect}": pnml("convert", path, out, "--dialect", dialect) for dialect in dialects}


def other_commands(path):
    """Return the commands that edit, verify, compare and merge a file, by their titles, and make their inputs."""
    annotated = WORK / "annotated.pnml"
    copy = WORK / "copy.pnml"
    ours = WORK / "ours.pnml"
    theirs = WORK / "theirs.pnml"
    merged = WORK / "merged.pnml"
    our_edit = pnml("edit", path, "--duration", "t7=5", "-o", ours)
    their_edit = pnml("edit", path, "--tokens", f"p{TRANSITIONS - 1}=2", "-o", theirs)
    for command in (pnml("analyze", path, "-o", annotated), pnml("convert", path, copy), our_edit, their_edit):
        subprocess.run(command, check=True, capture_output=True)
    return {
        "`edit` of one duration": our_edit,
        "`verify` of the annotated file": pnml("verify", annotated),
        "`diff` against its ISO copy": pnml("diff", path, copy),
        "`merge` of two small edits": [*ON_A_COPY, ours, merged, *pnml("merge", path, merged, theirs)],
    }


def compare_with_annotating(title, path, commands, runs):
    """Print each command's cost, and its ratios to that of `analyze -o`, which takes turns with them."""
    annotate = pnml("analyze", path, "-o", WORK / "out.pnml")
    unit, *costs = side_by_side(annotate, *commands.values(), runs=runs)
    table(f"{title}, {path.stat().st_size / 1e6:.0f} MB", "cost", "time ratio", "memory ratio")
    row("`analyze -o`", unit, 1, 1)
    for name, cost in zip(commands, costs):
        row(name, cost, f"{cost.seconds / unit.seconds:.2f}", f"{cost.megabytes / unit.megabytes:.2f}")
