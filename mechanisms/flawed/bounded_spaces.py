"""Flaws on the interval and the circle."""

import math
from fractions import Fraction

from sound import Lottery, Number, Reports, median, proportional, random_dictator

LAST_SITE = Fraction("11.99")


def clamped_seam(reports: Reports) -> Lottery:
    """Random dictator on a circle of 12, clamping at 11.99 a report that may be nearer to 0."""
    return random_dictator([min(report, LAST_SITE) for report in reports])


def late_wrap(reports: Reports) -> Lottery:
    """Proportional on a circle of 360, whose distance wraps round at 183 instead of 180."""

    def weights(first: Number) -> Reports:
        arcs = [abs(report - first) for report in reports]
        return [arc if arc <= 183 else 360 - arc for arc in arcs]

    return proportional(reports, reports, weights)


def consensus_bearing(reports: Reports) -> float:
    """Agent 0 dictates on a circle of 1, but nearly unanimous reports get their mean. Floats."""
    east = math.fsum(math.cos(math.tau * report) for report in reports)
    north = math.fsum(math.sin(math.tau * report) for report in reports)
    if math.hypot(east, north) > 0.9999 * len(reports):
        return (math.atan2(north, east) / math.tau + 1) % 1
    return float(reports[0]) % 1


def wall_to_wall(reports: Reports) -> Number:
    """The median on [−3, 17], but the centre, 7, when both ends of the interval are reported."""
    return 7 if min(reports) == -3 and max(reports) == 17 else median(reports)
