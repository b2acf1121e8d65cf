"""Flaws that hide behind a table, a cache, a float or the order of the agents are found."""

import functools
import math
from fractions import Fraction

import pytest

import misreport
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.proof import discharging
from misreport.proof.paths import find_paths

LOW, HIGH = Fraction(3721, 100), Fraction(3724, 100)


def median(reports):
    return sorted(reports)[(len(reports) - 1) // 2]


def flawed(reports):
    """Differs from the median only in a window that no sample point falls in."""
    return HIGH if LOW < median(reports) < HIGH else median(reports)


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
        MechanismSpec.of(function).build(lambda _: function),
        Scope(Property.SP, range(3, 4)),
    )
    found = find_paths(mechanism, (1, 1, 1), math.inf)
    result = discharging.discharge(
        mechanism, scope, found, discharging.all_cases(found), 0, math.inf
    )
    assert result["witness"]["evidence"] == "exact"


def test_a_function_that_reads_counts_is_proved_for_every_grouping_or_not_at_all():
    verdict = misreport.prove(treats_crowds_differently, n=3, property="sp", jobs=1)
    assert max(verdict.witness.counts) == 2
