r"""TINA's notes, each a declaration on one line. Its text is in braces, and has `\\n` for the end of a line.

nt name 1 {text}         in a .net file
n x y name 1 {text}      in a .ndr file, before the last declaration, `h`
"""

import re
from abc import abstractmethod
from collections.abc import Iterator

from pnml_tools.formats.core.time_scales import stated_scale
from pnml_tools.formats.notes.editor_notes import EditorNotes, FoundNote
from pnml_tools.formats.tina import BRACED
from pnml_tools.io.xml.markup import coordinates
from pnml_tools.io.xml.text_splice import TextSplice, line_end

#: Comments and names in braces, in which no declaration starts.
_OPAQUE = rf"#[^\r\n]*|{BRACED}"
_NAME_FLAG_AND_TEXT = rf"(?:{BRACED}|[\w']+)\s+[01]\s+(?P<text>{BRACED})"
_START_OF_LINE = r"(?<![^\r\n])"
_NET_NAME = re.compile(rf"{_OPAQUE}|{_START_OF_LINE}(?P<declaration>[ \t]*h[ \t])", re.DOTALL)
_DOS_END_OF_FILE = "\x1a"
#: The comment in which we state the scale of the times is looked for in so many characters.
_TOP_CHARACTERS = 5000


def _braced(text: str) -> str:
    """Return a note's text as TINA spells it. A space keeps a backslash before an n from ending the line."""
    one_line = text.replace("\\n", "\\ n").replace("\n", "\\n")
    return "{" + re.sub(r"([\\{}])", r"\\\1", one_line) + "}"


def _unbraced(braced: str) -> str:
    """Return the text that a note shows."""
    return re.sub(r"\\([\\{}])", r"\1", braced[1:-1]).replace("\\n", "\n")


class _TinaNotes(EditorNotes):
    """Notes that are lines of the file."""

    #: Matches what is opaque, or else a note. That has the group `text`, and in a drawing `x` and `y`.
    pattern: re.Pattern[str]

    @abstractmethod
    def _declaration(self, text: str) -> str:
        """Return the line of our note, without its end."""

    @property
    def _name(self) -> str:
        return self._unused_name("pnml_tools", self.source.text)

    def _offset_for_new_note(self) -> int:
        return len(self.source.text.removesuffix(_DOS_END_OF_FILE))

    def _all_notes(self) -> Iterator[FoundNote]:
        for match in self.pattern.finditer(self.source.text):
            if match["text"]:
                groups = match.groupdict()
                position = coordinates(groups.get("x", ""), groups.get("y", ""))
                yield FoundNote(match.span(), _unbraced(match["text"]), position)

    def remove(self, splice: TextSplice) -> None:
        self._remove_lines(splice, self.own)

    def write(self, splice: TextSplice, text: str) -> None:
        declaration = self._declaration(text)
        if self.own:
            splice.replace_text(self.own[0].span, declaration)
            self._remove_lines(splice, self.own[1:])
            return
        offset = self._offset_for_new_note()
        end = line_end(splice.text)
        starts_line = splice.text.endswith(("\n", "\r"), 0, offset)
        splice.replace_text((offset, offset), declaration + end if starts_line else end + declaration)

    def _remove_lines(self, splice: TextSplice, notes: list[FoundNote]) -> None:
        """Remove each note with the line end before it, if nothing else follows on its line."""
        text = splice.text
        for note in notes:
            start, end = note.span
            is_last_on_line = text[end : end + 1] in ("", "\r", "\n", _DOS_END_OF_FILE)
            if is_last_on_line and text.endswith("\r\n", 0, start):
                start -= len("\r\n")
            elif is_last_on_line and text.endswith(("\n", "\r"), 0, start):
                start -= 1
            splice.replace_text((start, end), "")


class TinaTextNotes(_TinaNotes):
    """The notes of a `.net` file, which has no drawing."""

    pattern = re.compile(rf"{_OPAQUE}|(?<!\S)nt\s+{_NAME_FLAG_AND_TEXT}", re.DOTALL)

    @property
    def has_unseen_values(self) -> bool:
        return stated_scale([self.source.text[:_TOP_CHARACTERS]]) > 1

    def _declaration(self, text: str) -> str:
        return f"nt {self._name} 1 {_braced(text)}"


class TinaDrawingNotes(_TinaNotes):
    """The notes of a `.ndr` file."""

    pattern = re.compile(rf"{_OPAQUE}|(?<!\S)n[ \t]+(?P<x>\S+)[ \t]+(?P<y>\S+)[ \t]+{_NAME_FLAG_AND_TEXT}", re.DOTALL)

    def _offset_for_new_note(self) -> int:
        for match in _NET_NAME.finditer(self.source.text):
            if match["declaration"]:
                return match.start()
        return super()._offset_for_new_note()

    def _declaration(self, text: str) -> str:
        box = self._box_for(text)
        x = box.left
        y = box.top
        if not self.own or self.own[0].position != (x, y):
            # TINA's manual does not say which point of a note this is, so there is room for it to be the centre.
            x += box.width // 2
            y += box.height // 2
        return f"n {x:.1f} {y:.1f} {self._name} 1 {_braced(text)}"
