"""Writes nodes, arcs and the frame around them as the PNML standard has them."""

from __future__ import annotations

import re
from collections.abc import Iterator
from itertools import repeat

from pnml_tools.io.xml.markup import escape
from pnml_tools.model.elements import Arc, Node, Place, Point, curves_of, extras_of
from pnml_tools.model.field_texts import spell_flag
from pnml_tools.model.net import Net

NAMESPACE = "http://www.pnml.org/version-2009/grammar/pnml"
PT_NET = "http://www.pnml.org/version-2009/grammar/ptnet"

_ASCII_NAME = re.compile(r"[A-Za-z_][A-Za-z0-9_.-]*")
#: The first and the last character of each run of letters that every edition of XML allows in a name.
_LETTER_RANGES = ["AZ", "az", "ÀÖ", "Øö", "øÿ", "ΑΡ", "ΣΩ", "αω", "Ая", "ぁゔ", "ァヺ", "一龥", "가힣"]


def frame(net: Net, net_type: str = PT_NET) -> tuple[str, str]:
    """Return the text before the net's pages, and the text after them."""
    head = f'<pnml xmlns="{NAMESPACE}">\n  <net id="{escape(net.id)}" type="{net_type}">\n{net_name_line(net)}'
    return head, "  </net>\n</pnml>\n"


def net_name_line(net: Net) -> str:
    """Return the line with the net's `<name>`, or nothing if it has none."""
    return f"    <name><text>{escape(net.name)}</text></name>\n" if net.name else ""


def node_xml(node: Node, labels: str = "", size: Point | None = None) -> str:
    """Return the XML of a place or a transition, with a dialect's own `labels` after the standard's."""
    content = ""
    if node.name:
        content += f"<name><text>{escape(node.name)}</text></name>"
    if node.position:
        dimension = point_xml(size, "dimension") if size else ""
        content += f"<graphics>{point_xml(node.position)}{dimension}</graphics>"
    tag = "transition"
    if isinstance(node, Place):
        tag = "place"
        if node.tokens:
            content += f"<initialMarking><text>{node.tokens}</text></initialMarking>"
    return _element_xml(tag, f'id="{escape(node.id)}"', content + labels)


def arc_xml(arc: Arc, labels: str = "") -> str:
    """Return the XML of an arc, with a dialect's own `labels` after the standard's."""
    content = ""
    if arc.weight != 1:
        content += f"<inscription><text>{arc.weight}</text></inscription>"
    is_curved = arc.extras and any(curves_of(arc))
    if arc.bends or is_curved:
        line = '<line shape="curve"/>' if is_curved else ""
        content += f"<graphics>{''.join(map(point_xml, arc.bends))}{line}</graphics>"
    return _element_xml("arc", arc_attributes(arc), content + labels)


def _element_xml(tag: str, attributes: str, content: str) -> str:
    return f"<{tag} {attributes}>{content}</{tag}>" if content else f"<{tag} {attributes}/>"


def arc_attributes(arc: Arc) -> str:
    """Return the attributes that give an arc's id and its ends."""
    arc_id = arc.id or ""
    if f"{arc_id}{arc.source}{arc.target}".isidentifier():  # Most ids are words, and need no escaping.
        return f'id="{arc_id}" source="{arc.source}" target="{arc.target}"'
    return f'id="{escape(arc_id)}" source="{escape(arc.source)}" target="{escape(arc.target)}"'


def point_xml(at: Point, name: str = "position") -> str:
    """Return an empty element of this name, with the point as its attributes `x` and `y`.

    They are whole numbers, since PNML Framework, the standard's reference, refuses a file with any others.
    """
    x, y = at
    return f'<{name} x="{round(x)}" y="{round(y)}"/>'


def whole_path(arc: Arc) -> Iterator[tuple[Point, str]]:
    """Yield each point of an arc whose `bends` include its two ends, and as a flag whether a curve leads there."""
    if arc.extras and len(curves := extras_of(arc).curves) == len(arc.bends):
        return zip(arc.bends, map(spell_flag, curves))
    return zip(arc.bends, repeat("false"))


def in_ascii(xml: str) -> str:
    """Return XML in which every character beyond ASCII is a character reference."""
    return xml if xml.isascii() else xml.encode("ascii", "xmlcharrefreplace").decode()


def xml_name(text: str) -> str:
    """Return an id that is an XML name under the oldest rules, which validators still apply."""
    if (text.isascii() and text.isidentifier()) or _ASCII_NAME.fullmatch(text):
        return text
    name = "".join(character if _is_name_character(character) else "_" for character in text)
    return name if name[:1].isalpha() or name[:1] == "_" else f"n{name}"


def _is_name_character(character: str) -> bool:
    return character in "_.-0123456789" or any(run[0] <= character <= run[1] for run in _LETTER_RANGES)
