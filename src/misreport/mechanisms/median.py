"""The median report (Moulin)."""

from fractions import Fraction

from misreport.mechanisms.percentile import Percentile
from misreport.model.optima import Objective


class Median(Percentile):
    name = "median"
    argument_form = ""
    rule = "The median report; the left one of two"
    applies = "k = 1; not on the circle"
    holds = "gsp for any cost; social cost 1 and max cost 2 under linear cost"
    shares = (Fraction(1, 2),)

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        return Fraction(1 if objective is Objective.SOCIAL else 2) if self.cost.linear else None
