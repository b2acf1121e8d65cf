"""Any other concave cost: interpolate it on a grid that does not depend on the reports.

The mechanism is then exactly group strategyproof for the interpolated cost, so a gain under the
true cost is at most twice the largest difference between the two.
"""

from fractions import Fraction

import numpy as np

from misreport.errors import BadInput
from misreport.mechanisms.equalizing.equalizers.piecewise import MOST_DENSE_PIECES, LinearSystem
from misreport.model.costs import Cost, Piecewise
from misreport.numeric.compiled import floats
from misreport.numeric.numerals import short

WIDTH = Fraction(1, 4)
_MEASURED_PIECES = 2048
_STEPS = 32
"""The error of interpolation is measured on that many pieces, at this many points in each."""
_SLOPE_BITS = 2**30
"""Slopes are rounded to one part in this many of the first."""


class Discretised(LinearSystem):
    def __init__(self, cost: Cost, width: Fraction | None = None):
        width = WIDTH if width is None else width
        if not 1e-100 < width < 1e100:
            raise BadInput(
                f"The parameter 'width' must be between 1e-100 and 1e100, not {short(width)}."
            )
        self.true_cost = cost
        values = cost.batch(
            floats(np.arange(_MEASURED_PIECES * _STEPS + 1) * float(width / _STEPS))
        )
        rises = np.minimum.accumulate(np.maximum(np.diff(values[::_STEPS]), 0))
        if not (rises[0] > 0 and np.isfinite(values).all()):
            raise BadInput(
                f"Floats cannot hold {cost} in steps of {short(width)}. Choose another 'width'."
            )
        # Short numerators keep the exact system quick to solve.
        grain = Fraction(2) ** int(np.frexp(rises[0])[1]) / _SLOPE_BITS
        rounded = [round(rise / float(grain)) * grain for rise in rises]
        slopes = tuple(rise / width for rise in rounded[: MOST_DENSE_PIECES + 1])
        super().__init__(Piecewise(cost.name, slopes, width))

        interpolated = np.append(0, np.cumsum(np.repeat(np.array(rounded, float) / _STEPS, _STEPS)))
        differences = values - interpolated
        # Between two samples a concave difference stays under the line through the two before it,
        # and under the line through the two after it.
        steps = np.diff(differences).reshape(-1, _STEPS)
        samples = differences[:-1].reshape(-1, _STEPS)
        from_left = samples[:, 1:] + np.maximum(steps[:, :-1], 0)
        from_right = samples[:, 1] + np.maximum(-steps[:, 1], 0)
        far = np.diff(cost.batch(float(width) * 2.0**24 * np.array([1, 2])))[0] / 2**24
        beyond = (rises[-1] - far) / 4
        worst = max(from_left.max(), from_right.max(), np.abs(differences).max(), beyond)
        self.error = Fraction(f"{1.01 * worst + float(grain) * _MEASURED_PIECES:.3g}")

    def too_long(self, length: Fraction) -> str:
        return (
            f"The intervals have length {float(length):g}, which is more than {self.most_pieces} "
            f"steps of the grid on which {self.cost} is discretised. Widen it, for instance with "
            f"--param width={float(length) / 200:.2g}."
        )

    def notes(self) -> tuple[str, ...]:
        return (
            f"The cost {self.true_cost} is discretised in steps of {short(self.cost.width)}, "
            f"which allows gains of up to {float(2 * self.error):.3g}. Only a larger gain refutes.",
        )
