"""Where a location falls in a drawing, and how numbers are written there."""

import math
from bisect import bisect_right
from collections.abc import Iterable
from dataclasses import dataclass
from decimal import Context, Decimal
from fractions import Fraction
from itertools import accumulate, pairwise

from misreport.model.numerals import Approximate, in_full, rounded
from misreport.results.report.scene import Point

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
class Line:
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


def location(at: Fraction) -> str:
    """Whole if there is room, and else marked as rounded."""
    written, near = in_full(at), rounded(at)
    if len(written) > (9 if "/" in written else 12) or isinstance(at, Approximate):
        rest = at - Fraction(near)
        # "≈1" beside "1" would not say on which side it is, or how near.
        beside = f"{near} {'+' if rest > 0 else '-'} {rounded(abs(rest), 3)}"
        written = beside if rest and len(near) <= 4 else f"≈{near}"
    return written.replace("-", "−")


def amount(number: Fraction, other: Fraction | None = None) -> str:
    """Briefly, but with enough digits to tell it from the other, where that takes few."""
    exact = "" if isinstance(number, Approximate) else in_full(number)
    if 0 < len(exact) <= (5 if "/" in exact else 12):
        return exact
    for digits in range(3, 13):
        this, that = (
            Context(digits).divide(*map(Decimal, x.as_integer_ratio())).normalize()
            for x in (number, number if other is None else other)
        )
        if this != that or other in (None, number):
            mark = "" if exact and Fraction(this) == number else "≈"
            return mark + (f"{this:f}" if -4 < this.adjusted() < 6 else f"{this:e}")
    return amount(number)


def percent(chance: float) -> str:
    written = f"{100 * chance:.3g}%"
    return ">99.9%" if written == "100%" and chance < 1 else written
