"""The prediction, clamped to the reports' box (Agrawal, Balkanski, Gkatzelis, Ou and Tan)."""

from fractions import Fraction
from types import MappingProxyType

from misreport.mechanisms.base import LINES, Mechanism
from misreport.model.locations import Location
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property

_ONE_PLUS_ROOT_TWO = Fraction("2.414213563")
"""Rounded up."""


class MinimumBoundingBox(Mechanism):
    name = "minimum-bounding-box"
    rule = "The prediction, moved to the nearest point of the smallest box around the reports"
    applies = "k = 1; the line and its parts, plane, euclidean and cube"
    holds = "sp; max cost 1 if the prediction is right, and else 2 on the line, 1 + √2 in the plane"
    spaces = (*LINES, "plane", "euclidean", "cube")
    only_k = 1
    anonymous = True
    given_data = MappingProxyType({"prediction": "space"})

    def lottery(self, reports: Profile, prediction: Location = None) -> Lottery:
        if not self.space.shape:
            return Lottery.certain([min(max(prediction, min(reports)), max(reports))])
        axes = zip(prediction, zip(*reports))
        return Lottery.certain([tuple(min(max(x, min(axis)), max(axis)) for x, axis in axes)])

    def claim(self) -> Property:
        return Property.SP

    def proven_consistency(self, n: int) -> dict[Objective, int]:
        # In other norms an optimal centre need not be in the box.
        return {Objective.MAX: 1} if self.proven_ratios(n) else {}

    def proven_ratios(self, n: int) -> dict[Objective, Fraction | int]:
        if not self.cost.linear or self.space.shape not in ((), (2,)):
            return {}
        if not self.space.shape:
            return {Objective.MAX: 2}
        return {Objective.MAX: _ONE_PLUS_ROOT_TWO} if vars(self.space)["norm"] == 2 else {}
