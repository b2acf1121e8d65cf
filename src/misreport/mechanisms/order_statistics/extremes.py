"""Facilities at the two extreme reports (Procaccia and Tennenholtz)."""

from fractions import Fraction

from misreport.mechanisms.order_statistics.percentile import Percentile
from misreport.model.objectives import Objective


class Extremes(Percentile):
    name = "extremes"
    argument_form = ""
    rule = "The leftmost and the rightmost report"
    applies = "k = 2; not on the circle"
    holds = "gsp for any cost; social cost n − 2 and max cost 2 under linear cost"
    shares = (Fraction(0), Fraction(1))

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.SOCIAL: max(n - 2, 1), Objective.MAX: 2} if self.cost.linear else {}
