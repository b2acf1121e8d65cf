"""Both optima, exact and in batches, against trying every placement on a grid."""

import math
from fractions import Fraction
from itertools import combinations_with_replacement

import numpy as np
import pytest

from misreport.errors import BadInput, DoesNotApply
from misreport.model.costs import LINEAR, parse_cost
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.spaces import parse_space
from misreport.spaces.line.optima import (
    batch_optimal_max,
    batch_optimal_social,
    optimal_max,
    optimal_social,
)
from misreport.spaces.line.space import LINE
from misreport.usercode.cost import CustomCost

ON_THE_GRID = [
    *map(parse_cost, ["linear", "sqrt", "log", "exponential:2", "piecewise:2,1", "radius:1"]),
    *map(parse_cost, ["piecewise:1,0", "piecewise:1,3", "piecewise:0,2,0@1/2", "radius:1/2"]),
    CustomCost("own-concave", math.atan),
    CustomCost("own-step", lambda d: int(d > 1)),
]
ANYWHERE = [
    *map(parse_cost, ["power:2", "power:1.01", "power:3", "convex-exp"]),
    CustomCost("own-convex", lambda d: d * d + d),
]
SPACES = list(map(parse_space, ["line", "half-line", "interval:0,8", "circle:8"]))


def paid_on_grid(at, k, cost, space, steps):
    """What each agent pays under every placement of k facilities."""
    grid = np.arange(8 * steps + 1) / steps
    each = cost.batch(space.distance(grid[:, None], at))
    return each[np.array(list(combinations_with_replacement(range(len(grid)), k)))].min(axis=1)


@pytest.mark.parametrize("space", SPACES, ids=str)
@pytest.mark.parametrize("cost", ON_THE_GRID + ANYWHERE, ids=str)
def test_no_placement_is_better(cost, space):
    rng = np.random.default_rng(len(cost.name) + len(space.name))
    for k in (1, 2, 3):
        at, counts = rng.integers(16, size=6) / 2, rng.choice([1.0, 1, 2, 1000], size=6)
        profile = Profile(tuple(map(Fraction, at)), tuple(map(int, counts)))
        paid = paid_on_grid(at, k, cost, space, 4 if cost in ON_THE_GRID or k == 3 else 16)

        social, worst = (best(profile, k, cost, space) for best in (optimal_social, optimal_max))
        for best, objective in ((social, counts.dot), (worst, max)):
            assert len(best.facilities) <= k and all(place in space for place in best.facilities)
            achieved = objective([float(cost(space.nearest(x, best.facilities))) for x in profile])
            assert float(best.value) == pytest.approx(achieved)
        assert float(worst.value) == pytest.approx(paid.max(axis=1).min())
        assert float(social.value) <= (paid @ counts).min() * (1 + 1e-12)

        assert batch_optimal_max(at[None], k, cost, space) == pytest.approx(float(worst.value))
        values, places = batch_optimal_social(at[None], k, cost, space, counts[None])
        assert values[0] == pytest.approx(float(social.value))
        nearest = space.batch_nearest(at[None], np.zeros(1, int), places)
        assert cost.batch(nearest) @ counts == pytest.approx(values)


def test_crowds_exactly_a_radius_away_that_floats_cannot_hold():
    for shift in range(5, 30):
        at = tuple(Fraction(step, 10) for step in (0, shift, shift + 2, 90))
        best = optimal_social(Profile(at, (2, 5, 5, 1)), 2, parse_cost("radius:0.1"), LINE)
        assert best.value == 1


@pytest.mark.parametrize("spec", ["linear", "sqrt", "piecewise:1,3", "power:2", "power:100"])
def test_tiny_gaps_far_from_the_first_agent(spec):
    cost, gap = parse_cost(spec), Fraction(1, 10**9)
    near = [step * gap for step in (92, 157, 187, 297, 394)]
    alone = optimal_social(Profile.of(near), 2, cost, LINE)
    beside = optimal_social(Profile.of([Fraction(-(10**9)), *near]), 3, cost, LINE)
    assert beside.facilities[1:] == alone.facilities


def test_a_cost_too_large_for_floats_is_refused():
    profile = Profile.of(map(Fraction, (0, 2000, 5000, 9000)))
    with pytest.raises(DoesNotApply, match="Rescale"):
        optimal_social(profile, 2, parse_cost("convex-exp"), LINE)


def test_a_facility_for_all_but_one_of_many():
    profile = Profile.of(Fraction(i * i) for i in range(700))
    assert optimal_social(profile, 699, LINEAR, LINE).value == 1


def test_many_ties_leave_the_choice_to_floats_and_say_so():
    profile = Profile.of(Fraction(2 * i) for i in range(120))
    best = optimal_social(profile, 3, parse_cost("piecewise:1,0"), LINE)
    assert (best.value, best.exact) == (117, False)


def test_long_rows_under_linear_cost():
    at = np.random.default_rng(0).permutation(10**5)[:1100].astype(float)
    profile = Profile.of(map(Fraction, at))
    expected = batch_optimal_social(at[None], 4, LINEAR, LINE)[0][0]
    assert optimal_social(profile, 4, LINEAR, LINE).value == expected
    with pytest.raises(DoesNotApply, match="up to 600 distinct locations"):
        optimal_social(profile, 4, parse_cost("sqrt"), LINE)


def test_ties_go_left():
    assert optimal_social(Profile.of(map(Fraction, (4, 0))), 1, LINEAR, LINE).facilities == (0,)


def test_an_unknown_objective():
    with pytest.raises(BadInput, match="Did you mean 'social'"):
        Objective.parse("socail")
