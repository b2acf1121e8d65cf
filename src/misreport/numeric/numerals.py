"""Numbers as they are stored and shown: exact where rational, else to 20 digits."""

import math
from decimal import MAX_EMAX, MIN_EMIN, Context, Decimal
from fractions import Fraction
from typing import Any

from misreport.numeric.reals import Number, Real, enclosure, vanishes

_DIGITS = Context(prec=20, Emax=MAX_EMAX, Emin=MIN_EMIN)
_PRINTABLE_BITS = 13_000
"""Python refuses to print or parse an integer of more than 4,300 digits."""
_WIDEST_ZERO = 1e-9
"""An enclosure that holds 0 is shown as 0 only if it is this narrow. A wider one says nothing."""
_FEW_ROUNDINGS = Fraction(1, 2**50)
"""The share by which a float may miss the number that was meant: a few operations' worth."""
_SIMPLE = 2**40
"""A fraction whose two parts multiply to less is unlikely to be so near a float by chance."""


class Approximate(Fraction):
    """The leading digits of a number. It prints as a decimal, so it never passes for exact."""

    def __str__(self) -> str:
        digits = _DIGITS.divide(Decimal(self.numerator), Decimal(self.denominator))
        if digits and abs(digits.adjusted()) > 5:
            return f"{digits:.19e}"
        return f"{digits:.{19 - digits.adjusted()}f}" if digits else "0.0"

    def __format__(self, spec: str) -> str:
        return format(float(self), spec) if spec else str(self)


def settled(number: Number, *, exact: bool = True) -> Fraction:
    """The number as results hold it: itself if rational, else an Approximate."""
    if isinstance(number, Real):
        value = enclosure(number)
        if exact and value.contains(0) and vanishes(number):
            return Fraction(0)
        if not value.is_finite() or (value.contains(0) and value.rad() > _WIDEST_ZERO):
            raise OverflowError("a cost could not be computed to enough digits")
        mantissa, exponent = (int(part) for part in value.mid().man_exp())
        size = mantissa.bit_length() + exponent
        if value.contains(0) or size < -_PRINTABLE_BITS:
            return Approximate(0)
        if size > _PRINTABLE_BITS:
            raise OverflowError("a cost has more than 3,900 digits")
        number, exact = mantissa * Fraction(2) ** exponent, False
    fraction = Fraction(number)
    if exact and max(abs(fraction.numerator), fraction.denominator).bit_length() < _PRINTABLE_BITS:
        return fraction
    return Approximate(str(Approximate(fraction)))


def negated(number: Fraction) -> Fraction:
    """What is rounded stays marked so."""
    return (
        Approximate(f"-{number}".removeprefix("--"))
        if isinstance(number, Approximate) and number
        else -number
    )


def from_text(text: str) -> Fraction:
    """The inverse of `str` on settled numbers."""
    return Approximate(text) if "." in text or "e" in text else Fraction(text)


def short(number: Any, places: int = 6) -> str:
    """For people: in full if that is short, else to a few digits. Only what is rounded has a ≈."""
    if isinstance(number, float):
        return rounded(number, places) if math.isfinite(number) else str(number)
    if isinstance(number, Approximate):
        # A typed location that has been through floats keeps all its digits.
        is_typed = rounded(number, 12) == rounded(number, 15)
        return f"≈{rounded(number, max(places, 12 * is_typed))}"
    if max(abs(number.numerator), number.denominator) < 10**18:
        text = in_full(number)
        if len(text) <= (18 if "." in text else 11):
            return text
    text = rounded(number, places)
    return text if Fraction(text) == number else f"≈{text}"


def rounded(number: Any, places: int = 6) -> str:
    """The leading digits, with no mark."""
    context = Context(prec=places, Emax=MAX_EMAX, Emin=MIN_EMIN)
    digits = context.normalize(context.divide(*map(Decimal, number.as_integer_ratio())))
    return f"{digits:f}" if -5 < digits.adjusted() < min(places, 12) else f"{digits:e}"


def in_full(location: Fraction) -> str:
    """For people, without rounding, and as they would type it: 2.35, 1/3, 5/2, 1/1024."""
    top, bottom = location.as_integer_ratio()
    fraction = str(location)
    if bottom == 1 or (bottom in (2, 4, 8) and abs(top) < 10):
        return fraction
    longest = len(fraction) + 3
    decimal = Context(prec=longest).divide(Decimal(top), Decimal(bottom))
    text = f"{decimal:f}" if decimal.adjusted() > -5 else f"{decimal:e}"
    return text if Fraction(decimal) == location and len(text) <= longest else fraction


def simplest_between(low: Fraction, high: Fraction) -> Fraction:
    """The fraction in [low, high] with the smallest denominator, then the smallest size."""
    if low <= 0 <= high:
        return Fraction(0)
    if high < 0:
        return -simplest_between(-high, -low)
    if math.ceil(low) <= high:
        return Fraction(math.ceil(low))
    whole = math.floor(low)
    return whole + 1 / simplest_between(1 / (high - whole), 1 / (low - whole))


def simple_numbers_near(x: Fraction) -> list[Fraction]:
    """The simplest number in each of ever narrower ranges around x."""
    size = max(abs(x), Fraction(1, 2))
    return [simplest_between(x - size / 4**i, x + size / 4**i) for i in range(24)]


def difficulty(number: Fraction) -> float:
    """For mental arithmetic: whole is easier than fractional, and small than large."""
    return (
        math.log2(1 + abs(number.numerator)) + 3 * math.log2(number.denominator) + 2 * (number < 0)
    )


def is_round(number: Any) -> bool:
    """Few enough binary digits that sums, differences and products are exact in floats."""
    if not (isinstance(number, Fraction | int) or math.isfinite(number)):
        return False
    top, bottom = number.as_integer_ratio()
    return bottom.bit_count() == 1 and (top // max(1, top & -top)).bit_length() <= 24


def intended(value: float) -> Fraction:
    """The simple fraction that a float is a rounding of (0.1, 1/3), else the float itself."""
    exact = Fraction(value)
    if exact.denominator <= 2**20:
        return exact
    slack = abs(exact) * _FEW_ROUNDINGS
    simple = simplest_between(exact - slack, exact + slack)
    if abs(simple.numerator) * simple.denominator < _SIMPLE:
        return simple
    decimal = Fraction(f"{value:.12g}")
    return decimal if abs(decimal - exact) <= slack else exact
