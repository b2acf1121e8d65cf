"""The built-in mechanisms off the line: kernels against definitions, and published values."""

import math
import zlib
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Profile

TREE = {"network": [("a", "b", 2), ("b", "c", "1/3"), ("b", "d", 1), ("d", "e", 5), ("d", "f", 1)]}
RING = {"network": [(0, 2, 1), (2, 1, "5/2"), (1, 3, 1), (3, 0, 4)]}
ANYWHERE = ["plane", "cube:3", "simplex:3", "graph:cycle:7", RING]
RULES = {
    "coordinate-median": ["plane", "euclidean:1", "euclidean:7", "cube:3"],
    "rotated-median": ["plane"],
    "geometric-median": ["plane", "euclidean:4", "simplex:3"],
    "centroid-or-dictator": ["line", "interval:0,1", "plane", "simplex:4"],
    "tree-median": ["graph:path:9", "graph:star:4", "network:star:3", TREE],
    "opposite-arc": ["circle:3", "graph:cycle:9", RING],
    "random-dictator": ANYWHERE,
    "proportional": ANYWHERE,
}


@pytest.mark.parametrize(("name", "space"), [(n, s) for n, each in RULES.items() for s in each])
@pytest.mark.parametrize("cost", ["linear", "sqrt"])
def test_the_kernel_is_the_definition(name, space, cost):
    k = 2 if name == "proportional" else 1
    mechanism = MechanismSpec.of(name, k=k, space=space, cost=cost).build()
    rng, space = np.random.default_rng(zlib.crc32(repr(space).encode())), mechanism.space
    for n, crowded in [(3, False)] if name == "opposite-arc" else [(3, 0), (4, 0), (3, 1), (1, 0)]:
        reports, points = space.project(space.sample(rng, (2, 3, n)))
        counts = rng.choice([1.0, 2, 7], (3, n)) if crowded else None
        fast = mechanism.expected_costs(reports, points, counts)
        for row, paid in enumerate(fast):
            sizes = tuple(map(int, counts[row])) if crowded else (1,) * n
            lottery = mechanism.lottery(Profile(space.decode(reports[row]), sizes))
            exact = mechanism.game.expected_costs(space.decode(points[row]), lottery)
            assert paid == pytest.approx(list(map(float, exact)), abs=1e-7 + mechanism.tolerance)


@pytest.mark.parametrize(
    ("name", "space", "truth", "reports", "liar", "before", "after"),
    [
        ("coordinate-median", "plane", "4,0; 0,2; -4,0", "1,1; 1,1; -4,0", 0, 4, math.sqrt(10)),
        ("coordinate-median", "plane", "4,0; 0,2; -4,0", "1,1; 1,1; -4,0", 1, 2, math.sqrt(2)),
        (
            "geometric-median",
            "plane",
            "0,0; 8,0; 8,2; 0,2",
            "0,1; 8,0; 8,2; 0,2",
            0,
            4.1231,
            2.9814,
        ),
        ("random-dictator", "network:star:3", "1; 2; 3", "0; 0; 0", 2, 4 / 3, 1),
    ],
)
def test_published_lies(name, space, truth, reports, liar, before, after):
    honest, lying = (
        misreport.evaluate(name, truth, space=space, reports=said) for said in (truth, reports)
    )
    assert float(honest.expected_costs[liar]) == pytest.approx(before, abs=1e-4)
    assert float(lying.expected_costs[liar]) == pytest.approx(after, abs=1e-4)


def test_the_rotated_median_is_the_mean_over_all_angles():
    points = np.array([[0.0, 0], [4, 0], [1, 3], [-2, 5], [7, 1]])
    angles = (np.arange(20_000) + 0.5) * 2 * np.pi / 20_000
    turns = np.exp(1j * angles)[:, None]
    turned = points.view(complex).ravel() / turns
    medians = (np.median(turned.real, axis=1) + 1j * np.median(turned.imag, axis=1)) * turns[:, 0]
    mechanism = MechanismSpec.of("rotated-median", space="plane").build()
    truth = mechanism.space.decode(points)
    paid = mechanism.game.expected_costs(truth, mechanism.lottery(Profile.of(truth)))
    sampled = np.abs(points.view(complex) - medians).mean(axis=1)
    assert list(map(float, paid)) == pytest.approx(sampled, abs=1e-6)


def test_the_median_of_a_tree_has_the_least_total_distance():
    mechanism = MechanismSpec.of("tree-median", space=TREE).build()
    space, rng = mechanism.space, np.random.default_rng(0)
    for n in (1, 2, 3, 4, 5, 6) * 5:
        truth = space.decode(space.project(space.sample(rng, (n,))))
        ((_, (chosen,)),) = mechanism.lottery(Profile.of(truth)).outcomes
        totals = [
            sum(space.distance(x, at) for at in truth) for x in (chosen, *truth, *space.nodes)
        ]
        assert totals[0] == min(totals)


def test_each_of_three_agents_wins_with_the_share_of_the_opposite_arc():
    mechanism = MechanismSpec.of("opposite-arc", space="circle:12").build()
    lottery = mechanism.lottery(Profile.of(map(Fraction, (1, 0, 5))))
    assert {at: 12 * p for p, (at,) in lottery.outcomes} == {0: 4, 1: 7, 5: 1}


@pytest.mark.parametrize(
    ("name", "options", "cause"),
    [
        ("tree-median", {"space": "graph:cycle:4"}, "has a cycle"),
        ("opposite-arc", {"space": "graph:star:3"}, "needs a cycle"),
        ("opposite-arc", {"space": "circle:1", "n": 4}, "n = 3"),
        ("rotated-median", {"space": "euclidean:3"}, "on the plane"),
        ("coordinate-median", {"space": "simplex:3"}, "not defined on the simplex"),
        ("median", {"space": "plane"}, "not defined on the plane"),
    ],
)
def test_a_rule_says_where_it_does_not_apply(name, options, cause):
    with pytest.raises(misreport.BadInput, match=cause):
        misreport.audit(name, budget=100, jobs=1, **options)
