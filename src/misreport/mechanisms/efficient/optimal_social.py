"""The placement with the least social cost."""

from dataclasses import dataclass
from functools import cached_property

from misreport.mechanisms.base import EVERY_SPACE, LineMechanism, Setting
from misreport.model.costs import Cost, Radius
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Lotteries, Outcomes, Unlisted, nearest_costs
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Floats
from misreport.spaces.line.clusters import needs_search, offsets
from misreport.spaces.line.optima import batch_optimal_social, optimal_social

_ROUNDING = 2.0**-48
"""The share of a location by which the kernel may misplace a facility."""
_SEARCH_ERROR = 1e-6
"""The relative error of a cost where the best site has no formula, and a search places it."""


@dataclass(frozen=True)
class _AtRadius(Unlisted):
    """A facility put exactly the radius from an agent may round to just beyond it."""

    placed: Floats

    @cached_property
    def listed(self) -> Outcomes:
        return Outcomes.certain(self.placed)

    def expected_costs(self, points: Floats, cost: Cost, space: Space) -> Floats:
        error = _ROUNDING * (abs(points) + float(cost.unit) + space.magnitude)
        return nearest_costs(points, self.owners, self.facilities, cost, space, -error)


class OptimalSocial(LineMechanism):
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
            self.tolerance = _SEARCH_ERROR

    def lottery(self, reports: Profile) -> Lottery:
        return self.read(reports).lottery

    def read(self, reports: Profile) -> EvaluatedLottery:
        best = optimal_social(reports, self.k, self.design_cost, self.space)
        rounded = not best.exact or not self.design_cost.has_formula
        return EvaluatedLottery(Lottery.certain(best.facilities), rounded_facilities=rounded)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Lotteries:
        best = batch_optimal_social(reports, self.k, self.design_cost, self.space, counts)[1]
        return _AtRadius(best) if isinstance(self.cost, Radius) else Outcomes.certain(best)

    def effort(self, n: int) -> float:
        cost = self.design_cost
        each = 4 if cost.linear else 250 * n if needs_search(cost) else 4 * n * len(offsets(cost))
        return (400 + n * n * (each + self.k)) * (2 + n / 4 if self.space.circular else 1)

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.SOCIAL: 1} if self.cost == self.design_cost else {}
