"""What each rule does, and that what it claims is true wherever it claims it."""

from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from misreport.errors import BadInput, DoesNotApply
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.spaces.line.optima import batch_optimal_max, batch_optimal_social

RULES = [
    *(("equal-cost", k) for k in (1, 2, 3)),
    *(("proportional", k) for k in (1, 2)),
    *((name, None) for name in ("pick-the-loser", "inversely-proportional", "random-dictator")),
    *((name, None) for name in ("median", "percentile:0,0.4,1", "phantom-median:2,4", "extremes")),
    *((name, None) for name in ("left-right-middle", "two-sided")),
    *((name, 2) for name in ("optimal-social", "optimal-max")),
]
COSTS = ["linear", "sqrt", "exponential:1", "piecewise:3,1@2", "piecewise:1,0@2", "radius:1"]
COSTS += ["power:2", "log", "own-capped"]
SITES = np.array([0.0, 1, 2, 4, 7])


def settings_of(make, name, k):
    spaces = ["line", "interval:0,7", "circle:9"]
    for cost, space, design in product(COSTS, spaces, [None, "sqrt"]):
        try:
            yield make(name, k, cost, space, design)
        except DoesNotApply:
            continue


@pytest.mark.parametrize(("name", "k"), RULES[:-2])
def test_no_deviation_on_a_lattice_violates_a_claim(make, name, k):
    indices = np.array(list(product(range(len(SITES)), repeat=4)))
    truths = np.flatnonzero((np.diff(indices) >= 0).all(axis=1))
    lies = indices[truths, None] != indices
    claiming = [mechanism for mechanism in settings_of(make, name, k) if mechanism.claim()]
    assert claiming
    for mechanism in claiming:
        paid = mechanism.expected_costs(SITES[indices], np.tile(SITES, (len(indices), 1)))
        after = paid[:, indices[truths]].transpose(1, 0, 2)
        gains = after[np.arange(len(truths)), truths][:, None] - after
        wins = gains > 1e-9 + float(mechanism.allowance())
        violated = {
            Property.SP: (lies.sum(axis=2) == 1) & (wins & lies).any(axis=2),
            Property.GSP: lies.any(axis=2) & (wins | ~lies).all(axis=2),
            Property.STRONG_GSP: wins.any(axis=2) & ((gains > -1e-12) | ~lies).all(axis=2),
        }
        assert not violated[mechanism.claim()].any(), (mechanism.cost, mechanism.space)


BOUNDED = ("equal-cost", "pick", "inversely", "median", "extremes", "left", "two", "optimal")


@pytest.mark.parametrize(
    ("name", "k"), [("proportional", 2), *(rule for rule in RULES if rule[0].startswith(BOUNDED))]
)
def test_no_profile_exceeds_a_ratio_bound(make, name, k):
    rng, checked = np.random.default_rng(0), 0
    for mechanism, n in product(settings_of(make, name, k), (2, 3, 6)):
        social, worst = (
            mechanism.ratio_bound(objective, n) for objective in Objective.known.values()
        )
        rows = np.vstack([rng.integers(8, size=(20, n)), rng.integers(449, size=(20, n)) / 64])
        problem = (rows, mechanism.facilities(n), mechanism.cost, mechanism.space)
        if social:
            paid = mechanism.expected_costs(rows, rows).sum(axis=1)
            assert (paid <= float(social) * batch_optimal_social(*problem)[0] + 1e-9).all()
        if worst:
            paid = mechanism.outcomes(rows, None).expected_max_costs(rows, *problem[2:])
            assert (paid <= float(worst) * batch_optimal_max(*problem) + 1e-9).all()
        checked += bool(social or worst)
    assert checked


@pytest.mark.parametrize(
    ("name", "k", "reports", "outcomes"),
    [
        ("median", 1, (7, 0, 3, 1), {(1,): "1"}),
        ("percentile:25,75", 2, (0, 1, 2, 3, 4, 5), {(1, 3): "1"}),
        ("percentile:1", 1, (0, 9), {(9,): "1"}),
        ("phantom-median:5,6", 1, (0, 1, 9), {(5,): "1"}),
        ("extremes", 2, (3, 0, 9), {(0, 9): "1"}),
        ("mean", 1, (0, 1, 5), {(2,): "1"}),
        ("left-right-middle", 1, (0, 1, 4), {(0,): "1/4", (2,): "1/2", (4,): "1/4"}),
        ("two-sided", 2, (0, 1, 8, 10), {(0, 10): "1/2", (2, 8): "1/6", (1, 9): "1/3"}),
        ("random-dictator", 1, (0, 1), {(0,): "1/2", (1,): "1/2"}),
        ("proportional", 2, (0, 1, 3), {(0, 1): "7/36", (0, 3): "9/20", (1, 3): "16/45"}),
        ("inversely-proportional", 2, (0, 1, 3), {(1, 3): "2/5", (0, 3): "2/5", (0, 1): "1/5"}),
        ("optimal-social", 2, (0, 1, 2, 9), {(1, 9): "1"}),
        ("optimal-max", 2, (0, 1, 4, 9), {(2, 11): "1"}),
    ],
)
def test_worked_examples(make, name, k, reports, outcomes):
    lottery = make(name, k).lottery(Profile.of(map(Fraction, reports)))
    assert {places: str(p) for p, places in lottery.outcomes} == outcomes


@pytest.mark.parametrize(
    ("setting", "claim"),
    [
        (("equal-cost", 3, "sqrt", "interval:0,1"), "strong-gsp"),
        (("equal-cost", 3, "log"), "gsp"),
        (("equal-cost", 2, "sqrt", "circle:1"), "gsp"),
        (("equal-cost", 3, "sqrt", "circle:1"), None),
        (("equal-cost", 3, "radius:1", "circle:9"), "gsp"),
        (("equal-cost", 2, "sqrt", "line", "linear"), None),
        (("pick-the-loser", 3, "piecewise:1,0"), "strong-gsp"),
        (("pick-the-loser", 3, "piecewise:1,3"), None),
        (("proportional", 3), None),
    ],
)
def test_claims_follow_the_setting(make, setting, claim):
    assert make(*setting).claim() == claim


@pytest.mark.parametrize(
    ("setting", "message"),
    [
        (("percentile",), "needs an argument"),
        (("percentile:101",), "from 0 to 100"),
        (("percentile:0,1", 3), "has k = 2"),
        (("median:0.3",), "takes no argument"),
        (("median", 1, "linear", "circle:1"), "not defined on the circle"),
        (("phantom-median:-1", 1, "linear", "half-line"), "outside the space"),
    ],
)
def test_settings_that_are_refused(make, setting, message):
    with pytest.raises(BadInput, match=message):
        make(*setting)


def test_proportional_refuses_too_many_placements(make):
    with pytest.raises(DoesNotApply, match="at most 50,000"):
        make("proportional", 5).lottery(Profile.of(map(Fraction, range(40))))
