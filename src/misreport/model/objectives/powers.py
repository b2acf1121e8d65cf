"""Objectives that raise the agents' costs or utilities to a power."""

from collections.abc import Sequence
from dataclasses import replace
from fractions import Fraction
from typing import Self

import numpy as np
from flint import arb

from misreport.errors import BadInput
from misreport.io import parse_number
from misreport.model.costs import LINEAR, Cost, Power
from misreport.model.lotteries import Lottery
from misreport.model.model import Model
from misreport.model.objectives.aggregate import Aggregate
from misreport.model.objectives.base import NoRatio
from misreport.model.outcomes import Lotteries
from misreport.model.profiles import Profile
from misreport.model.space import Optimum
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import in_full
from misreport.numeric.reals import Number, Real, Undecided, ball, irrational, power, total

_HIGHEST_POWER = 32
_LINES, _NORMED = ("line", "half-line", "interval"), ("plane", "euclidean", "cube", "simplex")
_SHORT_PRODUCT = 64
"""For more agents than this, each utility has its root taken before they are multiplied."""


class Squares(Aggregate):
    """The expected sum of the squares of the costs."""

    value = "squares"
    degree = 2

    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        return total(count * _raised(x, Fraction(2)) for count, x in zip(truth.counts, amounts))

    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        return (amounts**2 * counts).sum(axis=1)

    def of(
        self, model: Model, truth: Profile, lottery: Lottery, paid: Sequence[Number] | None = None
    ) -> Number:
        if not (cost := _powered(model, Fraction(2))):
            return super().of(model, truth, lottery)
        each = zip(truth, truth.counts)
        return total(count * lottery.expected_cost(at, cost, model.space) for at, count in each)

    def of_crowds(
        self, model: Model, profiles: Floats, counts: Floats, lotteries: Lotteries
    ) -> Floats:
        if not (cost := _powered(model, Fraction(2))):
            return super().of_crowds(model, profiles, counts, lotteries)
        return (lotteries.expected_costs(profiles, cost, model.space) * counts).sum(axis=1)

    def for_space(self, model: Model) -> tuple[str, Cost]:
        cost = _powered(model, Fraction(2))
        return ("social", cost) if cost else super().for_space(model)

    def optimum(self, model: Model, truth: Profile, k: int) -> Optimum:
        if not _is_centroid_best(model, k):
            return super().optimum(model, truth, k)
        axes = zip(*truth) if model.space.shape else [truth.locations]
        means = tuple(total(x * c for x, c in zip(axis, truth.counts)) / truth.n for axis in axes)
        centroid = (means if model.space.shape else means[0],)
        return Optimum(self.of(model, truth, Lottery.certain(centroid)), centroid)

    def batch_optima(self, model: Model, profiles: Floats, k: int) -> Floats:
        if not _is_centroid_best(model, k):
            return super().batch_optima(model, profiles, k)
        return self.crowd_optima(model, profiles, np.ones(profiles.shape[:2]), k)

    def crowd_optima(self, model: Model, profiles: Floats, counts: Floats, k: int) -> Floats:
        if not _is_centroid_best(model, k):
            return super().crowd_optima(model, profiles, counts, k)
        points, weights = (profiles - profiles[:, :1]).reshape(*counts.shape, -1), counts[..., None]
        means = (points * weights).sum(axis=1, keepdims=True) / weights.sum(axis=1, keepdims=True)
        return ((points - means) ** 2 * weights).sum(axis=(1, 2))

    def optimum_effort(self, model: Model, n: int, k: int) -> float:
        is_quick = _is_centroid_best(model, k)
        return 30 * n * model.space.effort if is_quick else super().optimum_effort(model, n, k)


class Norm(Aggregate):
    """The expectation of the P-th root of the sum of the P-th powers of the costs."""

    exponent: Fraction

    def __new__(cls, name: str | None = None) -> Self:
        try:
            exponent = parse_number(name or "")
        except BadInput:
            exponent = Fraction(0)
        if not 1 <= exponent <= _HIGHEST_POWER:
            raise BadInput(
                f"The objective lp:P needs a number P from 1 to {_HIGHEST_POWER}, such as lp:3, "
                f"but got {name!r}. For P = inf, use max."
            )
        norm = str.__new__(cls, f"lp:{in_full(exponent)}")
        vars(norm).update(exponent=exponent, value=str(norm))
        return norm

    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        powers = (count * _raised(x, self.exponent) for count, x in zip(truth.counts, amounts))
        return _raised(total(powers), 1 / self.exponent)

    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        # Measured against the largest, a high power neither overflows nor vanishes.
        top, p = np.abs(amounts).max(axis=1) + 1e-300, float(self.exponent)
        return top * (np.abs(amounts / top[:, None]) ** p * counts).sum(axis=1) ** (1 / p)

    def for_space(self, model: Model) -> tuple[str, Cost]:
        cost = _powered(model, self.exponent)
        return ("social", cost) if cost else super().for_space(model)

    def optimum(self, model: Model, truth: Profile, k: int) -> Optimum:
        best = super().optimum(model, truth, k)
        value = _raised(best.value, 1 / self.exponent)
        if not best.error:
            return replace(best, value=value)
        # A root is concave and 0 at 0, so it loses no larger a share than the sum does.
        error = 2 * best.error * Fraction(float(value / best.value))
        return replace(best, value=value, error=error)

    def batch_optima(self, model: Model, profiles: Floats, k: int) -> Floats:
        return super().batch_optima(model, profiles, k) ** float(1 / self.exponent)

    def crowd_optima(self, model: Model, profiles: Floats, counts: Floats, k: int) -> Floats:
        return super().crowd_optima(model, profiles, counts, k) ** float(1 / self.exponent)


class Nash(Aggregate):
    """The expectation of the geometric mean of the utilities."""

    value = "nash"
    for_costs, for_utilities = False, True

    def combined(self, amounts: Sequence[Number], truth: Profile) -> Number:
        if any(map(_is_negative, amounts)):
            raise NoRatio("Nash welfare is not defined where a utility is negative.")
        product, root = Fraction(1), truth.n if truth.n <= _SHORT_PRODUCT else 1
        for count, amount in zip(truth.counts, amounts):
            product *= _raised(amount, Fraction(count * root, truth.n))
        return _raised(product, Fraction(1, root))

    def of_rows(self, amounts: Floats, counts: Floats, profiles: Floats) -> Floats:
        """Where it is not defined it is negative, which no ratio accepts."""
        shares, least = counts / counts.sum(axis=1, keepdims=True), amounts.min(axis=1)
        return np.where(least < 0, least, (np.abs(amounts) ** shares).prod(axis=1))


def _powered(model: Model, exponent: Fraction) -> Cost | None:
    """The cost of a distance that is this power of the model's, if there is a built-in one."""
    cost = model.cost
    if not (model.is_nearest and (cost.name == "linear" or isinstance(cost, Power))):
        return None
    exponent *= cost.exponent if isinstance(cost, Power) else 1
    return LINEAR if exponent == 1 else Power(f"power:{exponent}", exponent)


def _is_centroid_best(model: Model, k: int) -> bool:
    """The centroid has the least sum of squared Euclidean distances."""
    space = model.space
    is_flat = space.kind in _LINES or (space.kind in _NORMED and vars(space).get("norm") == 2)
    return k == 1 and model.is_nearest and model.cost.name == "linear" and is_flat


def _is_negative(number: Number) -> bool:
    try:
        return bool(number < 0)
    except Undecided:
        return False


def _raised(number: Number, exponent: Fraction) -> Number:
    """A power of its size. A rounded number that may be 0 gives one that may be, too."""
    try:
        return power(abs(number), exponent)
    except Undecided:
        assert isinstance(number, Real)
        return irrational(_up_to, number, exponent)


def _up_to(number: Real, exponent: Fraction) -> arb:
    return (ball(number).abs_upper() ** ball(exponent)).union(arb(0))
