"""A TikZ picture of the net, as a document that compiles; copy its `tikzpicture` into a paper."""

from __future__ import annotations

from collections.abc import Iterator

from pnml_tools.formats.core.captions import inscription, timing
from pnml_tools.formats.core.tex import tex
from pnml_tools.model.elements import Place, Point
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


def write(net: Net) -> Iterator[str]:
    points = [node.position or (0, 0) for node in nodes(net)] or [(0, 0)]
    left, top = min(x for x, _ in points), min(y for _, y in points)
    width, height = max(x for x, _ in points) - left + 100, max(y for _, y in points) - top + 100
    shrink = min(1, 8000 / max(width, height))  # TeX has no length above 16,383 points.

    def at(point: Point) -> str:
        return f"({(point[0] - left) * shrink:.1f},{(point[1] - top) * shrink:.1f})"

    yield _HEAD % (width * min(1, 700 / width, 500 / height))
    names = {node.id: f"n{number}" for number, node in enumerate(nodes(net))}
    for node in nodes(net):
        kind, tokens = ("place", node.tokens) if isinstance(node, Place) else ("transition", 0)
        marking = f"${tokens}$" if tokens > 2 else r"$\bullet$" * tokens
        name = names[node.id]
        yield f"  \\node[{kind}] ({name}) at {at(node.position or (left, top))} {{{marking}}};\n"
        yield f"  \\node[below] at ({name}.south) {{{tex(node.name or node.id)}}};\n"
        if caption := timing(node):
            yield f"  \\node[above] at ({name}.north) {{{tex(caption)}}};\n"
    pairs = {(arc.source, arc.target) for arc in net.arcs}
    for arc in net.arcs:
        tip = "-{Circle[open]}" if arc.kind == "inhibitor" else "->"
        bends = "".join(f" -- {at(bend)}" for bend in arc.bends)
        join = "to[bend left=20]" if not arc.bends and (arc.target, arc.source) in pairs else "--"
        caption = f" node[auto] {{{tex(text)}}}" if (text := inscription(arc)) else ""
        yield f"  \\draw[{tip}] ({names[arc.source]}){bends} {join}{caption} ({names[arc.target]});\n"
    yield "\\end{tikzpicture}}\n\\end{document}\n"
