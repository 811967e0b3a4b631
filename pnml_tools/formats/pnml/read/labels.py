"""Looks over the labels that no dialect reads, so that nothing which may matter is dropped in silence.

A *label* is a child or an attribute that says something of a net, a node or an arc. One that can change an answer is
reported as *unread meaning*, for which a command refuses the net unless the user ignores it.
"""

from __future__ import annotations

import re
from collections.abc import Collection, Iterable, Sequence

from lxml import etree

from pnml_tools.diagnostics.wording import quoted
from pnml_tools.formats.core.builder import NetBuilder
from pnml_tools.formats.core.unknown_labels import Value, affected_aspect, ignorable_name
from pnml_tools.formats.core.vocabulary import Extra, report_extra, report_unknown
from pnml_tools.formats.pnml.dialects.standard_reading import PnmlBuilder
from pnml_tools.io.xml.markup import Element, attribute_defaults, child, children, name_of, text_of
from pnml_tools.model.elements import Arc, Node

#: What messages call the count in each of these labels.
_WORD_FOR_COUNT = {"initialMarking": "marking", "inscription": "weight"}
#: The children of any label that do not hold its value. The empty name is that of a processing instruction.
_BESIDE_THE_VALUE = {"name", "graphics", "toolspecific", ""}
#: A name in another tool's data that suggests that it says something of time or of enabling.
_TIMING_WORD = re.compile("time(?!stamp)|delay|^rate|duration|interval|capacit|distribution|inhibit|^[el]ft$", re.I)


def report_extras(builder: PnmlBuilder, extras: Iterable[Extra], elements: Sequence[Node | Arc]) -> None:
    """Report labels that are not read: presentation once, and an unknown one for each of the elements that have it.

    Without any elements, the labels are those of the net.
    """
    for extra in extras:
        if extra.left_out is not None:
            report_extra(builder, extra, None)
        elif _is_colour(extra):
            line = elements[0].line if elements else builder.outline.line_of(extra.holder)
            builder.coloured(f"<{extra.member}> labels", line)
        elif _is_default_of_tapaal(extra):
            builder.drop("the delay 1 that TAPAAL gives every new transition")
        else:
            report_unknown(builder, extra, elements)


def _is_colour(extra: Extra) -> bool:
    """Return whether a label shows that the net is coloured."""
    label = extra.child
    if label is not None and extra.member == "type":
        # Such a <type> gives the values that tokens may have, in SNAKES and in high-level PNML.
        return label.get("domain") is not None or child(label, "structure") is not None
    return extra.member in ("hlinitialMarking", "hlinscription")


def _is_default_of_tapaal(extra: Extra) -> bool:
    """Return whether an attribute is part of the default delay, which TAPAAL exports for a net without delays too."""
    holder = extra.holder
    has_default_delay = (holder.get("distribution"), holder.get("value")) == ("constant", "1.0")
    return has_default_delay and extra.member in ("@distribution", "@value")


def report_attribute_defaults(builder: NetBuilder, text: str, tags: Collection[str]) -> None:
    """Report as unread meaning the defaults that the file's DTD gives to attributes of elements with these names."""
    for tag, attribute, value in attribute_defaults(text):
        is_special_arc = attribute == "type" and value.lower() in ("inhibitor", "reset", "read", "test")
        aspect = "behaviour" if is_special_arc else affected_aspect([Value((attribute,), value)])
        if tag in tags and aspect:
            what = f"the default value that the DTD gives to the attribute {quoted(attribute)} of <{tag}>"
            builder.unread(ignorable_name(attribute), what, None, aspect)


def check_counts(builder: NetBuilder, xml: Element, elements: Sequence[Node | Arc]) -> None:
    """Report a marking or a weight that is given twice or in an unknown form. It must not pass for an absent one."""
    if name_of(xml) == "transition":
        return
    name = "inscription" if isinstance(elements[0], Arc) else "initialMarking"
    labels = list(children(xml, name))
    forms = {name_of(content) for label in labels for content in label} - _BESIDE_THE_VALUE
    if "multiset" in forms:
        builder.coloured("tokens with values", elements[0].line)
        return
    if len(labels) > 1:
        cause = "it is given twice"
    elif forms and forms.isdisjoint(("text", "value")):
        cause = f"it is given as <{min(forms)}>, not as a number in <text>"
    else:
        return
    for element in elements:
        builder.bad_number(_WORD_FOR_COUNT[name], element, cause)


def foreign_data(builder: NetBuilder, block: Element, element: Node | Arc | None) -> str:
    """Return another tool's block as XML that can stand in any PNML file, or "" if the standard does not allow it.

    The user is warned of a block that seems to hold times.
    """
    tool = block.get("tool", "")
    if word := _timing_word_in(block):
        builder.ignore(f"{quoted(word)} in the data of the tool {quoted(tool)}", element)
    if set(block.attrib) != {"tool", "version"} or text_of(block).strip():
        builder.drop(f"data of the tool {quoted(tool)}")
        return ""
    # The block is made anew, so that it takes the namespace of the file into which it is written.
    empty_block = etree.Element("toolspecific", tool=tool, version=block.get("version", ""))
    start_tag = etree.tostring(empty_block, encoding=str).removesuffix("/>") + ">"
    content = "".join(etree.tostring(data, encoding=str, with_tail=False) for data in block if name_of(data))
    return f"{start_tag}{content}</toolspecific>"


def _timing_word_in(block: Element) -> str | None:
    """Return the first name of an element, or else of an attribute, that suggests that the block holds times."""
    descendants = list(block.iterdescendants(etree.Element))
    names = [name_of(descendant) for descendant in descendants]
    for xml in (block, *descendants):
        names += map(str, xml.attrib)
    return next(filter(_TIMING_WORD.search, names), None)
