"""The placement with the least social cost."""

from fractions import Fraction

from misreport.mechanisms.base import EVERY_SPACE, Mechanism, Reading, Setting
from misreport.model.clusters import needs_search, offsets
from misreport.model.compiled import Floats, floats
from misreport.model.costs import Radius
from misreport.model.custom_cost import CustomCost
from misreport.model.lotteries import Lottery
from misreport.model.optima import Objective, batch_optimal_social, optimal_social
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile

_ROUNDING = 2.0**-48
"""The share of a location by which the kernel may misplace a facility."""


class OptimalSocial(Mechanism):
    name = "optimal-social"
    rule = "A placement that minimises the social cost; the leftmost one on a tie"
    applies = "any k and space"
    holds = "social cost 1"
    fails = "sp for k ≥ 2"
    spaces = EVERY_SPACE
    anonymous = True
    follows_ties = False

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        if needs_search(self.design_cost):
            self.tolerance = 1e-6

    def lottery(self, reports: Profile) -> Lottery:
        return self.read(reports).lottery

    def read(self, reports: Profile) -> Reading:
        best = optimal_social(reports, self.k, self.design_cost, self.space)
        rounded = not best.exact or isinstance(self.design_cost, CustomCost)
        return Reading(Lottery.certain(best.facilities), rounded_facilities=rounded)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        return Outcomes.certain(
            batch_optimal_social(reports, self.k, self.design_cost, self.space, counts)[1]
        )

    def expected_costs(
        self, reports: Floats, points: Floats, counts: Floats | None = None
    ) -> Floats:
        if not isinstance(self.cost, Radius):
            return super().expected_costs(reports, points, counts)
        placed = self.outcomes(reports, counts)
        distances = self.space.batch_nearest(floats(points), placed.owners, placed.facilities)
        # A facility put exactly the radius from an agent may round to just beyond it.
        magnitudes = abs(points) + distances + abs(float(self.space.hi or 0))
        return self.cost.batch(distances - _ROUNDING * magnitudes)

    def effort(self, n: int) -> float:
        cost = self.design_cost
        each = 4 if cost.linear else 250 * n if needs_search(cost) else 4 * n * len(offsets(cost))
        return (400 + n * n * (each + self.k)) * (2 + n / 4 if self.space.circular else 1)

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        return (
            Fraction(1) if objective is Objective.SOCIAL and self.cost == self.design_cost else None
        )
