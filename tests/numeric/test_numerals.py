import math
from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from misreport.numeric.numerals import (
    Approximate,
    from_text,
    in_full,
    intended,
    settled,
    short,
    simplest_between,
)
from misreport.numeric.reals import exp, log, power

quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)
small = st.builds(Fraction, st.integers(-999, 999), st.integers(1, 99))
ROOT_2 = power(Fraction(2), Fraction(1, 2))


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (Fraction(149, 80), "149/80"),
        (ROOT_2, "1.4142135623730950488"),
        (-ROOT_2 / 10**30, "-1.4142135623730950488e-30"),
        (1 - exp(Fraction(-1, 10**40)), "1.0000000000000000000e-40"),
        (exp(Fraction(-(10**9))), "0.0"),
        (Fraction(10**5000 + 1, 3 * 10**5000), "0.33333333333333333333"),
    ],
    ids=range(6),
)
def test_only_an_exact_number_is_stored_as_a_fraction(number, text):
    stored = settled(number)
    assert str(stored) == text
    assert from_text(text) == stored == Fraction(text)
    assert isinstance(from_text(text), Approximate) == isinstance(stored, Approximate)


def test_a_number_that_cannot_be_stored_overflows():
    for number in (exp(Fraction(10**9)), 1 / (log(Fraction(4)) - 2 * log(Fraction(2)))):
        with pytest.raises(OverflowError):
            settled(number)


@pytest.mark.parametrize(
    ("number", "text"),
    [
        (Fraction(1, 7), "1/7"),
        (settled(ROOT_2), "≈1.41421"),
        (Approximate(100), "≈100"),
        (0.0, "0"),
        (5.07e-10, "5.07e-10"),
        (Fraction(10**5000, 3), "≈3.33333e+4999"),
        (math.inf, "inf"),
    ],
    ids=range(7),
)
def test_short(number, text):
    assert short(number) == text


@quick
@given(small)
def test_a_simple_fraction_survives_printing_and_rounding(number):
    assert Fraction(in_full(number)) == number
    assert intended(float(number)) == number


@quick
@given(st.floats(allow_nan=False, allow_infinity=False))
def test_the_intended_number_is_within_rounding(value):
    assert abs(intended(value) - Fraction(value)) <= abs(Fraction(value)) / 2**50


@quick
@given(small, small)
def test_nothing_in_the_range_has_a_smaller_denominator(a, b):
    low, high = sorted((a, b))
    found = simplest_between(low, high)
    assert low <= found <= high
    assert all(math.ceil(low * q) > high * q for q in range(1, found.denominator))
