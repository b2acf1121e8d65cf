"""The two objectives, and the least that any placement of k facilities achieves for each."""

from collections.abc import Callable, Iterable
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from functools import cache
from typing import TypeVar

import numpy as np

from misreport.errors import DoesNotApply, unknown
from misreport.model.batch_cover import shortest_covers
from misreport.model.clusters import best_splits, cluster_costs, median_splits, needs_search
from misreport.model.compiled import Floats, floats
from misreport.model.costs import Cost, Power
from misreport.model.custom_cost import CustomCost
from misreport.model.numerals import intended
from misreport.model.profiles import Profile
from misreport.model.reals import Number, Undecided, total
from misreport.model.spaces import Space

_Choice = TypeVar("_Choice")
# Floats discard a choice only when it is worse by this share; exact arithmetic decides the rest.
_MARGIN = 1 + 1e-7
_MOST_LINEAR_SITES = 1000


class Objective(StrEnum):
    SOCIAL = "social"
    MAX = "max"

    @classmethod
    def parse(cls, name: str) -> "Objective":
        try:
            return cls(name)
        except ValueError:
            raise unknown("objective", str(name), [o.value for o in cls]) from None


@dataclass(frozen=True)
class Optimum:
    """`exact` is false where a facility's place was found by search, to far more than 20 digits."""

    value: Number
    facilities: tuple[Number, ...]
    exact: bool = True


def optimal_max(profile: Profile, k: int, cost: Cost, space: Space) -> Optimum:
    cover = space.shortest_cover(profile.locations, k)
    middles = tuple(space.wrap(start + cover.length / 2) for start in cover.starts)
    return Optimum(cost(cover.length / 2), middles)


def most_sites(cost: Cost) -> int:
    """The most distinct locations for which the optimal social cost is computed."""
    if cost.linear:
        return _MOST_LINEAR_SITES
    if needs_search(cost):
        return 30 if isinstance(cost, CustomCost) else 300
    return 600 if cost.concave else int(600 / (1 + 2 * len(cost.kinks)) ** (1 / 3))


def optimal_social(profile: Profile, k: int, cost: Cost, space: Space) -> Optimum:
    """Ties go to the leftmost cuts and the leftmost facilities."""
    sites = profile.merged()
    n = len(sites.locations)
    if n <= k:
        return Optimum(Fraction(0), sites.locations)
    if n > most_sites(cost):
        if cost.linear and not space.circular and k * n <= 2 * 10**7:
            return _long_linear(sites, k, cost)
        raise DoesNotApply(
            f"The optimal social cost under {cost} is computed for up to {most_sites(cost)} "
            f"distinct locations, and this profile has {n}."
        )
    at, counts = sites.locations, sites.counts
    if space.circular:
        at, counts = at + tuple(x + space.length for x in at), counts * 2
    row = np.array([[x - at[0] for x in at]], float)
    least, places = cluster_costs(row, np.array([counts], float), cost, n)
    # What the rounding of the locations alone can add to a total.
    blur = sum(counts) * cost.in_floats(float(row[0, -1]) * 2**-50) if cost.concave else 0.0
    tables = [best_splits(least, first, n, k)[0][0] for first in range(n if space.circular else 1)]

    @cache
    def cluster(i: int, j: int) -> Optimum:
        return _one_facility(
            Profile(at[i:j], counts[i:j]), cost, at[0] + Fraction(places[0, i, j - i - 1])
        )

    @cache
    def best(first: int, c: int, j: int) -> Optimum:
        if j == 0:
            return Optimum(Fraction(0), ())
        paid = [tables[first][c - 1, i] + least[0, first + i, j - i - 1] for i in range(j)]
        options = []
        for i in _contenders(paid, blur):
            rest, last = best(first, c - 1, i), cluster(first + i, first + j)
            options.append(
                Optimum(
                    rest.value + last.value,
                    rest.facilities + last.facilities,
                    rest.exact and last.exact,
                )
            )
        return _least(options, lambda option: option.value)

    firsts = _contenders([table[k, n] for table in tables], blur)
    found = _least((best(first, k, n) for first in firsts), lambda option: option.value)
    return Optimum(found.value, tuple(map(space.wrap, found.facilities)), found.exact)


def _contenders(paid: Iterable[float], blur: float) -> list[int]:
    values = np.array(list(paid))
    return np.flatnonzero(values <= values.min() * _MARGIN + blur).tolist()


def _least(choices: Iterable[_Choice], value: Callable[[_Choice], Number]) -> _Choice:
    best, *others = choices
    for choice in others:
        try:
            best = choice if value(choice) < value(best) else best
        except Undecided:  # Equal to hundreds of digits: either will do.
            continue
    return best


def _one_facility(members: Profile, cost: Cost, guess: Fraction) -> Optimum:
    at, counts = members.locations, members.counts

    def placed(place: Fraction, exact: bool = True) -> Optimum:
        paid = total(count * cost(abs(x - place)) for x, count in zip(at, counts))
        return Optimum(paid, (place,), exact)

    if cost.linear or len(at) == 1:
        return placed(members.ranked((members.n - 1) // 2))
    if isinstance(cost, Power) and cost.exponent == 2:
        return placed(total(x * count for x, count in zip(at, counts)) / members.n)
    if isinstance(cost, CustomCost) and needs_search(cost):
        return _least((placed(x, False) for x in (intended(float(guess)), *at)), lambda o: o.value)
    if needs_search(cost):
        return _convex_minimum(placed, guess, at[0], at[-1])
    shifts = (0,) if cost.concave else (0, *cost.kinks, *(-kink for kink in cost.kinks))
    candidates = sorted({x + shift for x in at for shift in shifts if at[0] <= x + shift <= at[-1]})
    if len(candidates) > 24:
        gaps = np.array([x - at[0] for x in candidates], float)[:, None] - np.array(
            [x - at[0] for x in at], float
        )
        # Shrinking the gaps a hair keeps an agent exactly on a jump of the cost on its cheap side.
        paid = cost.batch(np.abs(gaps) * (1 - 1e-11)) @ np.array(counts, float)
        candidates = [candidates[i] for i in _contenders(paid, 0.0)]
    return _least(map(placed, candidates), lambda option: option.value)


def _convex_minimum(
    placed: Callable[[Fraction, bool], Optimum], guess: Fraction, low: Fraction, high: Fraction
) -> Optimum:
    """Narrow in on the minimum of a convex function. Its value converges as the square of the step."""
    step = (high - low) / 2**20
    best = _least((placed(x, False) for x in ((low + high) / 2, guess)), lambda o: o.value)
    while step > (high - low) / 2**56:
        place = best.facilities[0]
        nearby = (placed(min(max(place + way * step, low), high), False) for way in (-1, 1))
        better = _least((best, *nearby), lambda option: option.value)
        best, step = better, step / 4 if better is best else step * 2
    return best


def _long_linear(sites: Profile, k: int, cost: Cost) -> Optimum:
    """The clusters are chosen in floats here; what they pay is exact."""
    at, counts = sites.locations, sites.counts
    cuts = median_splits(floats([x - at[0] for x in at]), floats(counts), k)
    clusters, j = [], len(at)
    for c in range(k, 0, -1):
        if j:
            i = int(cuts[c, j])
            clusters.append(_one_facility(Profile(at[i:j], counts[i:j]), cost, at[i]))
            j = i
    return Optimum(
        total(c.value for c in clusters), tuple(c.facilities[0] for c in reversed(clusters))
    )


def batch_optimal_max(points: Floats, k: int, cost: Cost, space: Space) -> Floats:
    return cost.batch(shortest_covers(points, k, space)[0] / 2)


def batch_optimal_social(
    points: Floats, k: int, cost: Cost, space: Space, counts: Floats | None = None
) -> tuple[Floats, Floats]:
    """The optimal social cost of each row, and facilities that achieve it."""
    rows, n = points.shape
    order = np.argsort(points, axis=1, kind="stable")
    at = np.take_along_axis(points, order, axis=1)
    weights = np.ones_like(at) if counts is None else np.take_along_axis(counts, order, axis=1)
    if space.circular:
        at, weights = np.hstack([at, at + space.period]), np.hstack([weights, weights])
    least, places = cluster_costs(at, weights, cost, n)
    values, facilities, every = np.full(rows, np.inf), np.full((rows, k), np.inf), np.arange(rows)
    for first in range(n if space.circular else 1):
        totals, cuts = best_splits(least, first, n, k)
        better, j = totals[:, k, n] < values, np.full(rows, n)
        values = np.where(better, totals[:, k, n], values)
        for c in range(k, 0, -1):
            i = cuts[every, c, j]
            place = np.where(j > 0, space.project(places[every, first + i, j - i - 1]), np.inf)
            facilities[:, c - 1] = np.where(better, place, facilities[:, c - 1])
            j = i
    return values, facilities
