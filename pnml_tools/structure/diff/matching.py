"""Finds which nodes of two nets are the same one."""

import re
import unicodedata
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence

from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Node, Place
from pnml_tools.model.net import Net, nodes

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_Key = Callable[[Node], Hashable | None]


def label_of(node: Node) -> str:
    return (node.name or "").strip() or node.id


def _as_identifier(text: str) -> str:
    """Coarser than what any of our writers makes of an id that its format does not allow."""
    plain = re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text.replace("ß", "ss")))
    word = re.sub(r"[^A-Za-z0-9]", "_", plain)
    return word if word[:1].isalpha() else f"n{word}"


def is_respelled(original: str, written: str) -> bool:
    """Whether a writer would make the one of the other: of an id that is no identifier, or that is a keyword."""
    if _IDENTIFIER.fullmatch(original):
        return written == f"{original}_"
    return _as_identifier(original) in (_as_identifier(written), _as_identifier(re.sub(r"_[0-9]+$", "", written)))


class Matching:
    """By id, then by name, then by a respelled id, and last by the arcs to nodes that are matched.

    With `names_first`, for a format without ids of its own, an equal id counts only after the names.
    """

    def __init__(self, old: Net, new: Net, *, names_first: bool) -> None:
        self._old, self._new = nodes(old), nodes(new)
        #: The old id for each new one.
        self.old_ids: dict[str, str] = {}
        #: The old ids of the nodes that are known only by their arcs.
        self.renamed: set[str] = set()
        self._pair(lambda node: (node.id, label_of(node)))
        for key in (label_of, _id_of) if names_first else (_id_of, label_of):
            self._pair(key)
        for written in (_respelled, _numbered):
            self._pair(_unusual, written)
            self._pair(written, _unusual)
        self._pair(lambda node: f"{label_of(node)}_", label_of)
        self._pair(label_of, lambda node: f"{label_of(node)}_")
        self._pair_by_arcs(old, new)

    def _pair(self, old_key: _Key, new_key: _Key | None = None) -> list[str]:
        """Pair what is left by a key, in order. Returns the old ids."""
        waiting: defaultdict[Hashable, deque[Node]] = defaultdict(deque)
        for node in self._old:
            if (key := old_key(node)) is not None:
                waiting[isinstance(node, Place), key].append(node)
        paired, left = [], []
        for node in self._new:
            if same := waiting.get((isinstance(node, Place), (new_key or old_key)(node))):
                self.old_ids[node.id] = same.popleft().id
                paired.append(self.old_ids[node.id])
            else:
                left.append(node)
        taken = set(paired)
        self._old, self._new = [node for node in self._old if node.id not in taken], left
        return paired

    def _pair_by_arcs(self, old: Net, new: Net) -> None:
        if not (self._old and self._new):
            return
        known = {key: key for key in self.old_ids.values()}
        self.renamed.update(self._pair(_neighbours(old, known), _neighbours(new, dict(self.old_ids))))


def _id_of(node: Node) -> str:
    return node.id


def _unusual(node: Node) -> str | None:
    return None if _IDENTIFIER.fullmatch(label_of(node)) else _as_identifier(label_of(node))


def _respelled(node: Node) -> str:
    return _as_identifier(label_of(node))


def _numbered(node: Node) -> str:
    """Without the number that made it unique."""
    return _as_identifier(re.sub(r"_[0-9]+$", "", label_of(node)))


def _neighbours(net: Net, old_ids: dict[str, str]) -> _Key:
    into, out = arcs_by_end(net)

    def key(node: Node) -> Hashable | None:
        sides: Sequence[list[str]] = [arc.source for arc in into[node.id]], [arc.target for arc in out[node.id]]
        if not any(sides) or not all(other in old_ids for side in sides for other in side):
            return None
        return tuple(frozenset(map(old_ids.__getitem__, side)) for side in sides)

    return key
