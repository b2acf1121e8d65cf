"""Paired draws of a sampler: one call on the truth and one on the lie, from the same fresh seed."""

from collections.abc import Callable
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.arithmetic import Direction, rounding
from misreport.model.compiled import Floats, Ints, floats
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Deviation


@dataclass(frozen=True)
class Drawn:
    """A row for each pair. `before` and `after` are what every agent pays."""

    seeds: Ints
    before: Floats
    after: Floats
    least_before: Floats
    most_after: Floats
    """These two are the liars' alone, with each facility moved against them by the blur."""


class Pairs:
    """Sharing a seed takes most of the noise out of a difference, and leaves its mean as it was.

    A liar must gain more than `floor`, so that is charged to it as a fee for lying.
    """

    def __init__(
        self,
        user: UserMechanism,
        truth: Floats,
        reports: Floats,
        counts: Floats,
        rng: np.random.Generator,
        floor: float = 0.0,
    ):
        self.user, self._rng, self.floor = user, rng, floor
        self._profiles = np.array([truth, reports])
        self._counts = counts if counts.max() > 1 else None
        self._seed: Callable[[int], None] | None = None
        self.liars = np.flatnonzero(truth != reports)
        self.magnitude = float(np.abs(self._profiles).max())
        self.blur = max(1e-6 * min(1.0, float(user.space.length)), 2.0**-36 * self.magnitude)
        """How far rounding may have moved a facility."""
        if user.caller.is_coarse:
            self.blur = max(min(1.0, float(user.space.length)), self.magnitude) / 256
        self.most = max(4, min(4000, 2**19 // len(truth)))
        """The pairs that may be drawn at once."""

    @staticmethod
    def of(
        user: UserMechanism,
        deviation: Deviation,
        rng: np.random.Generator,
        floor: Fraction | float = 0.0,
    ) -> "Pairs":
        truth, reports = floats(deviation.truth), floats(deviation.reports)
        return Pairs(user, truth, reports, floats(deviation.counts), rng, float(floor))

    def usual_bounds(self) -> Floats:
        """The most that a draw costs each liar while facilities stay among the locations."""
        space, at = self.user.space, self._profiles[0, self.liars]
        furthest = np.maximum(at - self._profiles.min(), self._profiles.max() - at)
        if space.circular:
            furthest[:] = space.period / 2
        return self.user.cost.batch(furthest + 2 * self.blur) + self.floor

    def draw(self, count: int) -> Drawn:
        return self.redraw(self._rng.integers(2**32, size=min(count, self.most)))

    def redraw(self, seeds: Ints, direction: Direction = Direction.NEAREST) -> Drawn:
        # A coin decides which call goes first, so that state kept between calls favours neither.
        first = self._rng.integers(2, size=len(seeds))
        order = np.column_stack([first, 1 - first]).ravel()
        rows, each = self._profiles[order], np.repeat(seeds, 2).tolist()
        if self._seed is None:
            self._seed = self.user.caller.sources.seeder(lambda: self._call(self._profiles))
        restart = self._seed
        with rounding(direction):
            outcomes = self._call(rows, lambda row: restart(each[row]))
        paid = self._paid(outcomes, len(rows), slice(None), 0.0)
        least, most = (self._paid(outcomes, len(rows), self.liars, way) for way in (-1.0, 1.0))
        honest = order == 0
        return Drawn(seeds, paid[honest], paid[~honest], least[honest], most[~honest] + self.floor)

    def worst_after(self, count: int) -> Floats:
        """The most that each liar pays in so many further draws on the lie."""
        outcomes = self._call(np.repeat(self._profiles[1:], count, axis=0))
        return self._paid(outcomes, count, self.liars, 1.0).max(axis=0) + self.floor

    def _call(self, rows: Floats, before: Callable[[int], object] | None = None) -> Outcomes:
        # Even the batch form is called row by row: the rows of one call need not be independent.
        counts = None if self._counts is None else np.tile(self._counts, (len(rows), 1))
        return self.user.one_by_one(rows, counts, before)

    def _paid(self, outcomes: Outcomes, rows: int, agents: Ints | slice, way: float) -> Floats:
        points = np.tile(self._profiles[0, agents], (rows, 1))
        distances = self.user.space.batch_nearest(points, outcomes.owners, outcomes.facilities)
        costs = self.user.cost.batch(np.maximum(distances + way * self.blur, 0))
        chances = outcomes.probabilities[:, None]
        starts = np.searchsorted(outcomes.owners, np.arange(rows))
        return np.add.reduceat(chances * np.where(chances == 0, 0, costs), starts)
