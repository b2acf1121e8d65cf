"""Inversely Proportional (Escoffier, Gourvès, Thang, Pascual and Spanjaard)."""

from fractions import Fraction

from misreport.mechanisms.all_but_one.base import OneLeftOut
from misreport.model.objectives import Objective
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number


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

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.SOCIAL: Fraction(n, 2)} if self.cost.linear else {}
