"""Which report is the median along an axis, as that axis turns."""

import math
from bisect import bisect_right
from collections.abc import Iterator
from fractions import Fraction
from itertools import accumulate, pairwise

from misreport.model.profiles import Profile
from misreport.spaces.euclidean import turns
from misreport.spaces.euclidean.arcs import Arc


def median_arcs(sites: Profile, quarters: int) -> Iterator[Arc]:
    """The path of the coordinate-wise lower median, while the axes turn by so many right angles."""
    starts, medians = zip(*_medians(sites, quarters + 1))
    # The second axis is a right angle ahead of the first.
    changes = {*starts, *(turn - 1 for turn in starts), *map(Fraction, range(quarters + 1))}
    for start, stop in pairwise(sorted(turn for turn in changes if 0 <= turn <= quarters)):
        first, second = (medians[bisect_right(starts, turn) - 1] for turn in (start, start + 1))
        yield Arc(sites.locations[first], sites.locations[second], start, stop)


def _medians(sites: Profile, end: int) -> Iterator[tuple[Fraction, int]]:
    """Each turn before `end` at which another site becomes the median, and that site's number."""
    scale = math.lcm(*(Fraction(x).denominator for at in sites for x in at))
    points = [(int(Fraction(x) * scale), int(Fraction(y) * scale)) for x, y in sites]
    turn, last, middle = Fraction(0), -1, (sites.n - 1) // 2
    while turn < end:
        x, y = turns.direction(turn)
        # The second coordinate breaks ties as they are broken just after this turn.
        turned = [(a * x + b * y, b * x - a * y) for a, b in points]
        order = sorted(range(len(points)), key=turned.__getitem__)
        median = order[bisect_right(list(accumulate(sites.counts[i] for i in order)), middle)]
        if median != last:
            yield turn, (last := median)
        if len(points) == 1:
            return
        cos, sin = _next_tie(turned, median)
        turn += (turns.turn_of(x * cos - y * sin, y * cos + x * sin) - turn) % 4


def _next_tie(points: list[tuple[int, int]], median: int) -> tuple[int, int]:
    """The direction of the least positive angle at which another point ties with this one."""
    (a, b), cos, sin = points[median], -1, 0
    for c, d in points:
        x, y = (b - d, c - a) if c > a else (d - b, a - c)
        if y and x * sin > y * cos:
            cos, sin = x, y
    return cos, sin
