"""What an agent pays for an outcome."""

from abc import ABC, abstractmethod
from collections.abc import Sequence
from numbers import Rational
from typing import ClassVar, final

import numpy as np

from misreport.errors import BadInput, DoesNotApply
from misreport.model.costs import Cost
from misreport.model.locations import Location, shown
from misreport.model.lotteries import Lottery, Placement, nearest_cost
from misreport.model.outcomes import Lotteries, accumulate, nearest_costs
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.numeric.reals import Number, Real, Undecided, total


class Preferences(ABC):
    """What agents pay. A subclass writes `cost`; no sign or monotonicity is assumed of it.

    It is made with the `space`, and with `distance_cost`, the function of distance that the option
    `cost` names. The batch forms have defaults that call `cost`, which a subclass may replace.
    A fraction is taken for exact, so a cost or a distance that was rounded must stay a float.

    >>> class Weighted(Preferences):
    ...     def cost(self, i, agent, outcome):
    ...         return (i + 1) * self.space.nearest(agent, outcome)
    >>> from misreport.model.costs import LINEAR
    >>> from misreport.spaces import parse_space
    >>> Weighted(parse_space("line"), LINEAR).cost(1, 0, [3, 5])
    6
    """

    impersonal: ClassVar[bool] = False
    """Declares that `cost` ignores i, so that agents on one spot pay the same."""
    is_separable: ClassVar[bool] = True
    """False if a cost depends on the other true agents. Points then come in whole profiles."""

    def __init__(self, space: Space, distance_cost: Cost):
        self.space, self.distance_cost = space, distance_cost

    def among(self, truth: Sequence[Location]) -> "Preferences":
        """Those of agents in this true profile. Only what is not separable needs to know it."""
        return self

    @abstractmethod
    def cost(self, i: int, agent: Location, outcome: Placement) -> Number:
        """What agent number i, whose true location is `agent`, pays for these facilities."""

    def bound(self, i: int, agent: Location, outcome: Placement, error: Number) -> Number:
        """The most that it pays if each facility may be `error` away; the least for −`error`.

        Without this, no gain can be told from rounding once facilities are computed in floats.
        """
        if error:
            raise Undecided
        return self._checked_cost(i, agent, outcome)

    def _checked_cost(self, i: int, agent: Location, outcome: Placement) -> Number:
        paid = self.cost(i, agent, outcome)
        is_float = isinstance(paid, float | np.floating)
        if isinstance(paid, Real | Rational) or (is_float and not np.isnan(paid)):
            return paid
        raise BadInput(
            f"{type(self).__name__}.cost must return a number, but gave {paid!r:.40} for agent {i} "
            f"at {shown(agent)} and the facilities {shown(tuple(outcome))}."
        )

    def expected_cost(self, i: int, agent: Location, lottery: Lottery) -> Number:
        return total(p * self._checked_cost(i, agent, outcome) for p, outcome in _finite(lottery))

    def expected_max_cost(self, truth: Profile, lottery: Lottery) -> Number:
        """The expectation of the largest cost, not the largest expectation."""
        return total(
            p * max(self._checked_cost(i, agent, outcome) for i, agent in enumerate(truth))
            for p, outcome in _finite(lottery)
        )

    def outcome_costs(
        self, lotteries: Lotteries, points: Floats, agents: Ints | None = None, error: float = 0.0
    ) -> Floats:
        """The batch form of `bound`: for each outcome, what each point of its profile pays.

        `agents` has the number of the agent at each point. None stands for 0, 1, 2, … in each row.
        """
        numbers = np.broadcast_to(
            np.arange(points.shape[1]) if agents is None else agents, points.shape[:2]
        )
        costs = np.full((len(lotteries.owners), points.shape[1]), np.nan)
        for j in np.flatnonzero(lotteries.probabilities > 0):
            row, facilities = lotteries.owners[j], lotteries.facilities[j]
            is_open = np.isfinite(facilities).reshape(len(facilities), -1).all(axis=1)
            outcome = self.space.decode(facilities[is_open])
            each = zip(numbers[row].tolist(), self.space.decode(points[row]))
            costs[j] = [float(self.bound(i, agent, outcome, error)) for i, agent in each]
        return costs

    def batch_costs(
        self, lotteries: Lotteries, points: Floats, agents: Ints | None = None
    ) -> Floats:
        """The expected cost of each point, with a row of points for each lottery."""
        costs, paid = np.zeros(points.shape[:2]), self.outcome_costs(lotteries, points, agents)
        accumulate(costs, lotteries.owners, lotteries.probabilities, floats(paid))
        return costs

    def batch_max_costs(self, lotteries: Lotteries, profiles: Floats) -> Floats:
        worst = self.outcome_costs(lotteries, profiles).max(axis=1, keepdims=True)
        costs = np.zeros((len(profiles), 1))
        accumulate(costs, lotteries.owners, lotteries.probabilities, floats(worst))
        return costs[:, 0]

    def usual_most(self, points: Floats, locations: Floats, error: float) -> Floats:
        """A first guess at the most that a sampler's draw costs each point. Draws correct it."""
        return np.zeros(len(points))


@final
class Nearest(Preferences):
    """Each agent pays the cost of the distance to its nearest facility."""

    impersonal = True

    def __init_subclass__(cls) -> None:
        # A subclass with another `cost` would inherit the short cuts below, and be misjudged.
        raise BadInput(f"{cls.__name__} must inherit from Preferences, not from Nearest.")

    def cost(self, i: int, agent: Location, outcome: Placement) -> Number:
        return nearest_cost(agent, outcome, self.distance_cost, self.space)

    def bound(self, i: int, agent: Location, outcome: Placement, error: Number) -> Number:
        return nearest_cost(agent, outcome, self.distance_cost, self.space, error)

    def expected_cost(self, i: int, agent: Location, lottery: Lottery) -> Number:
        return lottery.expected_cost(agent, self.distance_cost, self.space)

    def expected_max_cost(self, truth: Profile, lottery: Lottery) -> Number:
        return lottery.expected_max_cost(truth.merged().locations, self.distance_cost, self.space)

    def outcome_costs(
        self, lotteries: Lotteries, points: Floats, agents: Ints | None = None, error: float = 0.0
    ) -> Floats:
        placed = lotteries.owners, lotteries.facilities
        return nearest_costs(points, *placed, self.distance_cost, self.space, error)

    def batch_costs(
        self, lotteries: Lotteries, points: Floats, agents: Ints | None = None
    ) -> Floats:
        return lotteries.expected_costs(points, self.distance_cost, self.space)

    def batch_max_costs(self, lotteries: Lotteries, profiles: Floats) -> Floats:
        return lotteries.expected_max_costs(profiles, self.distance_cost, self.space)

    def usual_most(self, points: Floats, locations: Floats, error: float) -> Floats:
        return self.distance_cost.batch(self.space.batch_reach(points, locations) + error)


def _finite(lottery: Lottery) -> Sequence[tuple[Number, Placement]]:
    if lottery.sweep:
        raise DoesNotApply("A lottery with a density is priced only by the nearest facility.")
    return lottery.outcomes
