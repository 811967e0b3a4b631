"""Changes an XML file by splicing its text, so that all else stays as its editor saved it."""

from __future__ import annotations

import heapq
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from operator import itemgetter

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.io.files import Source
from pnml_tools.io.xml.spans import (
    NO_SPAN,
    OPAQUE,
    Span,
    attribute_span,
    child_spans,
    content_start,
    find_child,
    tag_name,
)

#: The text between two offsets gives way to a new one.
Edit = tuple[int, int, str]
_LINE_END = re.compile(r"\r\n|\n|\r")
_BLANK = " \t\r\n"


class TextSplice:
    """Edits to the text of an XML file. They never overlap; those at one offset keep their order."""

    def __init__(self, source: Source) -> None:
        self.source, self.text = source, source.text
        self._edits: list[Edit] = []
        self._appended: dict[Span, list[str]] = {}
        self._removed_blocks: list[tuple[Span, Span]] = []
        #: Edits in their order that are too many to hold, and are made as they are written.
        self._streamed: Iterable[Edit] = ()

    def label_value(self, parent: Span, name: str) -> Span | None:
        """The text inside a label's `<text>` or `<value>`."""
        label = dict(child_spans(self.text, parent)).get(name)
        inner = dict(child_spans(self.text, label)) if label else {}
        value = inner.get("text") or inner.get("value")
        if value and self.text[value[1] - 2] != "/":
            return content_start(self.text, value[0]), self.text.rindex("<", *value)
        return None

    def replace_label(self, parent: Span, name: str, model: str) -> bool:
        """Give `parent` the label of that name from the element `model`. False if that has none."""
        if old := dict(child_spans(self.text, parent)).get(name):
            self.remove(old)
        if new := dict(child_spans(model, (0, len(model)))).get(name):
            self.append(parent, model[slice(*new)])
        return bool(new)

    def copy_label(self, parent: Span, model: str, path: str) -> None:
        """Make what stands at a path in `parent` as it is in the element `model`: replace, add or remove it."""
        own, theirs = parent, (0, len(model))
        *steps, last = path.split("/")
        for step in steps:
            inner, wanted = find_child(self.text, own, step), find_child(model, theirs, step)
            if not inner:
                if wanted and model[slice(*wanted)] not in self._appended.get(own, ()):
                    self.append(own, model[slice(*wanted)])
                return
            own, theirs = inner, wanted or NO_SPAN
        if last.startswith("@"):
            value = attribute_span(model, theirs[0], last[1:])
            self._set_attribute(own, last[1:], value and model[slice(*value)])
            return
        old, new = find_child(self.text, own, last), find_child(model, theirs, last)
        if old and new:
            self.replace_text(old, _prefixed(model[slice(*new)], tag_name(self.text, old[0])))
        elif old:
            self.remove(old)
        elif new:
            self.append(own, model[slice(*new)])

    def _set_attribute(self, element: Span, name: str, value: str | None) -> None:
        old = attribute_span(self.text, element[0], name)
        if old and value is None:
            self.remove((self.text.rindex(name, element[0], old[0]), old[1] + 1))
        elif old and value is not None:
            self.replace_text(old, value)
        elif value is not None:
            at = element[0] + 1 + len(tag_name(self.text, element[0]))
            self.replace_text((at, at), f' {name}="{value}"')

    def replace_text(self, span: Span, new: str) -> None:
        self._edits.append((*span, new))

    def replace_blocks(self, parent: Span, old: list[Span], new: str) -> None:
        """Leave `new` as the only such block: where the first old one stood, or else at the end."""
        if old and new:
            margin = margin_before(self.text, old[0][0]) or margin_before(self.text, parent[0]) or line_end(self.text)
            self._edits.append((*old[0], _prefixed(new, tag_name(self.text, old[0][0])).replace("\n", margin)))
        elif new:
            self.append(parent, new)
        self._removed_blocks += [(parent, span) for span in old[bool(new) :]]

    def append(self, parent: Span, xml: str) -> None:
        self._appended.setdefault(parent, []).append(xml)

    def remove(self, span: Span) -> None:
        """With the element goes the white space before it, which is what appending adds."""
        start = span[0]
        while self.text[start - 1] in _BLANK:
            start -= 1
        self._edits.append((start, span[1], ""))

    def pieces(self) -> Iterator[str]:
        """The new text, in pieces of some thousand edits."""
        text = self.text
        for parent, span in self._removed_blocks:
            was_closed = span == (content_start(text, parent[0]), text.rindex("<", *parent))
            if was_closed and parent not in self._appended:
                self._edits.append((span[0] - 1, parent[1], "/>"))
            else:
                self.remove(span)
        others = self._edits + [append_edit(text, parent, added) for parent, added in self._appended.items()]
        edits = heapq.merge(sorted(others, key=itemgetter(0)), self._streamed)
        done = 0
        while batch := list(islice(edits, 2000)):
            parts = []
            for start, end, new in batch:
                parts.append(text[done:start])
                parts.append(new)
                done = end
            yield "".join(parts)
        for start in range(done, len(text), 1 << 20):
            yield text[start : start + (1 << 20)]

    def encoded(self) -> Iterator[bytes]:
        source = self.source
        if not source.reversible:
            message = f"the file cannot be written back byte for byte in its encoding, {source.encoding}"
            raise input_error(Code.ENCODING, message, file=source.file, hint=Fix("save-as-utf8"))
        return source.encoded(self.pieces())


def append_edit(text: str, parent: Span, children: Sequence[str]) -> Edit:
    """The edit that adds children after the last content of an element, on lines of their own if it has lines.

    `<a/>` opens around them, and keeps its characters in order. `<a></a>` gets a space before them, by which
    removing them tells the two apart.
    """
    start, end = parent
    margin = margin_before(text, start) or line_end(text)
    if text[end - 2] == "/":
        name = tag_name(text, start)
        return end - 2, end, f">{_prefixed(''.join(children), name)}</{name}>".replace("\n", margin)
    at = close = text.rindex("<", start, end)
    while text[at - 1] in _BLANK:
        at -= 1
    lead = ""
    if at < close:
        lead = _indentation(text[at:close])
        margin = margin if lead == " " else lead
    elif text.rfind("<", start, at) == start:
        lead = " "
    return at, at, _prefixed("".join(lead + each.replace("\n", margin) for each in children), text[close + 2 : end])


def line_end(text: str) -> str:
    """The file's own, by its first."""
    found = _LINE_END.search(text, 0, 2000)
    return found[0] if found else "\n"


def margin_before(text: str, at: int) -> str:
    """The line break and the indentation before an offset; empty if that does not start its line."""
    start = at
    while text[start - 1] in " \t":
        start -= 1
    if text[start - 1] not in "\r\n":
        return ""
    return text[start - 1 - text.startswith("\r\n", start - 2) : at]


@lru_cache(maxsize=64)
def _indentation(blank: str) -> str:
    """The line break and indentation for a child, from the white space before its parent's end tag."""
    last = re.search(r"(\r\n|\n|\r)([ \t]*)\Z", blank)
    return f"{last[0]}{chr(9) if chr(9) in last[2] else '  '}" if last else " "


def _prefixed(xml: str, sibling: str) -> str:
    """Our XML, which has no `<` but in tags, with the namespace prefix of the name `sibling`."""
    if ":" not in sibling:
        return xml
    prefix = sibling.partition(":")[0]
    return re.sub(r"</?(?![!?])", lambda tag: f"{tag[0]}{prefix}:", xml)


def unprefixed(xml: str) -> str:
    return re.sub(rf"({OPAQUE})|(</?)[^\s<>/:]+:", lambda tag: tag[1] or tag[2], xml, flags=re.DOTALL)
