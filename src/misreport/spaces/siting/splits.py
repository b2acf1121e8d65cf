"""Placing k facilities by trying every way to split the agents into k groups.

A group is a whole number, whose binary digits say which of the distinct locations are in it.
"""

from fractions import Fraction
from functools import cache

import numpy as np

from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, Ints, compiled
from misreport.spaces.siting.base import MARGIN, TIE, Placed, Siting, best_of, greater

_MOST_EXACT_GROUPS = 200


class _TooManyTies(Exception):
    pass


def _groups(points: Floats, weights: Floats) -> tuple[Floats, Floats]:
    """A row for each group of each profile. The empty group is stood in for by the first."""
    sites = weights.shape[1]
    members = np.maximum(np.arange(2**sites), 1)[:, None] >> np.arange(sites) & 1
    return np.repeat(points, 2**sites, axis=0), (weights[:, None] * members).reshape(-1, sites)


@compiled
def _tables(paid: Floats, k: int, is_max: bool, tie: float) -> tuple[Floats, Ints]:
    """The least cost of c facilities for each set, and the group that has the set's first site."""
    rows, sets = paid.shape
    least, chosen = np.full((rows, k + 1, sets), np.inf), np.zeros((rows, k + 1, sets), np.int64)
    for row in range(rows):
        for whole in range(1, sets):
            least[row, 1, whole], chosen[row, 1, whole] = paid[row, whole], whole
        for c in range(2, k + 1):
            for whole in range(sets - 1 if c == k else 1, sets):
                rest = others = whole & (whole - 1)
                while rest:
                    own, left = paid[row, whole ^ rest], least[row, c - 1, rest]
                    value = max(own, left) if is_max else own + left
                    if value * tie < least[row, c, whole]:
                        least[row, c, whole], chosen[row, c, whole] = value, whole ^ rest
                    rest = (rest - 1) & others
    return least, chosen


def batch_split(siting: Siting, points: Floats, weights: Floats, k: int) -> Floats:
    """The facilities of each row."""
    rows, (at, shares) = np.arange(len(points)), _groups(points, weights)
    centres = siting.centres(at, shares)
    paid = siting.batch_paid(at, shares, centres[:, None]).reshape(len(rows), -1)
    chosen, left = _tables(paid, k, siting.is_max, TIE)[1], np.full(len(rows), paid.shape[1] - 1)
    groups = []
    for c in range(k, 0, -1):
        groups.append(chosen[rows, c, left])
        left = left ^ groups[-1]
    return centres[np.stack(groups, axis=1) + rows[:, None] * paid.shape[1]]


def split(siting: Siting, sites: Profile, points: Floats, weights: Floats, k: int) -> Placed:
    """Exactly, among the splits that floats cannot rule out. `points` is a batch of one row."""
    at, shares = _groups(points, weights)
    paid = siting.batch_paid(at, shares, siting.centres(at, shares)[:, None])
    bounds, slack = siting.lower_bounds(at, shares), siting.slack(points[0], weights[0])
    (upper, chosen), (lower, _) = (
        _tables(table[None], k, siting.is_max, tie) for table, tie in ((paid, TIE), (bounds, 1.0))
    )

    @cache
    def alone(group: int) -> Placed:
        members = [i for i in range(len(sites.counts)) if group >> i & 1]
        columns = (sites.locations, sites.counts)
        return siting.exactly(Profile(*(tuple(each[i] for i in members) for each in columns)))

    def joined(a: Placed, b: Placed) -> Placed:
        pairs = (a.value, b.value), (a.least, b.least)
        value, least = (greater(*pair) if siting.is_max else sum(pair) for pair in pairs)
        return Placed(value, a.facilities + b.facilities, least)

    @cache
    def best(whole: int, c: int) -> Placed:
        if c == 1:
            return alone(whole)
        rests = np.arange(whole, 0, -1)
        rests = rests[rests & whole & (whole - 1) == rests]
        own, left = bounds[whole ^ rests], lower[0, c - 1, rests]
        values = np.maximum(own, left) if siting.is_max else own + left
        contenders = rests[values <= upper[0, c, whole] * MARGIN + 2 * slack].tolist()
        if alone.cache_info().currsize + len(contenders) > _MOST_EXACT_GROUPS:
            raise _TooManyTies
        return best_of(joined(alone(whole ^ rest), best(rest, c - 1)) for rest in contenders)

    left = everyone = len(paid) - 1
    if not np.isfinite(upper[0, k, everyone] + slack):
        raise OverflowError("the optimum is past what floats can hold")
    try:
        return best(everyone, k)
    except _TooManyTies:
        found = Placed(Fraction(0), ())
        for c in range(k, 0, -1):
            group = int(chosen[0, c, left])
            found, left = joined(found, alone(group)), left ^ group
        least = max(lower[0, k, everyone] / MARGIN - slack, 0)
        return Placed(found.value, found.facilities, Fraction(least))
