"""A TikZ picture of the net, as a document that compiles; copy its `tikzpicture` into a paper."""

from __future__ import annotations

from collections.abc import Iterator

from pnml_tools.formats.core.captions import inscription, timing
from pnml_tools.formats.core.tex import tex
from pnml_tools.model.elements import Node, Place, Point
from pnml_tools.model.net import Net, nodes

_HEAD = r"""\documentclass{article}
\usepackage[margin=1cm,landscape]{geometry}
\usepackage{graphicx,tikz}
\usetikzlibrary{arrows.meta}
\pagestyle{empty}
\begin{document}
\noindent\resizebox{%.0fpt}{!}{\begin{tikzpicture}[x=1pt, y=-1pt, >=Stealth, font=\small,
  place/.style={circle, draw, thick, minimum size=22pt, inner sep=0pt},
  transition/.style={rectangle, fill, minimum width=6pt, minimum height=22pt, inner sep=0pt}]
"""
#: Lengths in TeX's points. The margin is room for the captions of the outermost nodes.
_MARGIN = 100
_PAGE_WIDTH = 700
_PAGE_HEIGHT = 500
#: TeX has no length above 16,383 points, so a larger drawing is shrunk to this.
_LONGEST_SIDE = 8000
#: More tokens are shown as a number.
_MOST_DOTS = 2


def write(net: Net) -> Iterator[str]:
    """Yield the text of a LaTeX document with the net's picture, which is scaled down to fit the page."""
    points = [node.position or (0, 0) for node in nodes(net)] or [(0, 0)]
    xs = [x for x, _ in points]
    ys = [y for _, y in points]
    left = min(xs)
    top = min(ys)
    width = max(xs) - left + _MARGIN
    height = max(ys) - top + _MARGIN
    shrink = min(1, _LONGEST_SIDE / max(width, height))

    def coordinate(point: Point) -> str:
        x, y = point
        return f"({(x - left) * shrink:.1f},{(y - top) * shrink:.1f})"

    page_scale = min(1, _PAGE_WIDTH / width, _PAGE_HEIGHT / height)
    yield _HEAD % (width * page_scale)
    names = {node.id: f"n{number}" for number, node in enumerate(nodes(net))}
    for node in nodes(net):
        yield from _node_commands(node, names[node.id], coordinate(node.position or (left, top)))
    joined = {(arc.source, arc.target) for arc in net.arcs}
    for arc in net.arcs:
        tip = "-{Circle[open]}" if arc.kind == "inhibitor" else "->"
        bends = "".join(f" -- {coordinate(bend)}" for bend in arc.bends)
        would_cover_reverse = not arc.bends and (arc.target, arc.source) in joined
        last_leg = "to[bend left=20]" if would_cover_reverse else "--"
        label = inscription(arc)
        caption = f" node[auto] {{{tex(label)}}}" if label else ""
        yield f"  \\draw[{tip}] ({names[arc.source]}){bends} {last_leg}{caption} ({names[arc.target]});\n"
    yield "\\end{tikzpicture}}\n\\end{document}\n"


def _node_commands(node: Node, tikz_name: str, coordinate: str) -> Iterator[str]:
    """Yield the commands that draw a node with its tokens, its name below it, and its time above it."""
    style = "transition"
    marking = ""
    if isinstance(node, Place):
        style = "place"
        marking = f"${node.tokens}$" if node.tokens > _MOST_DOTS else r"$\bullet$" * node.tokens
    yield f"  \\node[{style}] ({tikz_name}) at {coordinate} {{{marking}}};\n"
    yield f"  \\node[below] at ({tikz_name}.south) {{{tex(node.name or node.id)}}};\n"
    caption = timing(node)
    if caption:
        yield f"  \\node[above] at ({tikz_name}.north) {{{tex(caption)}}};\n"
