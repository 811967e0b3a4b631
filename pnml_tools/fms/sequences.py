"""The short way to write an input sequence, in which `50*a` stands for 50 entries of the part a."""

import copy
import re
from collections.abc import Container, Sequence

from pnml_tools.diagnostics.limits import enforce_limit

_REPEATED_PART = re.compile(r"(?P<count>[1-9][0-9]{0,17})\s*[*×]\s*(?P<name>.+)")


def repeated_part(entry: str, parts: Container[str]) -> tuple[str, int]:
    """Return the part that an entry names, and how often. A part's own name is taken whole, even if it has a star.

    >>> repeated_part("50*a", {"a"}), repeated_part("2*4", {"2*4"})
    (('a', 50), ('2*4', 1))
    """
    match = None if entry in parts else _REPEATED_PART.fullmatch(str(entry))
    if match is None:
        return entry, 1
    return match["name"], int(match["count"])


def expanded_sequence(entries: Sequence[str], parts: Container[str]) -> Sequence[str]:
    """Return a copy of the sequence with an entry for each part. Raises `InputError` if it would be too long."""
    runs = [repeated_part(entry, parts) for entry in entries]
    if [name for name, _ in runs] == list(entries):
        return copy.copy(entries)
    enforce_limit("NODES", sum(count for _, count in runs), "the sequence is too long")
    return tuple(name for name, count in runs for _ in range(count))
