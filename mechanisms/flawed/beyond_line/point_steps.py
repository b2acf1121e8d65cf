"""Sound rules, and the small steps, that the rules for points are built from."""

from fractions import Fraction


def middle(numbers):
    """The left median."""
    return sorted(numbers)[(len(numbers) - 1) // 2]


def median(points):
    """The left median of each coordinate. Strategyproof under every norm that is offered."""
    return tuple(middle(column) for column in zip(*points))


def centroid(points):
    return tuple(sum(column) / len(points) for column in zip(*points))


def extents(points):
    """The sides of the bounding box."""
    return [max(column) - min(column) for column in zip(*points)]


def distinct(points):
    return len(set(points)) == len(points)


def minus(a, b):
    return tuple(x - y for x, y in zip(a, b))


def dot(a, b):
    return sum(x * y for x, y in zip(a, b))


def cross(origin, a, b):
    """Twice the signed area of a triangle in the plane."""
    (ax, ay), (bx, by) = minus(a, origin), minus(b, origin)
    return ax * by - ay * bx


def ends_and_middle(a, b, end=Fraction(1, 4)):
    """Each of two points with probability `end`, else their midpoint."""
    return [(end, [a]), (1 - 2 * end, [centroid([a, b])]), (end, [b])]


def market_shares(budgets, step):
    """Each project's median with the n + 1 phantoms 0, step, 2·step, …"""
    phantoms = [j * step for j in range(len(budgets) + 1)]
    return tuple(middle([*column, *phantoms]) for column in zip(*budgets))


def independent_markets(budgets):
    """The market shares that sum to 1. A moving-phantom rule, so strategyproof under norm 1."""
    ranks = range(1, len(budgets) + 1)
    # The sum is linear in the step, except where a phantom passes a reported share.
    bends = sorted({0, 1, *(x / j for budget in budgets for x in budget for j in ranks)})
    while len(bends) > 2:
        half = len(bends) // 2
        is_short = sum(market_shares(budgets, bends[half])) < 1
        bends = bends[half:] if is_short else bends[: half + 1]
    low, high = (market_shares(budgets, step) for step in bends)
    if sum(high) <= 1:
        return high
    part = (1 - sum(low)) / (sum(high) - sum(low))
    return tuple(a + (b - a) * part for a, b in zip(low, high))
