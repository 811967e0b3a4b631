"""The parts of a drawing that only some formats hold: notes, curves and reference nodes."""

from collections.abc import Collection
from typing import NamedTuple

from pnml_tools.model.elements import Note, extras_of
from pnml_tools.model.net import Net

NOTES = "notes"
CURVES = "the curves of arcs"
REFERENCES = "reference nodes"

#: The first line of the note in which we show a net's results or faults. It is the same in every editor's markup.
OWN_NOTE_HEADING = "Written by pnml-tools; a later run replaces this note."

#: The measures by which the box of a note is guessed, in pixels.
_DEFAULT_POSITION = (10, 10)
_CHARACTER_WIDTH = 7
_LINE_HEIGHT = 16
_HORIZONTAL_PADDING = 20
_VERTICAL_PADDING = 6


class NoteBox(NamedTuple):
    """The rectangle of a note, in whole pixels."""

    left: int
    top: int
    width: int
    height: int


def is_own_note(text: str) -> bool:
    """Return whether pnml-tools wrote a note. Such a note is about its net, and no part of it."""
    return text.lstrip().startswith(OWN_NOTE_HEADING)


def may_have_own_note(file_text: str) -> bool:
    """Return False if a look at a file's text shows that it has no note of ours."""
    return "Written by pnml" in file_text


def left_out(net: Net, kept: Collection[str]) -> list[str]:
    """Return those of `NOTES`, `CURVES` and `REFERENCES` that the net has, and that are not among the `kept`."""
    lost = []
    if NOTES not in kept and net.extras.notes:
        lost.append(NOTES)
    if CURVES not in kept and any(arc.extras and any(extras_of(arc).curves) for arc in net.arcs):
        lost.append(CURVES)
    if REFERENCES not in kept and net.extras.references:
        lost.append(REFERENCES)
    return lost


def note_box(note: Note) -> NoteBox:
    """Return the rectangle of a note. If it has no size, that is guessed from its text."""
    left, top = note.position or _DEFAULT_POSITION
    if note.size:
        width, height = note.size
    else:
        lines = note.text.splitlines() or [""]
        width = _HORIZONTAL_PADDING + _CHARACTER_WIDTH * max(map(len, lines))
        height = _VERTICAL_PADDING + _LINE_HEIGHT * len(lines)
    return NoteBox(round(left), round(top), round(width), round(height))
