"""Finds which nodes of two nets are the same one, though an editor or a writer may have changed their ids.

A writer is the code that saves a net in some file format. It respells an id that the format does not allow. A node's
label is its name, or else its id.
"""

import re
import unicodedata
from collections import defaultdict, deque
from collections.abc import Callable, Hashable, Sequence
from typing import NamedTuple, TypeAlias

from pnml_tools.model.compiled import arcs_by_end
from pnml_tools.model.elements import Node, Place
from pnml_tools.model.net import Net

_IDENTIFIER = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_COMBINING_ACCENT = re.compile("[\u0300-\u036f]")
#: The number that a writer appends to make an id unique.
_NUMBER_SUFFIX = re.compile(r"_[0-9]+$")
#: What an editor or a script makes up for a node: a number, perhaps after a word for its kind, or a UUID.
_NUMBERED_LABEL = re.compile(
    r"(p|pl|place|t|tr|trans|transition|n|node|id|x)?[ _-]?"
    r"([0-9]+(_[0-9]+)*|[0-9a-f]{8}(-[0-9a-f]{4}){3}-[0-9a-f]{12})",
    re.IGNORECASE,
)

#: What two nodes must share to be paired. A node for which it is None is not paired by it.
_MatchKey: TypeAlias = Callable[[Node], Hashable | None]


def label_of(node: Node) -> str:
    """Return what a person calls a node: its name, or else its id."""
    return (node.name or "").strip() or node.id


def is_numbered_label(label: str) -> bool:
    """Return whether a label only numbers its node, as those that an editor makes up do.

    >>> [is_numbered_label(label) for label in ("P0", "t12", "place_3", "drill", "M1")]
    [True, True, True, False, False]
    """
    return _NUMBERED_LABEL.fullmatch(label) is not None


def _as_identifier(text: str) -> str:
    """Return a text as an identifier. This is coarser than what any of our writers makes of an id for its format."""
    decomposed = unicodedata.normalize("NFKD", text.replace("ß", "ss"))
    without_accents = _COMBINING_ACCENT.sub("", decomposed)
    word = re.sub(r"[^A-Za-z0-9]", "_", without_accents)
    return word if word[:1].isalpha() else f"n{word}"


def is_respelled(original: str, written: str) -> bool:
    """Return whether a writer would make `written` of the id `original`, if that is no identifier or is a keyword."""
    if _IDENTIFIER.fullmatch(original):
        return written == f"{original}_"
    unnumbered = _NUMBER_SUFFIX.sub("", written)
    return _as_identifier(original) in (_as_identifier(written), _as_identifier(unnumbered))


class Pairing(NamedTuple):
    """Which nodes of two nets are taken for the same one."""

    #: The old id for each new one.
    old_ids: dict[str, str]
    #: The old ids of the nodes that are known only by their arcs.
    renamed: set[str]


class Matching:
    """Pairs the nodes of two nets: by id, then by name, then by a respelled id, and last by their paired neighbours.

    The ids of each net must be unique. With `names_first`, an equal id counts only after the names.
    """

    def __init__(self, old: Net, new: Net, *, names_first: bool) -> None:
        self._unpaired_old: list[Node] = []
        self._unpaired_new: list[Node] = []
        #: The old id for each new one.
        self.old_ids: dict[str, str] = {}
        #: The old ids of the nodes that are known only by their arcs.
        self.renamed: set[str] = set()

        self._pair_by_id_and_label(old.places, new.places)
        self._pair_by_id_and_label(old.transitions, new.transitions)
        if names_first:
            self._pair(label_of, label_of)
            self._pair(_id_of, _id_of)
        else:
            self._pair(_id_of, _id_of)
            self._pair(label_of, label_of)
        # Either net may be the one that went through a writer.
        for written_key in (_identifier, _unnumbered_identifier):
            self._pair(_identifier_if_respelled, written_key)
            self._pair(written_key, _identifier_if_respelled)
        self._pair(_escaped_keyword, label_of)
        self._pair(label_of, _escaped_keyword)
        self._pair_by_neighbours(old, new)

    def pairing(self) -> Pairing:
        """Return the pairs that were found."""
        return Pairing(self.old_ids, self.renamed)

    def _pair_by_id_and_label(self, old_nodes: Sequence[Node], new_nodes: Sequence[Node]) -> None:
        """Pair the nodes of one kind that have kept both, as nearly all do, and leave the others for the next steps."""
        unpaired = {node.id: node for node in old_nodes}
        for node in new_nodes:
            partner = unpaired.get(node.id)
            if partner and (partner.name == node.name or label_of(partner) == label_of(node)):
                self.old_ids[node.id] = node.id
                del unpaired[node.id]
            else:
                self._unpaired_new.append(node)
        self._unpaired_old += unpaired.values()

    def _pair(self, old_key: _MatchKey, new_key: _MatchKey) -> list[str]:
        """Pair the unpaired nodes of one kind that have equal keys, in their order. Return their old ids."""
        if not (self._unpaired_old and self._unpaired_new):
            return []
        candidates: defaultdict[Hashable, deque[Node]] = defaultdict(deque)
        for node in self._unpaired_old:
            key = old_key(node)
            if key is not None:
                candidates[isinstance(node, Place), key].append(node)
        paired_ids = []
        still_unpaired = []
        for node in self._unpaired_new:
            partners = candidates.get((isinstance(node, Place), new_key(node)))
            if partners:
                partner = partners.popleft()
                self.old_ids[node.id] = partner.id
                paired_ids.append(partner.id)
            else:
                still_unpaired.append(node)
        taken_ids = set(paired_ids)
        self._unpaired_old = [node for node in self._unpaired_old if node.id not in taken_ids]
        self._unpaired_new = still_unpaired
        return paired_ids

    def _pair_by_neighbours(self, old: Net, new: Net) -> None:
        """Pair the nodes whose presets and postsets consist of paired nodes, and are the same."""
        if not (self._unpaired_old and self._unpaired_new):
            return
        old_key = _neighbours_key(old, {old_id: old_id for old_id in self.old_ids.values()})
        new_key = _neighbours_key(new, dict(self.old_ids))  # A copy, since pairing adds to it.
        self.renamed.update(self._pair(old_key, new_key))


def _id_of(node: Node) -> str:
    return node.id


def _identifier(node: Node) -> str:
    return _as_identifier(label_of(node))


def _identifier_if_respelled(node: Node) -> str | None:
    """Return a node's label as an identifier, or None if it is one already and a writer would leave it."""
    return None if _IDENTIFIER.fullmatch(label_of(node)) else _identifier(node)


def _unnumbered_identifier(node: Node) -> str:
    """Return a node's label as an identifier, without the number that made it unique."""
    return _as_identifier(_NUMBER_SUFFIX.sub("", label_of(node)))


def _escaped_keyword(node: Node) -> str:
    """Return a node's label as a writer spells it if it is a keyword of the format."""
    return f"{label_of(node)}_"


def _neighbours_key(net: Net, old_ids: dict[str, str]) -> _MatchKey:
    """Return the key that gives a node's preset and postset in old ids, if it has neighbours and all are paired."""
    arcs_into, arcs_out_of = arcs_by_end(net)

    def key(node: Node) -> Hashable | None:
        preset = [arc.source for arc in arcs_into[node.id]]
        postset = [arc.target for arc in arcs_out_of[node.id]]
        neighbours = preset + postset
        if not neighbours or not all(neighbour in old_ids for neighbour in neighbours):
            return None
        old_preset = frozenset(old_ids[neighbour] for neighbour in preset)
        old_postset = frozenset(old_ids[neighbour] for neighbour in postset)
        return old_preset, old_postset

    return key
