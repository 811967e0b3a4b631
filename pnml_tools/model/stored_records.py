"""Results as they are stored in a file: text, for the checker to read with no trust."""

from __future__ import annotations

from dataclasses import dataclass, field
from typing import NamedTuple


class StoredDigest(NamedTuple):
    text: str
    #: The format version of the results, on which it depends what the digest covers.
    version: int
    #: The names of the things without which the results were computed.
    ignored: frozenset[str] = frozenset()


@dataclass
class StoredRecords:
    """The attributes of each record. A transition's also hold its `recurrence`."""

    summary: dict[str, str] = field(default_factory=dict)
    circuits: list[list[dict[str, str]]] = field(default_factory=list)
    #: The record of the windows, and the circuits that set their longest period.
    windows: dict[str, str] = field(default_factory=dict)
    limiting_circuits: list[list[dict[str, str]]] = field(default_factory=list)
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
    #: By transition, the terms of its recurrence.
    terms: dict[str, list[dict[str, str]]] = field(default_factory=dict)
