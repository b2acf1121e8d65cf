"""The centroid or a random dictator (Feldman and Wilf on the line; Tang, Yu and Zhao beyond)."""

from fractions import Fraction
from typing import ClassVar

import numpy as np

from misreport.mechanisms.base import LINES, Mechanism
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats


class CentroidOrDictator(Mechanism):
    name = "centroid-or-dictator"
    rule = "The mean report with probability 1/2, or else the report of an agent drawn uniformly"
    applies = "k = 1; the line and its parts, plane, euclidean, cube and simplex"
    holds = "sp and max cost 2 − 1/n under linear cost, in any norm"
    fails = "sp under sqrt"
    spaces: ClassVar[tuple[str, ...]] = (*LINES, "plane", "euclidean", "cube", "simplex")
    only_k = 1
    anonymous = True
    share = Fraction(1, 2)
    """The probability of the centroid."""

    def lottery(self, reports: Profile) -> Lottery:
        n, counts = reports.n, reports.counts
        axes = zip(*reports) if self.space.shape else [reports.locations]
        means = tuple(sum(x * Fraction(c, n) for x, c in zip(axis, counts)) for axis in axes)
        dictators = [((1 - self.share) * count / n, [at]) for at, count in zip(reports, counts)]
        return Lottery([(self.share, [means if self.space.shape else means[0]]), *dictators])

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        weights = np.ones(reports.shape[:2]) if counts is None else counts
        shares = weights / weights.sum(axis=1, keepdims=True)
        # Measured from one of the reports, the mean of equal numbers is that very number.
        origins = reports[:, :1]
        centroids = origins + np.einsum("ri,ri...->r...", shares, reports - origins)[:, None]
        share = float(self.share)
        chances = np.hstack([np.full((len(reports), 1), share), (1 - share) * shares])
        return Outcomes.table(chances, np.hstack([centroids, reports])[:, :, None])

    def effort(self, n: int) -> float:
        return 150 + (30 * n + 5 * n * n) * self.space.effort

    def claim(self) -> Property | None:
        return Property.SP if self.cost.linear else None

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.MAX: 2 - Fraction(1, n)} if self.cost.linear else {}
