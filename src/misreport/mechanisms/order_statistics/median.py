"""The median report (Moulin)."""

from fractions import Fraction

from misreport.mechanisms.order_statistics.percentile import Percentile
from misreport.model.objectives import Objective


class Median(Percentile):
    name = "median"
    argument_form = ""
    rule = "The median report; the left one of two"
    applies = "k = 1; not on the circle"
    holds = "gsp for any cost; social cost 1 and max cost 2 under linear cost"
    shares = (Fraction(1, 2),)

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.SOCIAL: 1, Objective.MAX: 2} if self.cost.linear else {}
