"""Results as they are stored in a file: text, for the checker to read with no trust.

A record is one XML element of those results. The digest is a hash of the net's structure, marking and times, which
shows whether the net has changed since they were stored.
"""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


class StoredDigest(NamedTuple):
    """The digest of the net for which results were stored, and what is needed to compute it again."""

    text: str
    #: The format version of the results, on which it depends what the digest covers.
    version: int
    #: The names of what the user had asked to ignore in the file, such as "guards", when the results were computed.
    ignored: frozenset[str] = frozenset()


@dataclass
class StoredRecords:
    """The records of one net's stored results, each as its attributes by their names."""

    summary: dict[str, str] = field(default_factory=dict)
    #: Each critical circuit as its own attributes, and after them those of its steps.
    circuits: list[list[dict[str, str]]] = field(default_factory=list)
    #: The record of the windows (limits on a token's stay), and the circuits that set the longest period they allow.
    windows: dict[str, str] = field(default_factory=dict)
    limiting_circuits: list[list[dict[str, str]]] = field(default_factory=list)
    #: By node, its steady state. That of a transition also holds its `recurrence`.
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    #: By transition, the terms of its recurrence.
    terms: dict[str, list[dict[str, str]]] = field(default_factory=dict)
