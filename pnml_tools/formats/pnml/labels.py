"""Looks over the labels that no dialect reads, so that nothing which may matter is dropped in silence."""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence

from lxml import etree

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import Value, affected_aspect, ignorable_name
from pnml_tools.formats.core.vocabulary import Extra, report_extra, report_unknown
from pnml_tools.formats.pnml.dialects.standard import PnmlBuilder
from pnml_tools.io.xml.markup import Element, attribute_defaults, child, children, name_of, text_of
from pnml_tools.model.elements import Arc, Node

_COUNTS = {"initialMarking": "marking", "inscription": "weight"}
_TIMING_WORD = re.compile("time(?!stamp)|delay|^rate|duration|interval|capacit|distribution|inhibit|^[el]ft$", re.I)


def report_extras(builder: PnmlBuilder, extras: Iterable[Extra], parts: Sequence[Node | Arc]) -> None:
    """What is unknown is reported for each of the parts that have it, or without any for the net."""
    for extra in extras:
        if extra.left_out is not None:
            report_extra(builder, extra, None)
        elif _is_colour(extra):
            line = parts[0].line if parts else builder.outline.line_of(extra.holder)
            builder.coloured(f"<{extra.member}> labels", line)
        else:
            report_unknown(builder, extra, parts)


def report_attribute_defaults(builder: NetBuilder, text: str, parts: Collection[str]) -> None:
    """Record as unread meaning the defaults that the file's DTD gives to attributes of the elements `parts`."""
    for element, attribute, value in attribute_defaults(text):
        is_special_arc = attribute == "type" and value.lower() in ("inhibitor", "reset", "read", "test")
        aspect = "behaviour" if is_special_arc else affected_aspect([Value((attribute,), value)])
        if element in parts and aspect:
            what = f"the default value that the DTD gives to the attribute {quoted(attribute)} of <{element}>"
            builder.unread(ignorable_name(attribute), what, None, aspect)


def _is_colour(extra: Extra) -> bool:
    """A `<type>` gives the values that tokens may have, in high-level PNML and in SNAKES."""
    label = extra.child
    if label is not None and extra.member == "type":
        return label.get("domain") is not None or child(label, "structure") is not None
    return extra.member in ("hlinitialMarking", "hlinscription")


def check_counts(builder: NetBuilder, element: Element, parts: Sequence[Node | Arc]) -> None:
    """A marking or a weight in an unknown form must not pass for an absent one."""
    name = "inscription" if isinstance(parts[0], Arc) else "initialMarking"
    labels = list(children(element, name)) if name_of(element) != "transition" else []
    inner = {name_of(each) for label in labels for each in label} - {"name", "graphics", "toolspecific", ""}
    if "multiset" in inner:
        builder.coloured("tokens with values", parts[0].line)
    elif len(labels) > 1 or (inner and not inner & {"text", "value"}):
        cause = "twice" if len(labels) > 1 else f"as <{min(inner)}>, not as a number in <text>"
        for part in parts:
            builder.bad_number(_COUNTS[name], part, f"it is given {cause}")


def foreign_data(builder: NetBuilder, block: Element, part: Node | Arc | None) -> str:
    """Another tool's block as XML that can stand in any PNML file; empty if the standard does not allow it."""
    tool, inner = block.get("tool", ""), list(block.iterdescendants(etree.Element))
    words = [*map(name_of, inner), *(str(key) for each in (block, *inner) for key in each.attrib)]
    if word := next(filter(_TIMING_WORD.search, words), None):
        builder.ignore(f"{quoted(word)} in the data of the tool {quoted(tool)}", part)
    if set(block.attrib) != {"tool", "version"} or text_of(block).strip():
        builder.drop(f"data of the tool {quoted(tool)}")
        return ""
    wrapper = etree.tostring(etree.Element("toolspecific", tool=tool, version=block.get("version", "")), encoding=str)
    content = "".join(etree.tostring(each, encoding=str, with_tail=False) for each in block if name_of(each))
    return f"{wrapper[:-2]}>{content}</toolspecific>"
