"""Accounts for every element and attribute of an XML file: it is understood, only presentation, or reported."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping
from typing import NamedTuple

from ...model.parts import Arc, Node
from ...model.wording import quoted
from .builder import NetBuilder
from .markup import Element, name_of, text_of

TEXT = "#text"
#: What a label may hold, if the vocabulary says no more of it than its name.
_IN_A_LABEL = dict.fromkeys((TEXT, "text", "value", "@value"), False)
_XML_ITSELF = ("{http://www.w3.org/XML/1998/namespace}", "{http://www.w3.org/2001/XMLSchema-instance}")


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
    if extra.left_out is None:
        builder.ignore(str(extra), part)
    elif extra.left_out:
        builder.drop(extra.left_out)
