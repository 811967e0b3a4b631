"""The table of PNML dialects. The first that recognizes a file reads it."""

from __future__ import annotations

from pnml_tools.formats.pnml.dialects.pipe import Pipe
from pnml_tools.formats.pnml.dialects.prom import Pm4py, Prom
from pnml_tools.formats.pnml.dialects.renew import Renew
from pnml_tools.formats.pnml.dialects.standard import Dialect
from pnml_tools.formats.pnml.dialects.standard_writing import NAMESPACE
from pnml_tools.formats.pnml.dialects.tapaal import Tapaal
from pnml_tools.formats.pnml.dialects.tina import Tina
from pnml_tools.formats.pnml.dialects.tpne import TimedPetriNetEditor
from pnml_tools.formats.pnml.dialects.woped import Woped
from pnml_tools.formats.pnml.dialects.yasper import Yasper
from pnml_tools.io.xml.markup import Element, children


class Iso(Dialect):
    """The standard itself, known by its namespace."""

    name = "iso"
    editor = "ISO/IEC 15909-2"

    def detect(self, root: Element) -> bool:
        return NAMESPACE in str(root.tag)


class Lola(Dialect):
    """LoLA's export, known by the id of its net."""

    name = "lola"
    editor = "LoLA"

    def detect(self, root: Element) -> bool:
        return any(net.get("id", "").startswith("LoLA") for net in children(root, "net"))


class Snakes(Dialect):
    """The files of SNAKES, which have no namespace, no type of net and no pages."""

    name = "snakes"
    editor = "SNAKES"
    paged = False

    def detect(self, root: Element) -> bool:
        return root.tag == "pnml" and all(net.get("type") is None for net in children(root, "net"))


class UnknownEditor(Dialect):
    """Any other file, which is read as the standard has it."""

    name = "other"
    editor = "an unknown editor"

    def detect(self, root: Element) -> bool:
        return True


ISO: Dialect = Iso()

DIALECTS: tuple[Dialect, ...] = (
    Renew(),
    Tapaal(),
    Pipe(),
    Woped(),
    Tina(),
    TimedPetriNetEditor(),
    Prom(),
    Pm4py(),
    Yasper(),
    ISO,
    Lola(),
    Snakes(),
    UnknownEditor(),
)


def detect(root: Element) -> Dialect:
    """Return the dialect of the file with this root element."""
    return next(dialect for dialect in DIALECTS if dialect.detect(root))
