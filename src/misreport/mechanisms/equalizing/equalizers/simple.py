"""The laws that the paper gives in a line: linear, exponential and radius costs."""

from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from misreport.mechanisms.equalizing.equalizers.base import Equalizer
from misreport.model.costs import Exponential, Piecewise, Radius
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number
from misreport.spaces.line.sweeps.batch_laws import Atoms, BatchLaw, at_ends, regular
from misreport.spaces.line.sweeps.densities import Uniform
from misreport.spaces.line.sweeps.exact import Law


@dataclass
class Ends(Equalizer):
    """Linear cost: a fair coin picks an end."""

    cost: Piecewise

    def law(self, length: Number) -> Law:
        return Law(((Fraction(1, 2), Fraction(0)), (Fraction(1, 2), length)))

    def batch_law(self, lengths: Floats) -> Atoms:
        return at_ends(0.5, lengths)


@dataclass
class EndsAndUniform(Equalizer):
    """Exponential cost: each end with probability 1/(rate·ℓ + 2), otherwise uniform."""

    cost: Exponential
    continuous = True

    def law(self, length: Number) -> Law:
        end = 1 / (self.cost.rate * length + 2)
        return Law(
            ((end, Fraction(0)), (end, length)), Uniform(length, 1 - 2 * end) if length else None
        )

    def batch_law(self, lengths: Floats) -> BatchLaw:
        scaled = float(self.cost.rate) * lengths
        ends = at_ends(1 / (scaled + 2), lengths)
        return BatchLaw(lengths, ends, {Fraction(1): scaled / (scaled + 2)})


@dataclass
class Middle(Equalizer):
    """Radius cost: serve everyone from the middle, or no one."""

    cost: Radius

    def law(self, length: Number) -> Law | None:
        return Law(((Fraction(1), length / 2),)) if length <= 2 * self.cost.radius else None

    def batch_law(self, lengths: Floats) -> Atoms:
        offsets = np.where(lengths <= 2 * float(self.cost.radius), lengths / 2, np.nan)
        return regular(np.ones(1), offsets[:, None])
