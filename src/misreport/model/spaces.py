"""Where agents and facilities can be. Only a space knows distance."""

import math
from bisect import bisect_left
from collections.abc import Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from itertools import pairwise
from typing import Any, ClassVar

import numpy as np

from misreport.errors import BadInput, unknown, usual
from misreport.model.compiled import Floats, Ints, compiled
from misreport.model.cover import Cover, shortest_cover
from misreport.model.files import parse_number
from misreport.model.reals import Number


@dataclass(frozen=True)
class Space:
    """The line, or the part of it between `lo` and `hi` (None where it does not end)."""

    name: str = "line"
    lo: Number = None
    hi: Number = None
    circular: ClassVar[bool] = False

    @property
    def kind(self) -> str:
        return self.name.partition(":")[0]

    @property
    def length(self) -> Number:
        return math.inf if self.hi is None else self.hi - self.lo

    @property
    def limits(self) -> tuple[float, float]:
        return (
            -math.inf if self.lo is None else float(self.lo),
            math.inf if self.hi is None else float(self.hi),
        )

    @property
    def period(self) -> float:
        """For compiled loops: the distance after which locations repeat."""
        return float(self.length) if self.circular else math.inf

    def in_floats(self) -> "Space":
        lo, hi = (None if end is None else float(end) for end in (self.lo, self.hi))
        return replace(self, lo=lo, hi=hi)

    def __contains__(self, location: Number) -> bool:
        return (self.lo is None or location >= self.lo) and (self.hi is None or location <= self.hi)

    def __str__(self) -> str:
        return self.name

    def distance(self, a: Any, b: Any) -> Any:
        """Between two locations, or between arrays of them."""
        return abs(a - b)

    def wrap(self, location: Number) -> Number:
        """The usual name of a location."""
        return location

    def project(self, locations: Floats) -> Floats:
        """The nearest locations that are in the space."""
        return locations if self.lo is None else np.clip(locations, *self.limits)

    def displacements(self, origin: Number, target: Number) -> tuple[Number, ...]:
        """The signed lengths of the routes to the target that can be, or become, shortest."""
        return (target - origin,)

    def nearest(self, location: Number, facilities: Sequence[Number]) -> Number:
        """The distance to the nearest facility. More than eight of them must be sorted."""
        if len(facilities) > 8:
            place = bisect_left(facilities, location)
            facilities = (facilities[place - 1], facilities[place % len(facilities)])
        return min(self.distance(location, facility) for facility in facilities)

    def furthest(self, locations: Sequence[Number], facilities: Sequence[Number]) -> Number:
        """The largest distance to a nearest facility. More than eight locations must be sorted."""
        n = len(locations)
        if n > 8 + 4 * len(facilities):
            # It is at an end, or next to a point halfway between two facilities.
            row = sorted(facilities)
            neighbours = pairwise([*row, row[0] + self.hi] if self.circular else row)
            places = [0, *(bisect_left(locations, self.wrap((a + b) / 2)) for a, b in neighbours)]
            locations = [locations[(place - back) % n] for place in places for back in (0, 1)]
        return max(self.nearest(at, facilities) for at in locations)

    def batch_nearest(self, points: Floats, owners: Ints, facilities: Floats) -> Floats:
        """From each row of `points[owners]` to the nearest facility of its row (inf: absent)."""
        return _nearest(points, owners, facilities, self.period)

    def shortest_cover(self, locations: Sequence[Number], k: int) -> Cover:
        cover = shortest_cover(locations, k)
        return cover if self.hi is None else cover.padded(k, self.hi)


@dataclass(frozen=True)
class Circle(Space):
    """Locations lie in [0, length)."""

    circular: ClassVar[bool] = True

    def __contains__(self, location: Number) -> bool:
        return bool(0 <= location < self.hi)

    def distance(self, a: Any, b: Any) -> Any:
        gap = abs(a - b)
        if isinstance(gap, np.ndarray):
            length = self.hi if gap.dtype == object else float(self.hi)
            return np.minimum(gap % length, length - gap % length)
        return min(gap % self.hi, self.hi - gap % self.hi)

    def wrap(self, location: Number) -> Number:
        return location % self.hi

    def project(self, locations: Floats) -> Floats:
        wrapped = locations % self.period
        # A tiny negative location rounds up to the length itself.
        return np.where(wrapped < self.period, wrapped, 0.0)

    def displacements(self, origin: Number, target: Number) -> tuple[Number, ...]:
        ahead = (target - origin) % self.hi
        return tuple(ahead + turns * self.hi for turns in (-2, -1, 0, 1))

    def shortest_cover(self, locations: Sequence[Number], k: int) -> Cover:
        cover = shortest_cover(locations, k, self.hi)
        return cover.padded(k, cover.starts[0] + self.hi)


@compiled
def _nearest(points: Floats, owners: Ints, facilities: Floats, period: float) -> Floats:
    distances = np.full((len(owners), points.shape[1]), np.inf)
    for row in range(len(owners)):
        owner = owners[row]
        for f in range(facilities.shape[1]):
            facility = facilities[row, f]
            if facility < np.inf:
                for i in range(points.shape[1]):
                    gap = abs(points[owner, i] - facility)
                    distances[row, i] = min(distances[row, i], gap, abs(period - gap))
    return distances


LINE = Space()
SPACE_FORMS = ("line", "half-line", "interval:A,B", "circle:LENGTH")


def parse_space(spec: str) -> Space:
    forms = {form.partition(":")[0]: form for form in SPACE_FORMS}
    spec = usual(spec, forms)
    kind, _, argument = spec.partition(":")
    if kind not in forms:
        raise unknown("space", kind, forms)
    numbers = [parse_number(text) for text in argument.split(",")] if argument else []
    if any(number and not 1e-100 < abs(number) < 1e100 for number in numbers):
        raise BadInput(f"Space {spec!r} is out of range. Keep its size between 1e-100 and 1e100.")
    match kind, numbers:
        case "line", []:
            return LINE
        case "half-line", []:
            return Space(kind, Fraction(0))
        case "interval", [lo, hi]:
            if lo >= hi:
                raise BadInput(f"Space {spec!r} is empty or a point: A must be less than B.")
            if float(lo) == float(hi):
                raise BadInput(f"Space {spec!r} is too short for its ends. Shift it towards 0.")
            return Space(spec, lo, hi)
        case "circle", [length]:
            if length <= 0:
                raise BadInput(f"Space {spec!r} needs a positive length.")
            return Circle(spec, Fraction(0), length)
    raise BadInput(f"Cannot read the space {spec!r}: write {forms[kind]}.")
