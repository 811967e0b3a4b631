"""PNML as the registry sees it. Reading does not load the writer."""

from collections.abc import Iterator

from pnml_tools.formats.pnml.read.reader import read_document as read
from pnml_tools.model.net import Net

__all__ = ["read", "write"]


def write(net: Net, dialect: str = "iso", *, keep_pages: bool = False) -> Iterator[str]:
    """Return the text of a new PNML file for the net, piece by piece."""
    from pnml_tools.formats.pnml.write.writer import write_pnml

    return write_pnml(net, dialect, keep_pages=keep_pages)
