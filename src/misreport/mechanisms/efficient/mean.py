"""The mean report."""

import numpy as np

from misreport.mechanisms.base import LINES, Mechanism
from misreport.mechanisms.efficient.base import POINTS
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.spaces.euclidean.optima.closed_forms import centroids


class Mean(Mechanism):
    name = "mean"
    rule = "The mean report"
    applies = "k = 1; the line and its parts, plane, euclidean, cube and simplex"
    fails = "sp"
    spaces = (*LINES, *POINTS)
    only_k = 1
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        axes = zip(*reports) if self.space.shape else [reports.locations]
        means = [sum(x * c for x, c in zip(axis, reports.counts)) / reports.n for axis in axes]
        return Lottery.certain([tuple(means)] if self.space.shape else means)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        if self.space.shape:
            weights = np.ones(reports.shape[:2]) if counts is None else counts
            return Outcomes.certain(centroids(reports, weights)[:, None])
        return Outcomes.certain(np.average(reports, axis=1, weights=counts, keepdims=True))
