"""Left-Right-Middle (Procaccia and Tennenholtz)."""

from fractions import Fraction

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery, Placement
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats

_CHANCES = (Fraction(1, 4), Fraction(1, 2), Fraction(1, 4))


class LeftRightMiddle(Mechanism):
    name = "left-right-middle"
    rule = "The leftmost or the rightmost report, 1/4 each, or else their midpoint"
    holds = "gsp and max cost 3/2 under linear cost"
    fails = "sp under sqrt"
    only_k = 1
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        left, right = min(reports), max(reports)
        return Lottery(zip(_CHANCES, ([left], [(left + right) / 2], [right])))

    def one_draw(self, reports: Profile, rng: np.random.Generator) -> Placement:
        left, right, middle = min(reports), max(reports), rng.random() < 1 / 2
        return ((left + right) / 2 if middle else left if rng.random() < 1 / 2 else right,)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        left, right = reports.min(axis=1), reports.max(axis=1)
        places = np.column_stack([left, (left + right) / 2, right])
        return Outcomes.table(np.array(_CHANCES, float), places[:, :, None])

    def claim(self) -> Property | None:
        return Property.GSP if self.cost.linear else None

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.MAX: Fraction(3, 2)} if self.cost.linear else {}
