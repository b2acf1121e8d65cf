"""The gain that a violation must exceed, as the solver is told it."""

import math
from contextlib import suppress
from fractions import Fraction

from misreport.judge.gains import LIE_DISCOUNT, scale_of, tiny_gain
from misreport.judge.scope import Scope
from misreport.model.costs import Cost
from misreport.model.model import Model
from misreport.model.profiles import Deviation
from misreport.numeric.reals import Undecided, sign
from misreport.numeric.smtlib import numeral, product
from misreport.proof.symbolic.execution import formulas_of

_HALVINGS = 40
"""The bits to which a distance is found. It is rounded down, which only widens the question."""
_MOST_OCTAVES = 400
"""2 to this power is past 1e100, the limit on locations and on `min_gain`."""


def least_gains(scope: Scope, model: Model, written: Cost, entries: int) -> list[str]:
    """Terms that a gain under the `written` cost must all exceed. None at all stands for 0."""
    cost, space = model.cost, model.space

    def as_written(gain: Fraction) -> Fraction:
        return gain if written == cost else _distance_worth(cost, gain)

    terms = [numeral(least)] if (least := as_written(scope.min_gain)) else []
    if not scope.substantial:
        return terms
    at, given = scope.truth or (space.along(Fraction(0)),), scope.truth is not None
    smallest = Deviation(at, at, (1,) * len(at))
    tiny = as_written(tiny_gain(cost, space, smallest, given=given))
    # The limit is taken to grow in step with the scale, as it does under a linear cost.
    rate = tiny / Fraction(scale_of(cost, space, smallest, given=given))
    formulas, lengths = formulas_of(model), []
    xs, ys = (formulas.rows(formulas.names(letter, entries)) for letter in "xy")
    if space.length == math.inf and not given:
        lengths += [(rate, x) for vector in xs for x in vector]
    if space.has_coordinates and (space.length == math.inf or given):
        pairs = (pair for truth in xs for report in ys for pair in zip(truth, report))
        lengths += [(rate / LIE_DISCOUNT, f"(- {y} {x})") for x, y in pairs]
    growing = (product([numeral(way * r), length]) for r, length in lengths for way in (1, -1))
    return [*terms, numeral(tiny), *growing]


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
