"""What a space must know about one facility, so that k of them can be placed."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import numpy as np

from misreport.model.costs import LINEAR, Cost
from misreport.model.locations import Location
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.reals import Number, Undecided, total

CELLS = 2**20
"""This many numbers are held at once."""
TIE = 1 + 1e-12
"""In floats, costs within this factor count as equal, and the first choice wins."""
MARGIN = 1 + 1e-9
"""Floats discard a choice only when it is worse by this factor. Fractions decide the rest."""


@dataclass(frozen=True)
class Placed:
    """Facilities, what they cost, and a cost that none can beat. None stands for `value`."""

    value: Number
    facilities: tuple[Location, ...]
    lower: Number | None = None

    @property
    def least(self) -> Number:
        return self.value if self.lower is None else self.lower


def is_less(a: Number, b: Number) -> bool:
    try:
        return bool(a < b)
    except Undecided:  # They are equal to hundreds of digits, so either will do.
        return False


def lesser(a: Number, b: Number) -> Number:
    return b if is_less(b, a) else a


def greater(a: Number, b: Number) -> Number:
    return b if is_less(a, b) else a


def best_of(options: Iterable[Placed]) -> Placed:
    """The first that no other certainly beats, with the lowest bound of them all."""
    best, *others = options
    least = best.least
    for option in others:
        best = option if is_less(option.value, best.least) else best
        least = lesser(least, option.least)
    return Placed(best.value, best.facilities, least if is_less(least, best.value) else None)


class Siting(ABC):
    """One objective under one cost. In a batch, `points` has sorted and distinct codes in each row.

    A point whose weight is 0 is absent. The max cost is least where the largest distance is, so
    for that objective everything here is a distance.
    """

    is_solved = True
    """False where `centres` is only a start for a search."""
    accuracy = 0.0
    """The share by which a solver that stops at a tolerance may miss the least cost."""

    def __init__(self, space: Space, objective: str, cost: Cost):
        self.space, self.is_max = space, objective == "max"
        self.cost = LINEAR if self.is_max else cost

    @abstractmethod
    def centres(self, points: Floats, weights: Floats) -> Floats:
        """The code of the best site for each row."""

    @abstractmethod
    def exactly(self, members: Profile) -> Placed:
        """The same for sorted and distinct locations."""

    @abstractmethod
    def effort(self, sites: int) -> float:
        """Roughly the nanoseconds that `centres` takes for a row."""

    def lower_bounds(self, points: Floats, weights: Floats) -> Floats:
        """For each row a cost that no site beats, but for rounding."""
        return self.batch_paid(points, weights, self.centres(points, weights)[:, None])

    def slack(self, points: Floats, weights: Floats) -> float:
        """What the rounding of codes can add to a cost, beyond a share of it."""
        if self.space.discrete:
            return 0.0
        size = np.abs(points).max() * (1 if self.space.has_coordinates else self.space.magnitude)
        slip = float(size) * 2.0**-48 * math.prod(self.space.shape)
        span = 2 * float(self.space.batch_distance(points, points[:1]).max())
        steepest = np.diff(self.cost.batch(floats([0, slip, span, span + slip])))[::2].max()
        return float(steepest * (1 if self.is_max else weights.sum()))

    def paid(self, members: Profile, facilities: Sequence[Location]) -> Number:
        away = [reduce(lesser, (self.space.distance(at, f) for f in facilities)) for at in members]
        if self.is_max:
            return reduce(greater, away)
        return total(count * self.cost(each) for each, count in zip(away, members.counts))

    def placed(self, members: Profile, site: Location, lower: Fraction | None = None) -> Placed:
        return Placed(self.paid(members, [site]), (site,), lower)

    def batch_paid(self, points: Floats, weights: Floats, facilities: Floats) -> Floats:
        rows = np.arange(len(points))
        return self.totals(self.space.batch_nearest(points, rows, facilities), weights)

    def totals(self, distances: Floats, weights: Any) -> Floats:
        """The objective over the last axis."""
        present = np.where(weights > 0, distances, 0)
        return floats(
            present.max(axis=-1) if self.is_max else (self.cost.batch(present) * weights).sum(-1)
        )


def first_least(values: Floats) -> Any:
    """The place of the first least value in each row, ignoring rounding."""
    return (values <= values.min(axis=1, keepdims=True) * TIE).argmax(axis=1)
