"""Pick the Loser: reference values, the paper's integral and the paper's draws."""

from fractions import Fraction
from itertools import pairwise

import numpy as np
import pytest
from hypothesis import given, settings
from hypothesis import strategies as st

from misreport.errors import DoesNotApply
from misreport.model.profiles import Profile


def losing(lottery, reports):
    return [sum(p for p, places in lottery.outcomes if at not in places) for at in reports]


@pytest.mark.parametrize(
    ("reports", "chances", "costs"),
    [
        ("0 1 3 7", "7/8 1/8", "0 7/8 0 1/2"),
        ("0 2 3 7 12 14", "35/48 1/24 11/48", "0 35/48 0 1/6 0 11/24"),
        ("0 1 1 7", "0 0", "0 0 0 0"),
    ],
)
def test_reference_values(make, reports, chances, costs):
    profile = Profile.of(map(Fraction, reports.split()))
    lottery = make("pick-the-loser").lottery(profile)
    assert list(map(str, losing(lottery, profile)[1::2])) == chances.split()
    assert [str(lottery.expected_cost(at)) for at in profile] == costs.split()


@settings(derandomize=True, deadline=None, max_examples=60, database=None)
@given(st.sets(st.integers(-20, 20), min_size=2, max_size=11))
def test_the_chances_are_the_papers_integral(make, points):
    reports = sorted(map(Fraction, points))
    stakes = [min(abs(at - other) for other in reports if other != at) for at in reports[1::2]]

    def integral(i):
        others, found = stakes[:i] + stakes[i + 1 :], 0
        cuts = sorted({Fraction(0), *(1 / stake for stake in stakes if stake >= stakes[i])})
        for low, high in pairwise(cuts):
            rising = [stake for stake in others if stake * high <= 1]
            degree = len(rising) + 1
            found += np.prod([Fraction(1), *rising]) * (high**degree - low**degree) / degree
        return stakes[i] * found

    chances = losing(make("pick-the-loser").lottery(Profile.of(reports)), reports)
    assert chances[1::2] == [integral(i) for i in range(len(stakes))]
    assert not any(chances[::2])


@pytest.mark.parametrize("cost", ["linear", "sqrt", "exponential:0.5", "piecewise:1,3"])
def test_the_lottery_is_the_papers_draws(make, cost):
    mechanism, rng = make("pick-the-loser", cost=cost), np.random.default_rng(0)
    reports = Profile.of(map(Fraction, (0, 2, 3, 7, 12, 14, 16, 19, 25)))
    stakes = mechanism.cost(np.array([1.0, 4, 2, 3]))
    simulated = np.bincount((stakes / rng.random((100_000, 4))).argmin(axis=1)) / 100_000
    lottery = mechanism.lottery(reports)
    assert list(map(float, losing(lottery, reports)[1::2])) == pytest.approx(simulated, abs=0.006)
    draws = [lottery.draw(rng) for _ in range(1000)]
    drawn = [np.mean([at not in places for places in draws]) for at in reports.locations[1::2]]
    assert drawn == pytest.approx(simulated, abs=0.06)


def test_irrational_chances_for_hundreds_of_agents(make):
    mechanism = make("pick-the-loser", cost="sqrt")
    reports = np.random.default_rng(0).permutation(10**5)[None, :254].astype(float)
    lottery = mechanism.lottery(Profile.of(map(Fraction, reports[0])))
    exact = [float(lottery.expected_cost(Fraction(at), mechanism.cost)) for at in reports[0, :20]]
    fast = mechanism.expected_costs(reports, reports[:, :20])[0]
    assert fast == pytest.approx(exact, rel=1e-9, abs=1e-100)


@pytest.mark.parametrize("name", ["pick-the-loser", "inversely-proportional"])
def test_there_is_one_agent_more_than_facilities(make, name):
    assert make(name, 3).sizes(range(2, 9)) == range(4, 5)
    assert make(name).sizes(range(1, 4)) == range(2, 4)
    for k, n in ((3, 5), (None, 1)):
        with pytest.raises(DoesNotApply, match=r"needs n = k \+ 1"):
            make(name, k).sizes(range(n, n + 1))
