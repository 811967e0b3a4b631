"""Keeps the ids of two versions apart before they are merged. Editors number new arcs alike on every branch."""

import re
from collections.abc import Iterable, Mapping
from typing import NamedTuple

from pnml_tools.formats.pnml.edit.shared_text import AbridgedVersions
from pnml_tools.io.xml.spans import MARKUP, START_TAG, attribute_span, attributes_of, local_name, text_at, whole_span
from pnml_tools.model.ids import FreshIds


class _Identity(NamedTuple):
    """What tells an XML element from another of the same id. Only an arc has ends."""

    tag: str
    source: str | None
    target: str | None


def with_distinct_arc_ids(versions: AbridgedVersions) -> tuple[str, str]:
    """Return our text and theirs, with a new id for each added arc whose id the other side gave to something else.

    Nothing refers to an arc, so its id can change freely. Of two arcs, ours keeps the id.
    """
    in_base = _elements_by_id(versions.base)
    in_ours = _elements_by_id(versions.ours)
    in_theirs = _elements_by_id(versions.theirs)
    added_by_both = [element_id for element_id in in_theirs if element_id in in_ours and element_id not in in_base]
    if not added_by_both:
        return versions.ours, versions.theirs
    set_aside = versions.ids_set_aside()
    fresh_id = FreshIds([*in_base, *in_ours, *in_theirs, *set_aside])
    our_new_ids: dict[str, str] = {}
    their_new_ids: dict[str, str] = {}
    for element_id in added_by_both:
        if element_id in set_aside or in_ours[element_id] == in_theirs[element_id]:
            continue
        if _are_arcs(in_theirs[element_id]):
            their_new_ids[element_id] = fresh_id(element_id)
        elif _are_arcs(in_ours[element_id]):
            our_new_ids[element_id] = fresh_id(element_id)
    return _with_new_ids(versions.ours, our_new_ids), _with_new_ids(versions.theirs, their_new_ids)


def _are_arcs(elements: Iterable[_Identity]) -> bool:
    return all(element.tag == "arc" for element in elements)


def _elements_by_id(text: str) -> dict[str, set[_Identity]]:
    """Return the elements that have each id. WoPeD gives one id to several arcs."""
    elements: dict[str, set[_Identity]] = {}
    for tag in MARKUP.finditer(text):
        if tag.lastindex != START_TAG:
            continue
        attributes = attributes_of(tag[0])
        if "id" in attributes:
            identity = _Identity(local_name(tag[0], 0), attributes.get("source"), attributes.get("target"))
            elements.setdefault(attributes["id"], set()).add(identity)
    return elements


def _with_new_ids(text: str, new_ids: Mapping[str, str]) -> str:
    """Return the text in which each element that has one of the old ids has the new one, in double quotes."""

    def with_new_id(markup: re.Match[str]) -> str:
        tag = markup[0]
        old_id = attribute_span(tag, whole_span(tag), "id") if markup.lastindex == START_TAG else None
        if old_id is None or text_at(tag, old_id) not in new_ids:
            return tag
        new_id = new_ids[text_at(tag, old_id)].replace('"', "&quot;")
        start, end = old_id
        before_quote = tag[: start - 1]
        after_quote = tag[end + 1 :]
        return f'{before_quote}"{new_id}"{after_quote}'

    return MARKUP.sub(with_new_id, text) if new_ids else text
