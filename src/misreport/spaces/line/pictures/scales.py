"""Where a location falls in a drawing."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from fractions import Fraction
from itertools import accumulate, pairwise

from misreport.drawing.scene import Point

_FINEST = Fraction(1, 30)
"""Two locations that are closer than this share of the drawing would look like one."""


@dataclass(frozen=True)
class Scale:
    """Takes locations to shares from 0 to 1, linearly between its knots."""

    knots: list[Fraction]
    shares: list[float]
    true: bool
    """Whether it is to scale."""

    @staticmethod
    def through(locations: Iterable[Fraction], *, stretch: bool = True) -> "Scale":
        """To scale, unless that would hide a gap. Then widths grow with the gaps' logarithms."""
        knots = sorted(set(locations))
        if len(knots) == 1:
            knots = [knots[0] - 1, knots[0] + 1]
        gaps = [b - a for a, b in pairwise(knots)]
        least = min(gaps)
        if not stretch or least >= _FINEST * (knots[-1] - knots[0]):
            return Scale([knots[0], knots[-1]], [0.0, 1.0], True)
        sizes = [_log(gap / least) for gap in gaps]
        widths = [1 + size * min(1.0, 3 / max(1.0, *sizes)) for size in sizes]
        return Scale(knots, [end / sum(widths) for end in accumulate([0.0, *widths])], False)

    def __call__(self, at: Fraction) -> float:
        i = min(max(bisect_right(self.knots, at), 1), len(self.knots) - 1)
        part = float((at - self.knots[i - 1]) / (self.knots[i] - self.knots[i - 1]))
        return self.shares[i - 1] + part * (self.shares[i] - self.shares[i - 1])


def _log(number: Fraction) -> float:
    return math.log(number.numerator) - math.log(number.denominator)


@dataclass(frozen=True)
class Segment:
    """From left to right. Heights point up."""

    left: float
    right: float
    y: float

    def point(self, share: float, height: float = 0.0) -> Point:
        return self.left + share * (self.right - self.left), self.y - height

    def label_place(self, share: float, height: float, width: float) -> Point:
        return self.point(share, height)


@dataclass(frozen=True)
class Ring:
    """Clockwise from the top. Heights point outwards."""

    x: float
    y: float
    radius: float

    def point(self, share: float, height: float = 0.0) -> Point:
        angle, reach = math.tau * share, self.radius + height
        return self.x + reach * math.sin(angle), self.y - reach * math.cos(angle)

    def label_place(self, share: float, height: float, width: float) -> Point:
        """At the sides, a label must move clear by half of its width."""
        x, y = self.point(share, height)
        return x + math.sin(math.tau * share) * math.copysign(width / 2 - 3, height), y
