"""PNML as the registry sees it. Reading does not load the writer."""

from collections.abc import Iterator

from ...model.net import Net
from .reader import read_document as read

__all__ = ["read", "write"]


def write(net: Net, dialect: str = "iso", *, keep_pages: bool = False) -> Iterator[str]:
    from .writer import write_pnml

    return write_pnml(net, dialect, keep_pages=keep_pages)
