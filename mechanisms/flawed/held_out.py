"""Flaws of every family, set aside to measure a search that was not tuned on them."""

import math
from fractions import Fraction
from itertools import pairwise

import numpy as np
from sound import (
    HALF,
    QUARTER,
    Facilities,
    Lottery,
    Number,
    Reports,
    ballot,
    extremes,
    gaps,
    mean,
    median,
    proportional,
    random_dictator,
)

RARELY = Fraction(1, 10**9)


def balanced_profile(reports: Reports) -> Number:
    """The median, but the midpoint of the extremes when the mean equals the median exactly."""
    middle = median(reports)
    if sum(reports) == len(reports) * middle:
        return mean(extremes(reports))
    return middle


def doubling_gaps(reports: Reports) -> Number:
    """The median, but one rank higher when each gap is exactly twice the one before it."""
    steps = gaps(reports)
    doubling = len(steps) > 1 and all(b == 2 * a for a, b in pairwise(steps))
    return median(reports, shift=int(doubling))


def two_zones(reports: Reports) -> Facilities:
    """The extremes, ignoring the last report if it is in (23, 24) and the first in (−8.6, −8.1)."""
    x = sorted(reports)
    if -8.6 < x[0] < -8.1 and 23 < x[-1] < 24:
        return [x[0], x[-2]]
    return [x[0], x[-1]]


def favoured_band(reports: Reports) -> Lottery:
    """Random dictator, with a second ticket for a report in (0.0731, 0.0734)."""
    return random_dictator(reports + [x for x in reports if 0.0731 < x < 0.0734])


def pruned_proportional(reports: Reports) -> Lottery:
    """Proportional, dropping second facilities that have under 1/2,000 of the weight."""

    def weights(first: Number) -> Reports:
        distances = [abs(x - first) for x in reports]
        total = sum(distances)
        return [distance if 2000 * distance >= total else 0 for distance in distances]

    return proportional(reports, reports, weights)


def lopsided_median(reports: Reports) -> float:
    """The median, but the middle of the gap on its left when the gap on its right is 4 to 4.5
    orders of magnitude longer. Floats."""
    below, middle, above = (float(median(reports, shift)) for shift in (-1, 0, 1))
    if below < middle < above and 4 < math.log10(above - middle) - math.log10(middle - below) < 4.5:
        return (below + middle) / 2
    return middle


def seconded_report(reports: Reports) -> Number:
    """The median, but agent 1's report gets two more votes when agent 4 repeats it exactly."""
    if len(reports) > 4 and reports[4] == reports[1]:
        return median([*reports, reports[1], reports[1]])
    return median(reports)


def presorted_shortcut(reports: Reports) -> Number:
    """The median, with an off-by-one shortcut for 12 or more reports that arrive in order."""
    if len(reports) >= 12 and all(a < b for a, b in pairwise(reports)):
        return reports[(len(reports) + 1) // 2]
    return median(reports)


def crowded_first_bin(reports: Reports) -> list[float]:
    """The extremes, ignoring the last report when ten others fill the first tenth. Floats."""
    x = np.sort(np.asarray(reports, dtype=float))
    crowded = np.count_nonzero(x - x[0] < np.ptp(x) / 10) >= 10
    return [float(x[0]), float(x[-2] if crowded else x[-1])]


def concave_ballot(reports: Reports) -> Lottery:
    """Agent 3 picks 8 or 14, the others 10 or 12. Under the square-root cost it takes three of
    them to repay the chair's five tickets, so four liars can trade votes and three cannot."""
    return ballot(reports, 3, 5, [[8], [14]], [[10], [12]])


def round_table(reports: Reports) -> Lottery:
    """On a circle of 20 the last agent picks 3 or 11, the others 4 or 10. It takes two of them to
    repay the chair's 1.7 tickets, so three liars can trade votes and two cannot."""

    def arc(a: Number, b: Number) -> Number:
        return min(abs(a - b), 20 - abs(a - b))

    return ballot(reports, -1, Fraction(17, 10), [[3], [11]], [[4], [10]], arc)


def both_ends_out_of_range(reports: Reports) -> Number:
    """The median, but the inner reports' mean when the extremes are beyond −10**6 and 10**6."""
    x = sorted(reports)
    if len(x) > 2 and x[0] < -(10**6) and x[-1] > 10**6:
        return mean(x[1:-1])
    return median(x)


def rare_mean(reports: Reports) -> Lottery:
    """The extremes, but with probability 1e-9 the mean replaces the rightmost."""
    return [(1 - RARELY, extremes(reports)), (RARELY, [min(reports), mean(reports)])]


def folded_antipodes(reports: Reports) -> Lottery:
    """Random dictator on a circle of 24, taking a report exactly opposite a lower one for it."""
    sites = set(reports)
    return random_dictator([x - 12 if x - 12 in sites else x for x in reports])


def absorbed_phantom(reports: Reports) -> Number:
    """The uniform phantom median on [0, 70], losing any phantom that equals a report."""
    n = len(reports)
    phantoms = {Fraction(70 * j, n) for j in range(1, n)}
    return median([*reports, *(phantoms - set(reports))])


def snapped_middle(reports: Reports) -> Lottery:
    """Left-right-middle, snapping the middle to a report within 1/2,000 of the spread of it."""
    left, right = extremes(reports)
    middle = (left + right) / 2
    nearest = min(reports, key=lambda x: abs(x - middle))
    if 2000 * abs(nearest - middle) < right - left:
        middle = nearest
    return [(QUARTER, [left]), (HALF, [middle]), (QUARTER, [right])]
