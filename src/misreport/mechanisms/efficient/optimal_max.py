"""The placement with the least max cost."""

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.efficient.base import Optimal
from misreport.model.costs import LINEAR
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.line.batch_cover import shortest_covers
from misreport.spaces.line.optima import optimal_max
from misreport.spaces.line.space import Line

_ROUNDING = 2.0**-46
"""The share of a code by which the kernel's facility may differ from the same one in fractions."""


class OptimalMax(Optimal):
    name = "optimal-max"
    rule = "A placement that minimises the max cost; on the line the middles of the shortest cover"
    holds = "max cost 1"
    fails = "sp"
    objective = Objective.MAX

    def lottery(self, reports: Profile) -> Lottery:
        if not isinstance(self.space, Line):
            return self.read(reports).lottery
        return Lottery.certain(
            optimal_max(reports, self.k, self.design_cost, self.space).facilities
        )

    def read(self, reports: Profile) -> EvaluatedLottery:
        """Many placements are often equally good, so the kernel chooses among them."""
        if isinstance(space := self.space, Line):
            return super().read(reports)
        chosen = self.placements(space.encode(reports)[None], floats([reports.counts])).facilities[
            0
        ]
        best = space.optimum(self.objective, reports, self.k, LINEAR)
        codes = space.encode(best.facilities)
        is_same = np.abs(codes - chosen[: len(codes)]).max() <= _ROUNDING * np.abs(chosen).max()
        found = best.facilities if is_same else tuple(map(space.clamped, space.decode(chosen)))
        is_exact = space.discrete or (is_same and best.exact)
        return EvaluatedLottery(Lottery.certain(found), rounded_facilities=not is_exact)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        if not isinstance(self.space, Line):
            return self.placements(reports, counts)
        lengths, starts = shortest_covers(reports, self.k, self.space)
        starts = np.where(np.isfinite(starts), starts, starts[:, :1])
        return Outcomes.certain(self.space.project(starts + lengths[:, None] / 2))

    def effort(self, n: int) -> float:
        return Mechanism.effort(self, n) if isinstance(self.space, Line) else super().effort(n)

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {} if self.searched(n) else {Objective.MAX: 1}
