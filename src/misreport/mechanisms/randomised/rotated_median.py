"""The coordinate-wise median in axes that are turned by a uniform angle (Barak)."""

from collections import defaultdict
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.order_statistics import batch_medians
from misreport.model.costs import Cost, Power, Radius
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Lotteries, Outcomes, Unlisted
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.reals import Number
from misreport.spaces.euclidean.arcs import Arcs
from misreport.spaces.euclidean.geometry import EuclideanGeometry, Point
from misreport.spaces.euclidean.turning_median import median_arcs

MOST_SITES = 1000
_STEPS = 32
"""The kernel's equally spaced angles in each right angle."""
_ANGLES = (np.arange(5 * _STEPS) + 0.5) * np.pi / (2 * _STEPS)
_AXES = np.array([np.cos(_ANGLES), np.sin(_ANGLES)])
_LINEAR_ERROR, _CURVED_ERROR = 2e-3, 5e-2
"""What so few angles lose, as a share of the cost of a profile's width."""
_FOUR_OVER_PI = Fraction("1.273239545")
"""Rounded up."""


class RotatedMedian(Mechanism):
    name = "rotated-median"
    rule = "The coordinate-wise median, in axes that are turned by a uniformly drawn angle"
    applies = "k = 1; the plane"
    holds = "in the Euclidean norm, sp for any cost and social cost 4/π under linear cost"
    fails = "gsp"
    spaces = ("plane", "euclidean")
    only_k = 1
    anonymous = True
    space: EuclideanGeometry

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        if self.space.dimension != 2:
            raise DoesNotApply(f"rotated-median is defined on the plane, not on {self.space}.")
        cost = self.cost
        self.tolerance = _LINEAR_ERROR if cost.linear else _CURVED_ERROR
        is_mild = isinstance(cost, Radius) or (isinstance(cost, Power) and cost.exponent <= 2)
        self._is_steep = not (cost.concave or is_mild)

    def lottery(self, reports: Profile) -> Lottery:
        sites = reports.merged()
        if len(sites.locations) > MOST_SITES:
            raise DoesNotApply(
                f"rotated-median is computed exactly, for at most {MOST_SITES:,} distinct "
                f"locations, not {len(sites.locations):,}."
            )
        # Of an odd number the lower median is also the upper, so each right angle repeats the last.
        repeats = 4 if sites.n % 2 else 1
        chances: dict[Point, Number] = defaultdict(Fraction)
        moving = []
        for arc in median_arcs(sites, 4 // repeats):
            if arc.first == arc.second:
                chances[arc.first] += repeats * arc.share
            else:
                moving.append(arc)
        resting = [(chance, [at]) for at, chance in chances.items()]
        return Lottery(resting, Arcs(tuple(moving), repeats) if moving else None)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Lotteries:
        if self._is_steep:
            return _ByDefinition(self.lottery, reports, counts)
        return _at_equal_angles(reports, counts)

    def effort(self, n: int) -> float:
        each_angle = 20 + batch_medians.effort(n) + 3 * n * self.space.effort
        return 5e5 * n * n if self._is_steep else 3 * _STEPS * each_angle

    def obstacle_to_proof(self) -> str:
        return "its angle is continuous, and its expected distances are elliptic integrals"

    def claim(self) -> Property | None:
        return Property.SP if self.space.norm == 2 else None

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        is_proved = self.cost.linear and self.space.norm == 2
        return {Objective.SOCIAL: _FOUR_OVER_PI} if is_proved else {}


def _at_equal_angles(reports: Floats, counts: Floats | None) -> Outcomes:
    is_odd = np.all((reports.shape[1] if counts is None else counts.sum(axis=1)) % 2)
    steps, origins = _STEPS if is_odd else 4 * _STEPS, reports[:, :1]
    axes = _AXES[:, : steps + _STEPS]
    along = ((reports - origins).reshape(-1, 2) @ axes).reshape(*reports.shape[:2], -1)
    medians = batch_medians.lower_medians(along, counts)
    first, second, (cos, sin) = medians[:, :steps], medians[:, _STEPS:], axes[:, :steps]
    x, y = first * cos - second * sin, first * sin + second * cos
    places = np.stack([x + origins[..., 0], y + origins[..., 1]], axis=2)
    return Outcomes.table(np.full(1, 1 / steps), places[:, :, None])


@dataclass(frozen=True)
class _ByDefinition(Unlisted):
    """Most of a steep cost can come from between two of the kernel's angles."""

    lottery: Callable[[Profile], Lottery]
    reports: Floats
    counts: Floats | None

    @cached_property
    def listed(self) -> Outcomes:
        return _at_equal_angles(self.reports, self.counts)

    def expected_costs(self, points: Floats, cost: Cost, space: Space) -> Floats:
        counts = np.ones(self.reports.shape[:2]) if self.counts is None else self.counts
        costs = np.full(points.shape[:2], np.inf)
        for row, sizes in enumerate(counts.astype(int).tolist()):
            lottery = self.lottery(Profile(space.decode(self.reports[row]), tuple(sizes)))
            with suppress(OverflowError):
                paid = [lottery.expected_cost(at, cost, space) for at in space.decode(points[row])]
                costs[row] = floats(paid)
        return costs
