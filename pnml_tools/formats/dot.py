"""Graphviz DOT, as a picture of the net. `neato -n` draws it at the net's own positions."""

from __future__ import annotations

from collections.abc import Iterator

from pnml_tools.formats.core.captions import inscription, timing
from pnml_tools.io.xml.markup import UNWRITABLE, coordinate_text
from pnml_tools.model.elements import Place
from pnml_tools.model.net import Net, nodes


def _string(text: str) -> str:
    """Graphviz expands both backslash escapes and HTML entities in a label."""
    text = UNWRITABLE.sub("\ufffd", text).replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    return '"' + text.replace("\r\n", "\n").replace("\r", "\n").replace("\n", "\\n") + '"'


def write(net: Net) -> Iterator[str]:
    yield (
        f"digraph {_string(net.name or net.id)} {{\n  rankdir=LR; nodesep=0.6; "
        "ranksep=0.8;\n  node [fixedsize=true, fontsize=10];\n"
    )
    for node in nodes(net):
        caption = _string("\n".join(filter(None, (node.name or node.id, timing(node)))))
        shape = 'shape=box, style=filled, fillcolor=black, width=0.12, height=0.45, label=""'
        if isinstance(node, Place):
            shape = f'shape=circle, width=0.45, label="{"•" * node.tokens if node.tokens < 4 else node.tokens}"'
        position = (
            f', pos="{coordinate_text(node.position[0])},{coordinate_text(-node.position[1])}"' if node.position else ""
        )
        yield f"  {_string(node.id)} [{shape}, xlabel={caption}{position}];\n"
    for arc in net.arcs:
        marks = [f"label={_string(text)}"] if (text := inscription(arc)) else []
        marks += ["arrowhead=odot"] if arc.kind == "inhibitor" else []
        attributes = f" [{', '.join(marks)}]" if marks else ""
        yield f"  {_string(arc.source)} -> {_string(arc.target)}{attributes};\n"
    yield "}\n"
