"""Keeps the ids of two versions apart before they are merged. Editors number new arcs alike on every branch."""

import re
from collections.abc import Iterator, Mapping
from typing import NamedTuple

from pnml_tools.formats.pnml.edit.text_merge import attributes_of
from pnml_tools.io.xml.spans import MARKUP, tag_name
from pnml_tools.model.ids import FreshIds

_ID = re.compile(r"""(\sid\s*=\s*)(?:"[^"]*"|'[^']*')""")


class _Element(NamedTuple):
    """What tells an element from another of the same id. Only an arc has ends."""

    name: str
    source: str | None
    target: str | None


def with_distinct_arc_ids(base: str, ours: str, theirs: str) -> tuple[str, str]:
    """Return our text and theirs, with a new id for each added arc whose id the other side gave to something else.

    Nothing refers to an arc, so its id can change freely. Of two arcs, ours keeps the id.
    """
    old = _elements_by_id(base)
    own = _elements_by_id(ours)
    other = _elements_by_id(theirs)
    fresh = FreshIds([*old, *own, *other])
    own_ids: dict[str, str] = {}
    other_ids: dict[str, str] = {}
    for key, elements in other.items():
        if key in old or key not in own or own[key] == elements:
            continue
        if all(each.name == "arc" for each in elements):
            other_ids[key] = fresh(key)
        elif all(each.name == "arc" for each in own[key]):
            own_ids[key] = fresh(key)
    return _renamed(ours, own_ids), _renamed(theirs, other_ids)


def _start_tags(text: str) -> Iterator[str]:
    return (tag[0] for tag in MARKUP.finditer(text) if tag.lastindex == 2)


def _elements_by_id(text: str) -> dict[str, set[_Element]]:
    """Return the elements that have each id. WoPeD gives one id to several arcs."""
    found: dict[str, set[_Element]] = {}
    for tag in _start_tags(text):
        attributes = attributes_of(tag)
        if "id" in attributes:
            name = tag_name(tag, 0).rpartition(":")[2]
            element = _Element(name, attributes.get("source"), attributes.get("target"))
            found.setdefault(attributes["id"], set()).add(element)
    return found


def _renamed(text: str, new_ids: Mapping[str, str]) -> str:
    def with_new_id(tag: re.Match[str]) -> str:
        old_id = attributes_of(tag[0]).get("id") if tag.lastindex == 2 else None
        if old_id is None or old_id not in new_ids:
            return tag[0]
        spelled = new_ids[old_id].replace('"', "&quot;")
        return _ID.sub(lambda attribute: f'{attribute[1]}"{spelled}"', tag[0], count=1)

    return MARKUP.sub(with_new_id, text) if new_ids else text
