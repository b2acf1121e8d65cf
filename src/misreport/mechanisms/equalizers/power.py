"""Power costs d^α with 0 < α < 1: the offset is ℓ·Beta(b, b) with b = (1 − α)/2."""

from fractions import Fraction

import numpy as np
from flint import ctx

from misreport.mechanisms.equalizers.base import QUANTILES, BatchLaw, Equalizer, regular
from misreport.model.compiled import Floats, compiled, floats
from misreport.model.costs import Power
from misreport.model.laws import Beta, Law
from misreport.model.reals import Number, ball

_TERMS = 28
_NEAR = 0.45
"""Below this gap, in lengths, expand around the interval's end; above it, around infinity."""


class BetaLaw(Equalizer):
    continuous = True

    def __init__(self, cost: Power):
        self.exponent = cost.exponent
        self.b = (1 - cost.exponent) / 2
        self._series = _series(self.exponent, self.b)

    def law(self, length: Number) -> Law:
        return (
            Law((), Beta(length, Fraction(1), self.b)) if length else Law(((Fraction(1), length),))
        )

    def batch_law(self, lengths: Floats) -> BatchLaw:
        shares = Beta(Fraction(1), Fraction(1), self.b).quantiles(QUANTILES)
        return regular(np.full(len(shares), 1 / len(shares)), np.outer(lengths, shares))

    def batch_costs(self, lengths: Floats, gaps: Floats) -> Floats:
        return _costs(lengths, gaps, float(self.exponent), float(self.b), self._series)

    def tolerance(self, closed_form: bool) -> float:
        # The two series near the end are large and cancel as the exponent nears 1.
        return super().tolerance(closed_form) + 2.0**-48 * float(np.abs(self._series[1:]).max())


def _series(alpha: Fraction, b: Fraction) -> Floats:
    """Coefficients of E (r + X)^α, a hypergeometric function, in its three expansions."""

    def terms(p: Fraction, q: Fraction, r: Fraction) -> Floats:
        ratios = [(p + i) * (q + i) / ((r + i) * (i + 1)) for i in range(_TERMS - 1)]
        return floats(np.cumprod([1.0, *map(float, ratios)]))

    def gammas(above: tuple[Fraction, Fraction], below: tuple[Fraction, Fraction]) -> float:
        with ctx.workprec(128):
            (p, q), (r, s) = ([ball(x).gamma() for x in pair] for pair in (above, below))
            return float(p * q / (r * s))

    excess = alpha + b
    return np.array(
        [
            terms(-alpha / 2, (1 - alpha) / 2, b + Fraction(1, 2)),
            gammas((2 * b, excess), (2 * b + alpha, b)) * terms(-alpha, b, 1 - excess),
            gammas((2 * b, -excess), (-alpha, b)) * terms(2 * b + alpha, b, 1 + excess),
        ]
    )


@compiled
def _polynomial(series: Floats, row: int, z: float) -> float:
    even, odd = 0.0, 0.0
    for i in range(_TERMS - 2, -1, -2):
        even, odd = even * (z * z) + series[row, i], odd * (z * z) + series[row, i + 1]
    return even + z * odd


@compiled
def _costs(lengths: Floats, gaps: Floats, alpha: float, b: float, series: Floats) -> Floats:
    costs = np.empty_like(gaps)
    for row in range(len(gaps)):
        length = lengths[row]
        inside = length**alpha * series[1, 0]
        for i in range(gaps.shape[1]):
            gap = gaps[row, i]
            if gap == 0:
                costs[row, i] = inside
            elif gap < _NEAR * length:
                z = gap / (gap + length)
                both = _polynomial(series, 1, z) + z ** (alpha + b) * _polynomial(series, 2, z)
                costs[row, i] = (gap + length) ** alpha * both
            else:
                middle = gap + length / 2
                costs[row, i] = middle**alpha * _polynomial(series, 0, (length / (2 * middle)) ** 2)
    return costs
