"""Objectives and their optima on single profiles, against values that were worked out by hand."""

import math
import pickle
from fractions import Fraction

import numpy as np
import pytest

from misreport.errors import BadInput, BadModel, DoesNotApply
from misreport.judge.approximation import (
    Approximation,
    approximation,
    objective_of,
    optima,
    optimum,
)
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.objectives import Objective
from misreport.model.objectives.base import NoRatio
from misreport.model.profiles import Profile

HALF = Fraction(1, 2)


class Apart:
    private = {"location": "interval:0,1"}
    outcomes = ("interval:0,1", "interval:0,1")

    def cost(agent, outcome):
        return abs(agent - outcome[0]) + abs(agent - outcome[1])

    def feasible(outcome):
        return abs(outcome[0] - outcome[1]) >= 0.25


class Weighted:
    private = {"location": "plane"}
    public = {"weight": [1, 2]}
    outcomes = "plane"

    def cost(agent, outcome):
        return agent.weight * math.dist(agent.location, outcome)


class Open:
    private = {"location": "line"}

    def cost(agent, outcome):
        return abs(agent - outcome)


class OnlyLeft(Open):
    def outcomes(agents):
        return [min(agents)]


class Colours(Open):
    outcomes = ["red", "blue"]

    def cost(agent, outcome):
        return abs(agent) if outcome == "red" else 2


def first(agents):
    return agents[0]


def built(mechanism, objective, at, **options):
    spec = MechanismSpec.of(mechanism, objective=objective, **options)
    rule = spec.build()
    agents = (Fraction(x) if isinstance(x, int) else x for x in at)
    truth = Profile.of(rule.space.all_named(agents))
    return rule, objective_of(rule, spec.objective or objective), truth


def measured(*arguments, **options):
    rule, objective, truth = built(*arguments, **options)
    found = approximation(rule, objective, truth, rule.read(truth))
    row = rule.space.encode(truth)[None]
    in_floats = objective.of_batch(rule.game, row, rule.outcomes(row, None))
    assert in_floats == pytest.approx([float(found.value)])
    best = optima(rule, objective, truth.n).values(row)
    assert best == pytest.approx([float(found.optimum)], rel=0.02)
    return found


@pytest.mark.parametrize(
    ("objective", "value", "best"),
    [("max", 2, 1), ("ex-ante-max", 1, 1), ("squares", 4, 2), ("lp:2", 2, math.sqrt(2))],
)
def test_the_expectation_stands_where_the_manual_says(objective, value, best):
    found = measured("random-dictator", objective, [0, 2])
    assert (found.value, float(found.optimum)) == (value, pytest.approx(best))


@pytest.mark.parametrize(
    ("objective", "value", "best"),
    [("social", 1, 1.5), ("min", 0.25, 0.5), ("nash", 0.5**0.5 / 2, 0.5**0.5)],
)
def test_a_utility_is_maximised(objective, value, best):
    found = measured("obnoxious-random-majority", objective, [HALF, 1], space="interval:0,1")
    assert float(found.ratio) == pytest.approx(best / value)
    assert found.outcome == (0,) and bool(found.searched) == (objective == "nash")


def test_an_optimum_keeps_to_the_sites_whether_they_are_listed_or_searched():
    found = measured("nearest-site", "max", [1, 3], sites=[Fraction(0), Fraction(2)])
    assert (found.ratio, found.outcome, found.evidence) == (3, (2,), "exact")
    sites = [Fraction(x, 3) for x in range(60)]
    best = optimum(*built(first, "social", [HALF, 5, 9], sites=sites, k=3))
    assert best.searched and set(best.facilities) <= set(sites) and best.value == Fraction(1, 6)


def test_a_searched_optimum_is_feasible_and_has_the_value_that_is_claimed():
    best = optimum(*built(first, "social", [HALF, HALF], model=Apart))
    a, b = best.facilities[0].value
    assert best.searched and abs(a - b) >= Fraction(1, 4)
    assert best.value == 2 * (abs(a - HALF) + abs(b - HALF)) == pytest.approx(0.5, rel=1e-4)


def test_the_search_follows_a_ridge_in_the_plane():
    best = optimum(*built(first, "max", [((0, 0), 1), ((3, 4), 2), ((1, 2), 1)], model=Weighted))
    assert float(best.value) == pytest.approx(10 / 3, rel=1e-4)


def test_a_finite_domain_is_listed():
    best = optimum(*built(first, "social", [1, 5], model=Colours))
    assert (best.value, best.facilities[0].value, best.exact) == (4, "blue", True)


def test_a_list_that_the_mechanism_beats_is_not_called_optimal():
    found = measured(first, "social", [0, 0, 3], model=OnlyLeft)
    assert (found.ratio, found.searched) == (1, "")
    rule, objective, truth = built(first, "social", [3, 3, 0], model=OnlyLeft)
    found = approximation(rule, objective, truth, rule.read(truth))
    assert found.ratio == 1 and "beats all" in found.searched


def test_the_capacitated_optimum_is_exact_only_where_its_list_is_whole():
    at = [0, 0, 1, 1, 1, 1]
    assert optimum(*built("inner-point", "social", at)).exact
    assert optimum(*built("inner-point", "squares", at)).searched
    assert optimum(*built("inner-point", "social", at, cost="sqrt")).searched
    with pytest.raises(DoesNotApply, match="only on the line"):
        optimum(*built(first, "social", [], model="capacitated", space="plane", k=2))


@pytest.mark.parametrize("model", ["obnoxious", "sum", "farthest"])
def test_built_in_models_are_priced_in_arrays_as_their_costs_say(model):
    rule, objective, _ = built(first, "social", [], model=model, space="cube:2", k=2, cost="sqrt")
    feasible, rng = optima(rule, objective, 3).feasible, np.random.default_rng(0)
    profiles = rule.space.sample(rng, (5, 3))
    outcomes = feasible.batch(feasible.space.sample(rng, (5,)), np.arange(5))
    slow = rule.game.preferences.outcome_costs(outcomes, profiles)
    assert feasible.costs(outcomes, profiles) == pytest.approx(slow)


def test_an_own_objective_gets_the_agents_and_is_named_when_it_breaks():
    def rightmost(costs, agents):
        return sum(costs) + 4 * costs[agents.index(max(agents))]

    def spread(costs):
        return max(costs) / min(costs)

    found = measured("median", rightmost, [0, 1, 5])
    assert (found.value, found.optimum, found.outcome) == (21, 9, (5,))
    with pytest.raises(BadModel, match=r"objective .*spread failed.*ZeroDivision.*line \d+"):
        measured("median", spread, [0, 1, 5])


def test_what_cannot_be_measured_says_why():
    with pytest.raises(DoesNotApply, match="has no `outcomes`"):
        optimum(*built(first, "social", [0], model=Open))
    with pytest.raises(DoesNotApply, match="is of utilities"):
        built("median", "nash", [])
    with pytest.raises(BadModel, match="is of utilities"):
        built("median", lambda utilities: min(utilities), [])
    with pytest.raises(BadInput, match="from 1 to"):
        Objective.parse("lp:1/2")


def test_negative_values_have_no_ratio_and_refute_nothing():
    found = Approximation(Fraction(-1), Fraction(-2), False)
    assert not found.exceeds(Fraction(1))
    with pytest.raises(NoRatio):
        _ = found.ratio
    assert Approximation(Fraction(0), Fraction(1), False, maximised=True).ratio is None


def test_an_objective_with_a_number_reaches_a_worker_whole():
    assert pickle.loads(pickle.dumps(Objective.parse("LP:2.5"))).exponent == Fraction(5, 2)
