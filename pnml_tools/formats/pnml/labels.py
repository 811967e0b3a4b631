"""Looks over the labels that no dialect reads, so that nothing which may matter is dropped in silence."""

from __future__ import annotations

import re

from lxml import etree

from ...model.parts import Arc, Node, Place, Transition
from ...model.wording import quoted
from ..shared.builder import NetBuilder
from ..shared.markup import Element, child, children, name_of, text_of

STANDARD = frozenset({"name", "graphics", "toolspecific"})
OF_KIND: dict[type, frozenset[str]] = {
    Place: STANDARD | {"initialMarking"},
    Transition: STANDARD,
    Arc: STANDARD | {"inscription", "type", "arctype", "arcType"},
}
_REMARKS = {
    **dict.fromkeys(("labels", "label", "note", "annotation", "comment", "description"), "notes"),
    "finalmarkings": "final markings",
    "stategroup": "state groups",
}
_COUNTS = {"initialMarking": "marking", "inscription": "weight"}
_TIMING_WORD = re.compile("time(?!stamp)|delay|^rate|duration|interval|capacit|distribution|inhibit|^[el]ft$", re.I)


def check_labels(builder: NetBuilder, element: Element, part: Node | Arc, known: frozenset[str]) -> None:
    for label in element:
        check_label(builder, label, part, known)
    for attribute in map(str, element.attrib):
        if _TIMING_WORD.search(attribute) and attribute not in known:
            builder.ignore(f"the attribute {quoted(attribute)}", part)
    for name in _COUNTS.keys() & known:
        _check_count(builder, list(children(element, name)), _COUNTS[name], part)


def _check_count(builder: NetBuilder, labels: list[Element], what: str, part: Node | Arc) -> None:
    """A marking or a weight in an unknown form must not pass for an absent one."""
    inner = {name_of(each) for label in labels for each in label} - STANDARD - {""}
    if "multiset" in inner:
        builder.coloured("tokens with values", part.line)
    elif len(labels) > 1:
        builder.bad_number(what, part, "it is given twice")
    elif inner and not inner & {"text", "value"}:
        builder.bad_number(what, part, f"it is given as <{min(inner)}>, not as a number in <text>")


def check_label(builder: NetBuilder, label: Element, part: Node | Arc | None, known: frozenset[str]) -> None:
    name = name_of(label)
    if not name or name in known:
        return
    # A <type> gives the values that tokens may have, in high-level PNML and in SNAKES.
    is_sort = name == "type" and (label.get("domain") is not None or child(label, "structure") is not None)
    if name in _REMARKS:
        builder.drop(_REMARKS[name])
    elif is_sort or name in ("hlinitialMarking", "hlinscription"):
        builder.coloured(f"<{name}> labels", label.sourceline if part is None else part.line)
    else:
        builder.ignore(f"the label <{name}>", part)


def foreign_data(builder: NetBuilder, block: Element, part: Node | Arc | None) -> str:
    """Another tool's block as XML that can stand in any PNML file; empty if the standard does not allow it."""
    tool, inner = block.get("tool", ""), list(block.iterdescendants(etree.Element))
    words = [*map(name_of, inner), *(str(key) for each in (block, *inner) for key in each.attrib)]
    if word := next(filter(_TIMING_WORD.search, words), None):
        builder.ignore(f"{quoted(word)} in the data of the tool {quoted(tool)}", part)
    if set(block.attrib) != {"tool", "version"} or text_of(block).strip():
        invisible = block.get("activity") == "$invisible$"
        builder.drop("the marks of invisible transitions" if invisible else f"data of the tool {quoted(tool)}")
        return ""
    wrapper = etree.tostring(etree.Element("toolspecific", tool=tool, version=block.get("version", "")), encoding=str)
    content = "".join(etree.tostring(each, encoding=str, with_tail=False) for each in block if name_of(each))
    return f"{wrapper[:-2]}>{content}</toolspecific>"
