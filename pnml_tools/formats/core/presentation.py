"""The parts of a drawing that travel to the formats that have them."""

from collections.abc import Collection

from pnml_tools.model.elements import Note, extras_of
from pnml_tools.model.net import Net

NOTES, CURVES, REFERENCES = "notes", "the curves of arcs", "reference nodes"


def left_out(net: Net, kept: Collection[str]) -> list[str]:
    """Those that the net has, and that are not among the `kept`."""
    has_curves = CURVES not in kept and any(arc.extras and any(extras_of(arc).curves) for arc in net.arcs)
    found = {NOTES: net.extras.notes, CURVES: has_curves, REFERENCES: net.extras.references}
    return [what for what, is_there in found.items() if is_there and what not in kept]


def note_box(note: Note) -> tuple[int, int, int, int]:
    """Its left, top, width and height; guessed from the text where it has none."""
    lines = note.text.splitlines() or [""]
    x, y = note.position or (10, 10)
    width, height = note.size or (20 + 7 * max(map(len, lines)), 6 + 16 * len(lines))
    return round(x), round(y), round(width), round(height)
