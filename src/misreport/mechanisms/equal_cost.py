"""Equal Cost (Fotakis and Tzamos, section 3)."""

from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import EVERY_SPACE, Mechanism, Setting
from misreport.mechanisms.equalizers import equalizer
from misreport.model.batch_cover import gaps_to_cover, shortest_covers
from misreport.model.compiled import Floats
from misreport.model.costs import Radius
from misreport.model.cover import Cover
from misreport.model.lotteries import Lottery, Track
from misreport.model.optima import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property


class EqualCost(Mechanism):
    name = "equal-cost"
    rule = "Cover the reports with k shortest intervals, and randomise in each so all pay the same"
    applies = "any k and space; concave or radius cost"
    holds = "gsp (circle: even k); strong-gsp if strictly concave; max cost 2, social cost n"
    fails = "strong-gsp under linear cost; sp on the circle for odd k"
    spaces: ClassVar[tuple[str, ...]] = EVERY_SPACE
    anonymous = True
    ignores_counts = True
    alternates: ClassVar[bool] = True
    equalises: ClassVar[bool] = True
    """False in a variant under which covered points may pay different amounts."""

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
        # Around a circle, an odd number of intervals cannot all mirror their neighbours.
        self._mirrored = not (self.space.circular and self.k % 2)
        self._closed_form = (
            self.equalises and self._mirrored and self._informed and self.equalizer.closed_form
        )
        self.tolerance = self.equalizer.tolerance(self._closed_form)

    def cover(self, reports: Profile) -> Cover:
        return self.space.shortest_cover(reports.locations, self.k)

    def batch_covers(self, reports: Floats) -> tuple[Floats, Floats]:
        return shortest_covers(reports, self.k, self.space)

    def lottery(self, reports: Profile) -> Lottery:
        cover = self.cover(reports)
        offset = self.equalizer.law(cover.length)
        if offset is None:
            return Lottery.certain([])
        # Mirroring every other interval keeps each agent's nearest facility inside its own.
        tracks: list[Track] = [
            (start + cover.length, -1) if self.alternates and i % 2 else (start, 1)
            for i, start in enumerate(cover.starts)
        ]
        return Lottery.along(offset, tracks, self.space)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        lengths, starts = self.batch_covers(reports)
        owners, probabilities, offsets = self.equalizer.batch_law(lengths)
        mirrored = (np.arange(self.k) % 2 == 1) & self.alternates
        shifts = np.where(mirrored, (lengths[owners] - offsets)[:, None], offsets[:, None])
        facilities = starts[owners] + shifts
        present = np.isfinite(facilities)
        facilities = np.where(present, self.space.project(np.where(present, facilities, 0)), np.inf)
        return Outcomes(owners, probabilities, facilities)

    def expected_costs(
        self, reports: Floats, points: Floats, counts: Floats | None = None
    ) -> Floats:
        if not self._closed_form:
            return super().expected_costs(reports, points, counts)
        lengths, starts = self.batch_covers(reports)
        return self.equalizer.batch_costs(
            lengths, gaps_to_cover(points, lengths, starts, self.space)
        )

    def effort(self, n: int) -> float:
        around = 4 if self.space.circular else 1
        return around * (40 + n * (12 + self.k)) + n * self.equalizer.effort(self._closed_form)

    def claim(self) -> Property | None:
        radius = isinstance(self.cost, Radius)
        if not self._informed or not (self._mirrored or radius):
            return None
        strict = self.cost.strictly_concave and not self.equalizer.error and not self.space.circular
        return Property.STRONG_GSP if strict else Property.GSP

    def ratio_bound(self, objective: Objective, n: int) -> Fraction | None:
        if not self._informed or (objective is Objective.SOCIAL and self.equalizer.error):
            return None
        return Fraction(2 if objective is Objective.MAX else n)

    def allowance(self) -> Fraction:
        return 2 * self.equalizer.error if self._informed else Fraction(0)

    def notes(self) -> tuple[str, ...]:
        return self.equalizer.notes() if self._informed else ()
