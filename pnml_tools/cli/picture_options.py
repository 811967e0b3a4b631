"""The options for the picture of a net, which `draw` and `batch` share."""

from enum import StrEnum
from typing import Annotated

import typer

_LAYOUT_HELP = "Lay the net out anew, or as its file does. By default as its file does if that fits a page."
_STYLE_HELP = "Draw places as circles, or as arcs with their tokens and times. By default as its format has them."


class Layout(StrEnum):
    """The choices of `--layout`."""

    layers = "layers"
    rings = "rings"
    file = "file"


class Style(StrEnum):
    """The choices of `--style`."""

    places = "places"
    arcs = "arcs"


LayoutOption = Annotated[Layout | None, typer.Option("--layout", help=_LAYOUT_HELP)]
StyleOption = Annotated[Style | None, typer.Option("--style", help=_STYLE_HELP)]
