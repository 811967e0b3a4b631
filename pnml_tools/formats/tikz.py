"""A TikZ picture of the net, as a document that compiles. A paper needs its `tikzpicture`, and `arrows.meta`.

The picture has its size in print. It is the scene that the SVG shows too, with a style for each kind of node and arc.
"""

from __future__ import annotations

import re
from collections.abc import Iterator, Sequence

from pnml_tools.formats.core.notation import net_scene
from pnml_tools.formats.core.tex import tex
from pnml_tools.layout.scene import (
    ACTOR_CORNER_RADIUS,
    FONT_SIZE,
    INHIBITOR_RADIUS,
    LEAST_POINTS,
    TOKEN_RADIUS,
    Box,
    Curve,
    Label,
    PlacedLink,
    PlacedSymbol,
    Scene,
)
from pnml_tools.model.elements import Point
from pnml_tools.model.net import Net

_HEAD = r"""\documentclass{article}
\usepackage[paperwidth=%(paper_width).1fbp,paperheight=%(paper_height).1fbp,margin=0bp]{geometry}
\usepackage{graphicx,tikz}
\usetikzlibrary{arrows.meta}
\pagestyle{empty}
\begin{document}
\noindent\resizebox{%(width).2fbp}{!}{\begin{tikzpicture}[x=1pt, y=-1pt, line width=0.7pt, >={Stealth[length=5.5pt]},
  nodes={inner sep=0pt, outer sep=0pt, scale=%(node_scale).4g, font=\fontsize{8}{9}\sffamily},
  place/.style={circle, draw, fill=white},
  actor/.style={draw, fill=black!4, rounded corners=%(corner).1fpt},
  untimed/.style={draw, fill=white},
  immediate/.style={draw, fill},
  fixed/.style={draw, fill},
  exponential/.style={draw, fill=white},
  random/.style={draw, fill=black!30},
  arc/.style={black!70},
  leader/.style={black!50, very thin},
  time/.style={text=blue!60!black},
  critical/.style={draw=orange!70!red, line width=1.6pt},
  fault/.style={draw=magenta!70!black, line width=1.6pt, densely dashed}]
"""
#: The paper is so much larger than the picture, in points, and at least as high as a line of text.
_SLACK = 0.3
_LEAST_PAPER_HEIGHT = 12
#: TeX has no length above 16,383 points, so a larger drawing is shrunk to this.
_LONGEST_SIDE = 8000
_TIPS = {"arrow": "->", "both": "<->", "circle": "-"}
_ANCHORS = {"start": "base west", "middle": "base", "end": "base east"}
#: The signs of our own captions that LaTeX has only as commands.
_SIGNS = {"~": r"$\sim$", "∞": r"$\infty$", "×": r"$\times$", "…": r"\dots{}"}
_SIGN = re.compile(f"([{''.join(_SIGNS)}])")


def write(net: Net) -> Iterator[str]:
    """Yield the text of a LaTeX document with the net's picture, in which nothing is marked."""
    scene = net_scene(net, {})
    return tikz_document(scene, ". ".join(scene.sketch.remarks))


def tikz_document(scene: Scene, caption: str) -> Iterator[str]:
    """Yield the text of a LaTeX document with a scene. The caption is a comment, since a paper sets its own."""
    yield from _Picture(scene).lines()
    if caption:
        yield f"% \\caption{{{_text(caption)}}}\n"
    yield "\\end{document}\n"


class _Picture:
    """The commands that draw a scene. They are for a font of 8 pt, and `resizebox` brings them to the size in print."""

    def __init__(self, scene: Scene) -> None:
        self._scene = scene
        longest_side = max(scene.box.width, scene.box.height) * scene.points_per_pixel
        self._shrinking = min(1, _LONGEST_SIDE / longest_side)
        self._pixel = LEAST_POINTS / FONT_SIZE

    def lines(self) -> Iterator[str]:
        """Yield the document up to the end of the picture."""
        scene = self._scene
        scale = scene.points_per_pixel * self._shrinking
        width = scene.box.width * scale
        yield _HEAD % {
            "paper_width": width + _SLACK,
            "paper_height": max(_LEAST_PAPER_HEIGHT, scene.box.height * scale + 2 * _SLACK),
            "width": width + 0.01,
            "node_scale": self._shrinking,
            "corner": ACTOR_CORNER_RADIUS * self._pixel,
        }
        yield f"  \\useasboundingbox (0,0) rectangle {self._point((scene.box.right, scene.box.bottom))};\n"
        for link in scene.links:
            yield from self._link(link)
        for number, symbol in enumerate(scene.symbols):
            yield from self._symbol(symbol, f"n{number}")
        yield "\\end{tikzpicture}}\n"

    def _point(self, point: Point) -> str:
        x, y = point
        scale = self._pixel * self._shrinking
        return f"({(x - self._scene.box.left) * scale:.2f},{(y - self._scene.box.top) * scale:.2f})"

    def _shape(self, box: Box, styles: str, name: str = "") -> str:
        size = f"minimum width={box.width * self._pixel:.1f}pt, minimum height={box.height * self._pixel:.1f}pt"
        return f"  \\node[{styles}, {size}] {name}at {self._point(box.centre)} {{}};\n"

    def _disc(self, command: str, centre: Point, radius: float) -> str:
        return f"  {command} {self._point(centre)} circle[radius={radius * self._pixel * self._shrinking:.2f}pt];\n"

    def _symbol(self, placed: PlacedSymbol, name: str) -> Iterator[str]:
        styles = ", ".join(filter(None, [placed.symbol.shape, placed.symbol.highlight]))
        yield self._shape(placed.box, styles, f"({name}) ")
        yield from self._marks(placed.dots, placed.labels)

    def _link(self, placed: PlacedLink) -> Iterator[str]:
        styles = ", ".join(filter(None, [placed.link.highlight or "arc", _TIPS[placed.link.head]]))
        yield f"  \\draw[{styles}] {self._path(placed.path)};\n"
        if placed.circle:
            yield self._disc("\\draw[fill=white]", placed.circle, INHIBITOR_RADIUS)
        if placed.disc:
            yield self._shape(placed.disc, "place")
        yield from self._marks(placed.dots, placed.labels)

    def _path(self, path: Sequence[Curve]) -> str:
        steps = [self._point(path[0].start)]
        for curve in path:
            _, first_control, second_control, end = map(self._point, curve)
            controls = f".. controls {first_control} and {second_control} .."
            steps.append(f"{'--' if curve.is_straight else controls} {end}")
        return " ".join(steps)

    def _marks(self, dots: Sequence[Point], labels: Sequence[Label]) -> Iterator[str]:
        """Yield the commands for the tokens and the texts of a node or an arc."""
        for dot in dots:
            yield self._disc("\\fill", dot, TOKEN_RADIUS)
        for label in labels:
            if label.leader:
                yield f"  \\draw[leader] {' -- '.join(map(self._point, label.leader))};\n"
            if label.covers_arc:
                yield self._shape(label.box, "fill=white, fill opacity=0.8")
            for point, line in label.baselines():
                style = "time, " if line.role == "time" else ""
                anchor = _ANCHORS[label.anchor]
                yield f"  \\node[{style}anchor={anchor}] at {self._point(point)} {{{_text(line.text)}}};\n"


def _text(text: str) -> str:
    """Return a text as LaTeX that prints it and runs nothing."""
    return "".join(_SIGNS.get(part) or tex(part) for part in _SIGN.split(text))
