"""Functions that would look sound on symbolic numbers, and must not be proved.

Each is the median, or a dictator, with a flaw that a careless prover would never reach.
"""

import collections
import dataclasses
import functools
import itertools
import math
import numbers
import operator
import random
import statistics
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

import misreport
from misreport.judge.scope import Scope
from misreport.mechanisms.subject import Subject
from misreport.mechanisms.users.failures import Failed
from misreport.model.properties import Property
from misreport.proof import closing
from misreport.proof.runs import Obstacle
from misreport.proof.survey import survey

LOW, HIGH = Fraction(3721, 100), Fraction(3724, 100)
SPECIAL = {LOW}
CALLS = [0]
TICKS = itertools.count()
KIND = type
total = 0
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


@escapes("uses type")
def asks_the_type(reports):
    return flawed(reports) if KIND(reports[0]) in (float, Fraction) else median(reports)


@escapes("uses type")
def hides_type_in_a_default(reports, tools=({"kind": type},)):
    return flawed(reports) if tools[0]["kind"](reports[0]) == Fraction else median(reports)


@escapes("__class__")
def reads_the_class(reports):
    return flawed(reports) if reports[0].__class__ in (float, Fraction) else median(reports)


@escapes("uses hasattr")
def probes_attributes(reports):
    return flawed(reports) if hasattr(reports[0], "real") else median(reports)


@escapes("attrgetter")
def gets_attributes(reports):
    return median(reports) if operator.attrgetter("__class__")(reports[0]) else flawed(reports)


@escapes("denominator")
def reads_the_denominator(reports):
    return median(reports) + (Fraction(reports[0]).denominator == 977)


@escapes("dtype")
def reads_the_dtype(reports):
    return median(reports) if np.array(reports).dtype == object else flawed(reports)


@escapes("statistics.mean")
def uses_a_library_that_checks_types(reports):
    return statistics.mean([median(reports)])


@escapes("Decimal")
def uses_decimals(reports):
    return median(reports) if Decimal(1) else flawed(reports)


@escapes("`is`")
def compares_identities(reports):
    return next(at for at in reports if at is median(reports))


@escapes("uses id")
def orders_by_address(reports):
    return min([median(reports)], key=id)


@escapes("into text")
def formats(reports):
    return median(reports) + (f"{reports[0]}" == "977")


@escapes("hashes a report")
def looks_in_a_stored_set(reports):
    return median(reports) + (median(reports) in SPECIAL)


@escapes("checks for a set or a dict")
def checks_a_stored_table(reports, table={}):  # noqa: B006
    return flawed(list(set(reports))) if isinstance(table, dict) else median(reports)


@escapes("uses hash")
def hashes(reports):
    return median(reports) + (hash(reports[0]) == 977)


@escapes("order of a set")
def takes_the_first_of_a_set(reports):
    return next(iter(set(reports)))


@escapes("keeps state")
def counts_calls_in_a_list(reports):
    CALLS[0] += 1
    return flawed(reports) if CALLS[0] > 10**6 else median(reports)


@escapes("keeps state")
def counts_calls_in_a_global(reports):
    global total
    total += 1
    return flawed(reports) if total > 10**6 else median(reports)


@escapes("keeps state")
def remembers_in_a_default(reports, seen=collections.deque()):  # noqa: B006
    seen.append(None)
    return flawed(reports) if len(seen) > 10**6 else median(reports)


@escapes("itertools.count")
def counts_calls_in_an_iterator(reports):
    return flawed(reports) if next(TICKS) > 10**6 else median(reports)


@escapes("random")
def rarely_draws(reports):
    return flawed(reports) if random.random() < 1e-12 else median(reports)


@escapes("random")
def rarely_draws_with_numpy(reports):
    return flawed(reports) if np.random.rand() < 1e-12 else median(reports)


@escapes("random")
def imports_chance_late(reports):
    from random import gauss

    return flawed(reports) if gauss(0, 1) > 12 else median(reports)


@dataclasses.dataclass
class Ticket:
    number: float = dataclasses.field(default_factory=random.random)


@escapes("random")
def draws_in_a_default_factory(reports):
    return flawed(reports) if Ticket().number < 1e-12 else median(reports)


@escapes("draws at random")
def takes_a_generator(reports, rng):
    return median(reports)


@escapes("time.time")
def reads_the_clock(reports):
    return flawed(reports) if time.time() < 0 else median(reports)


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
    mechanism = Subject.of(function, **options).build(lambda _: function)
    with pytest.raises((Obstacle, Failed), match=reason):
        survey(mechanism, (1, 1, 1), math.inf)


@pytest.mark.parametrize(
    ("function", "reason"),
    [(swallows_everything, "into a float"), (raises_in_a_window, "closed for repairs")],
)
def test_the_verdict_is_inconclusive_and_says_why(function, reason):
    verdict = misreport.prove(function, n=3, jobs=1)
    assert verdict.verdict == "inconclusive"
    assert reason in str(verdict)
    assert reason in verdict.proof["reason"]


def mixes_constants_into_a_set(reports):
    return median(reports) + (len({median(reports), LOW}) == 1)


def looks_in_a_set_display(reports):
    return median(reports) + (median(reports) in {977, 978})


def looks_up_a_computed_key(reports):
    return {7 * i + 900: 0 for i in range(3)}.get(median(reports), median(reports))


@functools.cache
def cached_flaw(*reports):
    return flawed(reports)


def hides_behind_a_cache(reports):
    return cached_flaw(*reports)


def treats_crowds_differently(reports, counts):
    return median(reports) if max(counts) == 1 else sum(reports) / len(reports)


def favours_one_order(reports):
    """Sound wherever the reports are sorted, which is all that symmetry would look at."""
    return flawed(reports) if reports[2] < reports[0] < reports[1] else median(reports)


def sits_between_a_float_and_its_fraction(reports):
    return median(reports) + (Fraction(1, 10) < median(reports) < 0.1)


def rounds_down(reports):
    return int(median(reports))


@pytest.mark.parametrize(
    "function",
    [
        flawed,
        mixes_constants_into_a_set,
        looks_in_a_set_display,
        looks_up_a_computed_key,
        hides_behind_a_cache,
        favours_one_order,
        sits_between_a_float_and_its_fraction,
    ],
)
def test_a_hidden_flaw_is_found(function):
    mechanism, scope = (
        Subject.of(function).build(lambda _: function),
        Scope(Property.SP, range(3, 4)),
    )
    found = survey(mechanism, (1, 1, 1), math.inf)
    result = closing.close(mechanism, scope, found, closing.all_cases(found), 0, math.inf)
    assert result["witness"]["evidence"] == "exact"


def test_a_function_that_reads_counts_is_proved_for_every_grouping_or_not_at_all():
    verdict = misreport.prove(treats_crowds_differently, n=3, property="sp", jobs=1)
    assert max(verdict.witness.counts) == 2


def test_rounding_is_decided_on_an_interval():
    options = {"n": 2, "property": "sp", "space": "interval:0,2", "jobs": 1}
    assert misreport.prove(rounds_down, **options).verdict == "refuted"
    assert misreport.prove(rounds_on_the_whole_line, **options).verdict == "proved"


def test_a_hang_on_one_branch_is_reported():
    def hangs(reports):
        while LOW < reports[0] < HIGH:
            pass
        return median(reports)

    verdict = misreport.prove(hangs, n=2, jobs=1, call_seconds=0.3)
    assert (verdict.verdict, verdict.failure.kind) == ("inconclusive", "hang")
