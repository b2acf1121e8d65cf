"""The search for the worst ratio beyond the plain model. Users' code here runs in this process."""

import json
from fractions import Fraction

import pytest

import misreport
from misreport.errors import DoesNotApply
from misreport.execution.tasks import Task, execute
from misreport.experiments.ratio.tasks import search_worst, tidy
from misreport.judge.problem import Problem
from misreport.mechanisms.spec import MechanismSpec
from misreport.results.findings import Finding


class Close:
    private = {"location": "interval:0,1"}
    outcomes = "interval:0,1"

    def cost(agent, outcome):
        return 1 + abs(agent - outcome)

    def valid(agents):
        return max(agents) - min(agents) <= 0.5


class Paid(Close):
    def cost(agent, outcome):
        return abs(agent - outcome) - 0.25


class Upwards(Close):
    def may_report(truth, report):
        return report >= truth


def leftmost(agents):
    return min(agents)


def mean(agents):
    return sum(agents) / len(agents)


def follow(reports, prediction):
    return list(prediction)


def ratio(mechanism, **options):
    found = misreport.ratio(mechanism, **{"jobs": 1, "budget": 1000} | options)
    record = json.loads(json.dumps(found.to_json()))
    assert Finding.from_json(record).to_json() == record
    return found


def worst(mechanism, objective, n, **options):
    spec = MechanismSpec.of(mechanism, objective=objective, **options)
    problem = Problem(spec, sizes=range(n, n + 1)).settled(spec.build())
    asked = {"asked": (objective, None)}
    found = execute(Task(search_worst, problem, asked | {"budget": 1200, "seed": 0}))["worst"]
    return execute(Task(tidy, problem, asked | {"worst": found, "seconds": 0.2}))["worst"]


@pytest.mark.parametrize(
    ("mechanism", "options", "known"),
    [
        ("obnoxious-majority", {"space": "interval:0,1", "n": 2}, 3),
        ("obnoxious-random-majority", {"space": "interval:0,1", "n": 2}, Fraction(3, 2)),
        ("nearest-site", {"sites": "0,2", "objective": "max", "n": 2}, 3),
        ("inner-point", {"n": 6}, 2),
        ("centroid-or-dictator", {"objective": "squares", "n": 3}, Fraction(3, 2)),
    ],
)
def test_ratios_from_the_literature_are_reached_and_not_passed(mechanism, options, known):
    found = ratio(mechanism, **options)
    assert known * Fraction(99, 100) <= found.ratio <= known
    assert found.verdict == "survived" and found.to_json()["format"] == 2 and found.compared_with


def test_a_prediction_gives_robustness_consistency_and_the_curve_between():
    found = ratio("minimum-bounding-box", space="plane", objective="max", n=3, budget=3000)
    assert float(found.ratio) == pytest.approx(1 + 2**0.5, rel=0.01)
    assert found.consistency == 1 and set(found.given) == {"prediction"}
    for point in found.curve:
        theory = min(1 + point.error, 1 + 2**0.5)
        assert 0.9 * theory <= point.ratio <= theory + 1e-4


def test_a_perfect_prediction_has_its_own_bound_and_is_only_for_ratios():
    options = {"given": "prediction=optimum", "n": 3, "budget": 200, "jobs": 1}
    found = ratio("minimum-bounding-box", objective="max", **options)
    assert (found.ratio, found.bound, found.perfect) == (1, 1, True)
    with pytest.raises(DoesNotApply, match="only for `ratio`"):
        misreport.audit("minimum-bounding-box", **options)


def test_a_perfect_prediction_places_every_facility():
    found = worst(follow, "max", 3, k=2, given={"prediction": "optimum"})
    assert found["ratio"] == "1" and len(found["given_values"]["prediction"]) == 2


def test_only_valid_profiles_count():
    found = worst(leftmost, "max", 2, model=Close)
    assert Fraction(found["ratio"]) == pytest.approx(1.2, rel=1e-3) and found["searched"]


def test_a_negative_value_is_reported_in_place_of_a_ratio():
    assert "negative" in worst(leftmost, "social", 2, model=Paid)


def test_the_incentive_ratio_comes_with_its_lie():
    found = ratio("left-right-middle", cost="sqrt", objective="incentive", n=2, budget=4000)
    assert float(found.ratio) == pytest.approx((1 + 2**0.5) / 2, rel=0.01)
    check = misreport.evaluate("left-right-middle", found.truth, reports=found.reports, cost="sqrt")
    assert float(max(check.gains)) == pytest.approx(float(found.value - found.optimum))
    assert ratio("median", objective="incentive", n=3).ratio == 1
    assert ratio("mean", objective="incentive", n=2, bound=5).verdict == "refuted"


def test_a_liar_keeps_to_the_lies_that_the_model_allows():
    found = worst(mean, "incentive", 2, model=Upwards)
    assert all(Fraction(x) <= Fraction(y) for x, y in zip(found["truth"], found["reports"]))
    assert Fraction(found["ratio"]) == pytest.approx(1.125, rel=0.01)


def test_a_ratio_on_the_line_keeps_its_format():
    record = ratio("median", objective="max", n=3, budget=200).to_json()
    assert record["format"] == 1 and not {"compared_with", "maximised", "curve"} & set(record)
