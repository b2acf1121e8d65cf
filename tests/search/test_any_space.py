"""The search in spaces other than the line, and under preferences that differ by agent."""

import contextlib
from collections import Counter
from fractions import Fraction

import numpy as np
import pytest

from misreport.errors import BadInput, DoesNotApply
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.efficient.mean import Mean
from misreport.mechanisms.randomised.random_dictator import RandomDictator
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.preferences import Nearest, Preferences
from misreport.model.properties import Property
from misreport.model.space import Space
from misreport.search import portfolio
from misreport.search.goals.best_lies import best_lies
from misreport.search.goals.best_responses import best_responses
from misreport.search.goals.most_profitable import most_profitable, plausible
from misreport.search.goals.worst_ratio import worst_profiles
from misreport.search.search import Search, Stop
from misreport.spaces.line.space import LINE

COLOURS = ("red", "green", "blue")
GENERAL = ["lattice", "structured", "refine"]


class Colours(Space):
    discrete = True

    def distance(self, a, b):
        return Fraction(a != b)

    def __contains__(self, location):
        return location in COLOURS

    def sample(self, rng, size):
        return rng.integers(3, size=size).astype(float)

    def encode(self, locations):
        return np.array([COLOURS.index(colour) for colour in locations], float)

    def decode(self, codes):
        assert set(codes) <= {0, 1, 2}
        return tuple(COLOURS[int(code)] for code in codes)

    def project(self, codes):
        return np.round(codes) % 3


class Square(Space):
    """The points of [0, 8]², as far apart as a walk along the axes."""

    shape = (2,)

    def distance(self, a, b):
        return abs(a[0] - b[0]) + abs(a[1] - b[1])

    def batch_distance(self, a, b):
        return np.abs(a - b).sum(axis=-1)

    def __contains__(self, location):
        return all(0 <= x <= 8 for x in location)

    def sample(self, rng, size):
        return rng.integers(9, size=(*size, 2)).astype(float)

    def project(self, codes):
        return np.clip(codes, 0, 8)

    def batch_optima(self, objective, profiles, k, cost):
        return np.abs(profiles - np.median(profiles, axis=1, keepdims=True)).sum(axis=(1, 2))


class OnlyAgentTwo(Preferences):
    """Nobody else cares, so a search that mixes up the agents finds no lie, or a false one."""

    def cost(self, i, agent, outcome):
        return self.space.nearest(agent, outcome) * (i == 2)


class Paid(Preferences):
    """The usual cost, less so much that it is negative."""

    impersonal = True

    def cost(self, i, agent, outcome):
        return self.space.nearest(agent, outcome) - 1000


def rarest(reports):
    return min(reports, key=Counter(reports).get)


def centroid(reports):
    return tuple(sum(axis) / len(reports) for axis in zip(*reports))


def dictator(reports):
    return reports[0]


def mechanism(rule, space, preferences=Nearest):
    class Rule(Mechanism):
        spaces = None

        def lottery(self, reports):
            assert all(at in space for at in reports)
            return Lottery.certain([rule(reports.expanded())])

    return Rule(Setting(space=space, preferences=preferences))


def attacked(name, rule, budget=1500, prop=Property.SP, sizes=range(3, 5), **scope):
    search = Search(Judge(rule, Scope(prop, sizes, **scope)), 5, budget)
    with contextlib.suppress(Stop):
        portfolio.built_in(name)(search)
    return search


@pytest.mark.parametrize("name", GENERAL)
@pytest.mark.parametrize("preferences", [Nearest, OnlyAgentTwo, Paid])
@pytest.mark.parametrize(("rule", "space"), [(rarest, Colours()), (centroid, Square())])
def test_the_general_attackers_find_a_lie_at_the_first_attempt(name, preferences, rule, space):
    search = attacked(name, mechanism(rule, space, preferences))
    (witness,) = search.candidates.witnesses
    assert len(search.candidates._judged) == 1
    assert preferences is not OnlyAgentTwo or witness.coalition == (2,)


@pytest.mark.parametrize("name", [*GENERAL, "jumps"])
@pytest.mark.parametrize("prop", [Property.SP, Property.STRONG_GSP])
def test_a_kernel_is_priced_for_the_right_agents(name, prop):
    search = attacked(name, Mean(Setting(preferences=OnlyAgentTwo)), prop=prop)
    (witness,) = search.candidates.witnesses
    assert witness.gains[2] > 0 and len(search.candidates._judged) == 1


def test_a_deviation_that_is_read_backwards_is_priced_for_the_right_agents():
    rule = mechanism(lambda said: COLOURS[COLOURS.index(said[2]) - 1], Colours(), OnlyAgentTwo)
    search = Search(Judge(rule, Scope(Property.SP, range(3, 4))), 5, 100)
    with pytest.raises(Stop):
        search.score([[0, 1, 1]], [[[0, 2, 1], [0, 1, 0]]])
    (witness,) = search.candidates.witnesses
    assert (witness.truth, witness.coalition) == (("red", "green", "red"), (2,))


@pytest.mark.parametrize("preferences", [Nearest, OnlyAgentTwo, Paid])
@pytest.mark.parametrize("space", [Colours(), Square()], ids=str)
def test_every_attacker_that_applies_keeps_to_the_space_and_accuses_nobody(space, preferences):
    rule, sizes = mechanism(dictator, space, preferences), range(3, 21)
    for name in portfolio.shares(rule, Scope(Property.GSP, sizes)):
        search = attacked(name, rule, 150, Property.GSP, sizes, substantial=True)
        assert search.deviations > 0 and not search.candidates._judged, name


@pytest.mark.parametrize(
    ("space", "preferences", "others"),
    [
        (LINE, Nearest, {"jumps", "recruit", "crowds", "steered"}),
        (LINE, OnlyAgentTwo, {"jumps", "steered"}),
        (Square(), Paid, {"jumps", "recruit", "crowds"}),
        (Colours(), Nearest, {"recruit", "crowds"}),
    ],
)
def test_an_attacker_is_left_out_without_what_it_needs(space, preferences, others):
    rule = RandomDictator(Setting(space=space, preferences=preferences))
    assert set(portfolio.shares(rule, Scope(Property.GSP, range(3, 30)))) == {*GENERAL, *others}
    huge = portfolio.shares(rule, Scope(Property.SP, range(200_000, 200_001)))
    assert (list(huge) == ["crowds"]) == ("crowds" in others)


POINTS = tuple((Fraction(x), Fraction(y)) for x, y in [(1, 2), (5, 1), (3, 6)])


def test_a_given_profile_may_have_counts_if_agents_pay_alike():
    given = {"sizes": range(7, 8), "truth": POINTS, "counts": (1, 4, 2)}
    for name in GENERAL:
        assert attacked(name, mechanism(centroid, Square()), **given).candidates.witnesses
    with pytest.raises(DoesNotApply, match="impersonal"):
        portfolio.shares(mechanism(centroid, Square(), OnlyAgentTwo), Scope(Property.SP, **given))


def test_a_batch_without_coordinates_is_refused():
    search = Search(Judge(mechanism(centroid, Square()), Scope(Property.SP, range(2, 3))), 5, 100)
    with pytest.raises(BadInput, match="shape"):
        search.score([[0, 1]], [[0, 2]])


def test_the_best_lie_and_best_responses_go_by_each_agents_own_cost():
    rule = mechanism(centroid, Square(), OnlyAgentTwo)
    judge = Judge(rule, Scope(Property.GSP, range(3, 4), truth=POINTS))
    best = best_lies(Search(judge, 1, 1000), judge, 1000)[0]
    assert best.coalition == (2,) and 0.6 < best.gains[2] <= Fraction(2, 3)
    play = best_responses(Search(judge, 1, 1000), np.array([[1.0, 2], [5, 1], [3, 8]]))
    assert play.ending == "converged" and play.states[0].tolist() == [[1, 2], [5, 1], [3, 8]]


def test_a_witness_is_made_more_profitable(monkeypatch):
    monkeypatch.setattr("misreport.search.goals.most_profitable.simplest", lambda _, w, *a, **k: w)
    rule = mechanism(centroid, Square())
    judge = Judge(rule, Scope(Property.SP, range(2, 3)))
    small = judge.confirm_floats([[2, 2], [4, 4]], [[2, 2], [4, 4.25]], [1, 1])
    assert plausible(rule, small.deviation)
    assert most_profitable(judge, small, small, 1, 600).profit > 4 * small.profit


def test_the_worst_ratio_of_a_random_dictator_is_found_in_two_coordinates():
    rule = RandomDictator(Setting(space=Square()))
    search = Search(Judge(rule, Scope(Property.SP, range(4, 5))), 1, 3000)
    worst = worst_profiles(search, Objective.SOCIAL)[0][None]
    paid = rule.expected_costs(worst, worst).sum()
    assert paid / Objective.SOCIAL.batch_optima(rule.game, worst, 1) == pytest.approx(2 - 2 / 4)
