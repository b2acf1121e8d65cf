"""Power costs d^α with 0 < α < 1: the offset is ℓ·Beta(b, b) with b = (1 − α)/2."""

from fractions import Fraction

import numpy as np

from misreport.mechanisms.equalizing.equalizers.base import Equalizer
from misreport.model.costs import Power
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number
from misreport.spaces.line.sweeps.batch_laws import NO_ATOMS, BatchLaw
from misreport.spaces.line.sweeps.densities import Beta
from misreport.spaces.line.sweeps.exact import Law


class BetaLaw(Equalizer):
    continuous = True
    usual_atoms = 0

    def __init__(self, cost: Power):
        self.b = (1 - cost.exponent) / 2

    def law(self, length: Number) -> Law:
        return (
            Law((), Beta(length, Fraction(1), self.b)) if length else Law(((Fraction(1), length),))
        )

    def batch_law(self, lengths: Floats) -> BatchLaw:
        return BatchLaw(lengths, NO_ATOMS, {self.b: np.ones_like(lengths)})
