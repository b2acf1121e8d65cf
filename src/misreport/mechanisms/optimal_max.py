"""The placement with the least max cost."""

from fractions import Fraction

import numpy as np

from misreport.mechanisms.base import EVERY_SPACE, Mechanism
from misreport.model.batch_cover import shortest_covers
from misreport.model.compiled import Floats
from misreport.model.lotteries import Lottery
from misreport.model.optima import Objective, optimal_max
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile


class OptimalMax(Mechanism):
    name = "optimal-max"
    rule = "The middles of the shortest cover, which minimise the max cost"
    applies = "any k and space"
    holds = "max cost 1"
    fails = "sp"
    spaces = EVERY_SPACE
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        return Lottery.certain(
            optimal_max(reports, self.k, self.design_cost, self.space).facilities
        )

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        lengths, starts = shortest_covers(reports, self.k, self.space)
        starts = np.where(np.isfinite(starts), starts, starts[:, :1])
        return Outcomes.certain(self.space.project(starts + lengths[:, None] / 2))

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        return Fraction(1) if objective is Objective.MAX else None
