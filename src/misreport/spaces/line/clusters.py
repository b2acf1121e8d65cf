"""The best social cost in floats: agents who share a facility are consecutive, so split the row."""

from bisect import bisect_left
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

import numpy as np

from misreport.model.costs import ConvexExponential, Cost, Power, Radius
from misreport.numeric.compiled import Floats, Ints, compiled, floats

_GOLDEN = (5**0.5 - 1) / 2
_GOLDEN_STEPS = 44
"""These narrow a range to 1e-9 of itself, where floats no longer tell two costs apart."""


def needs_search(cost: Cost) -> bool:
    """Whether a best facility can lie anywhere, not only on an agent or a kink away from one."""
    return not cost.concave and (
        isinstance(cost, Power | ConvexExponential) or not cost.has_formula
    )


def offsets(cost: Cost) -> list[float]:
    """A best facility lies at one of these offsets from some agent, unless `needs_search`."""
    return (
        [0.0] if cost.concave else [0.0, *(s * float(kink) for kink in cost.kinks for s in (-1, 1))]
    )


def cluster_costs(
    points: Floats, weights: Floats, cost: Cost, longest: int
) -> tuple[Floats, Floats]:
    """For rows of sorted points: what the `j + 1` points from i on pay at best, and where.

    Both results are indexed [row, i, j], for clusters of up to `longest` points.
    """
    rows, n = points.shape
    least = np.full((rows, n, longest), np.inf)
    places = np.zeros((rows, n, longest))
    for i in range(n):
        members, sizes = points[:, i : i + longest], weights[:, i : i + longest]
        count = members.shape[1]
        least[:, i, :count], places[:, i, :count] = _prefixes(members, sizes, cost)
    return least, places


def cluster_table(
    at: Sequence[Fraction], counts: Sequence[int], cost: Cost, longest: int
) -> tuple[Floats, Floats]:
    """`cluster_costs` of one exact row, with each place measured from its cluster's first point.

    Adding up gaps keeps a small cluster accurate however far it lies from the others.
    """
    n, weights = len(at), floats([counts])
    gaps = floats([b - a for a, b in pairwise(at)])
    least, places = np.full((1, n, longest), np.inf), np.zeros((n, longest))
    served = most_served(at, counts, cost.radius) if isinstance(cost, Radius) else None
    for i in range(n):
        sizes = weights[:, i : i + longest]
        count = sizes.shape[1]
        if served is None:
            members = np.append(0, np.cumsum(gaps[i : i + count - 1]))[None]
            least[:, i, :count], places[i, :count] = _prefixes(members, sizes, cost)
        else:
            least[0, i, :count] = np.cumsum(sizes) - served[i, i : i + count]
    return least, places


def most_served(at: Sequence[Fraction], counts: Sequence[int], radius: Fraction) -> Floats:
    """[i, j]: the most agents of the sites i to j within the radius of one place.

    Who is within reach is decided exactly: a rounding would move a whole agent across the jump.
    """
    before = np.append(0, np.cumsum(floats(counts)))
    firsts = np.maximum.outer(np.arange(len(at)), [bisect_left(at, x - 2 * radius) for x in at])
    return np.maximum.accumulate(before[1:] - before[firsts], axis=1)


def _prefixes(members: Floats, sizes: Floats, cost: Cost) -> tuple[Floats, Floats]:
    """What the first j + 1 members of each row pay at best, and where."""
    with np.errstate(over="ignore"):
        if cost.linear:
            return _at_medians(members, sizes, cost)
        if not needs_search(cost):
            return _at_offsets(members, sizes, cost)
        least, places = _by_search(members, sizes, cost)
        if not cost.has_formula:
            # A search can miss a dip as narrow as a point. A step has those between two agents.
            a, b = np.triu_indices(members.shape[1])
            middles = (members[:, a] + members[:, b]) / 2
            gaps = middles[:, :, None] - members[:, None, :]
            paid, there = _best_of(middles, gaps, members, sizes, cost)
            return np.minimum(paid, least), np.where(paid <= least, there, places)
        return least, places


def _at_medians(members: Floats, sizes: Floats, cost: Cost) -> tuple[Floats, Floats]:
    least, places = _medians(floats(members), floats(sizes))
    return cost.batch(least), places


@compiled
def _medians(members: Floats, sizes: Floats) -> tuple[Floats, Floats]:
    least, places = np.zeros(members.shape), np.zeros(members.shape)
    for row in range(len(members)):
        x, w = members[row], sizes[row]
        median, left, everyone, paid = 0, w[0], 0.0, 0.0
        for j in range(len(x)):
            everyone += w[j]
            paid += w[j] * (x[j] - x[median])
            while 2 * left < everyone:
                paid += (2 * left - everyone) * (x[median + 1] - x[median])
                median += 1
                left += w[median]
            least[row, j], places[row, j] = paid, x[median]
    return least, places


def _at_offsets(members: Floats, sizes: Floats, cost: Cost) -> tuple[Floats, Floats]:
    shifts = np.array(offsets(cost))
    # Subtracting before shifting keeps an agent exactly a kink away from its own candidate.
    gaps = (members[:, :, None] - members[:, None, :])[:, :, None, :] + shifts[:, None]
    candidates = (members[:, :, None] + shifts).reshape(len(members), -1)
    return _best_of(candidates, gaps.reshape(*candidates.shape, -1), members, sizes, cost)


def _best_of(
    candidates: Floats, gaps: Floats, members: Floats, sizes: Floats, cost: Cost
) -> tuple[Floats, Floats]:
    """`gaps[row, c, i]` leads from member i to candidate c."""
    paid = np.cumsum(cost.batch(np.abs(gaps)) * sizes[:, None, :], axis=2)
    inside = (candidates[:, :, None] >= members[:, :1, None]) & (
        candidates[:, :, None] <= members[:, None, :]
    )
    paid = np.where(inside, paid, np.inf)
    return paid.min(axis=1), np.take_along_axis(candidates, paid.argmin(axis=1), axis=1)


def _by_search(members: Floats, sizes: Floats, cost: Cost) -> tuple[Floats, Floats]:
    """Golden-section search, every cluster at once. Exact for a convex cost."""
    belongs = np.tri(members.shape[1], dtype=bool)

    def paid(places: Floats) -> Floats:
        distances = np.where(belongs, np.abs(places[:, :, None] - members[:, None, :]), 0.0)
        return (cost.batch(distances) * sizes[:, None, :]).sum(axis=2)

    low, high = np.broadcast_to(members[:, :1], members.shape), members
    if not cost.has_formula:
        # It may have several dips, so look around first.
        step = (high - low) / 64
        start = low + step * np.argmin([paid(low + step * i) for i in range(65)], axis=0)
        low, high = np.maximum(low, start - step), np.minimum(high, start + step)
    for _ in range(_GOLDEN_STEPS):
        near, far = high - _GOLDEN * (high - low), low + _GOLDEN * (high - low)
        leftwards = paid(near) <= paid(far)
        low, high = np.where(leftwards, low, near), np.where(leftwards, far, high)
    # The search only nears a minimum that lies at an agent, and a crowd there multiplies the error.
    found = (low + high) / 2
    nearest = np.abs(found[:, :, None] - members[:, None, :]).argmin(axis=2)
    corner = np.take_along_axis(members, nearest, axis=1)
    places = np.where(paid(corner) <= paid(found), corner, found)
    return paid(places), places


@compiled
def best_splits(least: Floats, first: int, n: int, k: int) -> tuple[Floats, Ints]:
    """`totals[row, c, j]`: what the j points from `first` on pay with at most c facilities.

    `cuts[row, c, j]` is where the last of those clusters starts.
    """
    totals = np.full((len(least), k + 1, n + 1), np.inf)
    cuts = np.zeros(totals.shape, np.int64)
    for row in range(len(least)):
        for c in range(k + 1):
            totals[row, c, 0] = 0.0
        for c in range(1, k + 1):
            for j in range(1, n + 1):
                for i in range(j):
                    paid = totals[row, c - 1, i] + least[row, first + i, j - i - 1]
                    if paid < totals[row, c, j]:
                        totals[row, c, j], cuts[row, c, j] = paid, i
    return totals, cuts


@compiled
def median_splits(x: Floats, w: Floats, k: int) -> Ints:
    """`cuts` for one long row under linear cost, by divide and conquer in O(k·n·log² n)."""
    n = len(x)
    mass, moment = np.zeros(n + 1), np.zeros(n + 1)
    for i in range(n):
        mass[i + 1], moment[i + 1] = mass[i] + w[i], moment[i] + w[i] * (x[i] - x[n // 2])
    cuts = np.zeros((k + 1, n + 1), np.int64)
    previous = np.full(n + 1, np.inf)
    previous[0] = 0.0
    for c in range(1, k + 1):
        current = np.zeros(n + 1)
        pending = [(1, n, 0, n - 1)]
        while pending:
            low, high, earliest, latest = pending.pop()
            j = (low + high) // 2
            current[j] = np.inf
            m = max(earliest, np.searchsorted(mass, (mass[earliest] + mass[j]) / 2) - 1)
            for i in range(earliest, min(latest, j - 1) + 1):
                while mass[m + 1] < (mass[i] + mass[j]) / 2:
                    m += 1
                balance = (x[m] - x[n // 2]) * (2 * mass[m] - mass[i] - mass[j])
                paid = previous[i] + balance + moment[i] + moment[j] - 2 * moment[m]
                if paid < current[j]:
                    current[j], cuts[c, j] = paid, i
            if low < j:
                pending.append((low, j - 1, earliest, cuts[c, j]))
            if j < high:
                pending.append((j + 1, high, cuts[c, j], latest))
        previous = current
    return cuts
