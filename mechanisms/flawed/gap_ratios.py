"""Flaws at extreme ratios of gaps."""

from itertools import pairwise

from sound import Facilities, Number, Reports, extremes, gaps, median, spread


def dropped_outlier(reports: Reports) -> Facilities:
    """The extremes, ignoring a last report whose gap is a million times the others' spread."""
    *rest, last = sorted(reports)
    if 0 < 10**6 * spread(rest) < last - rest[-1]:
        return extremes(rest)
    return extremes(reports)


def merged_neighbours(reports: Reports) -> Number:
    """The median, counting once two reports that differ, but by under 1e-8 of the spread."""
    x, width = sorted(reports), spread(reports)
    return median([x[0], *(b for a, b in pairwise(x) if not 0 < 10**8 * (b - a) < width)])


def cascade(reports: Reports) -> Number:
    """The median, but one rank higher when every gap is over 300 times the gap before it."""
    steps = gaps(reports)
    if len(steps) > 1 and all(0 < 300 * a < b for a, b in pairwise(steps)):
        return median(reports, shift=1)
    return median(reports)
