"""Accounts for every element and attribute of an XML file: it is understood, only presentation, or reported.

The members of an element are its children, its attributes and its text. A label is a child that gives one value, as
`<name>` does. An unknown member that can change an answer is unread meaning: that answer is refused, unless the user
names it to be ignored.
"""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple, TypeAlias

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import Value, affected_aspect, ignorable_name, label_name, values_in
from pnml_tools.io.xml.markup import Element, name_of, text_of
from pnml_tools.model.elements import Arc, Node

#: The name of an element's own text among its members.
TEXT = "#text"
#: By the name of each member that an element may have, whether it may repeat.
_Members: TypeAlias = Mapping[str, bool]
#: What a label may hold, if the vocabulary says no more of it than its name.
_IN_A_LABEL = dict.fromkeys((TEXT, "text", "value", "@value"), False)
_IN_A_TOOL_BLOCK = {"@tool": False, "@version": False}
#: The namespaces of attributes such as `xml:lang`, which are never reported.
_XML_ITSELF = ("{http://www.w3.org/XML/1998/namespace}", "{http://www.w3.org/2001/XMLSchema-instance}")
#: The elements that describe a node or an arc, where a reader accounts for them together with their net.
_DESCRIBED_IN_NET = ("shared-place", "shared-transition", "actor", "channel", "actorProperties", "channelProperties")


class Extra(NamedTuple):
    """A member of an element that the reader does not use: a `child`, an `@attribute` or its `#text`."""

    holder: Element
    member: str
    child: Element | None
    #: For presentation, what a writer says that it leaves out; empty if that is not worth a word. None if unknown.
    left_out: str | None
    #: Whether it is a known child that may not repeat, and does.
    is_second: bool = False

    def __str__(self) -> str:
        holder = name_of(self.holder)
        if self.child is not None:
            article = "a second" if self.is_second else "the label"
            return f"{article} <{self.member}> in <{holder}>"
        if self.member == TEXT:
            return f"the text of <{holder}>"
        return f"the attribute {quoted(self._attribute)} of <{holder}>"

    @property
    def _attribute(self) -> str:
        """The key of the attribute, with its namespace."""
        return self.member.removeprefix("@")

    @property
    def name(self) -> str:
        """The name of the child or the attribute, or else "text"."""
        if self.child is not None:
            return label_name(self.child)
        if self.member == TEXT:
            return "text"
        _, _, local_name = self._attribute.rpartition("}")
        return local_name

    def values(self) -> list[Value]:
        """Return all the texts that it holds."""
        if self.child is not None:
            return list(values_in(self.child))
        text = text_of(self.holder) if self.member == TEXT else self.holder.get(self._attribute, "")
        return [Value((self.name,), text)]

    def remove(self) -> None:
        """Take it out of the XML tree."""
        if self.child is not None:
            self.holder.remove(self.child)
        elif self.member == TEXT:
            self.holder.text = None
        else:
            del self.holder.attrib[self._attribute]


class Vocabulary:
    """What a reader knows of a format.

    `understood` lists for each element the members that are read, with a `*` after those that may repeat; an element
    whose meaning depends on its parent is listed as `parent/element`.
    `presentation` lists under a description the paths `element/member` that change no behaviour, whatever they hold;
    either side may be `*`. A tool's block in an element goes by the name `element:tool`.
    """

    def __init__(self, understood: Mapping[str, str], presentation: Mapping[str, str]) -> None:
        self._members = {name: _parse_members(members) for name, members in understood.items()}
        #: By path, the description of what is only presentation.
        self._left_out: dict[str, str] = {}
        for description, paths in presentation.items():
            self._left_out.update(dict.fromkeys(paths.split(), description))

    def __or__(self, other: Vocabulary) -> Vocabulary:
        """Return the vocabulary that knows what either does. Where they differ, the other one counts."""
        union = Vocabulary({}, {})
        for name in self._members.keys() | other._members.keys():
            union._members[name] = self._members.get(name, {}) | other._members.get(name, {})
        union._left_out = self._left_out | other._left_out
        return union

    def extras(self, element: Element, *, apart: Collection[str] = (), tools: Collection[str] = ()) -> Iterator[Extra]:
        """Yield all that is not understood in `element` and, breadth-first, in its understood descendants.

        Its children named in `apart` are skipped, and so are the `<toolspecific>` blocks of all but the `tools`.
        """
        name = name_of(element)
        waiting: list[tuple[Element, str, _Members]] = [(element, name, self._members.get(name, _IN_A_LABEL))]
        for holder, holder_name, members in waiting:
            for member in _attributes_and_text(holder):
                if member not in members:
                    yield Extra(holder, member, None, self._description(holder_name, member))
            seen: set[str] = set()
            for child in holder:
                member = name_of(child)
                if not member or (holder is element and member in apart):  # A comment has no name.
                    continue
                if member not in members:
                    yield Extra(holder, member, child, self._description(holder_name, member))
                    continue
                if member != "toolspecific":
                    child_name = member
                    child_members = self._members_in(holder_name, member)
                elif child.get("tool") in tools:
                    child_name = f"{holder_name}:{child.get('tool')}"
                    child_members = _IN_A_TOOL_BLOCK | self._members.get(child_name, {})
                else:
                    continue
                may_repeat = members[member]
                if child_name in seen and not may_repeat:
                    yield Extra(holder, member, child, None, is_second=True)
                elif child_members is not _IN_A_LABEL or len(child) or child.keys():  # Else it has only its text.
                    waiting.append((child, child_name, child_members))
                seen.add(child_name)

    def _members_in(self, parent: str, name: str) -> _Members:
        """Return the members that an element of this name may have under this parent."""
        under_any_parent = self._members.get(name, _IN_A_LABEL)
        return self._members.get(f"{parent}/{name}", under_any_parent)

    def _description(self, name: str, member: str) -> str | None:
        """Return the description of a member that is only presentation, and None for any other."""
        for path in (f"{name}/{member}", f"*/{member}", f"{name}/*"):
            if path in self._left_out:
                return self._left_out[path]
        return None

    def account(self, builder: NetBuilder, element: Element, part: Node | Arc | None = None, *apart: str) -> None:
        """Tell the builder of all in `element` that is not understood, but for its children named in `apart`."""
        for extra in self.extras(element, apart=apart):
            report_extra(builder, extra, part)


def _parse_members(members: str) -> dict[str, bool]:
    """Return for each member in a list such as "@id name toolspecific*" whether it may repeat."""
    return {member.rstrip("*"): member.endswith("*") for member in members.split()}


def _attributes_and_text(element: Element) -> list[str]:
    """Return an element's attributes as `@name`, and `TEXT` if it has any."""
    members = [f"@{key!s}" for key in element.attrib if not str(key).startswith(_XML_ITSELF)]
    if text_of(element).strip():
        members.append(TEXT)
    return members


def report_extra(builder: NetBuilder, extra: Extra, part: Node | Arc | None) -> None:
    """Tell the builder of something that is not understood in a node or an arc, or with None in the net."""
    if extra.left_out is None:
        report_unknown(builder, extra, [part] if part else [])
    elif extra.left_out:
        builder.drop(extra.left_out)


def report_unknown(builder: NetBuilder, extra: Extra, parts: Sequence[Node | Arc]) -> None:
    """Report an unknown label that all the `parts` have, or without any the net.

    That of a node or an arc is unread meaning if it holds a number or an expression. Any other only gets a warning.
    """
    is_of_node_or_arc = bool(parts) or _describes_node_or_arc(extra.holder)
    aspect = affected_aspect(extra.values()) if is_of_node_or_arc else None
    name = ignorable_name(extra.name)
    description = str(extra)
    owners: Sequence[Node | Arc | None] = parts or (None,)
    for part in owners:
        if aspect:
            builder.unread(name, description, part, aspect)
        else:
            builder.ignore(description, part)


def _describes_node_or_arc(element: Element) -> bool:
    return any(name_of(enclosing) in _DESCRIBED_IN_NET for enclosing in (element, *element.iterancestors()))
