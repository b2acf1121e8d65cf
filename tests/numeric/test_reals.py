"""Signs are certified, ties are shown, and anything else is undecided."""

import math
import operator
from fractions import Fraction

import pytest
from hypothesis import assume, given, settings
from hypothesis import strategies as st

from misreport.numeric.reals import Real, Undecided, exp, log, power, sign, total

quick = settings(derandomize=True, deadline=None, max_examples=100, database=None)
positive = st.builds(Fraction, st.integers(1, 500), st.integers(1, 50))


def root(number):
    return power(Fraction(number), Fraction(1, 2))


@quick
@given(base=positive, exponent=st.builds(Fraction, st.integers(1, 30), st.integers(1, 12)))
def test_powers(base, exponent):
    assert float(power(base, exponent)) == pytest.approx(float(base) ** float(exponent), rel=1e-13)


@quick
@given(
    a=positive,
    b=positive,
    operation=st.sampled_from([operator.add, operator.sub, operator.mul, operator.truediv]),
    exponent=st.integers(-4, 4),
)
def test_arithmetic_agrees_with_floats(a, b, operation, exponent):
    numbers = [(3 * root(a), 3 * math.sqrt(a)), (1 + log(b), 1 + math.log(b)), (b, float(b))]
    for (x, near_x), (y, near_y) in zip(numbers, [*numbers[1:], numbers[0]]):
        expected = operation(near_x, near_y)
        assume(abs(expected) > 1e-3)
        assert float(operation(x, y) ** exponent) == pytest.approx(expected**exponent)
        assert sign(operation(x, y)) == math.copysign(1, expected)


@pytest.mark.parametrize(
    ("first", "second"),
    [
        (root(8), 2 * root(2)),
        (root("1/2"), root(2) / 2),
        (root("121/169"), Fraction(11, 13)),
        (root(2) * root(3), root(3) * root(2)),
        (root(18) / root(2), 3),
        ((2 * root(3)) ** 5, 32 * root(3) ** 5),
        ((1 + root(2)) / (1 + root(2)), 1),
        (total([exp(Fraction(1)), 2, -exp(Fraction(1))]), 2),
        (root(2) * 0 + exp(Fraction(0)) + log(Fraction(1)), 1),
    ],
)
def test_ties_that_can_be_shown_leave_a_rational(first, second):
    assert not isinstance(first - second, Real)
    assert first == second


@pytest.mark.parametrize("digits", [9, 40, 250])
def test_a_small_difference_is_not_a_tie(digits):
    tiny = Fraction(1, 10**digits)
    assert root(2 + tiny) > root(2) > root(2 - tiny)
    assert sign(exp(-tiny) - 1) == -1


def test_a_saturated_cost_still_has_a_sign():
    assert 1 - exp(Fraction(-(10**9))) < 1 - exp(Fraction(-(10**9) - 1)) < 1


@pytest.mark.parametrize(
    "number",
    [
        log(Fraction(2)) + log(Fraction(3)) - log(Fraction(6)),
        root(2 + Fraction(1, 10**400)) - root(2),
        1 / (log(Fraction(4)) - 2 * log(Fraction(2))),
        math.nan,
    ],
    ids=["hidden tie", "too close", "division by a hidden zero", "nan"],
)
def test_what_cannot_be_settled_is_undecided(number):
    with pytest.raises(Undecided):
        sign(number)


def test_a_float_makes_the_result_a_float():
    results = [root(2) + 0.5, 0.5 - root(2), root(2) * 0.5, 0.5 / root(2), total([root(2), 0.5])]
    assert all(isinstance(result, float) for result in results)


def test_a_long_product_has_a_sign():
    product = Fraction(1)
    for i in range(1500):
        product = product * log(Fraction(i + 3))
    assert sign(product) == 1
