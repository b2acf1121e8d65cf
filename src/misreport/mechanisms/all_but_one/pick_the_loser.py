"""Pick the Loser (Fotakis and Tzamos, section 6)."""

from fractions import Fraction

import numpy as np

from misreport.mechanisms.all_but_one.base import OneLeftOut
from misreport.model.objectives import Objective
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats, compiled, floats
from misreport.numeric.reals import Number


class PickTheLoser(OneLeftOut):
    """Every second agent divides its stake, the cost of losing, by a uniform draw; the least loses.

    The paper's integral is a polynomial between the reciprocals of the stakes. With the stakes in
    rising order, its r-th piece is shared equally by the first r agents.
    """

    name = "pick-the-loser"
    rule = "Serve all but one even-numbered agent, most likely one who would lose little"
    holds = "strong-gsp for concave costs; social cost 2, max cost 4"
    fails = "sp under piecewise:1,3"

    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        even = sorted(range(1, len(isolation), 2), key=lambda agent: isolation[agent])
        stakes = [self.design_cost(isolation[agent]) for agent in even]
        if careless := [agent for agent, stake in zip(even, stakes) if stake == 0]:
            return dict.fromkeys(careless, Fraction(1, len(careless)))
        # among[r − 1] is the chance that the draw falls in the r-th piece or a later one.
        among: list[Number] = [Fraction(1)]
        for r in range(1, len(even)):
            among.append(among[-1] * (stakes[r - 1] / stakes[r]) ** r)
        among.append(Fraction(0))
        losing, chance = {}, Fraction(0)
        for r in range(len(even), 0, -1):
            chance = chance + (among[r - 1] - among[r]) / r
            losing[even[r - 1]] = chance
        return dict(sorted(losing.items()))

    def batch_losers(self, isolation: Floats) -> Floats:
        return _losers(
            floats(self.design_cost.batch(floats(isolation[:, 1::2]))), isolation.shape[1]
        )

    def claim(self) -> Property | None:
        # The paper assumes an increasing cost, but its proof needs only c(d) > 0 for d > 0.
        return Property.STRONG_GSP if self.cost == self.design_cost and self.cost.concave else None

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.SOCIAL: 2, Objective.MAX: 4} if self.claim() else {}


@compiled
def _losers(stakes: Floats, n: int) -> Floats:
    m = stakes.shape[1]
    losing, order, among = np.zeros((len(stakes), n)), np.zeros(m, np.int64), np.zeros(m + 1)
    for row in range(len(stakes)):
        for i in range(m):
            rank = 0
            for j in range(m):
                rank += (stakes[row, j] < stakes[row, i]) | (
                    (stakes[row, j] == stakes[row, i]) & (j < i)
                )
            order[rank] = i
        among[0] = 1.0
        for r in range(1, m):
            low, high = stakes[row, order[r - 1]], stakes[row, order[r]]
            among[r] = among[r - 1] * (low / high if low < high else 1.0) ** r
        chance = 0.0
        for r in range(m, 0, -1):
            chance += (among[r - 1] - among[r]) / r
            losing[row, 2 * order[r - 1] + 1] = chance
    return losing
