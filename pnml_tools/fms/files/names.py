"""The names in a shop's tables, which people spell in several ways and list in one cell."""

import re
from collections.abc import Callable, Iterable, Iterator

from pnml_tools.io.cells import with_line_breaks
from pnml_tools.model.ids import folded

_SEPARATOR = re.compile(r"[,;+\r\n]")
#: Spaces, hyphens and underscores, except between two digits: M1-1 is not M11.
_SPACING = re.compile(r"(?<=[^\W\d_])[ _-]+(?=\w)|(?<=\d)[ _-]+(?=[^\W\d_])")
#: The most separators that one name may hold.
_MOST_SEPARATORS = 3


def _normal_form(name: str) -> str:
    """Return what all spellings of a name share. Characters that cannot be seen, and a full stop, do not count."""
    visible = "".join(filter(str.isprintable, folded(name)))
    return _SPACING.sub("", visible.removesuffix("."))


class Spellings:
    """Gives all spellings of a name that differ only in case and spacing the first of them.

    A spreadsheet's lookups ignore case, so its users do. Spellings that are each `declared`, in rows of their own,
    stay apart.
    """

    def __init__(self, declared: Iterable[str] = ()) -> None:
        #: By normal form, the declared spellings.
        self._declared: dict[str, set[str]] = {}
        for name in declared:
            self._declared.setdefault(_normal_form(name), set()).add(name)
        #: By normal form, the spelling that was added first.
        self._first: dict[str, str] = {}
        #: For each name that was added under another spelling, that spelling.
        self.merged: dict[str, str] = {}

    def __contains__(self, name: object) -> bool:
        """Return whether the name has been used or declared, in any spelling."""
        return self.was_added(str(name)) or _normal_form(str(name)) in self._declared

    def was_added(self, name: str) -> bool:
        """Return whether the name has been used, in any spelling."""
        return _normal_form(name) in self._first

    def add(self, name: str) -> str:
        """Record a use of a name, and return the spelling that counts."""
        self._first.setdefault(_normal_form(name), str(name))
        spelling = self.find(name)
        if spelling != name:
            self.merged[str(name)] = spelling
        return spelling

    def find(self, name: str) -> str:
        """Return the spelling that counts for a name, or the name itself if it was never added."""
        declared = self._declared.get(_normal_form(name), set())
        if len(declared) > 1 and name in declared:
            return str(name)
        return self._first.get(_normal_form(name), str(name))


def listed_names(cell: str, is_known: Callable[[str], bool]) -> Iterator[str]:
    """Yield the entries of a cell. Commas, semicolons, plus signs and line breaks part them, except in a known name.

    >>> list(listed_names("Ann; Operator, skilled", lambda name: name == "Operator, skilled"))
    ['Ann', 'Operator, skilled']
    """
    text = with_line_breaks(cell)
    # An entry can end at each separator, and at the end of the cell.
    ends = [separator.start() for separator in _SEPARATOR.finditer(text)] + [len(text)]
    start = 0
    nearest = 0
    while nearest < len(ends):
        furthest = min(nearest + _MOST_SEPARATORS, len(ends) - 1)
        # Take the longest known name or, if there is none, the text up to the nearest separator.
        for taken in range(furthest, nearest - 1, -1):
            entry = " ".join(text[start : ends[taken]].split())
            if is_known(entry):
                break
        if entry:
            yield entry
        start = ends[taken] + 1
        nearest = taken + 1
