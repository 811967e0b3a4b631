"""The notes of the editors whose files are XML: PIPE's and TAPAAL's `<labels>`, and GreatSPN's `<text-box>`."""

import html
import re
from abc import abstractmethod
from collections.abc import Iterator
from functools import cached_property

from pnml_tools.formats.core.presentation import NoteBox
from pnml_tools.formats.greatspn.conventions import GRID
from pnml_tools.formats.notes.editor_notes import EditorNotes, FoundNote
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.files import Source
from pnml_tools.io.xml.markup import coordinates, escape
from pnml_tools.io.xml.spans import MARKUP, OPAQUE, Span, attributes_of, element_end, text_at
from pnml_tools.io.xml.text_splice import TextSplice
from pnml_tools.model.elements import Point
from pnml_tools.model.net import Net

_CDATA_START = "<![CDATA["
_CDATA_END = "]]>"
#: GreatSPN sets a note as `\text{...}` with JLaTeXMath, which lacks LaTeX's `\textbackslash` and its like. An
#: underscore is a plain character there.
_LATEX_OF = {
    **{symbol: f"\\{symbol}" for symbol in "&%$#{}"},
    "\\": r"{\backslash}",
    "^": r"{\wedge}",
    "~": r"{\sim}",
}
_CHARACTER_OF = {latex: character for character, latex in _LATEX_OF.items()}
_LATEX_ESCAPE = re.compile("|".join(map(re.escape, _CHARACTER_OF)))


def _elements(text: str, name: str, within: Span | None = None) -> Iterator[Span]:
    """Yield the span of each element of that local name, at any depth."""
    start, end = within or (0, len(text))
    if text.find(name, start, end) < 0:  # That is much quicker than the pattern, and the usual case.
        return
    pattern = re.compile(rf"{OPAQUE}|<(?P<tag>(?:[\w.-]++:)?{name})[\s/>]", re.DOTALL)
    for match in pattern.finditer(text, start, end):
        if match["tag"]:
            yield match.start(), element_end(text, match.start())


def _character_data(xml: str) -> str:
    """Return all the text in an element, whether it is written plainly, with references or as CDATA."""
    pieces = []
    copied_up_to = 0
    for markup in MARKUP.finditer(xml):
        pieces.append(html.unescape(xml[copied_up_to : markup.start()]))
        if markup[0].startswith(_CDATA_START):
            pieces.append(markup[0].removeprefix(_CDATA_START).removesuffix(_CDATA_END))
        copied_up_to = markup.end()
    return "".join(pieces).strip()


def _in_ascii(text: str) -> str:
    """Return a text as XML in ASCII, which also an editor reads rightly that ignores the file's encoding."""
    return escape(text).encode("ascii", "xmlcharrefreplace").decode("ascii")


def _position(text: str, element: Span, x: str, y: str) -> Point | None:
    """Return the position that two attributes of an element give."""
    start, _ = element
    attributes = attributes_of(text, start)
    return coordinates(attributes.get(x, ""), attributes.get(y, ""))


class _XmlNotes(EditorNotes):
    """Notes that are the children of one element."""

    @property
    @abstractmethod
    def _parent(self) -> Span:
        """The element to which a new note is appended."""

    @abstractmethod
    def _note_xml(self, text: str, box: NoteBox) -> str:
        """Return a note as the editor writes it."""

    def remove(self, splice: TextSplice) -> None:
        splice.replace_blocks(self._parent, [note.span for note in self.own], "")

    def write(self, splice: TextSplice, text: str) -> None:
        xml = self._note_xml(text, self._box_for(text))
        splice.replace_blocks(self._parent, [note.span for note in self.own], xml)


class _PnmlNotes(_XmlNotes):
    """The `<labels>` of a `<net>`, which the editor shows as plain text."""

    #: The attributes that give a note's position.
    x_attribute: str
    y_attribute: str

    def __init__(self, document: Document, index: int) -> None:
        super().__init__(document.source, document.nets[index])
        self._source_maps = document.source_maps
        self._index = index

    @property
    def has_unseen_values(self) -> bool:
        source_map = self._source_maps[self._index]
        # `labelled` has an entry for each element whose values come partly from our records.
        return bool(source_map.labelled) or source_map.time_scale not in (None, 1)

    @property
    def _parent(self) -> Span:
        return self._source_maps[self._index].net

    def _all_notes(self) -> Iterator[FoundNote]:
        text = self.source.text
        for span in _elements(text, "labels"):
            if self._index_of_net_with(span) == self._index:
                position = _position(text, span, self.x_attribute, self.y_attribute)
                yield FoundNote(span, _character_data(text_at(text, span)), position)

    def _index_of_net_with(self, element: Span) -> int:
        """Return the index of the net in which an element stands. Further components belong to the first net."""
        offset, _ = element
        for index, source_map in enumerate(self._source_maps):
            start, end = source_map.net
            if start <= offset < end:
                return index
        return 0


class PipeNotes(_PnmlNotes):
    """PIPE has a note's text in a child."""

    x_attribute = "x"
    y_attribute = "y"

    def _note_xml(self, text: str, box: NoteBox) -> str:
        attributes = f'x="{box.left}" y="{box.top}" width="{box.width}" height="{box.height}" border="true"'
        return f"<labels {attributes}><text>{_in_ascii(text)}</text></labels>"

    def _other_positions(self) -> list[Point]:
        text = self.source.text
        positions = [_position(text, span, "positionX", "positionY") for span in _elements(text, "definition")]
        return [position for position in positions if position]


class TapaalNotes(_PnmlNotes):
    """TAPAAL has a note's text in the element itself, and refuses a position that is not a whole number."""

    x_attribute = "positionX"
    y_attribute = "positionY"

    def _note_xml(self, text: str, box: NoteBox) -> str:
        position = f'positionX="{box.left}" positionY="{box.top}"'
        return f'<labels border="true" height="{box.height}" {position} width="{box.width}">{_in_ascii(text)}</labels>'


class GreatSpnNotes(_XmlNotes):
    """A text box is one of a page's nodes, with a name of its own, and its text is LaTeX."""

    character_width = 10
    line_height = 24

    def __init__(self, source: Source, net: Net, index: int) -> None:
        super().__init__(source, net)
        self._index = index

    @cached_property
    def _parent(self) -> Span:
        text = self.source.text
        page = list(_elements(text, "gspn"))[self._index]
        return next(_elements(text, "nodes", page), page)

    def _position_of(self, element: Span) -> Point | None:
        """Return an element's position in pixels. The file has it in units of the grid."""
        on_grid = _position(self.source.text, element, "x", "y")
        if on_grid is None:
            return None
        x, y = on_grid
        return x * GRID, y * GRID

    def _all_notes(self) -> Iterator[FoundNote]:
        text = self.source.text
        for span in _elements(text, "text-box", self._parent):
            latex = _character_data(text_at(text, span))
            shown = _LATEX_ESCAPE.sub(lambda match: _CHARACTER_OF[match[0]], latex)
            yield FoundNote(span, shown, self._position_of(span))

    def _note_xml(self, text: str, box: NoteBox) -> str:
        latex = text.translate(str.maketrans(_LATEX_OF))
        name = self._unused_name("__textBoxOfPnmlTools", text_at(self.source.text, self._parent))
        rectangle = (
            f'x="{box.left / GRID}" y="{box.top / GRID}" width="{box.width / GRID}" height="{box.height / GRID}"'
        )
        # The horizontal position 2 is Swing's number for the left side.
        style = 'horiz-pos="2" border-color="#000000" fill-color="none" text-color="#000000"'
        return f'<text-box name="{name}" {rectangle} {style}>{_in_ascii(latex)}</text-box>'

    def _other_positions(self) -> list[Point]:
        text = self.source.text
        spans = [*_elements(text, "constant", self._parent), *_elements(text, "template", self._parent)]
        return [position for position in map(self._position_of, spans) if position]
