"""The median of each coordinate (Moulin; its ratios are Goel and Hann-Caruthers's and Meir's)."""

import math
from fractions import Fraction

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.order_statistics import batch_medians
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats
from misreport.spaces.euclidean.geometry import EuclideanGeometry

_PARTS = 10**9
"""An irrational bound is rounded up to a whole number of these parts."""


class CoordinateMedian(Mechanism):
    name = "coordinate-median"
    rule = "In each coordinate the median report; the lower one of two"
    applies = "k = 1; plane, euclidean and cube"
    holds = (
        "sp for any cost and norm; in the Euclidean plane under linear cost, max cost 2 and "
        "social cost √2, or √(2n² + 2)/(n + 1) for odd n"
    )
    fails = "gsp under the norms 2 and inf"
    spaces = ("plane", "euclidean", "cube")
    only_k = 1
    anonymous = True
    space: EuclideanGeometry

    def lottery(self, reports: Profile) -> Lottery:
        middle = (reports.n - 1) // 2
        axes = (Profile(values, reports.counts) for values in zip(*reports))
        return Lottery.certain([tuple(axis.ranked(middle) for axis in axes)])

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        medians = batch_medians.lower_medians(reports, counts)
        return Outcomes(np.arange(len(reports)), np.ones(len(reports)), medians[:, None])

    def effort(self, n: int) -> float:
        return 40 + 5 * n * self.space.effort + self.space.dimension * batch_medians.effort(n)

    def claim(self) -> Property:
        return Property.SP

    def proven_ratios(self, n: int) -> dict[Objective, Fraction | int]:
        if not self.cost.linear:
            return {}
        if self.space.dimension == 1:
            return {Objective.SOCIAL: 1, Objective.MAX: 2}
        if (self.space.dimension, self.space.norm) != (2, 2):
            return {Objective.SOCIAL: 1} if self.space.norm == 1 else {}
        square = Fraction(2 * (n * n + 1), (n + 1) ** 2) if n % 2 else Fraction(2)
        parts = math.isqrt(math.ceil(square * _PARTS**2) - 1) + 1
        return {Objective.SOCIAL: Fraction(parts, _PARTS), Objective.MAX: 2}
