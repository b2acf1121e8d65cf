"""Equal Cost with one step done wrong."""

from abc import abstractmethod
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Setting
from misreport.mechanisms.equalizing.equal_cost import EqualCost
from misreport.mechanisms.equalizing.equalizers.base import Equalizer
from misreport.mechanisms.equalizing.equalizers.piecewise import LinearSystem
from misreport.mechanisms.equalizing.equalizers.power import BetaLaw
from misreport.mechanisms.equalizing.equalizers.simple import Ends, EndsAndUniform
from misreport.model.costs import Radius
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number
from misreport.spaces.line.batch_cover import shortest_covers
from misreport.spaces.line.cover import Cover, shortest_cover
from misreport.spaces.line.sweeps.batch_laws import NO_ATOMS, Atoms, BatchLaw
from misreport.spaces.line.sweeps.densities import Uniform
from misreport.spaces.line.sweeps.exact import Law


class NoAlternation(EqualCost):
    name = "no-alternation"
    rule = "Equal Cost with the same offset in every interval"
    fails = "sp and equal costs for k ≥ 2"
    alternates = False


class FourthUnmirrored(EqualCost):
    name = "fourth-unmirrored"
    rule = "Equal Cost that forgets to mirror the fourth interval"
    fails = "sp for k ≥ 4"

    def is_mirrored(self, interval: int) -> bool:
        return interval != 3 and super().is_mirrored(interval)


class NoPadding(EqualCost):
    name = "no-padding"
    rule = "Equal Cost on the circle, without the spare intervals"
    fails = "sp for k = 4"
    spaces = ("circle",)

    def cover(self, reports: Profile) -> Cover:
        return shortest_cover(reports.locations, self.k, self.space.hi)

    def batch_covers(self, reports: Floats) -> tuple[Floats, Floats]:
        return shortest_covers(reports, self.k, self.space, padded=False)


@dataclass
class _Anywhere(Equalizer):
    error: Fraction
    continuous = True

    def law(self, length: Number) -> Law:
        return Law((), Uniform(length, Fraction(1))) if length else Law(((Fraction(1), length),))

    def batch_law(self, lengths: Floats) -> BatchLaw:
        return BatchLaw(lengths, NO_ATOMS, {Fraction(1): np.ones_like(lengths)})


class _WrongLaw(EqualCost):
    def __init__(self, setting: Setting, argument: str = "", *, width: Any = None):
        super().__init__(setting, argument, width=width)
        self.equalizer = self.replaced(self.equalizer)

    @abstractmethod
    def replaced(self, right: Equalizer) -> Equalizer: ...


class UniformLaw(_WrongLaw):
    name = "uniform-law"
    rule = "Equal Cost with a uniform offset"
    fails = "sp, equal costs and increasing cost"

    def replaced(self, right: Equalizer) -> Equalizer:
        return _Anywhere(right.error)


class _BiasedEnds(Ends):
    longest_fair = 100

    def law(self, length: Number) -> Law:
        near = Fraction(3, 4) if length > self.longest_fair else Fraction(1, 2)
        return Law(((near, Fraction(0)), (1 - near, length)))

    def batch_law(self, lengths: Floats) -> Atoms:
        owners, fair, offsets = super().batch_law(lengths)
        tilt = np.where(offsets == 0, 0.25, -0.25)
        return owners, fair + tilt * (lengths[owners] > self.longest_fair), offsets


class BiasedCoin(_WrongLaw):
    name = "biased-coin"
    rule = "Equal Cost whose coin falls 3 to 1 once the intervals are longer than 100"
    fails = "sp under linear cost"

    def replaced(self, right: Equalizer) -> Equalizer:
        return _BiasedEnds(right.cost) if isinstance(right, Ends) else right


class FlatterBeta(_WrongLaw):
    name = "flatter-beta"
    rule = "Equal Cost whose Beta law has a shape that is 1% too large"
    fails = "sp under power costs"

    def replaced(self, right: Equalizer) -> Equalizer:
        if isinstance(right, BetaLaw):
            right.b *= Fraction(101, 100)
        return right


class SlowerRate(_WrongLaw):
    name = "slower-rate"
    rule = "Equal Cost with the law of an exponential cost whose rate is 1% too small"
    fails = "sp under exponential costs"

    def replaced(self, right: Equalizer) -> Equalizer:
        if isinstance(right, EndsAndUniform):
            return EndsAndUniform(replace(right.cost, rate=right.cost.rate * Fraction(99, 100)))
        return right


class _PlusSign(LinearSystem):
    def weights(self, pieces: int) -> tuple[Fraction, ...]:
        # ρ^j + ρ^−j is rational, since it follows a recurrence with the coefficient ρ + 1/ρ.
        first, second = self.cost.slopes
        sums = [Fraction(2), 2 * first / (first - second)]
        while len(sums) < pieces + 2:
            sums.append(sums[1] * sums[-1] - sums[-2])
        whole = 2 * sum(sums[1:])
        return tuple(each / whole for each in sums[:0:-1])

    def float_weights(self, pieces: int) -> Floats:
        first, second = map(float, self.cost.slopes)
        root, j = np.exp(np.arccosh(first / (first - second))), np.arange(pieces + 1, 0, -1.0)
        sums = root ** (j - j[0]) + root ** (-j - j[0])
        return sums / (2 * sums.sum())


class PrintedSign(_WrongLaw):
    name = "printed-sign"
    rule = "Equal Cost with the two-piece law as printed, which adds where it should subtract"
    fails = "sp under a cost with two slopes"

    def replaced(self, right: Equalizer) -> Equalizer:
        if isinstance(right, LinearSystem) and len(right.cost.slopes) == 2:
            return _PlusSign(right.cost)
        return right


class LongCover(EqualCost):
    name = "long-cover"
    rule = "Equal Cost with intervals four times too long"
    fails = "both ratios, and the bound on each agent's cost"
    spaces = ("line", "half-line")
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
