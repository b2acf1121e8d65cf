"""Rounding never refutes, and a tiny real gain does."""

import math
import random
import tomllib
from fractions import Fraction
from pathlib import Path

import numpy as np
import pytest

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.lotteries import Lottery
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.usercode.calling import arithmetic

FLAWED = Path(__file__).parents[2] / "mechanisms" / "flawed"
needs_flags = pytest.mark.skipif(not arithmetic.AVAILABLE, reason="no access to rounding modes")


def ends_and_middle(end):
    def rule(reports):
        lo, hi = float(min(reports)), float(max(reports))
        return [(end, [lo]), (1 - 2 * end, [(lo + hi) / 2]), (end, [hi])]

    return rule


def float_median(reports):
    return float(sorted(reports)[len(reports) // 2])


@needs_flags
@pytest.mark.parametrize("manifest", ["flaws", "held_out"])
def test_every_known_witness_is_confirmed(manifest):
    flaws = tomllib.loads((FLAWED / f"{manifest}.toml").read_text(encoding="utf-8"))["flaw"]
    missed = []
    for place, flaw in enumerate(flaws):
        setting = {key: flaw[key] for key in ("k", "cost", "space")}
        mechanism = MechanismSpec.of(flaw["mechanism"], folder=FLAWED, **setting).build()
        lie = Deviation.of(map(Fraction, flaw["truth"]), map(Fraction, flaw["reports"]))
        scope = Scope(Property(flaw["property"]), range(lie.n, lie.n + 1))
        missed += [] if Judge(mechanism, scope).confirm(lie) else [place]
    assert flaws
    assert missed == []


@pytest.mark.parametrize("scale", [1e-3, 1, 1e6])
def test_one_part_in_a_billion_is_confirmed(scale, confirm):
    witness = confirm(
        ends_and_middle(0.25 - 1e-9), [0.1 * scale, scale], [0.1 * scale, 1.3 * scale]
    )
    assert witness.evidence == "numerical"
    assert float(witness.gains[1]) == pytest.approx(0.6e-9 * scale, rel=1e-4)


def test_rounding_down_to_three_places_is_design_and_not_noise(confirm):
    def rule(reports):
        return math.floor(float_median(reports) * 1000) / 1000

    assert confirm(rule, [0, "1.0009", 2], [0, "1.0011", 2]).evidence == "numerical"


def cover_by_adding(reports):
    """The extremes, unless start + (end − start) falls short of the end."""
    lo, hi = float(min(reports)), float(max(reports))
    return [lo, hi] if lo + (hi - lo) >= hi else [lo, lo]


def test_a_branch_that_rounding_flips_is_no_violation(confirm):
    rng = random.Random(0)
    pairs = [(-rng.random(), rng.random()) for _ in range(120)]
    flipped = [(lo, hi) for lo, hi in pairs if cover_by_adding([lo, hi])[1] != hi]
    flipped = [(lo, hi) for lo, hi in flipped if cover_by_adding([lo, hi + 0.01])[1] != lo]
    assert len(flipped) > 3
    for lo, hi in flipped:
        for rule in (cover_by_adding, lambda r, rng: cover_by_adding(r)):
            assert confirm(rule, [lo, hi], [lo, hi + 0.01], k=2) is None


@needs_flags
def test_a_vote_that_rounding_casts_is_no_violation(confirm):
    def rule(reports):
        lo, width = float(min(*reports, 1)), float(max(*reports, 3) - min(*reports, 1))
        first, left, right = ((float(x) - lo) / width for x in (reports[0], 1, 3))
        return 1 if first - left <= right - first else 3

    lies = [(at, said) for at in range(-12, 0) for said in range(-12, 0)]
    swayed = [(at, said) for at, said in lies if rule([2, at]) > rule([2, said])]
    assert len(swayed) > 5
    assert [lie for lie in swayed if confirm(rule, [2, lie[0]], [2, lie[1]])] == []


@pytest.mark.parametrize("offset", [1e6, 1e9, 1e12, 1e14])
def test_cancellation_is_no_violation(offset, confirm):
    def rule(reports):
        lo, hi = float(min(reports)), float(max(reports))
        return [(0.25, [lo]), (0.5, [((lo + offset) + (hi + offset)) / 2 - offset]), (0.25, [hi])]

    rng = random.Random(1)
    lies = [(rng.random(), 1 + rng.random(), rng.random() / 2) for _ in range(8)]
    assert [x for x in lies if confirm(rule, x[:2], [x[0], x[1] + x[2]])] == []


def test_single_precision_probabilities_are_no_violation(confirm):
    end = float(np.nextafter(np.float32(0.25), np.float32(0)))
    assert confirm(ends_and_middle(end), [0, 1], [0, 2]) is None


def test_a_tie_is_shown_through_thirds(confirm):
    def dictator(reports):
        return [(1 / 3, [float(x)]) for x in reports]

    witness = confirm(dictator, [0, 1, 2], [1, 1, 1], "strong-gsp")
    assert witness.evidence == "numerical"
    assert witness.gains[0] == witness.gains[2] == 0 < witness.gains[1]


def test_a_small_loss_is_not_a_tie(confirm):
    def ends(reports):
        return [(0.5, [float(min(reports))]), (0.5, [float(max(reports))])]

    assert confirm(ends, [0, 1, 2], [1, 1, 1], "strong-gsp")
    assert confirm(ends, [0, 1, 2], [1, 1, 1], "strong-gsp", cost="power:0.999999999") is None


def test_quarters_in_floats_leave_the_evidence_exact(confirm):
    def rule(reports):
        return [(0.125, [min(reports)]), (0.875, [sum(reports) / 2])]

    assert confirm(rule, [0, "1/3"], [0, "2/3"]).evidence == "exact"
    assert confirm(rule, [0, "1/3"], [0, "2/3"], cost="sqrt").evidence == "certified"


def test_a_subclass_that_returns_floats_is_not_taken_for_exact():
    class Thirds(Mechanism):
        name = "thirds"

        def lottery(self, reports):
            return Lottery([(1, [float(max(reports)) / 3 * 3])])

    judge = Judge(Thirds(Setting()), Scope(Property.SP, range(1, 2)))
    lies = [Deviation.of([Fraction(i, 10)], [i / 10 + 1e-16]) for i in range(1, 40)]
    assert not any(map(judge.confirm, lies))


@needs_flags
def test_the_rounding_mode_is_restored_after_an_error():
    one = float(len("x"))
    with pytest.raises(KeyError), arithmetic.rounding(arithmetic.Direction.UP):
        raise KeyError(one / 3)
    assert one / 3 == 1 / 3
