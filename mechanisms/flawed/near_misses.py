"""Mechanisms from the literature, each with one slip."""

from fractions import Fraction

from sound import HALF, Lottery, Reports, extremes, gaps, proportional, shortest_cover


def equal_cost_mirrored_once(reports: Reports, k: int = 4) -> Lottery:
    """Equal Cost for the linear cost, mirroring the second interval instead of every other one."""
    starts, length = shortest_cover(reports, k)
    heads = [start + length if index == 1 else start for index, start in enumerate(starts)]
    tails = [start if index == 1 else start + length for index, start in enumerate(starts)]
    return [(HALF, heads), (HALF, tails)]


def pick_the_loser_squared(reports: Reports) -> Lottery:
    """Pick the Loser (k = n − 1), scoring even agents by squared distance instead of distance."""
    sites = sorted(set(reports))
    if len(sites) < len(reports):
        return [(1, sites)]
    steps = gaps(sites)
    nearest = {rank: min(steps[rank - 1 : rank + 1]) for rank in range(1, len(sites), 2)}
    least = min(nearest.values())
    # An agent's draw is uniform on [0, reach], and the highest draw loses.
    reach = {rank: (least / distance) ** 2 for rank, distance in nearest.items()}
    order = sorted((rank for rank in reach if reach[rank] > 0), key=reach.__getitem__)
    lottery: Lottery = []
    chance = below = 0
    for place, rank in enumerate(order):
        # The chance that the highest draw falls between the previous reach and this one is
        # shared equally by the agents who reach that far.
        at_most = Fraction(1)
        for rival in order[place + 1 :]:
            at_most *= reach[rank] / reach[rival]
        chance += max(at_most - below, 0) / (len(order) - place)
        below = at_most
        lottery.append((chance, sites[:rank] + sites[rank + 1 :]))
    return lottery


def two_sided_rounded(reports: Reports) -> Lottery:
    """The two-sided rule with its probabilities 1/6 and 1/3 written as 0.1666 and 0.3334."""
    left, right = extremes(reports)
    inner_left = max(x for x in reports if x - left <= right - x)
    inner_right = min(x for x in reports if x - left >= right - x)
    reach = max(inner_left - left, right - inner_right)
    return [
        (HALF, [left, right]),
        (Fraction(1666, 10_000), [left + reach, right - reach]),
        (Fraction(3334, 10_000), [left + reach / 2, right - reach / 2]),
    ]


def proportional_over_sites(reports: Reports) -> Lottery:
    """Proportional, drawing its first facility from the distinct sites instead of the agents."""
    sites = sorted(set(reports))
    return proportional(sites, reports, lambda first: [abs(x - first) for x in reports])
