"""The least social cost and the least max cost that k facilities on a line can achieve."""

from collections.abc import Callable, Iterable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from misreport.errors import DoesNotApply
from misreport.model.costs import Cost, Piecewise, Power, Radius
from misreport.model.profiles import Profile
from misreport.model.space import Optimum
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.numerals import intended
from misreport.numeric.reals import Undecided, total
from misreport.spaces.line.batch_cover import shortest_covers
from misreport.spaces.line.clusters import (
    best_splits,
    cluster_costs,
    cluster_table,
    median_splits,
    most_served,
    needs_search,
)
from misreport.spaces.line.geometry import LineGeometry

_Layer = dict[tuple[int, int], list[int]]
"""For the j sites from `first` on, keyed (first, j): where their last cluster may start."""

_MARGIN = 1 + 1e-7
"""Floats discard a choice only when it is worse by this factor. Fractions decide the rest."""
_MOST_LINEAR_SITES = 1000
_MOST_STEPS = 10**10
_MOST_EXACT_WORK = 50_000
_LARGEST = 1e200
"""Past this, sums of costs may overflow in floats."""


def _joined(left: Optimum, right: Optimum) -> Optimum:
    facilities = left.facilities + right.facilities
    return Optimum(left.value + right.value, facilities, left.exact and right.exact)


def optimal_max(profile: Profile, k: int, cost: Cost, space: LineGeometry) -> Optimum:
    cover = space.shortest_cover(profile.locations, k)
    middles = tuple(space.wrap(start + cover.length / 2) for start in cover.starts)
    return Optimum(cost(cover.length / 2), middles)


def most_sites(cost: Cost) -> int:
    """The most distinct locations for which the optimal social cost is computed."""
    if cost.linear or isinstance(cost, Radius):
        return _MOST_LINEAR_SITES
    if needs_search(cost):
        return 30 if not cost.has_formula else 300
    return 600 if cost.concave else int(600 / (1 + 2 * len(cost.kinks)) ** (1 / 3))


def optimal_social(profile: Profile, k: int, cost: Cost, space: LineGeometry) -> Optimum:
    """Ties go to the leftmost cuts and the leftmost facilities."""
    sites = profile.merged()
    n = len(sites.locations)
    if n <= k:
        return Optimum(Fraction(0), sites.locations)
    most = most_sites(cost)
    if space.circular:
        most = min(most, int((_MOST_STEPS / k) ** (1 / 3)))
    if n > most:
        if cost.linear and not space.circular and k * n <= 2 * 10**7:
            return _long_linear(sites, k, cost)
        raise DoesNotApply(
            f"The optimal social cost under {cost} with k = {k} is computed for up to {most} "
            f"distinct locations, and this profile has {n}."
        )
    at, counts = sites.locations, sites.counts
    if space.circular:
        at, counts = at + tuple(x + space.length for x in at), counts * 2
    least, places = cluster_table(at, counts, cost, n)
    tables = [best_splits(least, first, n, k)[0][0] for first in range(n if space.circular else 1)]
    if not min(table[k, n] for table in tables) < _LARGEST:
        raise DoesNotApply(
            f"The optimal social cost under {cost} is above {_LARGEST:g}. Rescale the locations."
        )
    # Under a radius the tables hold whole numbers, so their own choice is exact.
    layers = (
        [] if isinstance(cost, Radius) else _cuts(least, tables, _error_bound(at, counts, cost))
    )
    exact = isinstance(cost, Radius) or bool(layers)

    @cache
    def cluster(i: int, j: int) -> Optimum:
        guess = at[i] + Fraction(places[i, j - i - 1])
        return _one_facility(Profile(at[i:j], counts[i:j]), cost, guess)

    best: dict[tuple[int, int], Optimum] = {}
    nothing = Optimum(Fraction(0), (), exact)
    for layer in reversed(layers or _cuts(least, tables, None)):
        best = {
            (first, j): _least(
                _joined(best[first, i] if i else nothing, cluster(first + i, first + j))
                for i in cuts
            )
            for (first, j), cuts in layer.items()
        }
    found = _least(best.values())
    return Optimum(found.value, tuple(map(space.wrap, found.facilities)), found.exact)


def _error_bound(at: Sequence[Fraction], counts: Sequence[int], cost: Cost) -> float:
    """What the rounding of the locations alone can add to a total, beyond a share of it."""
    rounding = float(at[-1] - at[0]) * len(at) * 2**-52
    if isinstance(cost, Piecewise):
        return sum(counts) * float(max(cost.slopes)) * rounding
    return sum(counts) * (cost.in_floats(rounding) if cost.concave else 1e-300)


def _cuts(least: Floats, tables: list[Floats], error_bound: float | None) -> list[_Layer]:
    """The splits that floats cannot rule out, last cluster first. Empty if there are too many.

    With no `error_bound`, only the split that floats prefer.
    """
    k, n = (size - 1 for size in tables[0].shape)
    states = [(first, n) for first in _contenders([table[k, n] for table in tables], error_bound)]
    layers, work = [], 0
    for c in range(k, 0, -1):
        layer: _Layer = {}
        for first, j in states:
            i = np.arange(j)
            layer[first, j] = _contenders(
                tables[first][c - 1, :j] + least[0, first + i, j - i - 1], error_bound
            )
            work += sum(j - cut for cut in layer[first, j])
            if error_bound is not None and work > _MOST_EXACT_WORK:
                return []
        layers.append(layer)
        states = sorted({(first, i) for (first, _), cuts in layer.items() for i in cuts if i})
    return layers


def _contenders(paid: Iterable[float], error_bound: float | None) -> list[int]:
    values = np.array(list(paid))
    if error_bound is None:
        return [int(values.argmin())]
    return np.flatnonzero(values <= values.min() * _MARGIN + error_bound).tolist()


def _least(options: Iterable[Optimum]) -> Optimum:
    best, *others = options
    for option in others:
        try:
            best = option if option.value < best.value else best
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
    if isinstance(cost, Radius):
        last = int(most_served(at, counts, cost.radius)[0].argmax())
        return placed(max(at[last] - cost.radius, at[0]))
    if not cost.has_formula and needs_search(cost):
        places = (intended(float(guess)), guess, (at[0] + at[-1]) / 2, *at)
        return _least(placed(x, False) for x in places if at[0] <= x <= at[-1])
    if needs_search(cost):
        return _convex_minimum(placed, guess, at)
    shifts = (0,) if cost.concave else (0, *cost.kinks, *(-kink for kink in cost.kinks))
    candidates = sorted({x + shift for x in at for shift in shifts if at[0] <= x + shift <= at[-1]})
    if len(candidates) > 24:
        there, here = (floats([x - at[0] for x in xs]) for xs in (candidates, at))
        paid = cost.batch(np.abs(there[:, None] - here)) @ floats(counts)
        candidates = [candidates[i] for i in _contenders(paid, _error_bound(at, counts, cost))]
    return _least(map(placed, candidates))


def _convex_minimum(
    placed: Callable[[Fraction, bool], Optimum], guess: Fraction, at: Sequence[Fraction]
) -> Optimum:
    """Narrow in on the minimum of a convex function that is smooth except at the agents."""
    low, high = at[0], at[-1]
    step, corner = (high - low) / 2**20, min(at, key=lambda x: abs(x - guess))
    best = _least(placed(x, False) for x in ((low + high) / 2, corner, min(guess, high)))
    while step > (high - low) / 2**56:
        place = best.facilities[0]
        nearby = (placed(min(max(place + way * step, low), high), False) for way in (-1, 1))
        better = _least((best, *nearby))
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


def batch_optimal_max(points: Floats, k: int, cost: Cost, space: LineGeometry) -> Floats:
    return cost.batch(shortest_covers(points, k, space)[0] / 2)


def batch_optimal_social(
    points: Floats, k: int, cost: Cost, space: LineGeometry, counts: Floats | None = None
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


EXACT = {"social": optimal_social, "max": optimal_max}
IN_FLOATS: dict[str, Callable[[Floats, int, Cost, LineGeometry], Floats]] = {
    "social": lambda *problem: batch_optimal_social(*problem)[0],
    "max": batch_optimal_max,
}
