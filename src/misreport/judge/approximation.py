"""A mechanism's objective on one profile against the optimum, from the definitions."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import EvaluatedLottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.space import Optimum
from misreport.numeric.reals import Number, Real, Undecided, sign

_ROUNDING = Fraction(1, 10**6)
"""A ratio that was computed in floats must pass a bound by this share."""


@dataclass(frozen=True)
class Approximation:
    value: Number
    optimum: Number
    """What some facilities really cost, so the true ratio is at least this one."""
    rounded: bool
    error: Fraction | None = None
    searched: str = ""
    """These two are as in `Optimum`."""

    @staticmethod
    def of(value: Number, best: Optimum, *, rounded: bool) -> "Approximation":
        least = best.value
        with suppress(Undecided):  # A mechanism that beats an inexact optimum is a better one.
            least = value if (best.error or best.searched) and value < least else least
        rounded |= not (best.exact or best.error)
        return Approximation(value, least, rounded, best.error, best.searched)

    @property
    def evidence(self) -> Evidence:
        found = Evidence.of((self.value, self.optimum), rounded=self.rounded)
        return Evidence.CERTIFIED if self.error and found is Evidence.EXACT else found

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


def optimum(mechanism: Mechanism, objective: Objective, truth: Profile) -> Optimum:
    return objective.optimum(mechanism.game, truth, mechanism.facilities(truth.n))


def approximation(
    mechanism: Mechanism, objective: Objective, truth: Profile, evaluated: EvaluatedLottery
) -> Approximation:
    best = optimum(mechanism, objective, truth)
    value = objective.of(mechanism.game, truth, evaluated.lottery)
    return Approximation.of(value, best, rounded=evaluated.inexact)


def searched_note(objective: str, reason: str) -> str:
    return (
        f"The optimal {objective} cost is only the best that a search found: {reason}. "
        "The true ratio may be higher."
    )
