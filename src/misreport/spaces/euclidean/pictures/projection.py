"""The plane on which a witness is drawn."""

import math
from collections.abc import Iterator, Sequence
from fractions import Fraction

import numpy as np

from misreport.drawing.illustrator import ShownWitness
from misreport.drawing.scene import Point
from misreport.drawing.shapes import HalfPlane
from misreport.model.locations import Location
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.euclidean.geometry import CubeGeometry, EuclideanGeometry, SimplexGeometry

Vector = tuple[Fraction, ...]
_FURTHEST = 1e100
_COLLINEAR = 1e-9
"""A point that is off a line by less than this share of its distance spans no plane with it."""


class Projection:
    """Onto a plane through the first liar's true location and its report.

    Drawn coordinates count from that location in units near the size of the lie. They are found by
    subtracting fractions, so a small profile far from 0 loses no digits.
    """

    def __init__(self, space: EuclideanGeometry, witness: ShownWitness):
        self.space, self.witness, self.liar = space, witness, witness.liars[0]
        self.origin, self.said = witness.truth[self.liar], witness.reports[self.liar]
        self.points = list(
            dict.fromkeys([*witness.truth, *witness.reports, *witness.legend.places])
        )
        # If the lie is about another field, any other point gives a direction.
        others = [self.said, *self.points, self.corner(0), self.corner(1)]
        self.lie = _less(next(at for at in others if at != self.origin), self.origin)
        size = max(map(abs, self.lie))
        self.unit = Fraction(2) ** (size.numerator.bit_length() - size.denominator.bit_length())
        self._offsets: dict[Location, Floats] = {}
        self.is_triangle = isinstance(space, SimplexGeometry) and space.dimension == 3
        self.coordinates: list[int] = []
        """The two that are drawn, if the plane is parallel to their axes."""
        self.third: Location | None = None
        """Otherwise, a third point of the plane."""
        self.axes = self._axes()
        self._basis = floats(self.axes)

    def corner(self, i: int) -> Vector:
        return tuple(Fraction(j == i) for j in range(self.space.dimension))

    def _axes(self) -> list[Vector]:
        dimensions = range(self.space.dimension)
        if self.is_triangle:
            return [_of_length_one(tuple(map(Fraction, v))) for v in ((-1, 1, 0), (-1, -1, 2))]
        varying = [i for i in dimensions if any(at[i] != self.origin[i] for at in self.points)]
        if len(varying) <= 2 and not isinstance(self.space, SimplexGeometry):
            self.coordinates = sorted(list(dict.fromkeys([*varying, 0, 1]))[:2])
            return list(map(self.corner, self.coordinates))
        # A plane through points of the space meets the cube or the simplex in more than a line.
        first = _of_length_one(self.lie)
        self.third = self._furthest(self.points, first) or self._furthest(self._spare(), first)
        way = _less(self.third, self.origin)
        along = _dot(way, first) / _dot(first, first)
        return [first, _of_length_one(_less(way, [along * x for x in first]))]

    def _spare(self) -> list[Vector]:
        corners = list(map(self.corner, range(min(self.space.dimension, 4))))
        if isinstance(self.space, CubeGeometry):
            return corners
        return [_less(self.origin, [-self.unit * x for x in corner]) for corner in corners]

    def _furthest(self, points: Sequence[Vector], axis: Vector) -> Vector | None:
        offsets, line = floats([self._offset(at) for at in points]), floats(axis)
        off = np.linalg.norm(offsets - np.outer(offsets @ line, line), axis=1)
        off[off <= _COLLINEAR * np.linalg.norm(offsets, axis=1)] = 0
        return points[int(off.argmax())] if off.any() else None

    def _offset(self, at: Location) -> Floats:
        if (known := self._offsets.get(at)) is None:
            parts = (_bounded(x / self.unit) for x in _less(at, self.origin))
            known = self._offsets[at] = floats(list(parts))
        return known

    def __call__(self, at: Location) -> Point:
        x, y = (self._basis @ self._offset(at)).tolist()
        return x, y

    def way(self, axis: int, length: float) -> Vector:
        """What moves a location so far along a drawn axis."""
        scale = Fraction(length) * self.unit
        return tuple(scale * x for x in self.axes[axis])

    def limits(self) -> list[HalfPlane]:
        """Where the plane lies in the space."""
        if not isinstance(self.space, CubeGeometry):
            return []
        each = [(a, b, x) for (a, b), x in zip(self._basis.T.tolist(), self.origin) if a or b]
        low = [(a, b, _bounded(x / self.unit)) for a, b, x in each]
        return low + [(-a, -b, _bounded((1 - x) / self.unit)) for a, b, x in each]

    def notes(self, facilities: Sequence[Location]) -> Iterator[str]:
        dimension, witness = self.space.dimension, self.witness
        if self.is_triangle:
            yield "At a corner of the triangle one share is 1."
        if self.is_triangle or dimension == 2:
            return
        if self.coordinates:
            plane = "the coordinates x[{}] and x[{}]".format(*self.coordinates)
        else:
            plane = f"a plane through agent {self.liar} and its report"
            for row, words in ((witness.reports, "the report of agent"), (witness.truth, "agent")):
                if self.third in row:
                    third = f"{words} {row.index(self.third)}"
                    plane = f"the plane through agent {self.liar}, its report and {third}"
        yield f"Projected from {dimension} dimensions onto {plane}."
        offsets = floats([self._offset(at) for at in (*self.points, *facilities)])
        off = np.linalg.norm(offsets - offsets @ self._basis.T @ self._basis, axis=1)
        if (off > _COLLINEAR * np.maximum(1, np.linalg.norm(offsets, axis=1))).any():
            yield "Some marks lie off it, and are further apart than they look."
        else:
            yield "All marks lie in it."


def _less(a: Location, b: Sequence[Fraction]) -> Vector:
    return tuple(x - y for x, y in zip(a, b))


def _dot(a: Vector, b: Vector) -> Fraction:
    return sum((x * y for x, y in zip(a, b)), Fraction(0))


def _bounded(number: Fraction) -> float:
    try:
        return min(max(float(number), -_FURTHEST), _FURTHEST)
    except OverflowError:
        return _FURTHEST if number > 0 else -_FURTHEST


def _of_length_one(way: Vector) -> Vector:
    """Nearly, but as an exact multiple, so that a move along it keeps the sum of the shares."""
    largest = max(map(abs, way))
    scale = Fraction(1 / math.hypot(*(x / largest for x in way))) / largest
    return tuple(scale * x for x in way)
