"""Merges two changed versions of a PNML text element by element, so that neighbouring lines do not conflict.

A label is merged whole, and a start tag by its attributes. The text between the elements is ours.
"""

from __future__ import annotations

import re
from collections import Counter, defaultdict
from collections.abc import Hashable
from typing import NamedTuple

from pnml_tools.formats.pnml.input_records import INPUTS
from pnml_tools.formats.pnml.read.elements import PARTS
from pnml_tools.io.xml.spans import MARKUP, content_start, element_end, tag_name

_OPENED = {"pnml", "module", "net", "page", "referencePlace", "referenceTransition", *PARTS}
_ATTRIBUTE = re.compile(r"""\s+([^\s=]+)\s*=\s*(?:"([^"]*)"|'([^']*)')""")
#: What tells an element from its siblings of the same name.
_IDENTITY = ("id", "source", "target", "ref", "tool", "key")
#: Pages that nest deeper are merged whole.
_DEEPEST = 100


class _Piece(NamedTuple):
    """An element, with the white space and comments before it."""

    lead: str
    text: str


class _Opened(NamedTuple):
    start_tag: str
    children: dict[Hashable, _Piece]
    #: All after the last child, with the end tag.
    tail: str


class TextMerge:
    """`text` is the merge, and `conflicts` says where it has both sides."""

    def __init__(self, base: str, ours: str, theirs: str, line_end: str) -> None:
        self._line_end = line_end
        self.conflicts: list[str] = []
        before, own, other = (_opened(f"<file>{text}</file>") for text in (base, ours, theirs))
        self.text = self._children(before, own, other, (), 0) + own.tail.removesuffix("</file>")

    def _children(self, base: _Opened, ours: _Opened, theirs: _Opened, path: tuple[str, ...], depth: int) -> str:
        """What only they have comes after the child that it follows on their side."""
        theirs_after: defaultdict[Hashable, list[Hashable]] = defaultdict(list)
        previous: Hashable = None
        for key in theirs.children:
            if key in ours.children:
                previous = key
            else:
                theirs_after[previous].append(key)
        order = [*theirs_after[None], *(key for own in ours.children for key in (own, *theirs_after[own]))]
        sides = base.children, ours.children, theirs.children
        return "".join(self._piece(*(side.get(key) for side in sides), path=path, depth=depth) for key in order)

    def _piece(
        self, base: _Piece | None, ours: _Piece | None, theirs: _Piece | None, *, path: tuple[str, ...], depth: int
    ) -> str:
        present = ours or theirs
        assert present
        lead = _merged_lead(base, ours, theirs) if base and ours and theirs else present.lead
        was, own, other = (piece.text if piece else "" for piece in (base, ours, theirs))
        if _same(other, was) or _same(other, own):
            return own and lead + own
        if _same(own, was):
            return other and lead + other
        path = (*path, _describe(present.text))
        if depth < _DEEPEST and _can_open(was, own, other):
            merged = self._element(was, own, other, path, depth + 1)
            if merged is not None:
                return lead + merged
        owners = [step for step in path[:-1] if step != "<toolspecific>"]
        self.conflicts.append(" in ".join([path[-1], *owners[-1:]]))
        indentation = re.split("[\r\n]", lead)[-1] if lead.isspace() else ""
        lines = ["<<<<<<< ours", own and indentation + own, "=======", other and indentation + other, ">>>>>>> theirs"]
        return self._line_end.join([lead.rstrip(), *filter(None, lines), ""])

    def _element(self, base: str, ours: str, theirs: str, path: tuple[str, ...], depth: int) -> str | None:
        """None if the start tags conflict."""
        present = _opened(ours or theirs)
        empty = present._replace(children={})
        was, own, other = (_opened(text) if text else empty for text in (base, ours, theirs))
        is_ours = attributes_of(present.start_tag).get("tool") == INPUTS
        if is_ours:  # Only the version can differ, and the later one knows all the records.
            start_tag: str | None = max(
                own.start_tag, other.start_tag, key=lambda tag: attributes_of(tag).get("version", "")
            )
        else:
            start_tag = _merged_tag(was.start_tag, own.start_tag, other.start_tag)
        return start_tag and start_tag + self._children(was, own, other, path, depth) + own.tail


def _merged_lead(base: _Piece, ours: _Piece, theirs: _Piece) -> str:
    """Where both changed the comments, both stay."""
    if _same(theirs.lead, base.lead) or _same(theirs.lead, ours.lead):
        return ours.lead
    if _same(ours.lead, base.lead):
        return theirs.lead
    added = [comment for comment in re.findall("(?s)<!--.*?-->", theirs.lead) if comment not in base.lead + ours.lead]
    return ours.lead + "".join(added)


def _same(one: str, other: str) -> bool:
    """But for indentation and line ends."""
    return one == other or _without_layout(one) == _without_layout(other)


def _without_layout(text: str) -> str:
    return re.sub(r">\s+<", "><", text.strip()).replace("\r\n", "\n")


def attributes_of(start_tag: str) -> dict[str, str]:
    return {found[1]: found[2] or found[3] or "" for found in _ATTRIBUTE.finditer(start_tag)}


def _name(text: str) -> str:
    return tag_name(text, 0).rpartition(":")[2]


def _describe(text: str) -> str:
    attributes = attributes_of(text[: content_start(text, 0)])
    which = attributes.get("id") or attributes.get("ref")
    return f"<{_name(text)}>" + (f" '{which}'" if which else "")


def _can_open(base: str, ours: str, theirs: str) -> bool:
    """Our block of inputs is only a list of records, so one that is absent is an empty one."""
    present = ours or theirs
    if _name(present) == "toolspecific":
        return attributes_of(present[: content_start(present, 0)]).get("tool") == INPUTS
    return _name(present) in _OPENED and bool(ours and theirs and (base or _name(present) not in PARTS))


def _opened(text: str) -> _Opened:
    at = content_start(text, 0)
    if text[at - 2] == "/":
        return _Opened(f"{text[: at - 2].rstrip()}>", {}, f"</{tag_name(text, 0)}>")
    start_tag, children, counts, done = text[:at], dict[Hashable, _Piece](), Counter[Hashable](), at
    while (tag := MARKUP.search(text, at)) and tag.lastindex != 1:
        at = tag.end()
        if tag.lastindex == 2:
            at, attributes = element_end(text, tag.start()), attributes_of(tag[0])
            key = _name(tag[0]), *(attributes.get(name) for name in _IDENTITY)
            counts[key] += 1
            children[key, counts[key]] = _Piece(text[done : tag.start()], text[tag.start() : at])
            done = at
    return _Opened(start_tag, children, text[done:])


def _merged_tag(base: str, ours: str, theirs: str) -> str | None:
    """Our start tag, with the attributes that they changed. None if both changed one."""
    was, own, other = map(attributes_of, (base, ours, theirs))
    changed = {name for name in was.keys() | other.keys() if other.get(name) not in (was.get(name), own.get(name))}
    if any(own.get(name) != was.get(name) for name in changed):
        return None
    spelled = {found[1]: found[0] for found in _ATTRIBUTE.finditer(theirs)}
    tag = _ATTRIBUTE.sub(lambda found: spelled.get(found[1], "") if found[1] in changed else found[0], ours)
    return tag[:-1] + "".join(spelled[name] for name in sorted(changed - own.keys())) + ">"
