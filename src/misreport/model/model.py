"""The game that a mechanism is judged in: where agents can be, and what they pay."""

from collections.abc import Callable, Hashable, Sequence
from dataclasses import dataclass, replace

import numpy as np
from flint import arb

from misreport.errors import DoesNotApply
from misreport.model.costs import LINEAR, Cost
from misreport.model.locations import Location
from misreport.model.lotteries import Lottery, Placement
from misreport.model.outcomes import Lotteries
from misreport.model.preferences import Nearest, Preferences
from misreport.model.profiles import Deviation, Profile
from misreport.model.space import Space
from misreport.numeric.compiled import Flags, Floats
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
    def facility_space(self) -> Space | None:
        """Where facilities stand. None if an outcome is no list of facilities."""
        return self.space

    @property
    def has_exact_outcomes(self) -> bool:
        """Whether outcomes are made of labels, which are never rounded."""
        return self.facility_space is not None and self.facility_space.discrete

    @property
    def in_utilities(self) -> bool:
        """Whether a user wrote a utility. A cost is then its negative."""
        return False

    @property
    def is_restricted(self) -> bool:
        """Whether it rules out some profiles or lies."""
        return False

    def among(self, truth: Sequence[Location]) -> "Model":
        """The model for pricing the agents of this true profile one by one."""
        preferences = self.preferences.among(truth)
        return self if preferences is self.preferences else replace(self, preferences=preferences)

    @property
    def is_nearest(self) -> bool:
        """Whether theorems and methods for the cost of the nearest facility apply."""
        return isinstance(self.preferences, Nearest)

    def require_nearest(self, what: str) -> None:
        if not self.is_nearest:
            raise DoesNotApply(f"{what} is known only where agents pay for the nearest facility.")

    def admits(self, deviation: Deviation) -> bool:
        """Whether both profiles exist, and each liar can tell its lie."""
        return all(map(self.exists, deviation.profiles))

    def can_pose_as(self, at: Location, said: Location) -> bool:
        return True

    def exists(self, profile: Profile) -> bool:
        """Only agents who pay alike can share an entry."""
        alike = self.preferences.impersonal or max(profile.counts) == 1
        return alike and all(at in self.space for at in profile)

    def are_valid(self, profiles: Floats) -> Flags:
        """The batch form of `exists`, for rows of codes."""
        return np.ones(len(profiles), bool)

    def may_report(self, truth: Floats, reports: Floats) -> Flags:
        """For two arrays of codes of one shape: where the one agent can pose as the other."""
        return np.ones(truth.shape[: truth.ndim - len(self.space.shape)], bool)

    def may_swap(self, options: Floats) -> Flags:
        """The same for every pair within each row of codes, as (rows, true, reported)."""
        return self.may_report(*np.broadcast_arrays(options[:, :, None], options[:, None]))

    def whereabouts(self, lotteries: Lotteries, profiles: Floats) -> Floats:
        """For each profile, a few lengths that move as its outcomes do."""
        return lotteries.expected_costs(profiles, LINEAR, self.space)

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
        model = self.among(truth)
        paid = self.each_agent(truth, lambda i: model.expected_cost(i, truth[i], lottery))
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
