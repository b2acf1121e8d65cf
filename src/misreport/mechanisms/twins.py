"""Deliberately broken twins of the paper's mechanisms, each with one step done wrong.

A twin makes the claims of its original. An attack that lets the original survive shows something
only if it refutes the twin. Name one as `misreport.mechanisms.twins:NoAlternation`.
"""

from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Setting
from misreport.mechanisms.equal_cost import EqualCost
from misreport.mechanisms.equalizers.base import QUANTILES, BatchLaw, Equalizer, regular
from misreport.mechanisms.pick_the_loser import PickTheLoser
from misreport.model.batch_cover import shortest_covers
from misreport.model.compiled import Floats
from misreport.model.costs import Radius
from misreport.model.cover import Cover, shortest_cover
from misreport.model.laws import Law, Uniform
from misreport.model.profiles import Profile
from misreport.model.reals import Number


class NoAlternation(EqualCost):
    name = "no-alternation"
    rule = "Equal Cost with the same offset in every interval"
    fails = "sp and equal costs for k ≥ 2"
    alternates = False
    equalises = False


class NoPadding(EqualCost):
    name = "no-padding"
    rule = "Equal Cost on the circle, without the spare intervals"
    fails = "sp for k = 4"
    spaces = ("circle",)
    equalises = False

    def cover(self, reports: Profile) -> Cover:
        return shortest_cover(reports.locations, self.k, self.space.hi)

    def batch_covers(self, reports: Floats) -> tuple[Floats, Floats]:
        return shortest_covers(reports, self.k, self.space, padded=False)


@dataclass
class _Anywhere(Equalizer):
    error: Fraction
    closed_form = False
    continuous = True

    def law(self, length: Number) -> Law:
        return Law((), Uniform(length, Fraction(1))) if length else Law(((Fraction(1), length),))

    def batch_law(self, lengths: Floats) -> BatchLaw:
        return regular(np.full(len(QUANTILES), 1 / len(QUANTILES)), np.outer(lengths, QUANTILES))


class UniformLaw(EqualCost):
    name = "uniform-law"
    rule = "Equal Cost with a uniform offset"
    fails = "sp, equal costs and increasing cost"
    equalises = False

    def __init__(self, setting: Setting, argument: str = "", *, width: Any = None):
        super().__init__(setting, argument, width=width)
        self.equalizer = _Anywhere(self.equalizer.error)
        self.tolerance = self.equalizer.tolerance(closed_form=False)


class LongCover(EqualCost):
    name = "long-cover"
    rule = "Equal Cost with intervals four times too long"
    fails = "both ratios, and the bound on each agent's cost"
    spaces = ("line", "half-line")
    equalises = False
    stretch = 4

    def __init__(self, setting: Setting, argument: str = "", *, width: Any = None):
        super().__init__(setting, argument, width=width)
        self.reach /= self.stretch

    def cover(self, reports: Profile) -> Cover:
        shortest = super().cover(reports)
        return Cover(self.stretch * shortest.length, shortest.starts)

    def batch_covers(self, reports: Floats) -> tuple[Floats, Floats]:
        lengths, starts = super().batch_covers(reports)
        return self.stretch * lengths, starts


@dataclass(frozen=True)
class _OpenRadius(Radius):
    """0 below the radius, 1 from it on."""

    def exact(self, distance: Fraction) -> Number:
        return Fraction(1 if distance >= self.radius else 0)

    def batch(self, distances: Floats) -> Floats:
        return np.where(np.isnan(distances), np.nan, distances >= float(self.radius))


class PrintedRadius(EqualCost):
    """The placement is the original's. What differs is the cost, so this twin replaces that."""

    name = "printed-radius"
    rule = "The radius variant as printed: an agent exactly R from a facility pays 1"
    fails = "sp"

    def __init__(self, setting: Setting, argument: str = ""):
        if not isinstance(setting.cost, Radius) or setting.design_cost != setting.cost:
            raise DoesNotApply(f"{self.name} needs the cost radius:R, not {setting.design_cost}.")
        cost = _OpenRadius(setting.cost.name, setting.cost.radius)
        super().__init__(replace(setting, cost=cost, design_cost=cost), argument)


class LeastStakeLoses(PickTheLoser):
    name = "least-stake-loses"
    rule = "Pick the Loser without the draws: the even agent nearest to a neighbour loses"
    fails = "sp for n ≥ 4"

    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        return {min(range(1, len(isolation), 2), key=isolation.__getitem__): Fraction(1)}

    def batch_losers(self, isolation: Floats) -> Floats:
        losing = np.zeros_like(isolation)
        losing[np.arange(len(losing)), 2 * isolation[:, 1::2].argmin(axis=1) + 1] = 1
        return losing


class UniformLoser(PickTheLoser):
    name = "uniform-loser"
    rule = "Pick the Loser without the stakes: every even agent is as likely to lose"
    fails = "both ratios for n ≥ 4, without bound"

    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        even = range(1, len(isolation), 2)
        return dict.fromkeys(even, Fraction(1, len(even)))

    def batch_losers(self, isolation: Floats) -> Floats:
        losing = np.zeros_like(isolation)
        losing[:, 1::2] = 1 / (isolation.shape[1] // 2)
        return losing
