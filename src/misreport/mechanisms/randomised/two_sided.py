"""Procaccia and Tennenholtz's randomised mechanism for two facilities."""

from fractions import Fraction

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats

_CHANCES = (Fraction(1, 2), Fraction(1, 6), Fraction(1, 3))
_STEPS = (Fraction(0), Fraction(1), Fraction(1, 2))


class TwoSided(Mechanism):
    name = "two-sided"
    rule = "The two extremes, both moved inwards by none, all or half of the wider half's spread"
    applies = "k = 2; not on the circle"
    holds = "sp and max cost 5/3 under linear cost"
    fails = "strong-gsp"
    only_k = 2
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        left, right = min(reports), max(reports)
        middle = (left + right) / 2
        inner_left = max(at for at in reports if at <= middle)
        inner_right = min(at for at in reports if at >= middle)
        spread = max(inner_left - left, right - inner_right)
        return Lottery(
            zip(_CHANCES, ([left + step * spread, right - step * spread] for step in _STEPS))
        )

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        left, right = reports.min(axis=1, keepdims=True), reports.max(axis=1, keepdims=True)
        # Each report belongs to the half of the nearer extreme.
        spread = np.minimum(reports - left, right - reports).max(axis=1, keepdims=True)
        moves = spread * np.array(_STEPS, float)
        return Outcomes.table(
            np.array(_CHANCES, float), np.stack([left + moves, right - moves], axis=2)
        )

    def claim(self) -> Property | None:
        return Property.SP if self.cost.linear else None

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.MAX: Fraction(5, 3)} if self.cost.linear else {}
