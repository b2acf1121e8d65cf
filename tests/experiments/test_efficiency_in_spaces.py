"""`evaluate`, `ratio` and `compare` beyond the line."""

import math
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.experiments.compare.distributions import NAMES
from misreport.results.findings import Finding
from misreport.spaces import parse_space


def test_the_geometric_median_rewards_the_known_lie():
    asked = {"space": "plane", "at": "0,0; 8,0; 8,2; 0,2", "reports": "0,1; 8,0; 8,2; 0,2"}
    result = misreport.evaluate("geometric-median", **asked)
    assert float(result.expected_costs[0]) == pytest.approx(2.9814, abs=1e-4)
    assert float(result.gains[0]) == pytest.approx(4.1231 - 2.9814, abs=1e-4)
    assert result.to_json()["format"] == 2


def test_an_evaluation_states_the_error_of_its_optimum():
    result = misreport.evaluate("mean", space="plane", at="0,0; 1,0; 0,1")
    assert 0 < Fraction(result.to_json()["optimal_social_cost_error"]) < 1e-20
    assert "optimal_max_cost_error" not in result.to_json() and "certified to within" in str(result)
    searched = misreport.evaluate("mean", space="plane", at="0,0; 1,0; 0,1", cost="sqrt")
    assert "only the best that a search found" in searched.notes[0]


@pytest.mark.parametrize("setting", [{"space": "simplex:2"}, {"space": "plane", "norm": 1}])
def test_the_geometric_median_survives_where_it_is_a_median(setting):
    verdict = misreport.audit("geometric-median", property="sp", budget=8000, jobs=1, **setting)
    assert verdict.verdict == "survived"


@pytest.mark.parametrize(
    ("name", "space", "n", "objective", "known"),
    [
        ("coordinate-median", "plane", 3, "social", 1.118034),
        ("coordinate-median", "plane", 5, "social", 1.201850),
        ("centroid-or-dictator", "plane", 4, "max", 2 - 1 / 4),
        ("random-dictator", "network:star:3", 1000, "social", 2 - 2 / 1000),
        ("random-dictator", "line", 1000, "social", 2 - 2 / 1000),
        ("tree-median", "network:star:3", 4, "social", 1),
        ("rotated-median", "plane", 100_001, "social", 4 / math.pi),
    ],
)
def test_the_search_reaches_the_known_ratio(name, space, n, objective, known):
    found = misreport.ratio(name, space=space, n=n, objective=objective, budget=20_000, jobs=1)
    assert found.verdict == "survived" and 0.99 * known <= found.ratio <= known + 1e-6
    assert sum(found.counts or [1] * len(found.truth)) == n
    assert Finding.from_json(found.to_json()).counts == found.counts


@pytest.mark.parametrize(
    "name", ["plane", "cube:3", "simplex:4", "graph:star:4", "network:cycle:5"]
)
def test_distributions_stay_in_their_space(name):
    space = parse_space(name)
    assert "uniform" in space.distributions() and set(space.distributions()) <= set(NAMES)
    for draw in space.distributions().values():
        agents = draw(np.random.default_rng(0), 60, Fraction(10))
        assert len(agents) == 60 and len(set(agents)) > 2 and all(at in space for at in agents)


@pytest.mark.parametrize("space", ["plane", "network:cycle:6"])
def test_a_comparison_finds_lies_only_where_they_are(space):
    asked = {"space": space, "n": 3, "samples": 3, "coalition": 1, "budget": 6000, "jobs": 1}
    dictator, centre = misreport.compare("random-dictator", "optimal-max", **asked)
    assert dictator.lied_on == (0,) and centre.lied_on == (3,)
    assert centre.max_ratio == 1 < centre.max_ratio_after_lie
