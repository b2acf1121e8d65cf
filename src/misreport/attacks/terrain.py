"""What is known about where to look, before anything is evaluated."""

import math
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.model.compiled import Floats, floats


@dataclass(frozen=True)
class Terrain:
    unit: float
    """The scale at which the cost bends."""
    reach: float
    """The furthest apart that two locations may be."""
    slope: float
    """The cost of a unit of distance near `unit`."""
    landmarks: Floats
    """Places and distances of note: the space's ends, the cost's kinks, the rule's constants."""
    truth: Floats | None
    bounds: Floats
    """The unit, the reach, and the space's ends and period, for compiled loops."""

    @staticmethod
    def of(mechanism: Mechanism, truth: tuple[Fraction, ...] | None) -> "Terrain":
        cost, design, space = mechanism.cost, mechanism.design_cost, mechanism.space
        unit = float(design.unit if cost.linear else cost.unit)
        if not (cost.kinks or design.kinks):
            unit = 2.0 ** round(math.log2(unit))
        kinks = [
            float(kink) * times for kink in (*cost.kinks[:4], *design.kinks[:4]) for times in (1, 2)
        ]
        ends = [end for end in space.limits if math.isfinite(end)]
        halves = [float(space.length) / 2] if space.hi is not None else []
        reach = min(mechanism.reach, cost.reach, design.reach)
        constants = sorted(mechanism.landmarks)
        # Two constants close together are often the edges of a window.
        constants += [(a + b) / 2 for a, b in pairwise(constants) if b - a < abs(a) / 8]
        return Terrain(
            unit,
            reach,
            cost.in_floats(unit) / unit,
            floats(list(dict.fromkeys([0.0, *ends, *halves, *kinks, *constants]))),
            None if truth is None else space.project(floats(truth)),
            floats([unit, reach, *space.limits, space.period]),
        )

    def within_reach(self, locations: Floats, around: Floats) -> Floats:
        """Pull locations in so that a mechanism with a limit on distance stays inside it."""
        if math.isinf(self.reach):
            return locations
        low, high = around.min(axis=-1, keepdims=True), around.max(axis=-1, keepdims=True)
        return np.clip(locations, low - self.reach / 4, high + self.reach / 4)
