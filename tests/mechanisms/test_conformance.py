"""Every batch kernel is held to its exact definition, for each cost and space where it applies."""

import zlib
from fractions import Fraction
from itertools import product

import numpy as np
import pytest

from misreport.mechanisms import twins
from misreport.mechanisms.base import EVERY_SPACE
from misreport.mechanisms.registry import CATALOGUE, built_in
from misreport.model.profiles import Profile

CONCAVE = ["linear", "sqrt", "exponential:2", "piecewise:4,2,1", "piecewise:1,0@1/2", "log"]
CONCAVE += ["own-concave"]
EQUALISED = [*CONCAVE, "radius:2"]
COSTS = [*EQUALISED, "piecewise:1,3", "power:2", "convex-exp", "own-convex"]
SPACES = {"line": "line", "half-line": "half-line"}
SPACES |= {"interval": "interval:0,{}", "circle": "circle:{}"}
SCALES = [Fraction(1, 2**30), Fraction(1), Fraction(2**30)]

RULES = [
    ("equal-cost", 2, EQUALISED),
    ("equal-cost", 3, EQUALISED),
    ("equal-cost", 4, ["power:0.99", "power:0.05", "exponential:50", "piecewise:2,1"]),
    ("pick-the-loser", None, COSTS),
    ("median", 1, COSTS),
    ("percentile:0.1,1/3,0.9", 3, COSTS),
    ("phantom-median:0,0", 1, COSTS),
    ("extremes", 2, COSTS),
    ("left-right-middle", 1, COSTS),
    ("two-sided", 2, COSTS),
    ("random-dictator", 1, COSTS),
    ("proportional", 1, ["linear"]),
    ("proportional", 3, COSTS),
    ("inversely-proportional", None, COSTS),
    ("mean", 1, COSTS),
    ("optimal-social", 2, COSTS),
    ("optimal-max", 2, COSTS),
    ("uniform-phantom", 1, ["linear", "sqrt"]),
    ("random-rank", 1, ["linear"]),
    ("mean-or-random-rank:1/3", 1, ["linear"]),
    ("product-gap", 1, ["linear"]),
    ("product-gap", 3, ["linear", "sqrt"]),
    ("NoAlternation", 2, ["linear", "exponential:2"]),
    ("NoPadding", 4, ["linear", "piecewise:2,1"]),
    ("UniformLaw", 2, ["linear", "sqrt"]),
    ("LongCover", 2, ["linear", "piecewise:2,1"]),
    ("PrintedRadius", 2, ["radius:2"]),
    ("LeastStakeLoses", None, ["linear", "sqrt"]),
    ("UniformLoser", None, ["linear", "sqrt"]),
    ("BiasedCoin", 2, ["linear"]),
    ("FourthUnmirrored", 4, ["linear", "sqrt"]),
    ("FlatterBeta", 2, ["sqrt"]),
    ("SlowerRate", 2, ["exponential:2"]),
    ("PrintedSign", 2, ["piecewise:2,1"]),
    ("LongGapsSquared", None, ["linear"]),
    ("FourthSquared", None, ["linear"]),
    ("ExponentialSquared", None, ["exponential:2"]),
]


# These are held to their definitions in test_other_spaces.py.
OFF_THE_LINE = ["coordinate-median", "rotated-median", "geometric-median", "tree-median"]
OFF_THE_LINE += ["centroid-or-dictator", "opposite-arc"]
# These have no kernel.
OFF_THE_LINE += ["minimum-bounding-box", "nearest-site", "inner-point"]
OFF_THE_LINE += ["obnoxious-majority", "obnoxious-random-majority"]


def kind_of(name):
    return getattr(twins, name) if name[0].isupper() else built_in(name.partition(":")[0])


CASES = [
    (name, k, cost, space)
    for name, k, costs in RULES
    for cost, space in product(costs, kind_of(name).spaces or EVERY_SPACE)
    if space in SPACES
]


def test_the_suite_leaves_out_no_mechanism():
    defined = {getattr(twins, name) for name in twins.__all__}
    checked = {kind_of(name) for name, _, _ in RULES} | set(map(built_in, OFF_THE_LINE))
    assert checked == defined | set(map(built_in, CATALOGUE))


def assert_conforms(mechanism, reports, points, counts):
    cost, space = mechanism.cost, mechanism.space
    sizes = np.ones_like(reports) if counts is None else counts
    points = points if mechanism.follows_ties else reports
    lotteries = [
        mechanism.lottery(Profile(tuple(map(Fraction, row)), tuple(map(int, each))))
        for row, each in zip(reports, sizes)
    ]
    exact = np.array(
        [
            [float(lottery.expected_cost(Fraction(at), cost, space)) for at in row]
            for lottery, row in zip(lotteries, points)
        ]
    )
    for lottery in lotteries:
        mass = lottery.sweep.density.mass if lottery.sweep else 0
        assert float(sum(p for p, _ in lottery.outcomes) + mass) == pytest.approx(1, abs=1e-15)
        assert all(at in space for _, places in lottery.outcomes for at in places)
        assert all(
            len(fs) <= (mechanism.facilities(sizes.sum()) or 1) for _, fs in lottery.outcomes
        )

    outcomes = mechanism.outcomes(reports, counts)
    listed = getattr(outcomes, "listed", outcomes)
    assert np.bincount(outcomes.owners, outcomes.probabilities) == pytest.approx(1)
    # A list of outcomes stands 128 quantiles in for a density.
    coarse = 1e-2 if any(lottery.sweep for lottery in lotteries) else 0
    error_bound = cost.in_floats(np.abs(points).max() * 2.0**-48)
    for fast, tolerance in (
        (mechanism.expected_costs(reports, points, counts), 5 * mechanism.tolerance),
        (listed.expected_costs(points, cost, space), coarse + mechanism.tolerance),
    ):
        errors = fast - exact
        if not mechanism.follows_ties:
            errors = (errors * sizes).sum(axis=1, keepdims=True) / sizes.sum()
        assert (np.abs(errors) <= (tolerance + 1e-12) * exact.max() + error_bound).all(), reports


def batches(rng, scale, n):
    """Whole numbers, which tie, without counts; then arbitrary floats, with counts."""
    tied = rng.integers(12, size=(2, n)) * float(scale)
    yield tied, np.column_stack([tied[:, :2], rng.integers(24, size=2) * float(scale / 2)]), None
    loose = rng.random((1, n)) * 12 * float(scale)
    points = np.column_stack([loose[:, :1], rng.random(1) * 12 * float(scale)])
    yield loose, points, rng.choice([1.0, 1, 1, 1, 1, 2, 1000], size=loose.shape)


@pytest.mark.parametrize(("name", "k", "cost", "space"), CASES)
def test_the_kernel_is_the_definition(make, name, k, cost, space):
    rng = np.random.default_rng(zlib.crc32(repr((name, k, cost, space)).encode()))
    for scale in SCALES:
        mechanism = make(name, k, cost, SPACES[space].format(12 * scale))
        if 12 * scale < min(mechanism.reach, mechanism.cost.reach):
            for batch in batches(rng, scale, int(rng.integers(2, 7))):
                assert_conforms(mechanism, *batch)


@pytest.mark.parametrize(
    ("name", "k", "cost", "design"),
    [
        ("equal-cost", 2, "power:2", "linear"),
        ("equal-cost", 2, "linear", "sqrt"),
        ("equal-cost", 1, "log", "exponential:1"),
        ("equal-cost", 2, "own-concave", "power:0.25"),
        ("equal-cost", 2, "radius:1", "sqrt"),
        ("equal-cost", 2, "exponential:1", "radius:2"),
        ("equal-cost", 1, "sqrt", "log"),
        ("equal-cost", 1, "piecewise:1,0.99999999999999999999", None),
        ("pick-the-loser", None, "linear", "radius:2"),
        ("pick-the-loser", None, "convex-exp", "sqrt"),
    ],
)
def test_the_kernel_follows_the_design_cost(make, name, k, cost, design):
    for batch in batches(np.random.default_rng(0), Fraction(1), 5):
        assert_conforms(make(name, k, cost, design=design), *batch)


@pytest.mark.parametrize(("name", "k"), dict.fromkeys((name, k) for name, k, _ in RULES[:17]))
@pytest.mark.parametrize("n", [1, 14])
def test_one_agent_and_long_rows_to_the_left_of_zero(make, name, k, n):
    reports = np.random.default_rng(n).permutation(40)[None, :n] - 30.0
    assert_conforms(make(name, k), reports, reports + 0.25, None)


@pytest.mark.parametrize(("name", "k"), dict.fromkeys((name, k) for name, k, _ in RULES[:17]))
def test_counts_stand_for_agents_in_any_order(make, name, k):
    mechanism, crowd = make(name, k), Profile(tuple(map(Fraction, (5, 0, 9, 2))), (2, 1, 3, 1))
    lotteries = mechanism.lottery(crowd), mechanism.lottery(Profile.of(crowd.expanded()[::-1]))
    first, second = ([each.expected_cost(Fraction(at)) for at in range(10)] for each in lotteries)
    assert first == second
