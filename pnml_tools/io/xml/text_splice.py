"""Changes an XML file by splicing its text, so that all else stays as its editor saved it.

A splice is a set of edits, each of which replaces the text between two offsets. All offsets are those of the original
text, which is not touched until the new one is asked for. What is inserted takes on the indentation, the line ends and
the namespace prefix of its surroundings, and removing it again restores the original bytes.
"""

from __future__ import annotations

import heapq
import re
from collections.abc import Iterable, Iterator, Sequence
from functools import lru_cache
from itertools import islice
from operator import itemgetter
from typing import TypeAlias

from pnml_tools.diagnostics.codes import Code
from pnml_tools.diagnostics.diagnostic import input_error
from pnml_tools.diagnostics.fixes import Fix
from pnml_tools.io.files import Source
from pnml_tools.io.xml.spans import (
    NO_SPAN,
    OPAQUE,
    Span,
    attribute_span,
    attribute_value,
    closes_itself,
    content_start,
    find_child,
    last_child,
    tag_name,
    text_at,
    whole_span,
)

#: A start, an end, and the text that replaces what stands between them. It is a plain tuple, since storing results
#: makes one for every node.
Edit: TypeAlias = tuple[int, int, str]

_LINE_END = re.compile(r"\r\n|\n|\r")
_WHITE_SPACE = " \t\r\n"
#: The new text is made in pieces of so many edits, or where there are none of so many characters.
_EDITS_PER_PIECE = 2000
_CHARACTERS_PER_PIECE = 1 << 20
#: A file without a line end among so many first characters counts as one line.
_LONGEST_FIRST_LINE = 2000


class TextSplice:
    """Edits to the text of an XML file. They never overlap, and those at one offset keep their order.

    Where a method takes a `model`, that is the XML of an element as it should be, from which a child is copied.
    """

    def __init__(self, source: Source) -> None:
        self.source = source
        self.text = source.text
        self._edits: list[Edit] = []
        self._appended_by_parent: dict[Span, list[str]] = {}
        #: Each block that is to go, after its parent.
        self._removed_blocks: list[tuple[Span, Span]] = []
        self._streamed_edits: Iterable[Edit] = ()

    @property
    def appends_elements(self) -> bool:
        """Whether any element has been given a new last child."""
        return bool(self._appended_by_parent)

    def replace_text(self, span: Span, new: str) -> None:
        start, end = span
        self._edits.append((start, end, new))

    def append(self, parent: Span, xml: str) -> None:
        """Add an element as the last child of another."""
        self._appended_by_parent.setdefault(parent, []).append(xml)

    def remove(self, span: Span) -> None:
        """Remove an element or an attribute, with the white space before it, which is what appending adds."""
        start, end = span
        self._edits.append((_start_of_white_space(self.text, start), end, ""))

    def add_attribute(self, element: Span, name: str, value: str) -> None:
        """Give an element an attribute that it lacks, as its first. The value must be escaped already."""
        start, _ = element
        after_name = start + len("<") + len(tag_name(self.text, start))
        self._edits.append((after_name, after_name, f' {name}="{value}"'))

    def stream(self, edits: Iterable[Edit]) -> None:
        """Add edits that are too many to hold, and are made while the text is written. They must be in order."""
        self._streamed_edits = edits

    def label_text_span(self, parent: Span, name: str) -> Span | None:
        """Return the span of the text inside the `<text>` or `<value>` of a label, if it has room for one."""
        label = last_child(self.text, parent, name)
        if label is None:
            return None
        holder = last_child(self.text, label, "text") or last_child(self.text, label, "value")
        if holder is None:
            return None
        start, end = holder
        if closes_itself(self.text, end):
            return None
        return content_start(self.text, start), self.text.rindex("<", start, end)

    def replace_label(self, parent: Span, name: str, model: str) -> bool:
        """Remove the parent's label of that name, and append that of the model. Return whether the model has one."""
        old = last_child(self.text, parent, name)
        if old:
            self.remove(old)
        new = last_child(model, whole_span(model), name)
        if new:
            self.append(parent, text_at(model, new))
        return new is not None

    def copy_label(self, parent: Span, model: str, path: str) -> None:
        """Make what stands at a path in the parent as it is in the model: replace it, add it or remove it.

        The steps of the path are those of `find_child`, joined by slashes. The last may be an attribute, `@name`.
        """
        in_file = parent
        in_model = whole_span(model)
        *steps, last_step = path.split("/")
        for step in steps:
            old = find_child(self.text, in_file, step)
            new = find_child(model, in_model, step)
            if not old:
                # The model's element at this step comes whole, and only once however many paths lead through it.
                if new and text_at(model, new) not in self._appended_by_parent.get(in_file, ()):
                    self.append(in_file, text_at(model, new))
                return
            in_file = old
            in_model = new or NO_SPAN
        if last_step.startswith("@"):
            name = last_step.removeprefix("@")
            self._set_attribute(in_file, name, attribute_value(model, in_model, name))
            return
        old = find_child(self.text, in_file, last_step)
        new = find_child(model, in_model, last_step)
        if old and new:
            self.replace_text(old, _with_prefix_of(tag_name(self.text, old[0]), text_at(model, new)))
        elif old:
            self.remove(old)
        elif new:
            self.append(in_file, text_at(model, new))

    def _set_attribute(self, element: Span, name: str, value: str | None) -> None:
        """Give an attribute a value, or with None remove it."""
        old_value = attribute_span(self.text, element, name)
        if old_value is None:
            if value is not None:
                self.add_attribute(element, name, value)
        elif value is None:
            value_start, value_end = old_value
            name_start = self.text.rindex(name, element[0], value_start)
            self.remove((name_start, value_end + len('"')))
        else:
            self.replace_text(old_value, value)

    def replace_blocks(self, parent: Span, old_blocks: list[Span], new_block: str) -> None:
        """Replace some children of the parent by one, which stands where the first did, or else at the end.

        An empty `new_block` only removes the old ones.
        """
        if old_blocks and new_block:
            first, *removed = old_blocks
            start, _ = first
            margin = _margin_before(self.text, start) or _margin_before(self.text, parent[0]) or line_end(self.text)
            xml = _with_prefix_of(tag_name(self.text, start), new_block)
            self.replace_text(first, xml.replace("\n", margin))
        else:
            removed = old_blocks
            if new_block:
                self.append(parent, new_block)
        for block in removed:
            self._removed_blocks.append((parent, block))

    def pieces(self) -> Iterator[str]:
        """Yield the new text piece by piece, so that a large one is never held whole. Streamed edits serve once."""
        text = self.text
        edits = self._edits_in_order()
        copied_up_to = 0
        while batch := list(islice(edits, _EDITS_PER_PIECE)):
            fragments = []
            for start, end, new in batch:
                fragments.append(text[copied_up_to:start])
                fragments.append(new)
                copied_up_to = end
            yield "".join(fragments)
        for start in range(copied_up_to, len(text), _CHARACTERS_PER_PIECE):
            yield text[start : start + _CHARACTERS_PER_PIECE]

    def text_without(self, omitted: Iterable[Span]) -> str | None:
        """Return the new text without some spans of the old, or None if an edit reaches into one of them."""
        cuts = [(start, end, "") for start, end in omitted]
        fragments: list[str] = []
        copied_up_to = 0
        for start, end, new in sorted([*self._edits_in_order(), *cuts], key=itemgetter(0, 1)):
            if start < copied_up_to:
                return None
            fragments += self.text[copied_up_to:start], new
            copied_up_to = end
        fragments.append(self.text[copied_up_to:])
        return "".join(fragments)

    def encoded(self) -> Iterator[bytes]:
        """Return the `pieces` in the file's encoding. Raise `InputError` if that would change other bytes too."""
        source = self.source
        if not source.reversible:
            message = f"the file cannot be written back byte for byte in its encoding, {source.encoding}"
            raise input_error(Code.ENCODING, message, file=source.file, hint=Fix("save-as-utf8"))
        return source.encoded(self.pieces())

    def _edits_in_order(self) -> Iterator[Edit]:
        """Turn the removed blocks and the appended children into edits, and return all edits by their starts."""
        edits = list(self._edits)
        edits += (self._block_removal(parent, block) for parent, block in self._removed_blocks)
        for parent, children in self._appended_by_parent.items():
            edits.append(appending_edit(self.text, parent, children))
        edits.sort(key=itemgetter(0))
        return iter(heapq.merge(edits, self._streamed_edits))

    def _block_removal(self, parent: Span, block: Span) -> Edit:
        """Return the edit that removes a block. A parent that was `<a/>` before it got the block becomes so again."""
        parent_start, parent_end = parent
        block_start, block_end = block
        content = content_start(self.text, parent_start), self.text.rindex("<", parent_start, parent_end)
        if block == content and parent not in self._appended_by_parent:
            return block_start - len(">"), parent_end, "/>"
        return _start_of_white_space(self.text, block_start), block_end, ""


def appending_edit(text: str, parent: Span, children: Sequence[str]) -> Edit:
    """Return the edit that adds children after the last content of an element, on lines of their own if it has lines.

    `<a/>` opens around them, and keeps its characters in order. `<a></a>` gets a space before them, by which
    removing them tells the two apart.
    """
    start, end = parent
    margin = _margin_before(text, start) or line_end(text)
    if closes_itself(text, end):
        name = tag_name(text, start)
        content = _with_prefix_of(name, "".join(children))
        return end - len("/>"), end, f">{content}</{name}>".replace("\n", margin)
    end_tag_start = text.rindex("<", start, end)
    content_end = _start_of_white_space(text, end_tag_start)
    separator = ""
    if content_end < end_tag_start:
        separator = _separator_of_children(text[content_end:end_tag_start])
        if separator != " ":
            margin = separator
    elif text.rfind("<", start, content_end) == start:
        separator = " "
    content = "".join(separator + child.replace("\n", margin) for child in children)
    name = text[end_tag_start + len("</") : end]
    return content_end, content_end, _with_prefix_of(name, content)


def append_child(element: str, child: str) -> str:
    """Return the XML of an element with one more child."""
    start, end, new = appending_edit(element, whole_span(element), [child])
    return element[:start] + new + element[end:]


def line_end(text: str) -> str:
    """Return the line end that a text uses, judged by its first."""
    first = _LINE_END.search(text, 0, _LONGEST_FIRST_LINE)
    return first[0] if first else "\n"


def _start_of_white_space(text: str, offset: int) -> int:
    """Return where the white space that ends at the offset starts."""
    while text[offset - 1] in _WHITE_SPACE:
        offset -= 1
    return offset


def _margin_before(text: str, offset: int) -> str:
    """Return the line end and the indentation before an offset, or "" if something else is before it on its line."""
    line_start = offset
    while text[line_start - 1] in " \t":
        line_start -= 1
    if text[line_start - 1] not in "\r\n":
        return ""
    length_of_line_end = 2 if text.startswith("\r\n", line_start - 2) else 1
    return text[line_start - length_of_line_end : offset]


@lru_cache(maxsize=64)
def _separator_of_children(before_end_tag: str) -> str:
    """Return the white space to put before a child, given that before its parent's end tag.

    It is a space if the end tag starts no line, and otherwise a line end with one more level of indentation.
    """
    margin = re.search(r"(?:\r\n|\n|\r)[ \t]*\Z", before_end_tag)
    if margin is None:
        return " "
    one_level = "\t" if "\t" in margin[0] else "  "
    return margin[0] + one_level


def _with_prefix_of(name: str, xml: str) -> str:
    """Return the XML with the namespace prefix of `name` on every tag. It must have no `<` but in tags."""
    if ":" not in name:
        return xml
    prefix = name.partition(":")[0]
    return re.sub(r"</?(?![!?])", lambda bracket: f"{bracket[0]}{prefix}:", xml)


def without_prefixes(xml: str) -> str:
    """Return the XML without the namespace prefixes of its tags."""
    pattern = rf"(?P<opaque>{OPAQUE})|(?P<bracket></?)[^\s<>/:]+:"
    return re.sub(pattern, lambda match: match["opaque"] or match["bracket"], xml, flags=re.DOTALL)
