"""What a symbol notices being done to it ends a proof.

Each function is the median, with a flaw that a careless prover would never reach.
"""

import itertools
import math
import numbers
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.mechanisms.spec import MechanismSpec
from misreport.proof.paths import find_paths
from misreport.proof.symbolic.runs import Obstacle
from misreport.usercode.calling.failures import Failed

LOW, HIGH = Fraction(3721, 100), Fraction(3724, 100)
SPECIAL = {LOW}
CASES = []


def escapes(reason, **options):
    def register(function):
        CASES.append(pytest.param(function, reason, options, id=function.__name__))
        return function

    return register


def median(reports):
    return sorted(reports)[(len(reports) - 1) // 2]


def flawed(reports):
    """Differs from the median only in a window that no sample point falls in."""
    return HIGH if LOW < median(reports) < HIGH else median(reports)


@escapes("into a float")
def converts(reports):
    return float(median(reports))


@escapes("into a float")
def uses_math(reports):
    return math.copysign(math.sqrt(median(reports) ** 2), 1)


@escapes("into a float")
def uses_a_float_array(reports):
    return np.sort(np.array(reports, dtype=float))[1]


@escapes("into a float")
def swallows_everything(reports):
    try:
        float(reports[0])
        return flawed(reports)
    except:  # noqa: E722
        return median(reports)


@escapes("into a float")
def returns_from_finally(reports):
    answer = median(reports)
    try:
        math.isfinite(answer)
        answer = flawed(reports)
    finally:
        return answer  # noqa: B012


@escapes("TypeError on symbolic")
def catches_a_type_error(reports):
    try:
        frozenset().union(*[reversed(dict.fromkeys(reports))])
        return flawed(reports)
    except TypeError:
        return median(reports)


@escapes("checks the type")
def checks_instances(reports):
    return flawed(reports) if isinstance(reports[0], float | Fraction) else median(reports)


@escapes("checks the type")
def checks_an_abstract_type(reports):
    return flawed(reports) if isinstance(reports[0], numbers.Real) else median(reports)


@escapes("checks the type")
def checks_through_map(reports):
    known = all(map(isinstance, reports, itertools.repeat((float, Fraction))))
    return flawed(reports) if known else median(reports)


@escapes("checks the type")
def matches_a_class(reports):
    match reports[0]:
        case float() | Fraction():
            return flawed(reports)
    return median(reports)


@escapes("denominator")
def reads_the_denominator(reports):
    return median(reports) + (Fraction(reports[0]).denominator == 977)


@escapes("into text")
def formats(reports):
    return median(reports) + (f"{reports[0]}" == "977")


@escapes("hashes a report")
def looks_in_a_stored_set(reports):
    return median(reports) + (median(reports) in SPECIAL)


@escapes("checks for a set or a dict")
def checks_a_stored_table(reports, table={}):  # noqa: B006
    return flawed(list(set(reports))) if isinstance(table, dict) else median(reports)


@escapes("order of a set")
def takes_the_first_of_a_set(reports):
    return next(iter(set(reports)))


@escapes("rounds a number")
def rounds_on_the_whole_line(reports):
    return round(reports[0])


@escapes("power")
def takes_a_root(reports):
    return (median(reports) ** 2) ** 0.5


@escapes("different comparisons")
def bisects(reports):
    step = Fraction(1)
    while step > Fraction(1, 2**2000):
        step /= 2
        if step == reports[0] + 10**9:
            break
    return median(reports)


@pytest.mark.parametrize(("function", "reason", "options"), CASES)
def test_exploring_stops_and_says_why(function, reason, options):
    mechanism = MechanismSpec.of(function, **options).build(lambda _: function)
    with pytest.raises((Obstacle, Failed), match=reason):
        find_paths(mechanism, (1, 1, 1), math.inf)


def test_the_verdict_is_inconclusive_and_says_why():
    verdict = misreport.prove(swallows_everything, n=3, jobs=1)
    assert verdict.verdict == "inconclusive"
    assert "into a float" in str(verdict)
    assert "into a float" in verdict.proof["reason"]


def rounds_down(reports):
    return int(median(reports))


def test_rounding_is_decided_on_an_interval():
    options = {"n": 2, "property": "sp", "space": "interval:0,2", "jobs": 1}
    assert misreport.prove(rounds_down, **options).verdict == "refuted"
    assert misreport.prove(rounds_on_the_whole_line, **options).verdict == "proved"
