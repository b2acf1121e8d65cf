"""Equal Cost: reference values, the paper's own steps, and the limits."""

from fractions import Fraction
from itertools import combinations

import mpmath
import numpy as np
import pytest
from flint import fmpq, fmpq_mat
from hypothesis import given, settings
from hypothesis import strategies as st
from scipy.stats import ks_2samp

from misreport.errors import BadInput, DoesNotApply
from misreport.mechanisms.equalizing.equalizers import equalizer
from misreport.mechanisms.equalizing.equalizers.piecewise import (
    float_weights,
    two_piece_weights,
    weights,
)
from misreport.model.costs import Piecewise, parse_cost
from misreport.model.lotteries import Lottery
from misreport.model.profiles import Profile

REPORTS = Profile.of(map(Fraction, ("0", "1", "5/2", "6", "7", "12")))


def paid_in_one_interval(spec, length, at):
    cost = parse_cost(spec)
    return Lottery.along(equalizer(cost).law(length), [(0, 1)]).expected_cost(at, cost)


@pytest.mark.parametrize(
    ("spec", "length", "left_atoms", "spread", "paid"),
    [
        ("linear", "3", {"0": "1/2"}, None, "3/2"),
        ("piecewise:2,1", "5/2", {"0": "3/8", "1/2": "1/40", "1": "1/10"}, None, "149/80"),
        ("piecewise:4,2,1", "3", {"0": "1/3", "1": "1/6"}, None, "4"),
        ("piecewise:1,0", "5/2", {"0": "1/4", "1/2": "1/12", "1": "1/6"}, None, "17/24"),
        ("exponential:2", "3", {"0": "1/8"}, ("3/4", "1"), "3/4"),
        ("sqrt", "1", {}, ("1", "1/4"), 0.599070117367796),
        ("power:0.25", "1", {}, ("1", "3/8"), 0.741586450632045),
    ],
)
def test_reference_laws(spec, length, left_atoms, spread, paid):
    length = Fraction(length)
    law = equalizer(parse_cost(spec)).law(length)
    atoms = {Fraction(at): Fraction(p) for at, p in left_atoms.items()}
    assert {at: p for p, at in law.atoms} == atoms | {length - at: p for at, p in atoms.items()}
    assert (law.density and (str(law.density.mass), str(law.density.shape))) == spread
    for step in range(8):
        assert_is(paid_in_one_interval(spec, length, length * step / 7), paid)


def assert_is(number, expected):
    if isinstance(expected, str):
        assert str(number) == expected
    else:
        assert float(number) == pytest.approx(expected, rel=4e-15, abs=0)


@pytest.mark.parametrize(
    ("cost", "each", "at_four"),
    [
        ("piecewise:2,1", "149/80", "15/4"),
        ("sqrt", 0.9472130245133153, 1.62800190503914),
        ("exponential:1", "5/9", 0.9008310399340312),
    ],
)
def test_reference_profile(make, cost, each, at_four):
    mechanism = make("equal-cost", 3, cost)
    cover, lottery = mechanism.cover(REPORTS), mechanism.lottery(REPORTS)
    assert (cover.length, cover.starts) == (Fraction(5, 2), (0, 6, 12))
    for at in REPORTS:
        assert_is(lottery.expected_cost(at, mechanism.cost), each)
    assert_is(lottery.expected_cost(Fraction(4), mechanism.cost), at_four)


def law_by_the_papers_matrix(slopes, length):
    """The symmetric solution of Λp = 0, with a minus sign above the diagonal."""
    steps = range(int(length) + 1)
    support = sorted({*map(Fraction, steps), *(length - i for i in steps)})
    size, per_piece = len(support), 1 if length.denominator == 1 else 2

    def entry(i, j):
        slope = slopes[min((i - j if i >= j else j - i - 1) // per_piece, len(slopes) - 1)]
        return slope if i >= j else -slope

    rows = [[entry(i, j) for j in range(size)] for i in range(size - 1)]
    rows += [[(j == i) - (j == size - 1 - i) for j in range(size)] for i in range(size // 2)]
    reduced, rank = fmpq_mat([[*row, 0] for row in rows] + [[1] * (size + 1)]).rref()
    assert rank == size
    return {at: reduced[i, size] for i, at in enumerate(support) if reduced[i, size] != 0}


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(
    slopes=st.lists(st.integers(0, 30), min_size=1, max_size=20),
    thirds=st.integers(0, 66),
    width=st.sampled_from([Fraction(1), Fraction(1, 10), Fraction(10**9)]),
)
def test_the_band_system_is_the_papers(slopes, thirds, width):
    slopes, length = [31, *sorted(slopes, reverse=True)], Fraction(thirds, 3)
    law = equalizer(Piecewise("steps", tuple(map(Fraction, slopes)), width)).law(length * width)
    ours = {at / width: fmpq(*p.as_integer_ratio()) for p, at in law.atoms}
    assert ours == law_by_the_papers_matrix(slopes, length)


@pytest.mark.parametrize("slopes", ["2,1", "1,0", "1,0.999999", "1000,1", "5,3,3,1"])
@pytest.mark.parametrize("m", [0, 1, 2, 7, 200])
def test_the_closed_form_and_the_float_solver_are_the_linear_system(slopes, m):
    exact = parse_cost(f"piecewise:{slopes}").slopes
    expected = pytest.approx(np.array(weights(exact, m), float), rel=1e-8, abs=1e-200)
    assert float_weights(exact, m) == expected
    if len(exact) == 2:
        assert two_piece_weights(*map(float, exact), m) == expected


@pytest.mark.parametrize(("sign", "costs"), [(1, [1.86429, 1.85714]), (-1, [149 / 80] * 2)])
def test_the_two_piece_form_equalises_only_with_a_minus_sign(sign, costs):
    j, offsets = np.array([3, 2, 1]), np.array([0, 1, 2, 2.5, 1.5, 0.5])
    p = np.tile((2 + 3**0.5) ** j + sign * (2 - 3**0.5) ** j, 2)
    paid = [p @ parse_cost("piecewise:2,1")(np.abs(offsets - at)) / p.sum() for at in (0, 1)]
    assert paid == pytest.approx(costs, abs=5e-6)


@pytest.mark.parametrize("exponent", ["0.05", "0.5", "0.99"])
def test_the_beta_law_equalises_to_twenty_digits(exponent):
    with mpmath.workdps(40):
        alpha = mpmath.mpf(exponent)
        b = (1 - alpha) / 2
        expected = Fraction(str(7**alpha * mpmath.beta(b + alpha, b) / mpmath.beta(b, b)))
    for at in (0, Fraction(1, 10**9), 2, Fraction(7, 2), 7 - Fraction(1, 10**30)):
        paid = paid_in_one_interval(f"power:{exponent}", Fraction(7), Fraction(at))
        assert abs(float(paid - expected)) < 1e-20


def by_the_papers_steps(reports, k, spec, rng, draws):
    """A row of facilities for each draw."""

    def greedy(length):
        starts = []
        for at in sorted(reports):
            starts += [at] if not starts or at > starts[-1] + length else []
        return starts

    candidates = (abs(a - b) for a, b in combinations(reports, 2))
    shortest = min(length for length in candidates if len(greedy(length)) <= k)
    length = float(shortest)
    if spec == "sqrt":
        x = length * rng.beta(0.25, 0.25, draws)
    elif spec == "exponential:1":
        at_an_end = rng.random(draws) < 2 / (length + 2)
        x = length * np.where(at_an_end, rng.integers(2, size=draws), rng.random(draws))
    else:
        law = law_by_the_papers_matrix({"linear": [1], "piecewise:2,1": [2, 1]}[spec], shortest)
        chances = [int(p.p) / int(p.q) for p in law.values()]
        x = rng.choice(np.array(list(law), float), draws, p=chances)
    numbered = enumerate(map(float, greedy(shortest)), start=1)
    return np.column_stack([start + (x if i % 2 else length - x) for i, start in numbered])


@pytest.mark.parametrize("cost", ["linear", "piecewise:2,1", "exponential:1", "sqrt"])
def test_the_lottery_is_the_papers_steps(make, cost):
    mechanism, rng = make("equal-cost", 3, cost), np.random.default_rng(0)
    lottery = mechanism.lottery(REPORTS)
    simulated = by_the_papers_steps(REPORTS.locations, 3, cost, rng, 40_000)

    def agrees(exact, samples):
        return abs(float(exact) - samples.mean()) <= 4 * samples.std() / 200 + 1e-12

    def paid(at):
        return mechanism.cost(np.abs(simulated - float(at)).min(axis=1))

    for at in (*REPORTS, *map(Fraction, (-1, 4, 10, 13))):
        assert agrees(lottery.expected_cost(at, mechanism.cost), paid(at))
    worst = np.max([paid(at) for at in REPORTS], axis=0)
    assert agrees(lottery.expected_max_cost(REPORTS.locations, mechanism.cost), worst)

    drawn = np.array([lottery.draw(rng) for _ in range(1000)], float)
    assert ks_2samp(drawn[:, 0], simulated[:, 0], method="asymp").pvalue > 1e-3
    assert drawn[:, 0] + drawn[:, 1] == pytest.approx(8.5)


@pytest.mark.parametrize(
    ("cost", "width"),
    [("log", None), ("log", "3"), ("own-concave", "0.1"), ("own-capped", "0.3")],
)
def test_the_discretisation_bound_holds_and_is_tight(make, cost, width):
    mechanism = make("equal-cost", 1, cost, width=width)
    interpolated, error = mechanism.equalizer.cost, mechanism.equalizer.error
    distances = np.append(0, np.geomspace(1e-9, mechanism.reach, 20_000))
    worst = np.abs(mechanism.cost(distances) - interpolated(distances)).max()
    assert interpolated.concave and worst <= error <= 1.25 * worst
    assert mechanism.allowance() == 2 * error
    assert f"{float(2 * error):.3g}" in mechanism.notes()[0]

    reports = Profile.of(map(Fraction, ("0", "0.05", "0.7", "3.3")))
    lottery = mechanism.lottery(reports)
    assert len({lottery.expected_cost(at, interpolated) for at in reports}) == 1
    assert 0 < np.ptp([float(lottery.expected_cost(at, mechanism.cost)) for at in reports]) < error


@pytest.mark.parametrize(
    ("cost", "length", "way_out"),
    [("piecewise:2,1", 1000, "wider pieces"), ("log", 64, "--param width=")],
)
def test_the_limit_on_the_length(make, cost, length, way_out):
    mechanism, rows = make("equal-cost", 1, cost), np.array([[0.0, length], [0, length + 1]])
    assert mechanism.reach == length
    assert np.isnan(mechanism.expected_costs(rows, rows)).tolist() == [[False] * 2, [True] * 2]
    with pytest.raises(DoesNotApply, match=way_out):
        mechanism.lottery(Profile.of(map(Fraction, rows[1])))


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"cost": "power:2"}, "needs a concave cost"),
        ({"cost": "own-convex"}, "needs a concave cost"),
        ({"cost": "linear", "design": "radius:1"}, "may open no facility"),
        ({"cost": "sqrt", "width": 1}, "needs no grid"),
        ({"cost": "log", "width": 0}, "must be between"),
        ({"cost": "log", "width": 1e300}, "must be between"),
        ({"cost": "log", "width": "wide"}, "not a number"),
    ],
)
def test_settings_that_are_refused(make, options, message):
    with pytest.raises(BadInput, match=message):
        make("equal-cost", 1, **options)


@pytest.mark.parametrize("cost", ["piecewise:4,2,1@0.1", "log", "own-rational", "sqrt"])
def test_the_kernel_is_the_definition_on_thousands_of_clock_times(make, cost):
    minutes = np.random.default_rng(0).integers(1440, size=5000)
    mechanism = make("equal-cost", 4, cost, "circle:24")
    reports = Profile.of(Fraction(minute, 64) for minute in minutes.tolist())
    points, lottery = np.array([[0.0, 5, 23.5]]), mechanism.lottery(reports)
    exact = [lottery.expected_cost(Fraction(x), mechanism.cost, mechanism.space) for x in points[0]]
    fast = mechanism.expected_costs(minutes[None] / 64, points)[0]
    assert fast == pytest.approx(list(map(float, exact)))
