"""Converts the coordinates of GreatSPN's editor, which are on a grid, to those of a net, which are called points."""

from pnml_tools.formats.greatspn.conventions import GRID
from pnml_tools.model.elements import Point


def in_points(on_grid: Point | None) -> Point | None:
    """Return a size, or the position of a top left corner, in points."""
    if on_grid is None:
        return None
    x, y = on_grid
    return round(x * GRID, 2), round(y * GRID, 2)


def centre_in_points(on_grid: Point) -> Point:
    """Return a bend of an arc or the centre of a node in points. On the grid it is a unit beyond the corner."""
    x, y = on_grid
    return round((x - 1) * GRID, 2), round((y - 1) * GRID, 2)
