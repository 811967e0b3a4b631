"""The ids of a net's nodes in a file for PIPE.

PIPE 4 shows a node's name and PIPE 5 its id, so the name becomes the id. PIPE 4 takes ids that differ only in letter
case for the same. A place whose tokens a rate counts needs a word that stands for it in both versions.
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Collection, Iterable

from pnml_tools.formats.core.identifiers import identifier
from pnml_tools.formats.pnml.dialects.pipe_servers import ID_IN_EXPRESSION, name_in_expression, places_to_count
from pnml_tools.formats.pnml.dialects.standard import Spelling
from pnml_tools.model.elements import Node, Place
from pnml_tools.model.net import Net, nodes


def as_id(text: str) -> str:
    """Return a text as an id for PIPE, which may be anything that can be shown on one line."""
    if text.isascii() and text.isidentifier():
        return text
    line = " ".join(text.split())
    if not line.isprintable():
        line = "".join(character if character.isprintable() else "_" for character in line)
    return line or "_"


class _UnusedIds:
    """Hands out ids that differ from all earlier ones in more than their letter case."""

    def __init__(self, taken: Iterable[str] = ()) -> None:
        self._taken = {node_id.lower() for node_id in taken}
        self._last_numbers: Counter[str] = Counter()

    def is_free(self, wanted: str) -> bool:
        return wanted.lower() not in self._taken

    def take(self, wanted: str, separator: str, avoided: frozenset[str] = frozenset()) -> str:
        """Return the wanted id, or that with a number after the separator. `avoided` is in lower case."""
        unused = wanted
        while unused.lower() in self._taken or unused.lower() in avoided:
            self._last_numbers[wanted] += 1
            unused = f"{wanted}{separator}{self._last_numbers[wanted] + 1}"
        self._taken.add(unused.lower())
        return unused


def respellings(net: Net) -> dict[str, Spelling]:
    """Return by its id each node that is written under another id or name."""
    counted_places = places_to_count(net).values()
    if not counted_places and _all_go_by_their_ids(net):
        return {}
    unused_ids = _UnusedIds()
    spellings = _spellings_of_counted_places(net, counted_places, unused_ids)
    # The nodes that go by their ids come first, so that they keep them.
    for node in sorted(nodes(net), key=_has_own_name):
        if node.id not in spellings:
            spellings[node.id] = Spelling(unused_ids.take(as_id(node.name or node.id), "_"), None)
    return {node_id: spelling for node_id, spelling in spellings.items() if spelling != Spelling(node_id, None)}


def nameable_spellings(net: Net, places: Collection[Place]) -> dict[str, Spelling]:
    """Return by its id a spelling under which an expression can name each of these places. All other ids stay."""
    if not places:
        return {}
    other_ids = {node.id for node in nodes(net)} - {place.id for place in places}
    return _spellings_of_counted_places(net, places, _UnusedIds([*other_ids, *(arc.id or "" for arc in net.arcs)]))


def _all_go_by_their_ids(net: Net) -> bool:
    """Return whether no node has a name of its own, and the ids, which must be valid, differ in more than case."""
    all_nodes = nodes(net)
    return not any(map(_has_own_name, all_nodes)) and len({node.id.lower() for node in all_nodes}) == len(all_nodes)


def _has_own_name(node: Node) -> bool:
    return node.name not in (None, "", node.id)


def _spellings_of_counted_places(net: Net, places: Iterable[Place], unused_ids: _UnusedIds) -> dict[str, Spelling]:
    """Return for each place that a rate counts an id of letters and digits, and a name to match if its own does not."""
    counted = {place.id: place for place in places}
    if not counted:
        return {}
    uses = Counter(map(name_in_expression, net.places))
    all_words = frozenset(uses)
    spellings = {}
    to_rename = []
    for place in counted.values():
        word = "".join((place.name or place.id).split())
        if ID_IN_EXPRESSION.fullmatch(word) and uses[word.lower()] == 1 and unused_ids.is_free(word):
            unused_ids.take(word, "")
            spellings[place.id] = Spelling(word, None)
        else:
            to_rename.append(place)
    for place in to_rename:
        word = unused_ids.take(_in_camel_case(place), "v", avoided=all_words)
        spellings[place.id] = Spelling(word, word)
    return spellings


def _in_camel_case(place: Place) -> str:
    """Return a place's name as one word of ASCII letters and digits, such as `inBuffer` for `in_buffer`."""
    first, *others = identifier(place.name or place.id).split("_")
    return first + "".join(word[:1].upper() + word[1:] for word in others)
