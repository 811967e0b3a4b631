"""The geometry of paths, which are lists of cubic Bézier curves. Points are computed with as complex numbers."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from itertools import pairwise

from pnml_tools.layout.scene import Curve
from pnml_tools.model.elements import Point

#: A corner of a polyline is rounded from at most so far before it.
_CORNER_REACH = 22
#: The control points of a rounded corner lie this share of the way towards it, which gives nearly a circular arc.
_CORNER_PULL = 0.6
#: A border is found to within this distance.
_PRECISION = 0.3


def as_complex(point: Point) -> complex:
    """Return a point as a complex number."""
    return complex(*point)


def as_point(number: complex) -> Point:
    """Return a complex number as a point."""
    return number.real, number.imag


def direction_of(vector: complex) -> complex:
    """Return a vector scaled to length 1. One of length 0 points to the right."""
    return vector / abs(vector) if vector else 1


def line(start: Point, end: Point) -> Curve:
    """Return a straight line."""
    return Curve(start, start, end, end)


def arch(start: Point, end: Point, height: float, *, inset: float) -> Curve:
    """Return a curve that rises so high to the left of a line. Its control points are `inset` along it, as a share."""
    first = as_complex(start)
    last = as_complex(end)
    along = last - first
    aside = -1j * direction_of(along) * height * 4 / 3  # A curve goes three quarters of the way to its controls.
    return Curve(start, as_point(first + inset * along + aside), as_point(last - inset * along + aside), end)


def rounded_polyline(points: Sequence[Point]) -> list[Curve]:
    """Return the path along some points, with its corners rounded."""
    path = []
    reached = points[0]
    for before, corner, after in zip(*(map(as_complex, points[skipped:]) for skipped in range(3))):
        entry = corner + direction_of(before - corner) * min(_CORNER_REACH, abs(before - corner) / 2)
        leaving = corner + direction_of(after - corner) * min(_CORNER_REACH, abs(after - corner) / 2)
        first_control = entry + _CORNER_PULL * (corner - entry)
        second_control = leaving + _CORNER_PULL * (corner - leaving)
        path.append(line(reached, as_point(entry)))
        path.append(Curve(*map(as_point, (entry, first_control, second_control, leaving))))
        reached = as_point(leaving)
    path.append(line(reached, points[-1]))
    return [curve for curve in path if math.dist(curve.start, curve.end) > 0.01] or path[-1:]


def point_at(curve: Curve, share: float) -> Point:
    """Return the point of a curve for a parameter between 0 and 1."""
    (x0, y0), (x1, y1), (x2, y2), (x3, y3) = curve
    rest = 1 - share
    if curve.is_straight:
        return rest * x0 + share * x3, rest * y0 + share * y3
    w0 = rest**3
    w1 = 3 * rest * rest * share
    w2 = 3 * rest * share * share
    w3 = share**3
    return w0 * x0 + w1 * x1 + w2 * x2 + w3 * x3, w0 * y0 + w1 * y1 + w2 * y2 + w3 * y3


def _rough_length(curve: Curve) -> float:
    """Return the length of a curve's control polygon, which is at least its own."""
    return sum(map(math.dist, curve, curve[1:]))


def samples(path: Sequence[Curve], step: float, most: int) -> list[Point]:
    """Return points along a path, with both its ends: about `step` apart, but at most so many on each curve."""
    points = [path[0].start]
    for curve in path:
        count = min(most, max(1, math.ceil(_rough_length(curve) / step)))
        points += [point_at(curve, number / count) for number in range(1, count + 1)]
    return points


def reversed_path(path: Sequence[Curve]) -> list[Curve]:
    """Return the same path in the other direction."""
    return [Curve(*reversed(curve)) for curve in reversed(path)]


def from_border(path: Sequence[Curve], is_inside: Callable[[Point], bool]) -> list[Curve]:
    """Return a path that starts inside a shape, from where it leaves that shape. If it never does, it stays whole."""
    for index, curve in enumerate(path):
        # A self-loop also ends inside the shape, but its middle is outside.
        outside = next((share for share in (0.5, 1.0) if not is_inside(point_at(curve, share))), None)
        if outside is None:
            continue
        inside = 0.0
        length = _rough_length(curve)
        while (outside - inside) * length > _PRECISION:
            middle = (inside + outside) / 2
            if is_inside(point_at(curve, middle)):
                inside = middle
            else:
                outside = middle
        return [_remainder(curve, outside), *path[index + 1 :]]
    return list(path)


def _remainder(curve: Curve, share: float) -> Curve:
    """Return the part of a curve after a parameter, by de Casteljau's algorithm."""
    if curve.is_straight:
        return line(point_at(curve, share), curve.end)
    points = list(map(as_complex, curve))
    last_points = [points[-1]]
    while len(points) > 1:
        points = [one + share * (other - one) for one, other in pairwise(points)]
        last_points.append(points[-1])
    return Curve(*map(as_point, reversed(last_points)))


class Track:
    """A path as a polyline, on which points are found by their distance from its start."""

    def __init__(self, points: Sequence[Point]) -> None:
        self.points = points
        self.length = sum(math.dist(one, other) for one, other in pairwise(points))

    def at(self, distance: float) -> tuple[complex, complex]:
        """Return the point at a distance from the start, and the direction of the path there."""
        for one, other in pairwise(map(as_complex, self.points)):
            direction = direction_of(other - one)
            if distance <= abs(other - one):
                return one + direction * distance, direction
            distance -= abs(other - one)
        return other, direction
