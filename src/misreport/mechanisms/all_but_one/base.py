"""Mechanisms for n = k + 1: every agent but one, the loser, gets a facility at its report."""

from abc import abstractmethod
from dataclasses import dataclass
from functools import cached_property
from itertools import pairwise

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import Cost
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes, Unlisted
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, compiled, floats
from misreport.numeric.reals import Number
from misreport.spaces.line.batch_cover import sorted_rows


@dataclass(frozen=True)
class AllButOne(Unlisted):
    """A facility opens at each of a row's sorted sites, but for site i with chance `losing[i]`."""

    sites: Floats
    losing: Floats

    @cached_property
    def listed(self) -> Outcomes:
        n = self.sites.shape[1]
        probabilities = floats(np.column_stack([self.losing, ~self.losing.any(axis=1)]))
        return Outcomes.table(
            probabilities, np.where(np.eye(n + 1, n) > 0, np.inf, self.sites[:, None, :])
        )

    def expected_costs(self, points: Floats, cost: Cost, space: Space) -> Floats:
        nearest, second, risk = _two_nearest(self.sites, self.losing, floats(points))
        return _mix(floats(cost.batch(nearest)), floats(cost.batch(second)), risk)


class OneLeftOut(Mechanism):
    applies = "n = k + 1; not on the circle"
    anonymous = True
    ignores_counts = True

    @abstractmethod
    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        """Who loses with what probability, from each agent's distance to its nearest neighbour.

        Agents are numbered from the left, from 0.
        """

    @abstractmethod
    def batch_losers(self, isolation: Floats) -> Floats: ...

    def lottery(self, reports: Profile) -> Lottery:
        sites = reports.merged().locations
        if len(sites) < max(reports.n, 2):
            # Coincident reports share a facility, so there are enough for all.
            return Lottery.certain(sites)
        gaps = [b - a for a, b in pairwise(sites)]
        isolation = [gaps[0], *(min(pair) for pair in pairwise(gaps)), gaps[-1]]
        return Lottery((p, sites[:i] + sites[i + 1 :]) for i, p in self.losers(isolation).items())

    def outcomes(self, reports: Floats, counts: Floats | None) -> AllButOne:
        sites = sorted_rows(reports)
        isolation, distinct = _isolation(sites)
        if counts is not None:
            distinct *= counts.max(axis=1) == 1
        return AllButOne(sites, self.batch_losers(isolation) * distinct[:, None])

    def facilities(self, n: int) -> int:
        return n - 1

    def sizes(self, wanted: range | None) -> range:
        if self.given_k is None:
            sizes = range(max(2, wanted.start), wanted.stop) if wanted else range(2, 9)
        else:
            sizes = range(self.k + 1, self.k + 2)
        if wanted and (not sizes or sizes.start not in wanted):
            n = wanted.start if len(wanted) == 1 else f"{wanted.start}-{wanted[-1]}"
            raise DoesNotApply(
                f"{self.name} needs n = k + 1, but got n = {n} and k = {self.k}. "
                "Leave out k, and it follows from n."
            )
        return sizes

    def effort(self, n: int) -> float:
        return 60 + 35 * n


@compiled
def _isolation(sites: Floats) -> tuple[Floats, Floats]:
    """Each site's distance to its nearest neighbour, and 1 for each row without a tie.

    A row with a tie has no loser; its distances are set to 1 so that nothing divides by 0.
    """
    isolation, distinct = np.empty_like(sites), np.ones(len(sites))
    n = sites.shape[1]
    for row in range(len(sites)):
        left, least = np.inf, np.inf
        for i in range(n):
            right = sites[row, i + 1] - sites[row, i] if i + 1 < n else np.inf
            isolation[row, i] = min(left, right)
            left, least = right, min(least, right)
        if least == 0 or n == 1:
            distinct[row] = 0.0
            for i in range(n):
                isolation[row, i] = 1.0
    return isolation, distinct


@compiled
def _two_nearest(sites: Floats, losing: Floats, points: Floats) -> tuple[Floats, Floats, Floats]:
    """Each point's distances to the nearest two sites, and the chance that the nearest loses."""
    nearest, second, risk = np.empty_like(points), np.empty_like(points), np.empty_like(points)
    n = sites.shape[1]
    for row in range(len(points)):
        for i in range(points.shape[1]):
            point, low, high = points[row, i], 0, n
            while high - low > 10:
                middle = (low + high) // 2
                low, high = (middle - 2, high) if sites[row, middle] < point else (low, middle + 2)
            best, runner_up, chance = np.inf, np.inf, 0.0
            for j in range(low, high):
                distance = abs(point - sites[row, j])
                chance = losing[row, j] if distance < best else chance
                best, runner_up = min(best, distance), min(runner_up, max(best, distance))
            nearest[row, i], second[row, i], risk[row, i] = best, runner_up, chance
    return nearest, second, risk


@compiled
def _mix(served: Floats, unserved: Floats, risk: Floats) -> Floats:
    for row in range(len(risk)):
        for i in range(risk.shape[1]):
            extra = risk[row, i] * (unserved[row, i] - served[row, i])
            risk[row, i] = served[row, i] + (extra if risk[row, i] > 0 else 0.0)
    return risk
