"""PNML as the registry sees it."""

from .reader import read_document as read
from .writer import write

__all__ = ["read", "write"]
