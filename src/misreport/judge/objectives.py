"""A mechanism's objective on one profile against the optimum, from the definitions."""

from collections.abc import Mapping
from dataclasses import dataclass
from fractions import Fraction

from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Mechanism, Reading
from misreport.model.lotteries import Lottery
from misreport.model.optima import Objective, Optimum, optimal_max, optimal_social
from misreport.model.profiles import Profile
from misreport.model.reals import Number, Real, Undecided, is_rounded, sign, total

_ROUNDING = Fraction(1, 10**6)
"""A ratio that was computed in floats must pass a bound by this share."""


@dataclass(frozen=True)
class Approximation:
    value: Number
    optimum: Number
    rounded: bool

    @property
    def evidence(self) -> Evidence:
        numbers = (self.value, self.optimum)
        if self.rounded or any(map(is_rounded, numbers)):
            return Evidence.NUMERICAL
        return Evidence.CERTIFIED if any(isinstance(x, Real) for x in numbers) else Evidence.EXACT

    @property
    def ratio(self) -> Number | None:
        """None where the optimum is 0 and the mechanism's cost is not."""
        if isinstance(self.optimum, Real) or self.optimum:
            return self.value / self.optimum
        return None if isinstance(self.value, Real) or self.value else Fraction(1)

    def exceeds(self, bound: Fraction) -> bool:
        """True only for certain."""
        slack = _ROUNDING if self.evidence is Evidence.NUMERICAL else 0
        try:
            return sign(self.value - bound * (1 + slack) * self.optimum) > 0
        except Undecided:
            return False


def objective_value(
    mechanism: Mechanism,
    objective: Objective,
    truth: Profile,
    lottery: Lottery,
    paid: Mapping[Fraction, Number] | None = None,
) -> Number:
    """`paid` gives the expected cost at each location, where that is known already."""
    cost, space, sites = mechanism.cost, mechanism.space, truth.merged()
    if objective is Objective.MAX:
        return lottery.expected_max_cost(sites.locations, cost, space)
    each = (paid[at] if paid else lottery.expected_cost(at, cost, space) for at in sites)
    return total(count * one for count, one in zip(sites.counts, each))


def optimum(mechanism: Mechanism, objective: Objective, truth: Profile) -> Optimum:
    best = optimal_max if objective is Objective.MAX else optimal_social
    return best(truth, mechanism.facilities(truth.n), mechanism.cost, mechanism.space)


def approximation(
    mechanism: Mechanism, objective: Objective, truth: Profile, reading: Reading
) -> Approximation:
    best = optimum(mechanism, objective, truth)
    value = objective_value(mechanism, objective, truth, reading.lottery)
    return Approximation(value, best.value, reading.inexact or not best.exact)
