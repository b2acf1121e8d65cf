"""Numbers as a picture shows and stores them."""

import math
from decimal import Context, Decimal
from fractions import Fraction

from misreport.numeric.numerals import Approximate, in_full, rounded

SHADES = 99
"""A heat map is stored in whole numbers from −99 to 99."""
FINEST_ON_AN_AXIS = 1e-3
"""Ticks cannot show a range below this share of the values, so the axis then shows differences."""


def coordinate(at: Fraction) -> str:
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


def significant(number: float) -> float | None:
    """Six digits, which is all that a picture needs. None if it is not finite, for JSON."""
    return float(f"{number:.6g}") if math.isfinite(number) else None


def shortened(label: str, most: int) -> str:
    """A user's label on one line. Its middle is left out, since labels often differ at the end."""
    text = "".join(char if char.isprintable() else ascii(char)[1:-1] for char in label)
    return text if len(text) <= most else f"{text[: most // 2]}…{text[-((most - 1) // 2) :]}"
