"""Each known way to manipulate a built-in mechanism or a twin, as the judge sees it."""

from fractions import Fraction

import pytest

from misreport.errors import DoesNotApply
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.model.objectives import Objective
from misreport.model.profiles import Deviation, Profile
from misreport.model.properties import Property
from misreport.spaces.line.optima import optimal_max, optimal_social


def confirm(mechanism, name, truth, reports, counts=None):
    at, said = (tuple(map(Fraction, text.split())) for text in (truth, reports))
    deviation = Deviation(at, said, counts or (1,) * len(at))
    scope = Scope(Property(name), range(deviation.n, deviation.n + 1))
    return Judge(mechanism, scope).confirm(deviation)


@pytest.mark.parametrize(
    ("setting", "violated", "truth", "reports"),
    [
        (("equal-cost", 1), "strong-gsp", "0 1 2", "1 1 1"),
        (("equal-cost", 1, "piecewise:2,1"), "strong-gsp", "0 1/2 1", "1/2 1/2 1/2"),
        (("equal-cost", 1, "radius:1"), "strong-gsp", "0 3", "0 0"),
        (("equal-cost", 3, "linear", "circle:12"), "sp", "0 3 6 10", "1 3 6 10"),
        (("pick-the-loser", 3, "piecewise:1,3"), "sp", "0 2 4 6", "0 2 4 7"),
        (("left-right-middle", 1, "sqrt"), "sp", "0 1", "0 2"),
        (("two-sided",), "strong-gsp", "0 3 6", "0 0 5"),
        (("random-dictator",), "strong-gsp", "0 1 2", "1 1 1"),
        (("proportional", 2), "gsp", "1 4 9 12", "2 3 10 11"),
        (("mean",), "sp", "0 1", "0 2"),
        (("optimal-max", 1), "sp", "0 1", "0 2"),
        (("optimal-social", 2), "sp", "0 3 5", "0 3 13/2"),
    ],
)
def test_a_known_failure_is_confirmed_and_was_not_claimed(make, setting, violated, truth, reports):
    mechanism = make(*setting)
    witness = confirm(mechanism, violated, truth, reports)
    assert witness.evidence == ("certified" if "sqrt" in setting else "exact")
    assert not (mechanism.claim() and mechanism.claim().implies(Property(violated)))
    rising = [Property.SP, Property.GSP, Property.STRONG_GSP]
    for weaker in rising[: rising.index(violated)]:
        assert confirm(mechanism, weaker, truth, reports) is None


def test_the_known_gains(make):
    ends = confirm(make("equal-cost", 1), "strong-gsp", "0 1 2", "1 1 1")
    assert (ends.truthful_costs, ends.costs) == ((1, 1, 1), (1, 0, 1))
    convex = confirm(make("pick-the-loser", 3, "piecewise:1,3"), "sp", "0 2 4 6", "0 2 4 7")
    assert convex.gains[3] == Fraction(1, 7)
    radius = confirm(make("PrintedRadius", 2, "radius:1"), "sp", "0 2 10", "0 2 9")
    assert (radius.truthful_costs[2], radius.costs[2]) == (1, 0)


def test_proportional_with_three_facilities_falls_to_a_crowd_of_just_this_size(make):
    def with_crowd(size):
        truth, reports = "0 1 1 100001 100101", "0 1 100001 100001 100101"
        return confirm(make("proportional", 3), "sp", truth, reports, (size, 49, 1, 4, 1))

    witness = with_crowd(28_278)
    assert (witness.deviation.n, witness.coalition, witness.evidence) == (28_333, (2,), "exact")
    assert float(witness.gains[2]) == pytest.approx(5.07e-10, rel=1e-3)
    assert with_crowd(28_277) is None


@pytest.mark.parametrize(("truth", "reports"), [("0 1", "0 5"), ("0 1 3", "0 1/2 3")])
def test_some_lies_tie_under_pick_the_loser_and_violate_nothing(make, truth, reports):
    mechanism = make("pick-the-loser")
    before, after = (
        mechanism.lottery(Profile.of(map(Fraction, text.split()))) for text in (truth, reports)
    )
    assert before.expected_cost(Fraction(1)) == after.expected_cost(Fraction(1))
    assert confirm(mechanism, "strong-gsp", truth, reports) is None


@pytest.mark.parametrize(
    ("twin", "original", "setting", "truth", "reports"),
    [
        ("NoAlternation", "equal-cost", (2,), "0 2 5", "0 3 5"),
        ("NoPadding", "equal-cost", (4, "linear", "circle:12"), "0 3 5 7 10", "1 3 5 7 10"),
        ("UniformLaw", "equal-cost", (1,), "0 2", "0 3"),
        ("UniformLaw", "equal-cost", (1, "log"), "0 2", "0 3"),
        ("LongCover", "equal-cost", (1, "sqrt"), "0 4", "0 1"),
        ("PrintedRadius", "equal-cost", (2, "radius:1"), "0 2 10", "0 2 9"),
        ("LeastStakeLoses", "pick-the-loser", (3,), "0 5 20 24", "0 5 20 26"),
    ],
)
def test_a_twin_claims_the_same_and_falls_to_a_lie(make, twin, original, setting, truth, reports):
    broken, sound = make(twin, *setting), make(original, *setting)
    assert broken.claim() is sound.claim() is not None
    assert broken.allowance() == sound.allowance()
    assert all(
        broken.ratio_bound(each, 5) == sound.ratio_bound(each, 5)
        for each in Objective.known.values()
    )
    assert confirm(broken, "sp", truth, reports)
    assert confirm(sound, "sp", truth, reports) is None


@pytest.mark.parametrize(
    ("twin", "original", "k", "at"),
    [
        ("LongCover", "equal-cost", 1, (0, 1)),
        ("UniformLoser", "pick-the-loser", 3, (0, 1, 100, 200)),
    ],
)
@pytest.mark.parametrize("objective", Objective.known.values())
def test_a_twin_breaks_the_ratio_that_its_original_keeps(make, twin, original, k, at, objective):
    profile = Profile.of(map(Fraction, at))

    def ratio(mechanism):
        lottery, problem = mechanism.lottery(profile), (profile, k, mechanism.cost, mechanism.space)
        if objective is Objective.MAX:
            return lottery.expected_max_cost(profile.locations) / optimal_max(*problem).value
        return sum(map(lottery.expected_cost, profile)) / optimal_social(*problem).value

    broken, sound = make(twin, k), make(original, k)
    bound = sound.ratio_bound(objective, profile.n)
    assert ratio(sound) <= bound == broken.ratio_bound(objective, profile.n) < ratio(broken)


def test_the_printed_radius_needs_a_radius(make):
    with pytest.raises(DoesNotApply, match="needs the cost radius:R"):
        make("PrintedRadius", 2)
