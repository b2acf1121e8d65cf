"""Sound rules, written the ways people write them, are proved."""

import bisect
import copy
import heapq
import math
import statistics
from collections import Counter, defaultdict
from dataclasses import dataclass
from fractions import Fraction
from functools import lru_cache, partial
from typing import NamedTuple

import numpy as np
import pytest

import misreport
from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery

CASES = []


def sound(property="gsp", **options):
    def register(function):
        options.update(property=property)
        CASES.append(pytest.param(function, options, id=function.__name__))
        return function

    return register


@sound()
def left_right_middle(reports):
    lo, hi = min(reports), max(reports)
    return [(0.25, [lo]), (0.5, [0.5 * (lo + hi)]), (0.25, [hi])]


@sound("sp")
def random_dictator(reports):
    return Lottery([(1 / len(reports), [at]) for at in reports])


@sound("sp", n=2, k=2)
def two_sided(reports):
    left, right = min(reports), max(reports)
    reach = max(min(at - left, right - at) for at in reports)
    steps = {1 / 2: 0, 1 / 6: 1, 1 / 3: 0.5}
    return [(p, [left + step * reach, right - step * reach]) for p, step in steps.items()]


@sound("strong-gsp")
def last_agent_dictates(reports):
    return reports[-1]


@sound(space="interval:0,1", n=1)
def float_phantoms(reports):
    return statistics.median([*reports, 0.1, 0.7])


@sound()
def infinite_phantoms(reports):
    return statistics.median_low([-math.inf, float("inf"), *reports])


@sound()
def numpy_median(reports):
    return np.median(reports)


@sound()
def numpy_extremes(reports: np.ndarray):
    return np.array([reports.min(), reports[np.argsort(reports)[-1]]])


@sound()
def numpy_arithmetic(reports):
    x = np.unique(np.asarray(reports))
    return list(zip(np.array([0.25, 0.5, 0.25]), [x[0], x[0] + np.float64(0.5) * np.ptp(x), x[-1]]))


@sound()
def made_exact(reports):
    if not isinstance(reports, list):
        raise TypeError("a list is expected")
    return heapq.nsmallest(2, map(Fraction, copy.deepcopy(reports)))[-1]


@sound(n=2, k=2)
def listed_set(reports):
    sites = list(set(reports))
    sites.sort()
    return {sites[0], sites[-1]}


@sound("sp")
def counted(reports):
    return [(Fraction(count, len(reports)), [at]) for at, count in Counter(reports).items()]


@sound("sp")
def tallied(reports):
    chances = defaultdict(float)
    for at in reports:
        chances[(at,)] += 1 / len(reports)
    return [(p, list(placement)) for placement, p in chances.items()]


@sound()
def weighted_median(reports, counts):
    sites, so_far = sorted(zip(reports, counts)), []
    for _, count in sites:
        so_far.append(count + sum(so_far[-1:]))
    return sites[bisect.bisect_left(so_far, sum(counts) / 2)][0]


@sound(k=2)
def equal_cost(reports, k):
    sites = sorted(set(reports))
    for length in sorted({b - a for a in sites for b in sites if a <= b}):
        starts = [sites[0]]
        for site in sites:
            if site - starts[-1] > length:
                starts.append(site)
        if len(starts) <= k:
            break
    return [
        (0.5, [start + length * ((i + coin) % 2) for i, start in enumerate(starts)])
        for coin in (0, 1)
    ]


@sound("sp", cost="piecewise:2,1", n=1)
def votes_with_cost_and_space(reports, cost, space):
    return [
        (Fraction(1, len(reports)), [min((0, 5), key=lambda s: cost(space.distance(s, x)))])
        for x in reports
    ]


class Span(NamedTuple):
    left: Fraction
    right: Fraction


@dataclass(frozen=True)
class Ranked:
    rank: int

    def __call__(self, reports):
        return Span(*sorted(reports)[self.rank :]).left


@lru_cache
def middle_rank(n):
    return (n - 1) // 2


def ranked(reports, rank):
    return sorted(reports)[rank(len(reports))]


class Leftmost(Mechanism):
    name = "leftmost"

    def lottery(self, reports):
        return Lottery.certain([min(reports)])


CASES += [
    pytest.param(Ranked(1), {"property": "gsp"}, id="object"),
    pytest.param(partial(ranked, rank=middle_rank), {"property": "gsp"}, id="partial"),
    pytest.param(Leftmost, {"property": "gsp"}, id="subclass"),
    pytest.param(min, {"property": "gsp"}, id="builtin"),
]


@pytest.mark.parametrize(("function", "options"), CASES)
def test_it_is_proved(function, options):
    verdict = misreport.prove(function, jobs=1, **{"n": 3} | options)
    assert verdict.verdict == "proved", verdict


def test_the_verdict_says_how_floats_were_read():
    verdict = misreport.prove(random_dictator, n=3, property="sp", jobs=1)
    assert "0.3333333333333333 as 1/3" in str(verdict)


@pytest.mark.parametrize(
    ("function", "symmetry"), [(left_right_middle, "shown"), (last_agent_dictates, "none")]
)
def test_anonymity_is_used_only_once_it_is_shown(function, symmetry):
    verdict = misreport.prove(function, n=3, property="gsp", jobs=1)
    assert [part["symmetry"] for part in verdict.proof["parts"]] == [symmetry]


def test_a_subclass_is_not_taken_at_its_word():
    class Boastful(Mechanism):
        name = "boastful"
        anonymous = True

        def lottery(self, reports):
            first, second = reports.expanded()
            return Lottery.certain([first if first <= second else (first + second) / 2])

    assert misreport.prove(Boastful, n=2, property="sp", jobs=1).verdict == "refuted"
