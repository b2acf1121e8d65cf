"""The game that a mechanism is judged in: where agents can be, and what they pay."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass

import numpy as np
from flint import arb

from misreport.errors import DoesNotApply
from misreport.model.costs import Cost
from misreport.model.locations import Location
from misreport.model.lotteries import Lottery, Placement
from misreport.model.preferences import Nearest, Preferences
from misreport.model.profiles import Deviation
from misreport.model.space import Space
from misreport.numeric.reals import Number, irrational

_ROUNDING = 2.0**-36
"""The error allowed to a cost in floats, as a share of it or of 1. It leaves room for some
cancellation, since nothing is known of the formula."""


@dataclass(frozen=True)
class Model:
    preferences: Preferences

    @property
    def space(self) -> Space:
        return self.preferences.space

    @property
    def cost(self) -> Cost:
        """The cost of a distance. A search takes its scales from it, whatever the preferences."""
        return self.preferences.distance_cost

    @property
    def is_nearest(self) -> bool:
        """Whether theorems and methods for the cost of the nearest facility apply."""
        return isinstance(self.preferences, Nearest)

    def require_nearest(self, what: str) -> None:
        if not self.is_nearest:
            raise DoesNotApply(f"{what} is known only where agents pay for the nearest facility.")

    def admits(self, deviation: Deviation) -> bool:
        """Whether both profiles exist. Only agents who pay alike can share an entry."""
        alike = self.preferences.impersonal or max(deviation.counts) == 1
        return alike and all(at in self.space for at in deviation.locations)

    def each_agent(
        self, truth: Sequence[Location], function: Callable[[int], Number]
    ) -> Callable[[int], Number]:
        """The function of an agent's number, computed once for agents who are known to be alike."""
        known: dict[Hashable, Number] = {}

        def of_agent(i: int) -> Number:
            key = truth[i] if self.preferences.impersonal else i
            if key not in known:
                known[key] = function(i)
            return known[key]

        return of_agent

    def expected_costs(self, truth: Sequence[Location], lottery: Lottery) -> list[Number]:
        """What each agent expects to pay."""
        paid = self.each_agent(truth, lambda i: self.expected_cost(i, truth[i], lottery))
        return list(map(paid, range(len(truth))))

    def expected_cost(self, i: int, agent: Location, lottery: Lottery) -> Number:
        """That of the preferences, which is not taken for exact if they computed it in floats."""
        return _enclosed(self.preferences.expected_cost(i, agent, lottery), i, agent, lottery)

    def bound(self, i: int, agent: Location, outcome: Placement, error: Number) -> Number:
        return _enclosed(self.preferences.bound(i, agent, outcome, error), i, agent, outcome, error)


def _enclosed(paid: Number, *question: Hashable) -> Number:
    """Two floats make a tie only if they answer the same question."""
    if not isinstance(paid, float | np.floating):
        return paid
    return irrational(_around, float(paid), question, rounded=True)


def _around(paid: float, _: Hashable) -> arb:
    return arb(paid, _ROUNDING * max(abs(paid), 1.0))
