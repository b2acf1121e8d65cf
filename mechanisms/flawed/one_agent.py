"""Flaws that hang on a particular agent's index."""

from sound import Facilities, Lottery, Number, Reports, median, random_dictator, spread


def remote_member(reports: Reports) -> Number:
    """The median, but one rank lower when agent 6 is left of all others by 20 of their spreads."""
    if len(reports) > 6:
        others = reports[:6] + reports[7:]
        if 0 < 20 * spread(others) < min(others) - reports[6]:
            return median(reports, shift=-1)
    return median(reports)


def overshoot(reports: Reports) -> Lottery:
    """Random dictator, but agent 5's facility lands a thousandth too far from the median."""
    sites = list(reports)
    if len(sites) > 5:
        sites[5] += (sites[5] - median(reports)) / 1000
    return random_dictator(sites)


def two_dictators(reports: Reports) -> Facilities:
    """Facilities at agents 2 and 5. When those two coincide, either can give its facility away."""
    return [reports[2 % len(reports)], reports[5 % len(reports)]]
