"""The outlines of marks, as lists of points."""

import math
from collections.abc import Iterable, Sequence

from misreport.drawing.scene import Point

HalfPlane = tuple[float, float, float]
"""(a, b, c) holds the points with a·x + b·y + c ≥ 0."""


def rectangle(left: float, top: float, right: float, bottom: float) -> list[Point]:
    return [(left, top), (right, top), (right, bottom), (left, bottom)]


def square(at: Point, side: float) -> list[Point]:
    return rectangle(at[0] - side / 2, at[1] - side / 2, at[0] + side / 2, at[1] + side / 2)


def _around(at: Point, radii: Sequence[float]) -> list[Point]:
    angles = (math.tau * i / len(radii) for i in range(len(radii)))
    return [(at[0] + r * math.sin(a), at[1] - r * math.cos(a)) for r, a in zip(radii, angles)]


def disc(at: Point, radius: float) -> list[Point]:
    return _around(at, [radius] * max(6, round(2.4 * radius)))


def star(at: Point, radius: float) -> list[Point]:
    return _around(at, [radius, 0.45 * radius] * 5)


def closed(points: Sequence[Point]) -> list[Point]:
    return [*points, *points[:1]]


def between(a: Point, b: Point, share: float) -> Point:
    return a[0] + share * (b[0] - a[0]), a[1] + share * (b[1] - a[1])


def bar(a: Point, b: Point, width: float) -> list[Point]:
    scale = width / 2 / (math.dist(a, b) or 1)
    x, y = (a[1] - b[1]) * scale, (b[0] - a[0]) * scale
    return [(a[0] + x, a[1] + y), (b[0] + x, b[1] + y), (b[0] - x, b[1] - y), (a[0] - x, a[1] - y)]


def bow(a: Point, b: Point, bulge: float) -> list[Point]:
    """A point every few pixels on a curve whose middle is `bulge` to the left of the way."""
    length = math.dist(a, b)
    x, y, steps = (b[1] - a[1]) / length, (a[0] - b[0]) / length, max(8, round(length / 3))
    lifted = ((between(a, b, t), 4 * bulge * t * (1 - t)) for t in _shares(steps))
    return [(at[0] + lift * x, at[1] + lift * y) for at, lift in lifted]


def _shares(steps: int) -> list[float]:
    return [i / steps for i in range(steps + 1)]


def head(tail: Point, tip: Point, length: float = 8) -> list[Point]:
    (x, y), heading = tip, math.atan2(tip[1] - tail[1], tip[0] - tail[0])
    barbs = (heading - 0.4, heading + 0.4)
    return [tip, *((x - length * math.cos(a), y - length * math.sin(a)) for a in barbs)]


def clipped(polygon: Sequence[Point], limits: Iterable[HalfPlane]) -> list[Point]:
    """The part of a convex polygon that lies in all the half-planes."""
    corners = list(polygon)
    for a, b, c in limits:
        heights = [a * x + b * y + c for x, y in corners]
        kept = []
        for i, height in enumerate(heights):
            if (heights[i - 1] < 0) != (height < 0):
                share = heights[i - 1] / (heights[i - 1] - height)
                kept.append(between(corners[i - 1], corners[i], share))
            kept += [corners[i]] * (height >= 0)
        corners = kept
    return corners
