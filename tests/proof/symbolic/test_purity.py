"""What a symbol cannot notice is found by reading the function: types, state, chance, clocks."""

import collections
import dataclasses
import itertools
import math
import operator
import random
import statistics
import time
from decimal import Decimal
from fractions import Fraction

import numpy as np
import pytest

from misreport.mechanisms.spec import MechanismSpec
from misreport.proof.paths import find_paths
from misreport.proof.symbolic.runs import Obstacle
from misreport.usercode.calling.failures import Failed

LOW, HIGH = Fraction(3721, 100), Fraction(3724, 100)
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


@escapes("uses hash")
def hashes(reports):
    return median(reports) + (hash(reports[0]) == 977)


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


@pytest.mark.parametrize(("function", "reason", "options"), CASES)
def test_exploring_stops_and_says_why(function, reason, options):
    mechanism = MechanismSpec.of(function, **options).build(lambda _: function)
    with pytest.raises((Obstacle, Failed), match=reason):
        find_paths(mechanism, (1, 1, 1), math.inf)
