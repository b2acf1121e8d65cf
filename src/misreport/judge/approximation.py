"""A mechanism's objective on one profile against the optimum, from the definitions."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

from misreport.declared.optima import Optima, optima_of
from misreport.judge.witness import Evidence
from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import EvaluatedLottery, Placement
from misreport.model.objectives import Objective
from misreport.model.objectives.base import NoRatio, noun
from misreport.model.profiles import Profile
from misreport.model.space import Optimum
from misreport.numeric.reals import Number, Real, Undecided, enclosure, is_rounded, sign

_ROUNDING = Fraction(1, 10**6)
"""A ratio that was computed in floats must pass a bound by this share."""
_LEAST_BITS = 20
"""A rounded number with fewer correct bits gives way to the most that it may be."""


@dataclass(frozen=True)
class Approximation:
    value: Number
    optimum: Number
    """What a feasible outcome really gives, so the true ratio is at least this one."""
    rounded: bool
    error: Fraction | None = None
    searched: str = ""
    """These two are as in `Optimum`."""
    maximised: bool = False
    """Whether more is better. The ratio is then the optimum over the value."""
    outcome: Placement = ()
    """The one that has the value `optimum`, if that is known."""

    @staticmethod
    def of(
        value: Number,
        best: Optimum,
        *,
        rounded: bool,
        maximised: bool = False,
        is_ex_post: bool = True,
    ) -> "Approximation":
        """Pass on what the objective says of the last two."""
        least, outcome = best.value, best.facilities
        with suppress(Undecided):  # A mechanism that beats an inexact optimum is a better one.
            may_beat = is_ex_post and (best.error or best.searched)
            if may_beat and (value > least if maximised else value < least):
                least, outcome = value, ()
        rounded |= not (best.exact or best.error)
        return Approximation(value, least, rounded, best.error, best.searched, maximised, outcome)

    @property
    def evidence(self) -> Evidence:
        found = Evidence.of((self.value, self.optimum), rounded=self.rounded)
        return Evidence.CERTIFIED if self.error and found is Evidence.EXACT else found

    @property
    def quotient(self) -> tuple[Number, Number]:
        return (self.optimum, self.value) if self.maximised else (self.value, self.optimum)

    @property
    def is_negative(self) -> bool:
        """True only for certain."""
        return any(enclosure(x) < 0 if isinstance(x, Real) else x < 0 for x in self.quotient)

    @property
    def ratio(self) -> Number | None:
        """None where it divides by 0, and 1 for 0 over 0. Raises NoRatio for a negative value."""
        top, bottom = self.quotient
        if self.is_negative:
            raise NoRatio("A ratio means nothing where a value is negative, so none is given.")
        if is_rounded(bottom) and enclosure(bottom).rel_accuracy_bits() < _LEAST_BITS:
            bottom = Fraction(float(enclosure(bottom).upper())) * (1 + _ROUNDING)
            if not enclosure(top - bottom) > 0:
                raise NoRatio("Rounding hides whether both values are 0, so no ratio is given.")
        if isinstance(bottom, Real) or bottom:
            return top / bottom
        if is_rounded(top) and enclosure(top).contains(0):
            raise NoRatio("Rounding hides whether both values are 0, so no ratio is given.")
        return None if isinstance(top, Real) or top else Fraction(1)

    def exceeds(self, bound: Fraction) -> bool:
        """True only for certain."""
        slack = _ROUNDING if self.evidence is Evidence.NUMERICAL else 0
        top, bottom = self.quotient
        try:
            return not self.is_negative and sign(top - bound * (1 + slack) * bottom) > 0
        except Undecided:
            return False


def objective_of(mechanism: Mechanism, name: str) -> Objective:
    """The user's own if it has this name, or else a built-in one. It must suit the model."""
    own = mechanism.own_objective
    objective = own if own == name and own is not None else Objective.parse(name)
    objective.require(mechanism.game)
    return objective


def optima(mechanism: Mechanism, objective: Objective, n: int) -> Optima:
    return optima_of(mechanism.game, objective, mechanism.facilities(n))


def optimum(mechanism: Mechanism, objective: Objective, truth: Profile) -> Optimum:
    """Raises DoesNotApply if the model has no outcomes to compare with."""
    return optima(mechanism, objective, truth.n).of(truth)


def approximation(
    mechanism: Mechanism, objective: Objective, truth: Profile, evaluated: EvaluatedLottery
) -> Approximation:
    """`evaluated` must be the lottery for the true reports, whose outcomes are then feasible."""
    model, lottery = mechanism.game, evaluated.lottery
    value = objective.of(model, truth, lottery)
    own = (outcome for p, outcome in lottery.outcomes if outcome and (isinstance(p, Real) or p))
    return Approximation.of(
        value,
        optima(mechanism, objective, truth.n).of(truth, () if evaluated.inexact else own),
        rounded=evaluated.inexact,
        maximised=objective.is_maximised(model),
        is_ex_post=objective.is_ex_post,
    )


def searched_note(objective: str, reason: str, *, maximised: bool = False) -> str:
    return (
        f"The optimal {noun(objective, maximised=maximised)} is only the best that a search "
        f"found: {reason}. The true ratio may be higher."
    )
