"""Ties between sums, products and quotients of roots are shown, and nothing else is."""

from fractions import Fraction

import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from misreport.numeric.numerals import settled
from misreport.numeric.reals import Undecided, exp, power, sign, vanishes


def root(x, degree=2):
    return power(Fraction(x), Fraction(1, degree))


@pytest.mark.parametrize(
    "zero",
    [
        lambda: root(2 * 101**2) - 101 * root(2),
        lambda: root(11 * 13) - root(11) * root(13),
        lambda: 1 / (root(2) + 1) - (root(2) - 1),
        lambda: (root(3) + root(5)) ** 4 - 124 - 32 * root(15),
        lambda: root(11**3 * 13, 3) - 11 * root(13, 3),
        lambda: root(121, 4) - root(11),
        lambda: power(11 * root(2), Fraction(1, 2)) - root(242, 4),
        lambda: root(2) / (root(2) + root(7)) + root(7) / (root(2) + root(7)) - 1,
        lambda: exp(Fraction(1)) * root(242) - 11 * root(2) * exp(Fraction(1)),
    ],
)
def test_a_tie_is_shown(zero):
    assert sign(zero()) == 0
    assert str(settled(zero())) == "0"


def test_a_difference_below_every_precision_is_no_tie():
    hair = root(10**800 + 1) - 10**400
    assert not vanishes(hair)
    with pytest.raises(Undecided):
        sign(hair)


@settings(max_examples=100, derandomize=True, deadline=None)
@given(st.lists(st.tuples(st.integers(-3, 3), st.sampled_from([1, 11, 13]), st.integers(1, 3))))
def test_a_sum_of_roots_vanishes_just_if_its_value_does(terms):
    number = sum(weight * root(2 * a * a * b) / a for weight, a, b in terms)
    assert vanishes(number) == (abs(float(number)) < 1e-9)
