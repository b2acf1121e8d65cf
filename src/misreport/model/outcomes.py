"""The lotteries of a whole batch of profiles, in floats."""

from abc import ABC, abstractmethod
from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property

import numpy as np

from misreport.model.compiled import Floats, Ints, compiled, floats
from misreport.model.costs import Cost
from misreport.model.spaces import Space

_CELLS = 2**20


@dataclass(frozen=True)
class Outcomes:
    """Outcome j belongs to profile `owners[j]`. Absent facilities are inf.

    A profile on which the mechanism failed has one outcome, with probability NaN.
    """

    owners: Ints
    probabilities: Floats
    facilities: Floats

    @staticmethod
    def table(probabilities: Floats, facilities: Floats) -> "Outcomes":
        """From facilities of shape (profiles, outcomes, k) and probabilities that broadcast."""
        profiles, outcomes, k = facilities.shape
        chances = np.broadcast_to(probabilities, (profiles, outcomes))
        owners = np.repeat(np.arange(profiles), outcomes)
        return Outcomes(owners, floats(chances).ravel(), floats(facilities).reshape(-1, k))

    @staticmethod
    def certain(facilities: Floats) -> "Outcomes":
        return Outcomes.table(np.ones(1), facilities[:, None, :])

    def expected_costs(self, points: Floats, cost: Cost, space: Space) -> Floats:
        """What an agent at each point pays, with one row of points for each profile."""
        costs = np.zeros(points.shape)
        for part, distances in self._distances(points, space):
            accumulate(
                costs, self.owners[part], self.probabilities[part], floats(cost.batch(distances))
            )
        return costs

    def expected_max_costs(self, points: Floats, cost: Cost, space: Space) -> Floats:
        costs = np.zeros((len(points), 1))
        for part, distances in self._distances(points, space):
            worst = floats(cost.batch(distances.max(axis=1, keepdims=True)))
            accumulate(costs, self.owners[part], self.probabilities[part], worst)
        return costs[:, 0]

    def _distances(self, points: Floats, space: Space) -> Iterator[tuple[slice, Floats]]:
        step = max(1, _CELLS // points.shape[1])
        for start in range(0, len(self.owners), step):
            part = slice(start, start + step)
            yield (
                part,
                space.batch_nearest(floats(points), self.owners[part], self.facilities[part]),
            )


class Unlisted(ABC):
    """Lotteries in a form that is quicker to price than a list of their outcomes."""

    @abstractmethod
    def expected_costs(self, points: Floats, cost: Cost, space: Space) -> Floats: ...

    @cached_property
    @abstractmethod
    def listed(self) -> Outcomes: ...

    @property
    def owners(self) -> Ints:
        return self.listed.owners

    @property
    def probabilities(self) -> Floats:
        return self.listed.probabilities

    @property
    def facilities(self) -> Floats:
        return self.listed.facilities

    def expected_max_costs(self, points: Floats, cost: Cost, space: Space) -> Floats:
        return self.listed.expected_max_costs(points, cost, space)


Lotteries = Outcomes | Unlisted


@compiled
def accumulate(totals: Floats, owners: Ints, probabilities: Floats, costs: Floats) -> None:
    """Add each outcome's costs, times its probability, to the totals of its profile."""
    for row in range(len(owners)):
        owner, probability = owners[row], probabilities[row]
        # An impossible outcome may have no facility, and 0·inf would be NaN.
        if probability != 0:
            for i in range(costs.shape[1]):
                totals[owner, i] += probability * costs[row, i]
