"""Graphviz DOT, as a picture of the net. `neato -n` draws it at the net's own positions."""

from __future__ import annotations

from collections.abc import Iterator

from pnml_tools.formats.core.captions import inscription, timing
from pnml_tools.io.xml.markup import UNWRITABLE, coordinate_text
from pnml_tools.layout.scene import FONT_SIZE, PlacedSymbol, Scene
from pnml_tools.layout.sketch import Link
from pnml_tools.model.elements import Arc, Node, Place
from pnml_tools.model.net import Net, nodes

#: More tokens are shown as a number.
_MOST_DOTS = 3
_TRANSITION_SHAPE = 'shape=box, style=filled, fillcolor=black, width=0.12, height=0.45, label=""'
_FILLS = {"immediate": "black", "fixed": "black", "random": "gray"}
_HIGHLIGHTS = {"critical": 'color="#d55e00", penwidth=2.5', "fault": 'color="#b3186d", penwidth=2.5'}
_POINTS_PER_INCH = 72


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
        shape = f'shape=circle, width=0.45, label="{_marking(node.tokens)}"'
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


def dot_figure(scene: Scene, caption: str) -> Iterator[str]:
    """Yield the text of a figure, with its style, its marks and its positions. Graphviz routes its arcs."""
    yield f"digraph {dot_string(scene.sketch.title)} {{\n"
    yield f"  rankdir=LR; nodesep=0.4; ranksep=0.5; fontsize={FONT_SIZE}; label={dot_string(caption)};\n"
    yield f"  node [fixedsize=true, fontname=Helvetica, fontsize={FONT_SIZE}];\n"
    yield f"  edge [fontname=Helvetica, fontsize={FONT_SIZE}, arrowsize=0.7, labeldistance=2];\n"
    names = [dot_string(placed.symbol.id) for placed in scene.symbols]
    for name, placed in zip(names, scene.symbols):
        yield f"  {name} [{', '.join(_symbol_attributes(placed))}];\n"
    for link in scene.sketch.links:
        yield f"  {names[link.source]} -> {names[link.target]} [{', '.join(_link_attributes(link))}];\n"
    yield "}\n"


def _symbol_attributes(placed: PlacedSymbol) -> Iterator[str]:
    """Yield the attributes of a figure's node."""
    symbol = placed.symbol
    text = dot_string("\n".join(line.text for line in symbol.lines))
    styles = ["filled"]
    if symbol.shape == "actor":
        styles.append("rounded")
        yield f"label={text}"
    else:
        yield f'label="{_marking(symbol.tokens)}", xlabel={text}'
    if symbol.highlight == "fault":
        styles.append("dashed")
    yield f"shape={'circle' if symbol.shape == 'place' else 'box'}"
    yield f'style="{",".join(styles)}", fillcolor={_FILLS.get(symbol.shape, "white")}'
    yield f"width={placed.box.width / _POINTS_PER_INCH:.2f}, height={placed.box.height / _POINTS_PER_INCH:.2f}"
    x, y = placed.box.centre
    yield f'pos="{x:.0f},{-y:.0f}"'
    if symbol.highlight:
        yield _HIGHLIGHTS[symbol.highlight]


def _link_attributes(link: Link) -> Iterator[str]:
    """Yield the attributes of a figure's arc, which may stand for a place."""
    texts = [_marking(link.tokens) if link.tokens <= _MOST_DOTS else f"{link.tokens}•"]
    texts += [line.text for line in link.lines]
    yield f"label={dot_string(' '.join(filter(None, texts)))}"
    if link.source_weight:
        yield f"taillabel={dot_string(link.source_weight)}, headlabel={dot_string(link.target_weight)}"
    if link.head != "arrow":
        yield "dir=both" if link.head == "both" else "arrowhead=odot"
    if link.highlight:
        yield _HIGHLIGHTS[link.highlight]
    if link.highlight == "fault":
        yield "style=dashed"


def _marking(tokens: int) -> str:
    return "•" * tokens if tokens <= _MOST_DOTS else str(tokens)


def dot_string(text: str) -> str:
    """Return a text in quotes. Graphviz expands both backslash escapes and HTML entities, so both are escaped."""
    text = UNWRITABLE.sub("\ufffd", text)
    text = text.replace("\\", "\\\\").replace('"', '\\"').replace("&", "&amp;")
    text = text.replace("\r\n", "\n").replace("\r", "\n").replace("\n", "\\n")
    return f'"{text}"'
