"""The claims that are not about manipulation hold for Equal Cost and fail for its twins."""

import json
from fractions import Fraction

import numpy as np
import pytest

from misreport.experiments.check.claims import CLAIMS, MOST_EVALUATIONS
from misreport.model.lotteries import EvaluatedLottery
from misreport.model.profiles import Profile


def check(claim, mechanism, budget=20):
    return CLAIMS[claim](mechanism, range(4, 7), np.random.default_rng(1), budget)


@pytest.mark.parametrize("claim", CLAIMS)
@pytest.mark.parametrize(
    ("k", "cost", "space"),
    [
        (1, "linear", "half-line"),
        (3, "sqrt", "line"),
        (2, "power:0.99", "circle:12"),
        (3, "exponential:50", "interval:-1,5"),
        (2, "exponential:0.000001", "line"),
        (1, "piecewise:1,0@1/3", "line"),
        (2, "log", "line"),
        (2, "radius:1", "circle:12"),
    ],
)
def test_equal_cost_bears_out_every_claim(make, claim, k, cost, space):
    finding = check(claim, make("equal-cost", k, cost, space))
    assert (finding.evaluations, finding.undecided, finding.counterexample) == (20, 0, None)


def paid(mechanism, profile, agent):
    at = Profile.of(map(Fraction, profile))
    return mechanism.lottery(at).expected_cost(at.locations[agent], space=mechanism.space)


@pytest.mark.parametrize(
    "setting",
    [("NoAlternation", 2), ("UniformLaw", 2), ("equal-cost", 3, "linear", "circle:12")],
)
def test_unequal_costs_are_found(make, setting):
    mechanism = make(*setting)
    found = json.loads(json.dumps(check("equal-costs", mechanism, 200).counterexample))
    dear, cheap = (paid(mechanism, found["profile"], agent) for agent in found["agents"])
    assert Fraction(found["costs"][found["agents"][0]]) == dear > cheap


def test_a_cost_above_the_optimal_max_is_found(make):
    mechanism = make("LongCover", 2)
    found = check("within-optimal-max", mechanism).counterexample
    best = make("equal-cost", 2).cover(Profile.of(map(Fraction, found["profile"]))).length / 2
    assert paid(mechanism, found["profile"], *found["agents"]) > best
    assert found["optimal_max_cost"] == str(best)


def test_a_longer_cover_that_costs_less_is_found(make):
    mechanism = make("UniformLaw", 2)
    found = check("increasing-cost", mechanism, 200).counterexample
    near, far = (paid(mechanism, *each) for each in zip(found["profiles"], found["agents"]))
    assert Fraction(found["lengths"][0]) < Fraction(found["lengths"][1]) and near >= far


@pytest.mark.parametrize("cost", ["power:2", "power:1.01", "convex-exp", "own-convex"])
def test_no_law_equalises_a_strictly_convex_cost(make, cost):
    mechanism = make("median", cost=cost)
    length = float(Fraction(check("equalising-law", mechanism).counterexample["length"]))
    places, c = np.linspace(0, length, 1001), mechanism.cost
    assert (c(places) + c(length - places) > 2 * c(np.abs(length / 2 - places))).all()


def test_a_lottery_computed_in_floats_refutes_nothing(make):
    mechanism = make("median")
    mechanism.read = lambda reports: EvaluatedLottery(
        mechanism.lottery(reports), rounded_facilities=True
    )
    finding = check("equal-costs", mechanism, 10**9)
    assert finding.counterexample is None
    assert finding.undecided == finding.evaluations == MOST_EVALUATIONS
