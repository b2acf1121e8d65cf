"""Inversely Proportional (Escoffier, Gourvès, Thang, Pascual and Spanjaard)."""

from fractions import Fraction

from misreport.mechanisms.one_left_out import OneLeftOut
from misreport.model.compiled import Floats
from misreport.model.optima import Objective
from misreport.model.properties import Property
from misreport.model.reals import Number


class InverselyProportional(OneLeftOut):
    name = "inversely-proportional"
    rule = "Leave out one agent, in inverse proportion to its distance from its nearest neighbour"
    holds = "sp under linear cost; social cost n/2"

    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        weights = [1 / distance for distance in isolation]
        everyone = sum(weights)
        return {agent: weight / everyone for agent, weight in enumerate(weights)}

    def batch_losers(self, isolation: Floats) -> Floats:
        weights = 1 / isolation
        return weights / weights.sum(axis=1, keepdims=True)

    def claim(self) -> Property | None:
        return Property.SP if self.cost.linear else None

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        return Fraction(n, 2) if self.cost.linear and objective is Objective.SOCIAL else None
