"""Flaws inside a narrow window at an arbitrary place."""

from fractions import Fraction

import numpy as np
from sound import HALF, QUARTER, Lottery, Number, Reports, left_right_middle, median, spread

PLOT_START, PLOT_END = Fraction("37.21"), Fraction("37.24")


def blocked_plot(reports: Reports) -> Number:
    """The median, moved off the plot (37.21, 37.24) to its right edge, not its nearer edge."""
    middle = median(reports)
    return PLOT_END if PLOT_START < middle < PLOT_END else middle


def spread_band(reports: Reports) -> Lottery:
    """Left-right-middle, with the median as its middle when the spread is in (611.3, 611.9)."""
    if 611.3 < spread(reports) < 611.9:
        return [(QUARTER, [min(reports)]), (HALF, [median(reports)]), (QUARTER, [max(reports)])]
    return left_right_middle(reports)


def golden_section(reports: Reports) -> float:
    """The median, but the mean when the median is 61.80% to 61.85% of the way across. Floats."""
    x = np.sort(np.asarray(reports, dtype=float))
    middle = x[(len(x) - 1) // 2]
    if 0.6180 * np.ptp(x) < middle - x[0] < 0.6185 * np.ptp(x):
        return float(x.mean())
    return float(middle)
