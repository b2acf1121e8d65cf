"""The gain that a violation must exceed, as the solver is told it."""

from contextlib import suppress
from fractions import Fraction

from misreport.judge.gains import tiny_gain, unit
from misreport.judge.scope import Scope
from misreport.model.costs import Cost
from misreport.model.reals import Undecided, sign
from misreport.model.spaces import Space
from misreport.proof.smtlib import numeral, product

_HALVINGS = 40
_MOST_OCTAVES = 400


def floors(scope: Scope, cost: Cost, written: Cost, space: Space, truth: list[str]) -> list[str]:
    """Terms that a gain under the `written` cost must all exceed. None at all stands for 0."""
    least = scope.min_gain if written == cost else _distance_worth(cost, scope.min_gain)
    terms = [numeral(least)] if least else []
    if scope.substantial:
        given = scope.truth is not None
        tiny = tiny_gain(cost, space, scope.truth or [Fraction(0)], given=given)
        tiny = tiny if written == cost else _distance_worth(cost, tiny)
        terms.append(numeral(tiny))
        if space.hi is None and not given:
            rate = tiny / Fraction(unit(cost))
            terms += [product([numeral(way * rate), at]) for at in truth for way in (1, -1)]
    return terms


def _distance_worth(cost: Cost, gain: Fraction) -> Fraction:
    """A facility must come closer by more than this for anyone to save more than `gain`.

    Under a concave cost a step saves most where it ends at the agent. Under any other, a step of
    any length may save enough.
    """
    if not gain or not cost.concave:
        return Fraction(0)

    def is_within(distance: Fraction) -> bool:
        with suppress(Undecided, OverflowError):
            return sign(cost.exact(distance) - gain) <= 0
        return False

    low, high = -_MOST_OCTAVES, _MOST_OCTAVES
    if not is_within(Fraction(2) ** low):
        return Fraction(0)
    while high - low > 1:
        middle = (low + high) // 2
        low, high = (middle, high) if is_within(Fraction(2) ** middle) else (low, middle)
    distance = step = Fraction(2) ** low
    for _ in range(_HALVINGS):
        step /= 2
        distance += step * is_within(distance + step)
    return distance
