"""The optima of a space, from its `Siting`: one facility, every split, or else a search."""

import math
from abc import abstractmethod
from fractions import Fraction

import numpy as np

from misreport.errors import DoesNotApply
from misreport.model.costs import LINEAR, Cost
from misreport.model.profiles import Profile
from misreport.model.space import Optimum, Space
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.numeric.reals import enclosure
from misreport.spaces.siting import local_search
from misreport.spaces.siting.base import CELLS, Siting, is_less
from misreport.spaces.siting.splits import batch_split, split

MOST_SPLIT_SITES = 12
_MOST_SPLIT_NANOSECONDS = 1e9
_MOST_SEARCH_NANOSECONDS = 2e10


class Sited(Space):
    @abstractmethod
    def siting(self, objective: str, cost: Cost) -> Siting:
        """For "social" or "max"."""

    def _siting(self, objective: str, cost: Cost) -> Siting:
        if objective not in ("social", "max"):
            raise self._no_optimum(objective)
        return self.siting(objective, cost)

    def optimum(self, objective: str, profile: Profile, k: int, cost: Cost) -> Optimum:
        siting, sites = self._siting(objective, cost), profile.merged()
        count = len(sites.counts)
        if count <= k:
            return Optimum(Fraction(0), sites.locations)
        _require_affordable(siting, count, k)
        row = self.encode(sites)[None], floats([sites.counts])
        outer = cost if siting.is_max else LINEAR
        if reason := why_searched(siting, count, k):
            codes, given = _facilities(siting, *row, k)[0], dict(zip(self.decode(row[0][0]), sites))
            both = zip(self.decode(codes), self.meant(codes))
            found = tuple(given.get(held, meant) for held, meant in both)
            return Optimum(outer(siting.paid(sites, found)), found, False, searched=reason)
        best = siting.exactly(sites) if k == 1 else split(siting, sites, *row, k)
        if best.lower is None:
            return Optimum(outer(best.value), best.facilities)
        # An agent may be nearer to the facility of another group than to its own.
        value = outer(best.value if k == 1 else siting.paid(sites, best.facilities))
        if not is_less(least := outer(best.lower), value):
            return Optimum(value, best.facilities)
        error = _rounded_up(float(enclosure(value - least, bits=8).upper()))
        return Optimum(value, best.facilities, False, error)

    def batch_optima(self, objective: str, profiles: Floats, k: int, cost: Cost) -> Floats:
        return self.crowd_optima(objective, profiles, np.ones(profiles.shape[:2]), k, cost)

    def crowd_optima(
        self, objective: str, profiles: Floats, counts: Floats, k: int, cost: Cost
    ) -> Floats:
        siting = self._siting(objective, cost)
        placed = self.batch_placements(objective, profiles, counts, k, cost)
        paid = siting.batch_paid(profiles, counts, placed)
        return cost.batch(paid) if siting.is_max else paid

    def batch_placements(
        self, objective: str, profiles: Floats, counts: Floats | None, k: int, cost: Cost
    ) -> Floats:
        """Optimal facilities for each row, whatever the order of its agents."""
        siting, found = self._siting(objective, cost), np.empty((len(profiles), k, *self.shape))
        points, weights, sizes = _merged(profiles, counts)
        for count in np.unique(sizes).tolist():
            _require_affordable(siting, count, k)
            copies = 2**count if _is_split(siting, count, k) else 2 * local_search.TARGETS
            step = max(1, CELLS // (copies * count * k * math.prod(self.shape)))
            alike = np.flatnonzero(sizes == count)
            for rows in np.split(alike, range(step, len(alike), step)):
                found[rows] = _facilities(siting, points[rows, :count], weights[rows, :count], k)
        return found

    def optimum_effort(self, objective: str, n: int, k: int, cost: Cost) -> float:
        # Agents may share locations, and a few locations are dearer to split than many to search.
        sizes = {n, *range(1, min(n, MOST_SPLIT_SITES + 1))}
        return max(_effort(self._siting(objective, cost), sites, k) for sites in sizes)


def why_searched(siting: Siting, sites: int, k: int) -> str:
    """Why the optimum for so many distinct locations is only searched for. Empty if it is not."""
    if sites <= k:
        return ""
    if not siting.is_solved:
        return f"no method is known here for the cost {siting.cost}"
    if k == 1 or _is_split(siting, sites, k):
        return ""
    most = max(m for m in range(MOST_SPLIT_SITES + 1) if m <= k or _is_split(siting, m, k))
    return f"with k = {k} it is computed here for up to {max(most, k)} distinct locations"


def _is_split(siting: Siting, sites: int, k: int) -> bool:
    is_few = 1 < k < sites <= MOST_SPLIT_SITES
    return is_few and 2**sites * siting.effort(sites) <= _MOST_SPLIT_NANOSECONDS


def _effort(siting: Siting, sites: int, k: int) -> float:
    if sites <= k:
        return 100 * sites
    if _is_split(siting, sites, k):
        start = 2**sites * siting.effort(sites // 2 + 1) + (k - 2) * 3**sites
    else:
        start = siting.effort(sites) * (local_search.STARTS * local_search.REGROUPINGS * k) ** (
            k > 1
        )
    moves = local_search.ROUNDS * local_search.TARGETS * k * sites * (20 + k * siting.space.effort)
    return start + moves * bool(why_searched(siting, sites, k))


def _require_affordable(siting: Siting, sites: int, k: int) -> None:
    if sites > k and _effort(siting, sites, k) > _MOST_SEARCH_NANOSECONDS:
        low, high = k, sites
        while high - low > 1:
            middle = (low + high) // 2
            is_cheap = _effort(siting, middle, k) <= _MOST_SEARCH_NANOSECONDS
            low, high = (middle, high) if is_cheap else (low, middle)
        raise DoesNotApply(
            f"The optimal {'max' if siting.is_max else 'social'} cost in {siting.space} with "
            f"k = {k} is computed for up to {low:,} distinct locations, and this profile has "
            f"{sites:,}."
        )


def _facilities(siting: Siting, points: Floats, weights: Floats, k: int) -> Floats:
    sites = weights.shape[1]
    if sites <= k:
        return points[:, np.minimum(np.arange(k), sites - 1)]
    if k == 1:
        placed = siting.centres(points, weights)[:, None]
    elif _is_split(siting, sites, k):
        placed = batch_split(siting, points, weights, k)
    else:
        placed = local_search.regrouped(siting, points, weights, k)
    is_searched = why_searched(siting, sites, k)
    return local_search.improved(siting, points, weights, placed) if is_searched else placed


def _merged(profiles: Floats, counts: Floats | None) -> tuple[Floats, Floats, Ints]:
    """The batch form of `Profile.merged`, and how many entries of each row are in use."""
    (count, n), rows = profiles.shape[:2], np.arange(len(profiles))[:, None]
    numbers = profiles.reshape(count, n, -1)
    order = np.lexsort(numbers.transpose(2, 0, 1)[::-1])
    slots = np.zeros((count, n), np.int64)
    slots[:, 1:] = np.diff(numbers[rows, order], axis=1).any(axis=2).cumsum(axis=1)
    points = np.empty_like(profiles)
    points[rows, slots] = profiles[rows, order]
    sizes = None if counts is None else counts[rows, order].ravel()
    weights = np.bincount((rows * n + slots).ravel(), sizes, count * n)
    return points, floats(weights).reshape(count, n), slots[:, -1] + 1


def _rounded_up(error: float) -> Fraction:
    """To one digit."""
    unit = Fraction(10) ** math.floor(math.log10(max(error, 1e-300)))
    return (Fraction(error) // unit + 1) * unit
