"""Sound rules, and the small steps, that the flawed mechanisms are built from."""

from collections.abc import Callable, Sequence
from fractions import Fraction
from itertools import pairwise

Number = float | Fraction
Reports = list[Number]
Facilities = list[Number]
Lottery = list[tuple[Number, Facilities]]

HALF = Fraction(1, 2)
QUARTER = Fraction(1, 4)


def gaps(reports: Reports) -> list[Number]:
    """The distances between neighbouring reports, from left to right."""
    return [right - left for left, right in pairwise(sorted(reports))]


def spread(reports: Reports) -> Number:
    return max(reports) - min(reports)


def mean(reports: Reports) -> Number:
    return sum(reports) / len(reports)


def median(reports: Reports, shift: int = 0) -> Number:
    """The left median, or the report `shift` ranks to its right. Strongly group strategyproof."""
    rank = (len(reports) - 1) // 2 + shift
    return sorted(reports)[min(max(rank, 0), len(reports) - 1)]


def extremes(reports: Reports) -> Facilities:
    """The leftmost and the rightmost report. Strongly group strategyproof."""
    return [min(reports), max(reports)]


def left_right_middle(reports: Reports, end: Number = QUARTER) -> Lottery:
    """Each extreme with probability `end`, else their midpoint. Group strategyproof at 1/4."""
    left, right = extremes(reports)
    return [(end, [left]), (1 - 2 * end, [(left + right) / 2]), (end, [right])]


def random_dictator(reports: Reports) -> Lottery:
    """A uniformly drawn report. Strategyproof in every space and for every cost."""
    share = Fraction(1, len(reports))
    return [(share, [report]) for report in reports]


def proportional(
    firsts: Reports, reports: Reports, weights: Callable[[Number], Reports]
) -> Lottery:
    """One facility drawn uniformly from `firsts`, and one from `reports` by `weights(first)`.

    Strategyproof when `firsts` are the reports and the weights are the distances to the first.
    """
    lottery: Lottery = []
    for first in firsts:
        odds = weights(first)
        total = sum(odds) * len(firsts)
        if total == 0:
            lottery.append((Fraction(1, len(firsts)), [first]))
        else:
            lottery += [(odd / total, [first, x]) for odd, x in zip(odds, reports) if odd > 0]
    return lottery


def shortest_cover(reports: Reports, k: int) -> tuple[list[Number], Number]:
    """The starts and the common length of the shortest k intervals that cover the reports."""
    sites = sorted(set(reports))
    for length in sorted({b - a for a in sites for b in sites if a <= b}):
        starts = [sites[0]]
        for site in sites:
            if site - starts[-1] > length:
                starts.append(site)
        if len(starts) <= k:
            break
    return starts, length


def ballot(
    reports: Reports,
    chair: int,
    tickets: Number,
    chair_options: Sequence[Facilities],
    panel_options: Sequence[Facilities],
    distance: Callable[[Number, Number], Number] = lambda a, b: abs(a - b),
) -> Lottery:
    """A drawn agent picks its favourite option. The chair holds `tickets`, all others one each.

    Always strategyproof. Among the panel alone, with two options, a coalition only shifts
    probability from one to the other, which cannot help the liars who shifted it. So a coalition
    needs the chair, and enough of the panel to outweigh what the chair gives up.
    """
    share = 1 / Fraction(tickets + len(reports) - 1)
    lottery: Lottery = []
    for agent, report in enumerate(reports):
        options = chair_options if agent == chair % len(reports) else panel_options
        choice = min(options, key=lambda sites: min(distance(report, site) for site in sites))
        lottery.append((share * tickets if options is chair_options else share, list(choice)))
    return lottery
