"""Results as they are stored in a file: text, for the checker to read with no trust."""

from __future__ import annotations

from dataclasses import dataclass, field


@dataclass
class StoredRecords:
    """The attributes of each record. A transition's also hold its `recurrence`."""

    summary: dict[str, str] = field(default_factory=dict)
    circuits: list[list[dict[str, str]]] = field(default_factory=list)
    nodes: dict[str, dict[str, str]] = field(default_factory=dict)
