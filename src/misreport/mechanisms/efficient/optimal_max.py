"""The placement with the least max cost."""

import numpy as np

from misreport.mechanisms.base import EVERY_SPACE, LineMechanism
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.spaces.line.batch_cover import shortest_covers
from misreport.spaces.line.optima import optimal_max


class OptimalMax(LineMechanism):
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

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.MAX: 1}
