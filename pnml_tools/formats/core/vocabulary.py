"""Accounts for every element and attribute of an XML file: it is understood, only presentation, or reported."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from typing import NamedTuple

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import Value, affected_aspect, ignorable_name, label_name, values_in
from pnml_tools.io.xml.markup import Element, name_of, text_of
from pnml_tools.model.elements import Arc, Node

TEXT = "#text"
#: What a label may hold, if the vocabulary says no more of it than its name.
_IN_A_LABEL = dict.fromkeys((TEXT, "text", "value", "@value"), False)
_XML_ITSELF = ("{http://www.w3.org/XML/1998/namespace}", "{http://www.w3.org/2001/XMLSchema-instance}")
#: The elements that describe a node or an arc, where a reader accounts for them together with their net.
_PARTS_IN_NET = ("shared-place", "shared-transition", "actor", "channel", "actorProperties", "channelProperties")


class Extra(NamedTuple):
    """A member of an element that the reader does not use: a `child`, an `@attribute` or its `#text`."""

    holder: Element
    member: str
    child: Element | None
    #: For presentation, what a writer says that it leaves out; empty if that is not worth a word. None if unknown.
    left_out: str | None
    is_second: bool = False

    def __str__(self) -> str:
        holder = name_of(self.holder)
        if self.child is not None:
            return f"{'a second' if self.is_second else 'the label'} <{self.member}> in <{holder}>"
        return f"the {'text' if self.member == TEXT else f'attribute {quoted(self.member[1:])}'} of <{holder}>"

    @property
    def name(self) -> str:
        """The name of the child or the attribute, or else "text"."""
        if self.child is not None:
            return label_name(self.child)
        return self.member[1:].rpartition("}")[2]

    def values(self) -> list[Value]:
        """Return all the texts that it holds."""
        if self.child is not None:
            return list(values_in(self.child))
        text = text_of(self.holder) if self.member == TEXT else self.holder.get(self.member[1:], "")
        return [Value((self.name,), text)]

    def remove(self) -> None:
        if self.child is not None:
            self.holder.remove(self.child)
        elif self.member == TEXT:
            self.holder.text = None
        else:
            del self.holder.attrib[self.member[1:]]


class Vocabulary:
    """What a reader knows of a format.

    `understood` lists for each element the members that are read, with a `*` after those that may repeat; an element
    whose meaning depends on its parent is listed as `parent/element`.
    `presentation` lists under a description the paths `element/member` that change no behaviour, whatever they hold;
    either side may be `*`. A tool's block in an element goes by the name `element:tool`.
    """

    def __init__(self, understood: Mapping[str, str], presentation: Mapping[str, str]) -> None:
        self._members = {
            name: {member.rstrip("*"): member.endswith("*") for member in members.split()}
            for name, members in understood.items()
        }
        self._left_out = {path: what for what, paths in presentation.items() for path in paths.split()}

    def __or__(self, other: Vocabulary) -> Vocabulary:
        both = Vocabulary({}, {})
        for name in self._members.keys() | other._members.keys():
            both._members[name] = self._members.get(name, {}) | other._members.get(name, {})
        both._left_out = self._left_out | other._left_out
        return both

    def extras(self, element: Element, *, apart: Collection[str] = (), tools: Collection[str] = ()) -> Iterator[Extra]:
        """All that is not understood in `element`, but for its children named in `apart` and other `tools`' blocks."""
        waiting = [(element, name_of(element), self._members.get(name_of(element), _IN_A_LABEL))]
        for holder, name, members in waiting:
            own = [f"@{key!s}" for key in holder.attrib if not str(key).startswith(_XML_ITSELF)]
            for member in (*own, TEXT) if text_of(holder).strip() else own:
                if member not in members:
                    yield Extra(holder, member, None, self._description(name, member))
            seen: set[str] = set()
            for child in holder:
                member = key = name_of(child)
                if not member or (holder is element and member in apart):
                    continue
                inner = self._members.get(f"{name}/{member}", self._members.get(member, _IN_A_LABEL))
                if member == "toolspecific" and member in members:
                    if child.get("tool") not in tools:
                        continue
                    key = f"{name}:{child.get('tool')}"
                    inner = {"@tool": False, "@version": False, **self._members.get(key, {})}
                if member not in members:
                    yield Extra(holder, member, child, self._description(name, member))
                elif key in seen and not members[member]:
                    yield Extra(holder, member, child, None, is_second=True)
                else:
                    waiting.append((child, key, inner))
                seen.add(key)

    def _description(self, name: str, member: str) -> str | None:
        paths = (f"{name}/{member}", f"*/{member}", f"{name}/*")
        return next((self._left_out[path] for path in paths if path in self._left_out), None)

    def account(self, builder: NetBuilder, element: Element, part: Node | Arc | None = None, *apart: str) -> None:
        """Tell the builder of all in `element` that is not understood."""
        for extra in self.extras(element, apart=apart):
            report_extra(builder, extra, part)


def report_extra(builder: NetBuilder, extra: Extra, part: Node | Arc | None) -> None:
    """Tell the builder of something that is not understood in a part, or with None in the net."""
    if extra.left_out is None:
        report_unknown(builder, extra, [part] if part else [])
    elif extra.left_out:
        builder.drop(extra.left_out)


def report_unknown(builder: NetBuilder, extra: Extra, parts: Sequence[Node | Arc]) -> None:
    """Report an unknown label that all the `parts` have, or without any the net.

    That of a node or an arc is unread meaning if it holds a number or an expression. Any other only gets a warning.
    """
    is_of_part = bool(parts) or _describes_part(extra.holder)
    aspect = affected_aspect(extra.values()) if is_of_part else None
    name = ignorable_name(extra.name)
    description = str(extra)
    owners: Sequence[Node | Arc | None] = parts or (None,)
    for part in owners:
        if aspect:
            builder.unread(name, description, part, aspect)
        else:
            builder.ignore(description, part)


def _describes_part(element: Element) -> bool:
    return any(name_of(each) in _PARTS_IN_NET for each in (element, *element.iterancestors()))
