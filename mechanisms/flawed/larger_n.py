"""Flaws that appear only from some larger number of agents."""

from collections import Counter
from fractions import Fraction

from sound import QUARTER, Lottery, Number, Reports, left_right_middle, mean, median


def capped_trimming(reports: Reports) -> Number:
    """Trims down to the left median, but at most 12 reports, and averages the rest (n ≥ 14)."""
    n = len(reports)
    return mean(sorted(reports)[min((n - 1) // 2, 6) : n - min(n // 2, 6)])


def fixed_quorum(reports: Reports) -> Number:
    """The median, but a site with seven reports wins outright; from n = 14 that is no majority."""
    site, count = Counter(reports).most_common(1)[0]
    return site if count >= 7 else median(reports)


def fading_ends(reports: Reports) -> Lottery:
    """Left-right-middle with each end's probability capped at 3/n, too little from n = 13."""
    return left_right_middle(reports, end=min(QUARTER, Fraction(3, len(reports))))
