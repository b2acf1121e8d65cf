"""A kernel and its definition must agree, whichever of the two is wrong, and wherever."""

from contextlib import suppress
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.attacks import structured
from misreport.errors import MechanismFailed
from misreport.judge.judge import Judge
from misreport.judge.recheck import Recheck
from misreport.judge.scope import Scope
from misreport.mechanisms import twins
from misreport.mechanisms.all_but_one.pick_the_loser import PickTheLoser
from misreport.mechanisms.base import Setting
from misreport.mechanisms.efficient.optimal_social import OptimalSocial
from misreport.mechanisms.equalizing.equal_cost import EqualCost
from misreport.mechanisms.order_statistics.median import Median
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.costs import parse_cost
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes
from misreport.model.properties import Property
from misreport.search.search import Search, Stop


def spliced(kernel, definition, k, cost="linear"):
    setting = Setting(k, parse_cost(cost), parse_cost(cost))
    mechanism = kernel(setting)
    mechanism.lottery = definition(setting).lottery
    return mechanism


def search_without_accusing(mechanism, sizes, seed, budget):
    search = Search(Judge(mechanism, Scope(Property.GSP, sizes)), seed, budget)
    search.candidates.offer = lambda *_: None
    with suppress(Stop):
        structured.attack(search)


@pytest.mark.parametrize("wrong", ["definition", "kernel"])
@pytest.mark.parametrize(
    ("original", "twin", "k", "cost"),
    [
        (EqualCost, twins.BiasedCoin, 2, "linear"),
        (EqualCost, twins.FourthUnmirrored, 4, "linear"),
        (EqualCost, twins.FlatterBeta, 2, "sqrt"),
        (EqualCost, twins.SlowerRate, 2, "exponential:1"),
        (PickTheLoser, twins.LongGapsSquared, None, "linear"),
        (PickTheLoser, twins.FourthSquared, None, "linear"),
    ],
)
def test_a_difference_on_a_small_region_is_noticed(original, twin, k, cost, wrong):
    pair = (original, twin) if wrong == "definition" else (twin, original)
    with pytest.raises(MechanismFailed, match="disagrees"):
        for task in range(8):
            search_without_accusing(spliced(*pair, k, cost), range(2, 13), task, 20_000)


class WrongDefinition(EqualCost):
    def lottery(self, reports):
        return twins.BiasedCoin(Setting(self.k)).lottery(reports)


def test_an_audit_does_not_let_a_wrong_definition_survive():
    verdict = misreport.audit(WrongDefinition, k=2, n="2-12", budget=2e6, seed=1, jobs=1)
    assert verdict.verdict == "inconclusive" and "disagrees" in str(verdict)


@pytest.mark.parametrize("objective", ["social", "max"])
def test_nor_does_a_ratio_search(objective):
    found = misreport.ratio(WrongDefinition, objective=objective, k=1, budget=60_000, jobs=1)
    assert found.verdict == "inconclusive" and "disagrees" in str(found)


def test_a_definition_that_is_wrong_only_on_a_tie_is_noticed():
    class RightOnEqualGaps(Median):
        def lottery(self, reports):
            a, b, c = sorted(reports)
            return Lottery.certain([c if b - a == c - b else b])

    rows = np.array([[0.0, 3, 6]])
    with pytest.raises(MechanismFailed, match=r"\[0.0, 3.0, 6.0\]"):
        Recheck(RightOnEqualGaps(Setting()), 0).sample(rows, rows, None)


def test_a_kernel_cannot_escape_by_giving_no_answer():
    class Silent(Median):
        def outcomes(self, reports, counts):
            return Outcomes.table(np.array([np.nan]), reports[:, :1, None])

    rows = np.array([[0.0, 3, 7]])
    with pytest.raises(MechanismFailed):
        Recheck(Silent(Setting()), 0).sample(rows, rows, None)


def test_a_kernel_that_breaks_ties_freely_is_held_to_the_cost_that_it_was_told():
    class AtZero(OptimalSocial):
        def lottery(self, reports):
            return Lottery.certain([Fraction(0)])

    rows = np.array([[0.0, 3, 7]])
    setting = Setting(1, parse_cost("sqrt"), parse_cost("linear"))
    Recheck(OptimalSocial(setting), 0).sample(rows, rows, None)
    with pytest.raises(MechanismFailed):
        Recheck(AtZero(setting), 0).sample(rows, rows, None)


def test_the_rows_are_spread_over_sizes_and_scales():
    recheck, rng = Recheck(MechanismSpec("median").build(), 0), np.random.default_rng(0)
    for n in [3, 7] * 6:
        rows = rng.random((8192, n)) * rng.choice([1e-6, 1, 1e6], (8192, 1), p=[0.1, 0.8, 0.1])
        recheck.sample(rows, rows, None)
    for n in (3, 7):
        scales = [scale for size, scale in recheck.checked if size == n]
        assert min(scales) < -5 and max(scales) > 5


@pytest.mark.parametrize(
    ("name", "k", "cost", "space"),
    [
        ("equal-cost", 3, "linear", "circle:0.7"),
        ("equal-cost", 2, "radius:0.1", "interval:0,1/3"),
        ("mean", 1, "radius:1/3", "line"),
    ],
)
def test_rounding_at_a_tie_is_no_disagreement(name, k, cost, space):
    mechanism = MechanismSpec(name, k, cost, cost, space).build()
    step = float(min(mechanism.space.length, 4)) / 12
    for seed in range(12):
        rows = np.random.default_rng(seed).integers(12, size=(8, 5)) * (
            step if seed % 2 else 1 / 64
        )
        recheck = Recheck(mechanism, seed)
        recheck.sample(rows, rows, None)
        assert recheck.checked.total() == 3


@pytest.mark.parametrize(
    ("mechanism", "options", "stated"),
    [
        ("optimal-social", {}, "equally good"),
        ("equal-cost", {"cost": "log", "design_cost": "sqrt", "min_gain": 1e50}, "1e-07 of a cost"),
        ("equal-cost", {"cost": "sqrt"}, None),
    ],
)
def test_a_survivor_states_what_its_kernel_can_miss(mechanism, options, stated):
    verdict = misreport.audit(mechanism, n=3, budget=60, attack="structured", jobs=1, **options)
    spots = [note for note in verdict.notes if "can miss" in note]
    assert verdict.verdict == "survived"
    assert [stated in spot for spot in spots] == [True] * bool(stated)
