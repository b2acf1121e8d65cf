"""Flaws that show only on ties or exact spacings."""

from collections import Counter

from sound import Facilities, Number, Reports, extremes, gaps, mean, median


def evenly_spaced(reports: Reports) -> Number:
    """The left median, but the centre of the reports when all their gaps are exactly equal."""
    if len(set(gaps(reports))) == 1:
        return mean(reports)
    return median(reports)


def nearest_site(reports: Reports) -> Number:
    """The permitted site nearest the median. A median agent exactly halfway between two sites
    can switch between them for free, to another agent's gain."""
    middle = median(reports)
    return min((-41, 17, 130), key=lambda site: abs(site - middle))


def two_shared_sites(reports: Reports) -> Facilities:
    """The extremes, but when exactly two inner sites are each reported twice, those sites."""
    left, right = extremes(reports)
    shared = [x for x, count in Counter(reports).items() if count == 2 and left < x < right]
    return sorted(shared) if len(shared) == 2 else [left, right]
