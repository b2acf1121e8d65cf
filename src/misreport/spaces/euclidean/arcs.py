"""The continuous part of a lottery in the plane: arcs on the circles over pairs of points."""

import cmath
import math
from collections.abc import Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np
from flint import acb, arb

from misreport.model.costs import Cost
from misreport.model.locations import shown
from misreport.numeric import reals
from misreport.numeric.numerals import short
from misreport.numeric.reals import Number, ball, irrational, total
from misreport.spaces.euclidean import turns
from misreport.spaces.euclidean.arc_quadrature import Circles, integrated
from misreport.spaces.euclidean.geometry import EuclideanGeometry, Point

_PAIRS_SHOWN = 6


@dataclass(frozen=True)
class Arc:
    """The point with `first`'s coordinate on one axis and `second`'s on the other, as axes turn.

    The first axis turns from `start` to `stop`, which are at most a right angle apart. The point
    sees the two at a right angle, so it moves on the circle that has them as a diameter.
    """

    first: Point
    second: Point
    start: Fraction
    stop: Fraction

    @property
    def share(self) -> Number:
        """Its part of a full turn of the axes."""
        return turns.share(self.stop) - turns.share(self.start)

    def at(self, turn: Fraction) -> Point:
        (x, y), (a, b), (c, d) = turns.direction(turn), self.first, self.second
        along = ((a - c) * x + (b - d) * y) / Fraction(x * x + y * y)
        return c + along * x, d + along * y

    @cached_property
    def circle(self) -> tuple[Point, Point]:
        """The centre, and the way from there to the point before the axes have turned."""
        (a, b), (c, d), half = self.first, self.second, Fraction(1, 2)
        return ((a + c) * half, (b + d) * half), ((a - c) * half, (d - b) * half)

    @cached_property
    def _spokes(self) -> tuple[Point, ...]:
        """From the centre to both ends."""
        (x, y), _ = self.circle
        return tuple((a - x, b - y) for a, b in map(self.at, (self.start, self.stop)))

    def distance_share(self, location: Point) -> Number:
        """Its part of the mean Euclidean distance from the location, over a full turn."""
        centre, (a, b) = self.circle
        x, y = centre[0] - location[0], centre[1] - location[1]
        squares = sorted([x * x + y * y, a * a + b * b])
        if not squares[0]:
            return self.share * reals.power(squares[1], Fraction(1, 2))
        # Both ends are measured round the circle from its furthest point.
        start, stop = (turns.turn_of(a * x + b * y, b * x - a * y) for a, b in self._spokes)
        whole = 2 * _up_to(Fraction(2), *squares) if stop < start else 0
        return total([whole, _up_to(stop, *squares), -_up_to(start, *squares)])


def _up_to(turn: Fraction, lesser: Fraction, greater: Fraction) -> Number:
    """The atoms depend on the shape alone, so congruent arcs tie exactly."""
    if turn > 2:
        return 2 * _up_to(Fraction(2), lesser, greater) - _up_to(4 - turn, lesser, greater)
    return irrational(_elliptic, turn, lesser, greater) if turn else Fraction(0)


def _elliptic(turn: Fraction, lesser: Fraction, greater: Fraction) -> arb:
    """The integral of the distance up to this turn, over the 4π that the point moves in all.

    With r and s the roots of `lesser` and `greater`, the distance at the angle 2φ is
    (r + s)·√(1 − m·sin²φ), where m = 4rs/(r + s)². Its integral over φ is Legendre's E(φ, m).
    """
    r, s = ball(lesser).sqrt(), ball(greater).sqrt()
    x, y = turns.direction(turn)
    angle, m = arb.atan2(arb(y), arb(x)) / 2, acb(4 * r * s / (r + s) ** 2)
    if lesser == greater:
        value = angle.sin()
    else:
        value = (m.elliptic_e() if turn == 2 else acb.elliptic_e_inc(acb(angle), m)).real
    return (r + s) * value / (2 * arb.pi())


@dataclass(frozen=True)
class Arcs:
    """Where one facility is, for some of the angles of axes that are turned uniformly at random."""

    arcs: tuple[Arc, ...]
    repeats: int = 1
    """How often in a full turn the facility passes through each arc."""

    @cached_property
    def mass(self) -> Number:
        return self.repeats * total(arc.share for arc in self.arcs)

    def expected_cost(self, location: Point, cost: Cost, space: Any) -> Number:
        if cost.linear and (space or EuclideanGeometry()).norm == 2:
            mean = total(arc.distance_share(location) for arc in self.arcs)
            return cost(Fraction(1)) * self.repeats * mean
        return self.expected_max_cost([location], cost, space)

    def expected_max_cost(self, locations: Sequence[Point], cost: Cost, space: Any) -> Number:
        space = space or EuclideanGeometry()
        return irrational(_by_quadrature, self, tuple(locations), cost, space, rounded=True)

    def circles(self, origin: Point = (0, 0)) -> Circles:
        """The arcs in floats. They are moved before rounding, so a far origin costs no digits."""
        centres, spokes = zip(*(arc.circle for arc in self.arcs))
        return Circles(
            np.array([complex(x - origin[0], y - origin[1]) for x, y in centres]),
            np.array([complex(*spoke) for spoke in spokes]),
            np.array([turns.radians(arc.start) for arc in self.arcs]),
            np.array([2 * math.pi * float(arc.share) for arc in self.arcs]),
        )

    def draw(self, rng: np.random.Generator, space: Any) -> tuple[Point]:
        circles = self.circles()
        chosen = rng.choice(len(self.arcs), p=circles.widths / circles.widths.sum())
        axis = cmath.rect(1, circles.starts[chosen] + rng.random() * circles.widths[chosen])
        return (self.arcs[chosen].at(turns.turn_of(Fraction(axis.real), Fraction(axis.imag))),)

    def __str__(self) -> str:
        pairs = list(dict.fromkeys(tuple(sorted((arc.first, arc.second))) for arc in self.arcs))
        listed = "; ".join(f"{shown(a)} to {shown(b)}" for a, b in pairs[:_PAIRS_SHOWN])
        return (
            f"With probability {short(float(self.mass))}: on arcs of the circles whose diameters "
            f"are {listed}{'; …' * (len(pairs) > _PAIRS_SHOWN)}."
        )


def _by_quadrature(
    part: Arcs, locations: tuple[Point, ...], cost: Cost, space: EuclideanGeometry
) -> arb:
    x, y = origin = locations[0]
    points = space.encode((a - x, b - y) for a, b in locations)
    value, error = integrated(part.circles(origin), points, cost, space)
    return arb(value, error) * part.repeats / (2 * arb.pi())
