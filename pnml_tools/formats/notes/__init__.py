"""Our own note in the drawing of each editor that has notes. `netfile/stored/note_text.py` says what it shows."""

from collections.abc import Sequence

from pnml_tools.formats.notes.editor_notes import EditorNotes
from pnml_tools.formats.notes.tina_notes import TinaDrawingNotes, TinaTextNotes
from pnml_tools.formats.notes.xml_notes import GreatSpnNotes, PipeNotes, TapaalNotes
from pnml_tools.formats.pnml.dialects.pipe import Pipe
from pnml_tools.formats.pnml.dialects.tapaal import Tapaal
from pnml_tools.formats.pnml.read.source_map import Document
from pnml_tools.io.files import Source
from pnml_tools.model.net import Net

__all__ = ["EditorNotes", "editor_notes"]


def editor_notes(source: Source, nets: Sequence[Net], index: int) -> EditorNotes | None:
    """Return the notes of one of the nets that were read from a text, or None if its editor has no notes."""
    if isinstance(nets, Document):
        if isinstance(nets.dialect, Pipe):
            return PipeNotes(nets, index)
        if isinstance(nets.dialect, Tapaal):
            return TapaalNotes(nets, index)
        return None
    net = nets[index]
    match net.format:
        case "greatspn":
            return GreatSpnNotes(source, net, index)
        case "tina":
            return TinaTextNotes(source, net)
        case "ndr":
            return TinaDrawingNotes(source, net)
    return None
