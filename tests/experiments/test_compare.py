"""What a comparison measures, checked against values that can be worked out by hand."""

import math
from fractions import Fraction
from functools import partial

import numpy as np
import pytest

import misreport
from misreport.experiments.compare.distributions import SHARES, drawn
from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.results.comparison import interval
from misreport.search.goals.best_responses import best_responses
from misreport.search.search import Search

compare = partial(misreport.compare, samples=6, budget=9000, jobs=1)


def figures(result):
    return [{k: x for k, x in cell.to_json().items() if k != "seconds"} for cell in result]


def test_equal_cost_grows_with_n_while_pick_the_loser_stays_under_two():
    table = compare("equal-cost", "pick-the-loser", n=[4, 8]).to_pandas()
    assert list(table.k) == [3, 3, 7, 7]
    assert (table.verdict == "survived").all()
    equal, loser = table[table.mechanism == "equal-cost"], table[table.mechanism != "equal-cost"]
    assert list(equal.social_ratio) == [2, 4]
    assert list(equal.gini) == [0, 0]
    assert list(equal.social_bound) == [4, 8]
    assert (loser.social_ratio <= loser.worst_social_ratio).all()
    assert (loser.worst_social_ratio < 2).all()


def test_the_best_lie_against_the_mean_is_found():
    (cell,) = compare("mean", n=3, budget=60_000)
    # The furthest of three agents pays half the social cost, and can pull the mean onto itself.
    assert cell.manipulable(1)[0] == 1
    assert 0.49 < cell.mean_gain <= cell.largest_gain <= 0.5
    assert cell.max_ratio_after_lie == pytest.approx(2, abs=0.02)
    assert cell.social_ratio_after_lie > cell.social_ratio
    assert (cell.converged, cell.unsettled) == (0, 6)


def test_truthful_ratios_are_means_over_the_profiles():
    (cell,) = compare("mean", n=4, seed=5)
    profiles = [drawn("uniform", 4, 5, i, Fraction(0), Fraction(10)) for i in range(6)]
    ratios = []
    for at in profiles:
        low, left, right, high = sorted(at)
        ratios.append(sum(abs(x - sum(at) / 4) for x in at) / (high + right - left - low))
    assert cell.social_ratio == pytest.approx(float(sum(ratios) / 6), rel=1e-5)
    assert cell.witness.truth in profiles


def test_a_lie_that_needs_a_coalition_is_not_put_down_to_one_agent():
    options = {"n": 4, "k": 2, "profile": [1, 4, 9, 12], "samples": 2, "budget": 40_000}
    (cell,) = compare("proportional", **options)
    assert (cell.manipulable(1)[0], cell.manipulable()[0]) == (0, 1)
    assert cell.social_ratio_after_dynamics == cell.social_ratio
    assert compare("proportional", coalition=1, **options)[0].verdict == "survived"


@pytest.mark.parametrize(
    "setting",
    [
        {"cost": "sqrt", "k": 2},
        {"cost": "radius:1", "k": 2},
        {"space": "circle:7/3", "k": 2},
        {"space": "interval:1/3,2/3", "distribution": list(SHARES)},
        {"profile": [10**9 + Fraction(i, 10) for i in (0, 0, 1, 2, 2, 7)]},
    ],
)
def test_a_sound_mechanism_is_never_accused(setting):
    for cell in compare("equal-cost", n=4, samples=3, **setting):
        assert (cell.verdict, cell.profiles, cell.lied_on) == ("survived", 3, (0,))
        assert cell.social_ratio == cell.social_ratio_after_lie == cell.social_ratio_after_dynamics


def test_floats_alone_accuse_nobody(monkeypatch):
    monkeypatch.setattr(Judge, "confirm_floats", lambda *_: None)
    (cell,) = compare("mean", n=3)
    assert (cell.verdict, cell.manipulable()[0], cell.converged) == ("survived", 0, 6)


def test_a_cost_above_an_optimum_of_zero_is_an_unbounded_ratio(tmp_path):
    (cell,) = compare("percentile:0,0", n=3, profile=[0, 0, 5], out=tmp_path)
    assert cell.social_ratio == math.inf
    assert cell.to_json()["social_ratio"] == "inf"
    assert misreport.load(tmp_path).comparisons.social_ratio[0] == math.inf


def play(mechanism, truth, opening, **setting):
    scope = Scope(Property.SP, range(len(truth), len(truth) + 1), truth=tuple(map(Fraction, truth)))
    judge = Judge(MechanismSpec.of(mechanism, **setting).build(), scope)
    return best_responses(Search(judge, 0, 10**5), np.array(opening, float))


def test_dynamics_tell_an_equilibrium_from_a_runaway_and_a_cycle():
    bounded = play("mean", [4, 6], [4, 8], space="interval:0,10")
    assert bounded.ending == "converged"
    assert bounded.states[0].tolist() == [0, 10]
    assert play("mean", [4, 6], [4, 8]).ending == "unsettled"

    def pennies(reports):
        return 0.0 if (reports[0] > 0.5) == (reports[1] > 0.5) else 1.0

    cycle = play(pennies, [0, 1], [1, 1])
    assert (cycle.ending, len(cycle.states)) == ("cycled", 4)


def test_intervals_are_clopper_pearson():
    assert interval(0, 100) == pytest.approx((0, 1 - 0.025**0.01), abs=1e-6)
    assert interval(5, 10) == pytest.approx((0.187086, 0.812914), abs=1e-6)
    assert interval(100, 100)[1] == 1


def test_mechanisms_meet_the_same_profiles_whatever_else_is_compared():
    alone = compare("median", n=3, distribution="clustered")
    together = compare(["mean", "median"], n=range(3, 5), distribution="uniform,clustered")
    assert len(together) == 8
    assert figures(alone)[0] in figures(together)
    assert figures(compare("median", n=3, distribution="clustered", seed=1)) != figures(alone)


def test_the_result_does_not_depend_on_the_number_of_workers():
    run = partial(compare, "optimal-max", "median", n=3, samples=30, budget=20_000)
    assert figures(run(jobs=2)) == figures(run(jobs=1))


def test_an_interrupted_comparison_resumes(tmp_path):
    run = partial(compare, "mean", "median", n=3, out=tmp_path)
    first, journal = run(), tmp_path / "journal.jsonl"
    lines = journal.read_text().splitlines(keepends=True)
    journal.write_text("".join(lines[:3]))
    assert figures(run()) == figures(first)
    assert len(journal.read_text().splitlines()) == len(lines)
    assert len(misreport.load(tmp_path).comparisons) == 2


def test_functions_samplers_and_failures_stand_side_by_side():
    def mix(reports, weight):
        return weight * min(reports) + (1 - weight) * max(reports)

    def dictator(reports, rng):
        return reports[int(rng.integers(len(reports)))]

    def broken(reports):
        raise RuntimeError("no luck")

    def two(reports):
        return [min(reports), max(reports)]

    rules = [partial(mix, weight=1), partial(mix, weight=0.5), dictator, broken, two, "extremes"]
    result = compare(rules, n=3, k=1, samples=2, budget=12_000)
    assert [(cell.problem.subject.mechanism, cell.verdict) for cell in result] == [
        ("mix", "survived"),
        ("mix #2", "refuted"),
        ("dictator", "survived"),
        ("broken", "inconclusive"),
        ("two", "skipped"),
        ("extremes", "skipped"),
    ]
    assert result[2].max_ratio == pytest.approx(1.8, abs=0.2)
    assert "failed:" in str(result) and "no luck" in str(result)
    assert "does not apply: extremes has k = 2" in str(result)


def test_a_parameter_goes_to_the_mechanisms_that_take_it():
    result = compare("equal-cost", "median", n=3, cost="log", param={"width": "1/2"}, samples=1)
    assert [dict(cell.problem.subject.params).keys() for cell in result] == [{"width"}, set()]
    with pytest.raises(misreport.BadInput, match="widht"):
        compare("equal-cost", "median", param="widht=1")


def test_a_small_budget_is_kept_and_called_thin():
    (cell,) = compare("mean", n=3, samples=10, budget=300)
    assert 0 < cell.evaluations <= 300
    assert "Raise --budget" in cell.warnings[0]
    assert compare("mean", n=3, budget=1)[0].verdict == "inconclusive"


def test_running_out_of_time_is_no_verdict():
    (cell,) = compare("median", n=3, samples=10_000, budget=10**9, seconds=1e-6)
    assert cell.profiles < 10_000
    assert "The time ran out" in cell.warnings[0]
