"""The placement with the least social cost."""

from dataclasses import dataclass
from functools import cached_property

from misreport.mechanisms.base import Setting
from misreport.mechanisms.efficient.base import Optimal
from misreport.model.costs import Cost, Radius
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Lotteries, Outcomes, Unlisted, nearest_costs
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Floats
from misreport.spaces.line.clusters import needs_search, offsets
from misreport.spaces.line.optima import batch_optimal_social
from misreport.spaces.line.space import Line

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


class OptimalSocial(Optimal):
    name = "optimal-social"
    rule = "A placement that minimises the social cost; on the line the leftmost one on a tie"
    holds = "social cost 1"
    fails = "sp for k ≥ 2, in the plane and on a cycle"
    objective = Objective.SOCIAL
    follows_ties = False

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        if isinstance(self.space, Line) and needs_search(self.design_cost):
            self.tolerance = _SEARCH_ERROR

    def lottery(self, reports: Profile) -> Lottery:
        return self.read(reports).lottery

    def read(self, reports: Profile) -> EvaluatedLottery:
        best = self.space.optimum(self.objective, reports, self.k, self.design_cost)
        rounded = not (self.space.discrete or (best.exact and self.design_cost.has_formula))
        return EvaluatedLottery(Lottery.certain(best.facilities), rounded_facilities=rounded)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Lotteries:
        if not isinstance(self.space, Line):
            return self.placements(reports, counts)
        best = batch_optimal_social(reports, self.k, self.design_cost, self.space, counts)[1]
        return _AtRadius(best) if isinstance(self.cost, Radius) else Outcomes.certain(best)

    def effort(self, n: int) -> float:
        if not isinstance(self.space, Line):
            return super().effort(n)
        cost = self.design_cost
        each = 4 if cost.linear else 250 * n if needs_search(cost) else 4 * n * len(offsets(cost))
        return (400 + n * n * (each + self.k)) * (2 + n / 4 if self.space.circular else 1)

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        is_optimal = self.cost == self.design_cost and not self.searched(n)
        return {Objective.SOCIAL: 1} if is_optimal else {}
