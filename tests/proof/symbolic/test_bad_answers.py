"""A function that fails, hangs or gives no lottery on a few reports is not proved."""

import math
from fractions import Fraction

import pytest

import misreport
from misreport.mechanisms.spec import MechanismSpec
from misreport.proof.paths import find_paths
from misreport.proof.symbolic.runs import Obstacle
from misreport.usercode.calling.failures import Failed

LOW, HIGH = Fraction(3721, 100), Fraction(3724, 100)
CASES = []


def escapes(reason, **options):
    def register(function):
        CASES.append(pytest.param(function, reason, options, id=function.__name__))
        return function

    return register


def median(reports):
    return sorted(reports)[(len(reports) - 1) // 2]


@escapes("ZeroDivisionError")
def divides_by_zero_at_one_point(reports):
    return median(reports) + 0 / (reports[0] - LOW)


@escapes("ValueError")
def raises_in_a_window(reports):
    if LOW < reports[1] < HIGH:
        raise ValueError("closed for repairs")
    return median(reports)


@escapes("outside the space", space="half-line")
def leaves_the_space_in_a_window(reports):
    return -1 if LOW < reports[1] < HIGH else median(reports)


@escapes("too many facilities", k=1)
def opens_another_in_a_window(reports):
    return [min(reports), max(reports) + 1] if LOW < reports[1] < HIGH else [median(reports)]


@escapes("no facility")
def opens_none_in_a_window(reports):
    return [] if LOW < reports[1] < HIGH else [median(reports)]


@escapes("sum to")
def loses_probability_in_a_window(reports):
    return [(Fraction(1, 2) if LOW < reports[1] < HIGH else 1, [median(reports)])]


@escapes("exactly 1")
def nearly_sums_to_one(reports):
    return [(0.3333333, [at]) for at in reports]


@escapes("negative")
def has_a_negative_probability_far_away(reports):
    share = reports[0] / 10**9 + Fraction(1, 2)
    return [(share, [median(reports)]), (1 - share, [median(reports)])]


@pytest.mark.parametrize(("function", "reason", "options"), CASES)
def test_exploring_stops_and_says_why(function, reason, options):
    mechanism = MechanismSpec.of(function, **options).build(lambda _: function)
    with pytest.raises((Obstacle, Failed), match=reason):
        find_paths(mechanism, (1, 1, 1), math.inf)


def test_the_verdict_is_inconclusive_and_says_why():
    verdict = misreport.prove(raises_in_a_window, n=3, jobs=1)
    assert verdict.verdict == "inconclusive"
    assert "closed for repairs" in str(verdict)
    assert "closed for repairs" in verdict.proof["reason"]


def test_a_hang_on_one_branch_is_reported():
    def hangs(reports):
        while LOW < reports[0] < HIGH:
            pass
        return median(reports)

    verdict = misreport.prove(hangs, n=2, jobs=1, call_seconds=0.3)
    assert (verdict.verdict, verdict.failure.kind) == ("inconclusive", "hang")
