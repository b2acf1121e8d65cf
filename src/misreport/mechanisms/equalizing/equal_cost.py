"""Equal Cost (Fotakis and Tzamos, section 3)."""

from fractions import Fraction
from functools import cached_property
from typing import Any, ClassVar

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import EVERY_SPACE, LineMechanism, Mechanism, Setting
from misreport.mechanisms.equalizing.equalizers import equalizer
from misreport.mechanisms.equalizing.equalizers.piecewise import LinearSystem
from misreport.model.costs import Radius
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.line.batch_cover import shortest_covers
from misreport.spaces.line.cover import Cover
from misreport.spaces.line.sweeps import integrals
from misreport.spaces.line.sweeps.batch import Sweeps
from misreport.spaces.line.sweeps.batch_laws import LISTING_ERROR, BatchLaw
from misreport.spaces.line.sweeps.exact import Track


class EqualCost(LineMechanism):
    name = "equal-cost"
    rule = "Cover the reports with k shortest intervals, and randomise in each so all pay the same"
    applies = "any k and space; concave or radius cost"
    holds = "gsp (circle: even k); strong-gsp if strictly concave; max cost 2, social cost n"
    fails = "strong-gsp under linear cost; sp on the circle for odd k"
    spaces: ClassVar[tuple[str, ...]] = EVERY_SPACE
    anonymous = True
    ignores_counts = True
    alternates: ClassVar[bool] = True

    def __init__(self, setting: Setting, argument: str = "", *, width: Any = None):
        super().__init__(setting, argument)
        if isinstance(self.design_cost, Radius) and self.cost.unserved is None:
            raise DoesNotApply(
                f"{self.name} for {self.design_cost} may open no facility, and under {self.cost} "
                "that costs infinitely much. Give the agents a cost that levels off."
            )
        self.equalizer = equalizer(self.design_cost, width)
        self.reach = self.equalizer.reach
        self._informed = self.cost == self.design_cost
        """Whether it is told the cost that the agents pay."""

    def cover(self, reports: Profile) -> Cover:
        return self.space.shortest_cover(reports.locations, self.k)

    def batch_covers(self, reports: Floats) -> tuple[Floats, Floats]:
        return shortest_covers(reports, self.k, self.space)

    def is_mirrored(self, interval: int) -> bool:
        """Mirroring every other interval keeps each agent's nearest facility inside its own."""
        return self.alternates and interval % 2 == 1

    def lottery(self, reports: Profile) -> Lottery:
        cover = self.cover(reports)
        offset = self.equalizer.law(cover.length)
        if offset is None:
            return Lottery.certain([])
        tracks: list[Track] = [
            (start + cover.length, -1) if self.is_mirrored(i) else (start, 1)
            for i, start in enumerate(cover.starts)
        ]
        return offset.along(tracks, self.space)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Sweeps:
        lengths, starts = self.batch_covers(reports)
        mirrored = np.array([self.is_mirrored(i) for i in range(starts.shape[1])], bool)
        return Sweeps(self._batch_law(floats(lengths)), floats(starts), mirrored, self.space)

    def _batch_law(self, lengths: Floats) -> BatchLaw:
        law = self.equalizer.batch_law(lengths)
        return law if isinstance(law, BatchLaw) else BatchLaw(lengths, law)

    @cached_property
    def _shapes(self) -> list[Fraction]:
        """Those of the densities that the kernel integrates."""
        return list(self._batch_law(np.zeros(1)).densities)

    @cached_property
    def tolerance(self) -> float:  # type: ignore[override]
        if self.equalizer.continuous and not self._shapes:
            return LISTING_ERROR
        return max([Mechanism.tolerance, *(integrals.error(self.cost, b) for b in self._shapes)])

    def effort(self, n: int) -> float:
        around = 4 if self.space.circular else 1
        each = self.equalizer.usual_atoms * (self.k + (1 if self.cost.linear else 5))
        each += sum(45 if integrals.is_quick(self.cost, b) else 8000 for b in self._shapes)
        return around * (40 + n * (10 + self.k)) + n * each

    def claim(self) -> Property | None:
        # Around a circle, an odd number of intervals cannot all mirror their neighbours.
        mirrored = not (self.space.circular and self.k % 2)
        radius = isinstance(self.cost, Radius)
        if not self._informed or not (mirrored or radius):
            return None
        strict = self.cost.strictly_concave and not self.equalizer.error and not self.space.circular
        return Property.STRONG_GSP if strict else Property.GSP

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        social = {} if self.equalizer.error else {Objective.SOCIAL: n}
        return {Objective.MAX: 2, **social} if self._informed else {}

    def allowance(self) -> Fraction:
        return 2 * self.equalizer.error if self._informed else Fraction(0)

    def obstacle_to_proof(self) -> str:
        if self.space.hi is not None or not isinstance(self.equalizer, LinearSystem):
            return ""
        return (
            f"its lottery grows with every piece of {self.design_cost} that the reports "
            "span, without end; a short --space interval:A,B bounds them"
        )

    def notes(self) -> tuple[str, ...]:
        return self.equalizer.notes() if self.allowance() else ()
