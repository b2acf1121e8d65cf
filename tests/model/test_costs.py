"""Costs and spaces: their values, their shapes, and what is refused."""

import math
from fractions import Fraction

import numpy as np
import pytest

from misreport.errors import BadInput
from misreport.model.costs import parse_cost
from misreport.numeric.reals import Undecided, is_rounded, sign
from misreport.spaces import parse_space
from misreport.usercode.cost import CustomCost


@pytest.mark.parametrize(
    ("spec", "formula", "shape"),
    [
        ("linear", lambda d: d, "linear concave increasing"),
        ("power:1", lambda d: d, "linear concave increasing"),
        ("piecewise:2,2", lambda d: 2 * d, "linear concave increasing"),
        ("sqrt", math.sqrt, "concave strictly_concave increasing"),
        ("log", math.log1p, "concave strictly_concave increasing"),
        ("exponential:2", lambda d: -math.expm1(-2 * d), "concave strictly_concave increasing"),
        ("piecewise:2,1@1/2", lambda d: d + min(d, 0.5), "concave increasing"),
        ("piecewise:1,0", lambda d: min(d, 1), "concave"),
        ("piecewise:1,3", lambda d: d + 2 * max(d - 1, 0), "increasing"),
        ("power:2.5", lambda d: d**2.5, "increasing"),
        ("convex-exp", math.expm1, "increasing"),
        ("radius:1", lambda d: d > 1, ""),
    ],
)
def test_values_and_shape(spec, formula, shape):
    cost = parse_cost(spec)
    for distance in (0.0, 1e-9, 0.5, 1.0, 2.5, min(1e9, cost.reach)):
        values = [float(cost(Fraction(distance))), cost(distance), cost(np.array([distance]))[0]]
        assert values == pytest.approx([float(formula(distance))] * 3, rel=1e-14, abs=0)
    features = ("linear", "concave", "strictly_concave", "increasing")
    assert [feature for feature in features if getattr(cost, feature)] == shape.split()


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("sqr", "Did you mean 'sqrt'"),
        ("", "Unknown cost"),
        ("linear:2", "takes no argument"),
        ("power", "write power:A"),
        ("power:0", "positive"),
        ("power:101", "largest exponent"),
        ("power:nan", "not a finite number"),
        ("exponential:-1", "positive"),
        ("exponential:1e200", "out of range"),
        ("radius:1,2", "not a number"),
        ("piecewise:1,-1", "decreases"),
        ("piecewise:0,0", "0 everywhere"),
        ("piecewise:1,,2", "not a number"),
        ("piecewise:2,1@0", "positive"),
        ("piecewise:1e300,1@1e99", "out of range"),
    ],
)
def test_bad_costs(spec, message):
    with pytest.raises(BadInput, match=message):
        parse_cost(spec)


@pytest.mark.parametrize(
    ("function", "concave", "increasing"),
    [
        (math.sqrt, True, True),
        (lambda d: 3 * d, True, True),
        (lambda d: 1000 * math.log(1 + d / 1000), True, True),
        (lambda d: math.sqrt(d + 1e8) - 1e4, True, True),
        (lambda d: 1 - math.exp(-d), True, False),
        (lambda d: min(d, 1), True, False),
        (lambda d: d**1.001, False, True),
        (lambda d: math.ceil(100 * d) / 100 if d < 9 else d, False, False),
        (lambda d: 0 if d < 0.5 else math.inf if d > 0.9 else d, False, False),
        (math.expm1, False, True),
    ],
)
def test_the_shape_of_a_users_cost(function, concave, increasing):
    cost = CustomCost("own", function)
    assert (cost.concave, cost.increasing) == (concave, increasing)


@pytest.mark.parametrize(
    ("function", "message"),
    [
        (math.exp, "is 1 at distance 0"),
        (math.sin, "decreases between"),
        (lambda d: 0, "0 everywhere"),
        (math.log, "fails at distance 0"),
        (lambda d: None, "fails at distance 0"),
        (lambda d: d if d < 3 else math.nan, "NaN at distance 3"),
        (lambda d: math.inf, "not finite"),
    ],
)
def test_bad_users_costs(function, message):
    with pytest.raises(BadInput, match=message):
        CustomCost("own", function)


def test_a_users_cost_is_exact_only_if_it_never_rounds():
    third = Fraction(1, 3)
    assert CustomCost("own", lambda d: d / (1 + d))(third) == Fraction(1, 4)
    assert is_rounded(CustomCost("own", lambda d: Fraction(math.sqrt(d)))(third))


def test_rounding_in_a_users_cost_is_never_given_a_sign():
    # This is the linear cost, computed with an error of about 1e-10.
    cost, step = CustomCost("own", lambda d: (float(d) + 1e6) - 1e6), Fraction(1, 7)
    for i in range(1, 20):
        with pytest.raises(Undecided):
            sign(cost(i * step) + cost(step) - cost((i + 1) * step))
    assert cost(step + Fraction(1, 10**6)) > cost(step)


@pytest.mark.parametrize(
    ("spec", "inside", "outside"),
    [
        ("line", [-(10**30), 10**30], []),
        ("half-line", [0, 10**30], [-1]),
        ("interval:-1,5/2", [-1, Fraction(5, 2)], [-2, 3]),
        ("interval:8:00,17:30", [8, 17], [18]),
        ("circle:12", [0, 11], [-1, 12]),
    ],
)
def test_what_a_space_contains(spec, inside, outside):
    space = parse_space(spec)
    assert [at for at in inside + outside if at in space] == inside
    assert all(at in space for at in space.project(np.array([*outside, -1e-20], float)))


def test_distance_around_the_circle():
    circle = parse_space("circle:12")
    assert circle.distance(Fraction(1), Fraction(11)) == 2
    assert circle.distance(np.array([1.0, 6, 23]), 0.0).tolist() == [1, 6, 1]


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("cirlce:1", "Did you mean 'circle'"),
        ("circle", "write circle:LENGTH"),
        ("circle:0", "positive length"),
        ("circle:inf", "not a finite number"),
        ("line:3", "write line"),
        ("interval:1", "write interval:A,B"),
        ("interval:2,2", "A must be less than B"),
        ("interval:-1e308,1e308", "out of range"),
        ("interval:1,1.00000000000000000001", "too short"),
    ],
)
def test_bad_spaces(spec, message):
    with pytest.raises(BadInput, match=message):
        parse_space(spec)
