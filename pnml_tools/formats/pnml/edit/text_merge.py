"""A three-way merge of PNML texts, element by element, so that changes on neighbouring lines do not conflict.

The children of an element are matched across the three versions by their names and ids. A child that only one side
has changed is taken from that side. One that both have changed is split into its own children in turn, if it is a
container, a node, an arc or our block of inputs; its start tag is then merged attribute by attribute. Any other label
is merged whole, and so conflicts. The text between the elements is ours.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from pnml_tools.formats.pnml.input_records import INPUTS
from pnml_tools.formats.pnml.read.elements import NODE_AND_ARC_TAGS
from pnml_tools.io.xml.spans import (
    ATTRIBUTE,
    END_TAG,
    MARKUP,
    START_TAG,
    attributes_of,
    closes_itself,
    content_start,
    element_end,
    local_name,
    tag_name,
)

_MERGED_BY_CHILDREN = {"pnml", "module", "net", "page", "referencePlace", "referenceTransition", *NODE_AND_ARC_TAGS}
#: The attributes that tell an element from its siblings of the same name.
_IDENTIFYING_ATTRIBUTES = ("id", "source", "target", "ref", "tool", "key")
#: Pages that nest deeper are merged whole.
_MAX_DEPTH = 100


class _Child(NamedTuple):
    """The text of a child element, and the white space and comments before it."""

    lead: str
    text: str


class _SplitElement(NamedTuple):
    """The text of an element, split into its children."""

    start_tag: str
    #: The children in their order, by a key that is the same in each version.
    children: dict[Hashable, _Child]
    #: All after the last child, with the end tag.
    tail: str


class TextMerge:
    """The merge of two texts with a common base. `conflicts` names the elements for which `text` has both sides.

    In its methods, a `path` describes the elements around the one that is merged, the outermost first.
    """

    def __init__(self, base: str, ours: str, theirs: str, line_end: str) -> None:
        self._line_end = line_end
        self.conflicts: list[str] = []
        # An element around each whole file lets its root be merged as any other child.
        base_file = _split(f"<file>{base}</file>")
        our_file = _split(f"<file>{ours}</file>")
        their_file = _split(f"<file>{theirs}</file>")
        self.text = self._merge_children(base_file, our_file, their_file, ()) + our_file.tail.removesuffix("</file>")

    def _merge_children(
        self, base: _SplitElement, ours: _SplitElement, theirs: _SplitElement, path: tuple[str, ...]
    ) -> str:
        """Return the merged children of an element."""
        merged = []
        for key in _merged_order(ours, theirs):
            merged.append(
                self._merge_child(base.children.get(key), ours.children.get(key), theirs.children.get(key), path)
            )
        return "".join(merged)

    def _merge_child(
        self, base: _Child | None, ours: _Child | None, theirs: _Child | None, path: tuple[str, ...]
    ) -> str:
        """Return one merged child with its lead, or "" if it is removed. A version that lacks it gives None."""
        present = ours or theirs
        assert present
        lead = _merged_lead(base.lead, ours.lead, theirs.lead) if base and ours and theirs else present.lead
        base_text = base.text if base else ""
        our_text = ours.text if ours else ""
        their_text = theirs.text if theirs else ""
        if _are_same(their_text, base_text) or _are_same(their_text, our_text):
            return lead + our_text if our_text else ""
        if _are_same(our_text, base_text):
            return lead + their_text if their_text else ""
        description = _describe(present.text)
        if len(path) < _MAX_DEPTH and _can_merge_by_children(base_text, our_text, their_text):
            merged = self._merge_element(base_text, our_text, their_text, (*path, description))
            if merged is not None:
                return lead + merged
        owners = [step for step in path if step != "<toolspecific>"]
        self.conflicts.append(f"{description} in {owners[-1]}" if owners else description)
        return self._conflict_text(lead, our_text, their_text)

    def _conflict_text(self, lead: str, ours: str, theirs: str) -> str:
        """Return both sides of a conflict between git's markers, which start their lines."""
        indentation = re.split("[\r\n]", lead)[-1] if lead.isspace() else ""
        lines = [lead.rstrip(), "<<<<<<< ours"]
        if ours:
            lines.append(indentation + ours)
        lines.append("=======")
        if theirs:
            lines.append(indentation + theirs)
        lines.append(">>>>>>> theirs")
        return self._line_end.join(lines) + self._line_end

    def _merge_element(self, base: str, ours: str, theirs: str, path: tuple[str, ...]) -> str | None:
        """Return an element merged by its children, or None if its start tags conflict. An absent one is empty."""
        present = _split(ours or theirs)
        empty = present._replace(children={})
        in_base = _split(base) if base else empty
        in_ours = _split(ours) if ours else empty
        in_theirs = _split(theirs) if theirs else empty
        start_tag: str | None
        if attributes_of(present.start_tag).get("tool") == INPUTS:
            # Only the version can differ, and the later one knows all the records.
            start_tag = max(in_ours.start_tag, in_theirs.start_tag, key=_version_in)
        else:
            start_tag = _merged_start_tag(in_base.start_tag, in_ours.start_tag, in_theirs.start_tag)
        if start_tag is None:
            return None
        return start_tag + self._merge_children(in_base, in_ours, in_theirs, path) + in_ours.tail


def _version_in(start_tag: str) -> str:
    return attributes_of(start_tag).get("version", "")


def _merged_order(ours: _SplitElement, theirs: _SplitElement) -> list[Hashable]:
    """Return the keys of the children in our order. What only they have comes after the child that it follows there."""
    only_theirs_after: defaultdict[Hashable, list[Hashable]] = defaultdict(list)
    last_common: Hashable = None
    for key in theirs.children:
        if key in ours.children:
            last_common = key
        else:
            only_theirs_after[last_common].append(key)
    order = list(only_theirs_after[None])
    for key in ours.children:
        order.append(key)
        order += only_theirs_after[key]
    return order


def _merged_lead(base: str, ours: str, theirs: str) -> str:
    """Return the merged text before a child. Where both sides changed the comments, both stay."""
    if _are_same(theirs, base) or _are_same(theirs, ours):
        return ours
    if _are_same(ours, base):
        return theirs
    their_comments = re.findall("(?s)<!--.*?-->", theirs)
    return ours + "".join(comment for comment in their_comments if comment not in base + ours)


def _are_same(one: str, other: str) -> bool:
    """Return whether two texts are the same but for indentation and line ends."""
    return one == other or _without_layout(one) == _without_layout(other)


def _without_layout(text: str) -> str:
    return re.sub(r">\s+<", "><", text.strip()).replace("\r\n", "\n")


def _describe(element: str) -> str:
    """Return an element's name and id, for a message."""
    attributes = attributes_of(element)
    tag = f"<{local_name(element, 0)}>"
    element_id = attributes.get("id") or attributes.get("ref")
    return f"{tag} '{element_id}'" if element_id else tag


def _can_merge_by_children(base: str, ours: str, theirs: str) -> bool:
    """Return whether an element that both sides changed may be split up. A version that lacks it gives ""."""
    present = ours or theirs
    name = local_name(present, 0)
    if name == "toolspecific":
        # Our block of inputs is only a list of records, so one that is absent is an empty one.
        return attributes_of(present).get("tool") == INPUTS
    if name not in _MERGED_BY_CHILDREN or not ours or not theirs:
        return False
    # Two nodes or arcs that were added under one id need not be meant as the same one.
    return bool(base) or name not in NODE_AND_ARC_TAGS


def identity_of(start_tag: str) -> Hashable:
    """Return what matches an element across versions. Siblings that have it in common are matched in their order."""
    attributes = attributes_of(start_tag)
    return (local_name(start_tag, 0), *map(attributes.get, _IDENTIFYING_ATTRIBUTES))


def _split(element: str) -> _SplitElement:
    """Split the text of an element into its start tag, its children and the rest. `<a/>` becomes `<a></a>`."""
    offset = content_start(element, 0)
    start_tag = element[:offset]
    if closes_itself(element, offset):
        opened = start_tag.removesuffix("/>").rstrip() + ">"
        return _SplitElement(opened, {}, f"</{tag_name(element, 0)}>")
    children: dict[Hashable, _Child] = {}
    occurrences = Counter[Hashable]()
    end_of_last_child = offset
    while tag := MARKUP.search(element, offset):
        if tag.lastindex == END_TAG:
            break
        offset = tag.end()
        if tag.lastindex == START_TAG:
            offset = element_end(element, tag.start())
            identity = identity_of(tag[0])
            occurrences[identity] += 1
            lead = element[end_of_last_child : tag.start()]
            children[identity, occurrences[identity]] = _Child(lead, element[tag.start() : offset])
            end_of_last_child = offset
    return _SplitElement(start_tag, children, element[end_of_last_child:])


def _merged_start_tag(base: str, ours: str, theirs: str) -> str | None:
    """Return our start tag with the attributes that they changed, or None if both sides changed one differently."""
    base_values = attributes_of(base)
    our_values = attributes_of(ours)
    their_values = attributes_of(theirs)
    changed_by_them = set()
    for name in base_values.keys() | their_values.keys():
        if their_values.get(name) not in (base_values.get(name), our_values.get(name)):
            changed_by_them.add(name)
    if any(our_values.get(name) != base_values.get(name) for name in changed_by_them):
        return None
    their_attributes = {attribute["name"]: attribute[0] for attribute in ATTRIBUTE.finditer(theirs)}

    def merged(attribute: re.Match[str]) -> str:
        name = attribute["name"]
        return their_attributes.get(name, "") if name in changed_by_them else attribute[0]

    added = [their_attributes[name] for name in sorted(changed_by_them - our_values.keys())]
    return ATTRIBUTE.sub(merged, ours).removesuffix(">") + "".join(added) + ">"
