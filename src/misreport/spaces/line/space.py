"""The line and the circle as spaces: their geometry, joined to all that is built on it."""

import math
from fractions import Fraction

from misreport.model.costs import Cost
from misreport.model.profiles import Profile
from misreport.model.space import Optimum, SpaceFormulas
from misreport.numeric.compiled import Floats
from misreport.spaces.line import formulas, optima
from misreport.spaces.line.clusters import needs_search
from misreport.spaces.line.generators.generator import LineGenerator
from misreport.spaces.line.geometry import CircleGeometry, LineGeometry
from misreport.spaces.line.pictures.illustrator import LineIllustrator


class Line(LineGeometry):
    generator = LineGenerator

    @property
    def float_range(self) -> tuple[float, float]:
        return (-math.inf, math.inf) if self.circular else self.limits

    def formulas(self) -> SpaceFormulas:
        return formulas.formulas(self)

    def optimum(self, objective: str, profile: Profile, k: int, cost: Cost) -> Optimum:
        exact = optima.EXACT.get(objective)
        return (
            exact(profile, k, cost, self) if exact else super().optimum(objective, profile, k, cost)
        )

    def batch_optima(self, objective: str, profiles: Floats, k: int, cost: Cost) -> Floats:
        if objective not in optima.IN_FLOATS:
            return super().batch_optima(objective, profiles, k, cost)
        return optima.IN_FLOATS[objective](profiles, k, cost, self)

    def optimum_limits(self, cost: Cost, n: int) -> tuple[float, float]:
        each = 4 if cost.linear else 250 * n if needs_search(cost) else 12 * n
        return optima.most_sites(cost), each

    def window(self, width: Fraction) -> tuple[Fraction, Fraction]:
        return Fraction(self.lo or 0), width if self.hi is None else self.length

    @property
    def illustrator(self) -> LineIllustrator:
        return LineIllustrator(self)


class Circle(CircleGeometry, Line):
    pass


LINE = Line()
