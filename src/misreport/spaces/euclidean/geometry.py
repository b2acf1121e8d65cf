"""Points with several coordinates: anywhere, in the unit cube, or on the simplex."""

import math
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any, Self

import numpy as np

from misreport.model.space import Space
from misreport.numeric.compiled import Floats, Ints, broadcast, floats
from misreport.numeric.numerals import simplest_between
from misreport.numeric.reals import Number
from misreport.spaces.euclidean import norms
from misreport.spaces.euclidean.norms import EUCLIDEAN, Norm

Point = tuple[Number, ...]
_LARGEST = 1e150
"""The square of a longer vector would overflow."""
_PLAIN_FLOATS = (float, np.float64)
_PLAIN_NUMBERS = {*_PLAIN_FLOATS, int}
_GRAIN = 2.0**-52
"""Multiples of this add up without rounding, so the shares of a code sum to exactly 1."""
_SHARE_ERROR = Fraction(1, 2**48)
"""A share in a code is this near to the fraction that was meant."""
_SIMPLE_DENOMINATOR = 2**20
_SUM_ERROR = 1e-12
"""Shares whose sum is this near to 1 are off by rounding alone."""


@dataclass(frozen=True)
class EuclideanGeometry(Space):
    name: str = "plane"
    dimension: int = 2
    norm: Norm = EUCLIDEAN
    rounded: bool = False
    """Whether distances come as floats."""
    is_quick = True

    def __post_init__(self) -> None:
        object.__setattr__(self, "shape", (self.dimension,))

    def __str__(self) -> str:
        return self.name + f", norm {norms.norm_name(self.norm)}" * (self.norm != EUCLIDEAN)

    @property
    def kind(self) -> str:
        return self.name.partition(":")[0]

    @property
    def effort(self) -> float:
        return self.dimension * (1 if self.norm in (1, 2, math.inf) else 8)

    def __contains__(self, location: Any) -> bool:
        if type(location) is not tuple or len(location) != self.dimension:
            return False
        return not any(type(x) in (str, tuple) for x in location) and self._holds(location)

    def _holds(self, point: Point) -> bool:
        return True

    def distance(self, a: Any, b: Any) -> Any:
        """Between two points, or between arrays of them."""
        if type(a[0]) in _PLAIN_FLOATS and type(b[0]) in _PLAIN_FLOATS and self.norm == 2:
            return math.dist(a, b)
        if hasattr(a[0], "__len__") or hasattr(b[0], "__len__"):
            return self.batch_distance(floats(a), floats(b))
        found = norms.length([x - y for x, y in zip(a, b, strict=True)], self.norm)
        return float(found) if self.rounded and not isinstance(found, float) else found

    def in_floats(self) -> Self:
        return replace(self, rounded=True)

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.random((*size, self.dimension))

    def encode(self, locations: Any) -> Floats:
        listed = list(locations)
        return floats(listed) if listed else np.empty((0, self.dimension))

    def decode(self, codes: Floats) -> tuple[Point, ...]:
        return tuple(tuple(map(Fraction, code)) for code in codes.tolist())

    def as_given(self, profiles: Floats) -> list[list[Point]]:
        # NumPy makes tuples of records, far sooner than a loop would.
        return floats(profiles).view([("", float)] * self.dimension)[..., 0].tolist()

    def quick_code(self, value: Any) -> Sequence[float] | None:
        point = value.tolist() if type(value) is np.ndarray else value
        if type(point) not in (tuple, list) or len(point) != self.dimension:
            return None
        if type(point[0]) not in _PLAIN_NUMBERS or type(point[-1]) not in _PLAIN_NUMBERS:
            return None
        return point if math.hypot(*point) < _LARGEST and self._nearly_holds(point) else None

    def _nearly_holds(self, point: Any) -> bool:
        return self._holds(point)

    def batch_distance(self, a: Floats, b: Floats) -> Floats:
        both = broadcast(a, b)
        first, second = (each.reshape(-1, self.dimension) for each in both)
        return norms.distances(first, second, float(self.norm)).reshape(both[0].shape[:-1])

    def batch_nearest(self, points: Floats, owners: Ints, facilities: Floats) -> Floats:
        return norms.nearest(floats(points), owners, floats(facilities), float(self.norm))

    def batch_reach(self, points: Floats, locations: Floats) -> Floats:
        """Coordinates may come from different agents, and in turned axes too."""
        low, high = locations.min(axis=0), locations.max(axis=0)
        to_corner = self.batch_distance(np.maximum(points - low, high - points), 0 * low)
        return floats(math.sqrt(2) * to_corner)


@dataclass(frozen=True)
class CubeGeometry(EuclideanGeometry):
    @property
    def length(self) -> Number:
        return Fraction(1)

    @property
    def magnitude(self) -> float:
        return 1.0

    def _holds(self, point: Point) -> bool:
        return all(0 <= x <= 1 for x in point)

    def clamped(self, location: Point) -> Point:
        return tuple(min(max(x, Fraction(0)), Fraction(1)) for x in location)

    def project(self, codes: Floats) -> Floats:
        return np.clip(codes, 0.0, 1.0)


@dataclass(frozen=True)
class SimplexGeometry(CubeGeometry):
    """Shares that sum to 1."""

    def _holds(self, point: Point) -> bool:
        return all(x >= 0 for x in point) and sum(point) == 1

    def _nearly_holds(self, point: Any) -> bool:
        return bool(min(point) >= 0 and abs(sum(point) - 1) < _SUM_ERROR)

    def clamped(self, location: Point) -> Point:
        """The largest share makes up a small difference, so that the others stay as they are."""
        shares = [max(x, Fraction(0)) for x in location]
        whole, largest = sum(shares), shares.index(max(shares))
        if whole and abs(whole - 1) >= shares[largest] / 2:
            return tuple(x / whole for x in shares)
        shares[largest] += 1 - whole
        return tuple(shares)

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return self.project(rng.dirichlet(np.ones(self.dimension), size))

    def from_numbers(self, numbers: Sequence[Any]) -> Point:
        return (*numbers[:-1], 1 - sum(numbers[:-1]))

    def meant(self, codes: Floats) -> tuple[Point, ...]:
        def simple(x: Fraction) -> Fraction:
            near = simplest_between(x - _SHARE_ERROR, x + _SHARE_ERROR)
            return near if near.denominator <= _SIMPLE_DENOMINATOR else x

        return tuple(self.clamped(tuple(map(simple, at))) for at in self.decode(codes))

    def batch_along(self, distances: Floats) -> Floats:
        """Along the edge from the first corner to the second."""
        codes = np.zeros((*np.shape(distances), self.dimension))
        codes[..., 0], codes[..., 1] = 1 - distances, distances
        return self.project(codes)

    def project(self, codes: Floats) -> Floats:
        """All shares are lowered by one amount, and cut off at 0."""
        rows = np.array(codes, float).reshape(-1, self.dimension)
        outside = (rows < 0).any(axis=1) | (np.abs(rows.sum(axis=1) - 1) > _SUM_ERROR)
        far = rows[outside] - rows[outside].max(axis=1, keepdims=True)
        levels = (np.sort(far)[:, ::-1].cumsum(axis=1) - 1) / np.arange(1, self.dimension + 1)
        rows[outside] = np.maximum(far - levels.max(axis=1, keepdims=True), 0)
        rows = np.round(rows / _GRAIN) * _GRAIN
        rows[np.arange(len(rows)), rows.argmax(axis=1)] += 1 - rows.sum(axis=1)
        return rows.reshape(np.shape(codes))
