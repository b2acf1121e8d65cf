"""Directions in the plane as fractions, so that they can be ordered and compared exactly.

A *turn* measures the way round the square |x| + |y| = 1, from 0 at (1, 0) up to 4. It grows with
the angle, and adding 1 is a right angle.
"""

import math
from fractions import Fraction

from flint import arb

from misreport.numeric.reals import Number, ball, irrational


def turn_of(x: Fraction | int, y: Fraction | int) -> Fraction:
    """Of a vector other than 0."""
    rise = Fraction(y) / (max(x, -x) + max(y, -y))
    return 2 - rise if x < 0 else rise % 4


def direction(turn: Fraction) -> tuple[int, int]:
    """A vector of whole numbers that has this turn."""
    quarters, y = divmod(turn.numerator, turn.denominator)
    x = turn.denominator - y
    return ((x, y), (-y, x), (-x, -y), (y, -x))[quarters % 4]


def radians(turn: Fraction) -> float:
    x, y = 1 - turn % 1, turn % 1
    return math.floor(turn) * math.pi / 2 + math.atan2(y, x)


def share(turn: Fraction) -> Number:
    """The angle up to this turn, as a share of the full circle."""
    quarters, rest = divmod(turn, 1)
    if rest in (0, Fraction(1, 2)):
        return turn / 4
    # Mirror images share an atom, so their ties are shown.
    if 2 * rest > 1:
        return Fraction(quarters + 1, 4) - irrational(_share, 1 - rest)
    return Fraction(quarters, 4) + irrational(_share, rest)


def _share(turn: Fraction) -> arb:
    return ball(turn / (1 - turn)).atan() / (2 * arb.pi())
