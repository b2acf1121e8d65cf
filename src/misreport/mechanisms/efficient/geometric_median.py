"""The point of least total distance to the reports (Fermat and Weber)."""

from dataclasses import replace

from misreport.mechanisms.base import Setting
from misreport.mechanisms.efficient.base import POINTS
from misreport.mechanisms.efficient.optimal_social import OptimalSocial
from misreport.model.costs import LINEAR


class GeometricMedian(OptimalSocial):
    """The median is unique in the Euclidean norm, unless the reports lie on one line.

    It is computed to over twenty digits there, even where floats would misplace it.
    """

    name = "geometric-median"
    rule = (
        "The point of least total distance; of a stretch of them on one line, the end that is "
        "first by its coordinates"
    )
    applies = "k = 1; plane, euclidean, cube and simplex"
    holds = "social cost 1 under linear cost"
    fails = "sp"
    spaces = POINTS
    only_k = 1

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(replace(setting, design_cost=LINEAR), argument)
