"""The placement with the least social cost."""

from fractions import Fraction

from misreport.mechanisms.base import EVERY_SPACE, Mechanism, Reading, Setting
from misreport.model.clusters import needs_search, offsets
from misreport.model.compiled import Floats
from misreport.model.costs import Radius
from misreport.model.custom_cost import CustomCost
from misreport.model.lotteries import Lottery
from misreport.model.optima import Objective, batch_optimal_social, optimal_social
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile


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
        cost = self.cost
        if isinstance(cost, Radius):
            # A facility put exactly the radius from an agent may round to just beyond it.
            cost = Radius(cost.name, cost.radius * (1 + Fraction(1, 2**36)))
        return self.outcomes(reports, counts).expected_costs(points, cost, self.space)

    def effort(self, n: int) -> float:
        cost = self.design_cost
        each = 4 if cost.linear else 250 * n if needs_search(cost) else 4 * n * len(offsets(cost))
        return (400 + n * n * (each + self.k)) * (2 + n / 4 if self.space.circular else 1)

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        return (
            Fraction(1) if objective is Objective.SOCIAL and self.cost == self.design_cost else None
        )
