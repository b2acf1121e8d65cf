"""Flaws that an ordinary profile reaches only by a far-away report."""

import math

from sound import HALF, Lottery, Number, Reports, median, spread

INFINITY = 10**9


def finite_infinity(reports: Reports) -> Number:
    """The median by repeated selection, with 10**9 standing for infinity. A report beyond it is
    taken for one already selected, so the selection runs one rank too far."""
    return median(reports, shift=int(max(reports) > INFINITY))


def underflow_fallback(reports: Reports) -> float:
    """The median, but the others' mean when the lowest report's weight exp(−distance / spread)
    underflows, some 745 of their spreads away. Floats."""
    lowest, *rest = sorted(map(float, reports))
    scale = rest[-1] - rest[0]
    if scale > 0 and math.exp((lowest - rest[0]) / scale) == 0:
        return math.fsum(rest) / len(rest)
    return median([lowest, *rest])


def outlier_alarm(reports: Reports) -> Lottery:
    """Either extreme at random, but the median once the last report is 30,000 spreads away."""
    *rest, last = sorted(reports)
    if 0 < 30_000 * spread(rest) < last - rest[-1]:
        return [(1, [median(reports)])]
    return [(HALF, [rest[0]]), (HALF, [last])]
