"""Flaws worth about 1e-9 to the liar."""

from fractions import Fraction

from sound import QUARTER, Lottery, Number, Reports, left_right_middle, mean, median, spread

LIGHT_END = QUARTER - Fraction(1, 10**9)


def nudged_median(reports: Reports) -> Number:
    """The median, nudged towards the mean by less than 1e-9 whatever the scale."""
    middle, width = median(reports), spread(reports)
    return middle + (mean(reports) - middle) / width / 10**9 if width else middle


def light_ends(reports: Reports) -> Lottery:
    """Left-right-middle with each end's probability 1e-9 short of 1/4."""
    return left_right_middle(reports, end=LIGHT_END)


def fixed_point(reports: Reports) -> float:
    """The median cut to 30 binary places: rounded down, not to the nearest. Floats."""
    middle = float(median(reports))
    return middle - middle % 2.0**-30
