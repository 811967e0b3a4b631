"""What the notes of all editors share: how ours is found, and where it is put so that it covers nothing.

A note is changed by a *splice*, which replaces parts of the file's text and keeps all its other bytes.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

from pnml_tools.formats.core.presentation import NoteBox, is_own_note, note_box
from pnml_tools.io.files import Source
from pnml_tools.io.xml.spans import Span, text_at
from pnml_tools.io.xml.text_splice import TextSplice
from pnml_tools.model.elements import Note, Point
from pnml_tools.model.net import Net, nodes

#: A node and its labels reach so far from its position, in pixels.
_REACH_OF_NODE = 60
#: A new note stands so far below the drawing, and at least so far from the edges of the canvas.
_GAP = 20


class FoundNote(NamedTuple):
    """A note of a file, with its text as the editor shows it."""

    span: Span
    text: str
    position: Point | None = None


class EditorNotes(ABC):
    """The notes of one net, in the text of its editor's file."""

    #: The room that a character and a line of a note take, in pixels.
    character_width = 7
    line_height = 16

    def __init__(self, source: Source, net: Net) -> None:
        self.source = source
        self.net = net

    @cached_property
    def own(self) -> list[FoundNote]:
        """The notes that pnml-tools wrote. There are several only if a user has copied one."""
        return [note for note in self._all_notes() if is_own_note(note.text)]

    @property
    def has_unseen_values(self) -> bool:
        """Whether our records in the file, such as exact times or a scale, hold values that the editor hides."""
        return False

    @abstractmethod
    def _all_notes(self) -> Iterator[FoundNote]:
        """Yield the net's notes. Those that cannot be ours may be left out."""

    @abstractmethod
    def remove(self, splice: TextSplice) -> None:
        """Add the edits that remove our notes, and so restore the bytes from before the first was written."""

    @abstractmethod
    def write(self, splice: TextSplice, text: str) -> None:
        """Add the edits after which our only note has this text."""

    def _box_for(self, text: str) -> NoteBox:
        """Return the rectangle for our note: where it stood if that is still clear of the net, and else below it."""
        lines = text.splitlines()
        width = _GAP + self.character_width * max(map(len, lines))
        height = _GAP + self.line_height * len(lines)
        drawing = self._drawing_box()
        if self.own and self.own[0].position:
            left, top = self.own[0].position
            unmoved = NoteBox(round(left), round(top), width, height)
            if not _overlap(unmoved, drawing):
                return unmoved
        left = drawing.left + _REACH_OF_NODE
        top = drawing.top + drawing.height + _GAP
        return NoteBox(max(left, _GAP), max(top, _GAP), width, height)

    def _drawing_box(self) -> NoteBox:
        """Return the rectangle around all that is drawn, but for our notes."""
        points = [node.position for node in nodes(self.net) if node.position]
        points += [bend for arc in self.net.arcs for bend in arc.bends]
        points += self._other_positions()
        for note in self.net.extras.notes:
            points += _corners(note)
        xs = [x for x, _ in points] or [0]
        ys = [y for _, y in points] or [0]
        left = round(min(xs)) - _REACH_OF_NODE
        top = round(min(ys)) - _REACH_OF_NODE
        right = round(max(xs)) + _REACH_OF_NODE
        bottom = round(max(ys)) + _REACH_OF_NODE
        return NoteBox(left, top, right - left, bottom - top)

    def _other_positions(self) -> list[Point]:
        """Return the positions of what the editor draws and a net does not hold, such as named constants."""
        return []

    def _unused_name(self, name: str, scope: str) -> str:
        """Return the name, with a suffix if it occurs outside our notes in `scope`, the text of the net."""
        in_own_notes = "\n".join(text_at(self.source.text, note.span) for note in self.own)
        while scope.count(name) > in_own_notes.count(name):
            name += "_"
        return name


def _corners(note: Note) -> list[Point]:
    """Return the upper left and the lower right corner of a note."""
    box = note_box(note)
    return [(box.left, box.top), (box.left + box.width, box.top + box.height)]


def _overlap(one: NoteBox, other: NoteBox) -> bool:
    share_columns = one.left < other.left + other.width and other.left < one.left + one.width
    share_rows = one.top < other.top + other.height and other.top < one.top + one.height
    return share_columns and share_rows
