"""Graphviz DOT, as a picture of the net. `neato -n` draws it at the net's own positions."""

from __future__ import annotations

from collections.abc import Iterator

from pnml_tools.formats.core.captions import inscription, timing
from pnml_tools.io.xml.markup import UNWRITABLE, coordinate_text
from pnml_tools.model.elements import Arc, Node, Place
from pnml_tools.model.net import Net, nodes

#: More tokens are shown as a number.
_MOST_DOTS = 3
_TRANSITION_SHAPE = 'shape=box, style=filled, fillcolor=black, width=0.12, height=0.45, label=""'


def write(net: Net) -> Iterator[str]:
    """Yield the text of the net's picture."""
    yield f"digraph {dot_string(net.name or net.id)} {{\n"
    yield "  rankdir=LR; nodesep=0.6; ranksep=0.8;\n"
    yield "  node [fixedsize=true, fontsize=10];\n"
    yield from map(_node_statement, nodes(net))
    yield from map(_arc_statement, net.arcs)
    yield "}\n"


def _node_statement(node: Node) -> str:
    """Return the line for a place's circle or a transition's bar, with its name and its time beside it."""
    if isinstance(node, Place):
        marking = "•" * node.tokens if node.tokens <= _MOST_DOTS else str(node.tokens)
        shape = f'shape=circle, width=0.45, label="{marking}"'
    else:
        shape = _TRANSITION_SHAPE
    caption = "\n".join(line for line in (node.name or node.id, timing(node)) if line)
    attributes = [shape, f"xlabel={dot_string(caption)}"]
    if node.position:
        x, y = node.position
        attributes.append(f'pos="{coordinate_text(x)},{coordinate_text(-y)}"')  # Graphviz's y axis points up.
    return f"  {dot_string(node.id)} [{', '.join(attributes)}];\n"


def _arc_statement(arc: Arc) -> str:
    """Return the line for an arc. An inhibitor arc ends in a circle."""
    attributes = []
    label = inscription(arc)
    if label:
        attributes.append(f"label={dot_string(label)}")
    if arc.kind == "inhibitor":
        attributes.append("arrowhead=odot")
    brackets = f" [{', '.join(attributes)}]" if attributes else ""
    return f"  {dot_string(arc.source)} -> {dot_string(arc.target)}{brackets};\n"


def dot_string(text: str) -> str:
    """Return a text in quotes. Graphviz expands both backslash escapes and HTML entities, so both are escaped."""
    text = UNWRITABLE.sub("\ufffd", text)
    text = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n", "\\n")
    return f'"{text}"'
