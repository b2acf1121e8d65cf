"""Exact expectations, against quadrature that shares no code with them."""

import math
from fractions import Fraction

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.special import betaincinv

from misreport.errors import DoesNotApply
from misreport.model.costs import parse_cost
from misreport.model.lotteries import Lottery
from misreport.numeric.reals import enclosure
from misreport.spaces import parse_space
from misreport.spaces.line.space import LINE
from misreport.spaces.line.sweeps.densities import Beta, Ramp, Uniform
from misreport.spaces.line.sweeps.exact import Law
from misreport.usercode.cost import CustomCost

ONE, LENGTH = Fraction(1), Fraction(5, 2)
CIRCLE = parse_space("circle:12")
COSTS = [
    *map(parse_cost, ["linear", "sqrt", "power:2", "power:2.5", "exponential:2", "log"]),
    *map(parse_cost, ["convex-exp", "piecewise:1,0,3", "radius:1"]),
    CustomCost("own", math.atan),
]
SHARES = (np.arange(20_000) + 0.5) / 20_000
DENSITIES = {
    Uniform(LENGTH, ONE): 2.5 * SHARES,
    Beta(LENGTH, ONE, Fraction(1, 4)): 2.5 * betaincinv(0.25, 0.25, SHARES),
}
quick = settings(derandomize=True, deadline=None, max_examples=50, database=None)
halves = st.integers(0, 23).map(lambda step: Fraction(step, 2))


def assert_matches_the_midpoint_rule(density, tracks, locations, cost, space):
    lottery = Lottery.along(Law((), density), tracks, space)
    places = np.array([float(base) + way * DENSITIES[density] for base, way in tracks])
    paid = [cost.batch(space.distance(float(at), places).min(axis=0)) for at in locations]
    exact = [lottery.expected_cost(at, cost, space) for at in locations]
    exact.append(lottery.expected_max_cost(locations, cost, space))
    expected = [*np.mean(paid, axis=1), np.max(paid, axis=0).mean()]
    assert list(map(float, exact)) == pytest.approx(expected, abs=2e-4, rel=2e-4)


@pytest.mark.parametrize("density", DENSITIES, ids=["uniform", "beta"])
@pytest.mark.parametrize("cost", COSTS, ids=str)
def test_every_cost_under_every_density(density, cost):
    tracks = [(Fraction(0), 1), (Fraction(3), 1), (Fraction(7), 0)]
    locations = [Fraction(-1, 2), ONE, Fraction(6)]
    assert_matches_the_midpoint_rule(density, tracks, locations, cost, LINE)


@pytest.mark.parametrize("space", [LINE, CIRCLE], ids=str)
@quick
@given(
    tracks=st.lists(st.tuples(halves, st.integers(-1, 1)), min_size=1, max_size=6),
    locations=st.lists(halves, min_size=1, max_size=3),
)
def test_facilities_that_cross_each_other(space, tracks, locations):
    assert_matches_the_midpoint_rule(Uniform(LENGTH, ONE), tracks, locations, COSTS[0], space)


@pytest.mark.parametrize("b", [Fraction(1, 4), Fraction(1, 200)])
@pytest.mark.parametrize("exponent", ["0.5", "0.99", "2"])
def test_quadrature_and_the_hypergeometric_forms_enclose_the_same_number(b, exponent):
    density, cost = Beta(LENGTH, ONE, b), parse_cost(f"power:{exponent}")
    for offset in (Fraction(1, 1000), Fraction(-1)):
        whole, *parts = (
            density.integral(cost, Ramp(Fraction(low), Fraction(high), offset, 1))
            for low, high in ((0, LENGTH), (0, 2), (2, LENGTH))
        )
        assert enclosure(whole).overlaps(enclosure(sum(parts), bits=50))
        assert float(enclosure(sum(parts), bits=50).rad()) < 1e-14


@pytest.mark.parametrize("space", [LINE, CIRCLE], ids=str)
@quick
@given(
    facilities=st.lists(halves, min_size=1, max_size=10),
    steps=st.sets(st.integers(0, 119), min_size=30),
)
def test_bisection_finds_the_nearest_facility_and_the_furthest_agent(space, facilities, steps):
    lottery, locations = Lottery.certain(facilities), [Fraction(step, 10) for step in steps]
    distances = [min(space.distance(at, place) for place in facilities) for at in locations]
    assert [lottery.expected_cost(at, space=space) for at in locations] == distances
    assert lottery.expected_max_cost(locations, space=space) == max(distances)


def test_max_cost_is_the_expectation_of_the_maximum():
    coin = Lottery([(ONE / 2, [Fraction(0)]), (ONE / 2, [ONE])])
    assert coin.expected_cost(Fraction(0)) == ONE / 2
    assert coin.expected_max_cost([Fraction(0), ONE]) == 1


def test_no_facility_costs_the_limit_of_the_cost():
    nothing = Lottery.certain([])
    assert nothing.expected_cost(ONE, parse_cost("piecewise:3,2,0")) == 5
    assert nothing.expected_max_cost([ONE], parse_cost("radius:9")) == 1
    with pytest.raises(DoesNotApply, match="no facility"):
        nothing.expected_cost(ONE)


def test_a_seed_repeats_a_draw():
    lottery = Lottery.along(Law((), Uniform(LENGTH, ONE)), [(Fraction(11), 1)], CIRCLE)
    draws = [lottery.draw(seed, CIRCLE) for seed in range(20)]
    assert draws == [lottery.draw(seed, CIRCLE) for seed in range(20)]
    assert len(set(draws)) == 20 and all(place in CIRCLE for (place,) in draws)
