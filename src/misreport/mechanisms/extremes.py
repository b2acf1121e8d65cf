"""Facilities at the two extreme reports (Procaccia and Tennenholtz)."""

from fractions import Fraction

from misreport.mechanisms.percentile import Percentile
from misreport.model.optima import Objective


class Extremes(Percentile):
    name = "extremes"
    argument_form = ""
    rule = "The leftmost and the rightmost report"
    applies = "k = 2; not on the circle"
    holds = "gsp for any cost; social cost n − 2 and max cost 2 under linear cost"
    shares = (Fraction(0), Fraction(1))

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        return (
            Fraction(max(n - 2, 1) if objective is Objective.SOCIAL else 2)
            if self.cost.linear
            else None
        )
