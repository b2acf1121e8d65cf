"""Rules for points that resemble strategyproof ones, or that are used beyond their theorem."""

from fractions import Fraction

import numpy as np
from graph_steps import dictators
from point_steps import centroid, independent_markets, median, middle


def weiszfeld(points):
    """The geometric median, by Weiszfeld's iteration. Floats."""
    x = np.array(points, float)
    site = x.mean(axis=0)
    for _ in range(200):
        far = np.linalg.norm(x - site, axis=1)
        if far.min() < 1e-100:
            break
        site, last = (x / far[:, None]).sum(axis=0) / (1 / far).sum(), site
        if np.array_equal(site, last):
            break
    return site


def sheared_median(points):
    """The median in axes that meet at 84° rather than at a right angle."""
    u, y = median([(x - y / 10, y) for x, y in points])
    return u + y / 10, y


def turned_median(points):
    """The median in axes turned by 37°. It is strategyproof under norm 2, and used under norm 3."""
    u, v = median([(4 * x + 3 * y, 4 * y - 3 * x) for x, y in points])
    return (4 * u - 3 * v) / 25, (3 * u + 4 * v) / 25


def median_of_values(points):
    """The median of each coordinate's set of values, so that a shared one counts once."""
    return tuple(middle(set(column)) for column in zip(*points))


def heavy_centroid(points):
    """Centroid or random dictator, with 51% for the centroid rather than half."""
    each = Fraction(49, 100 * len(points))
    return [(Fraction(51, 100), [centroid(points)]), *((each, [point]) for point in points)]


def second_depot(points, space):
    """Agent 0, and the median of the others, leaving out those within 0.01 of agent 0."""
    unserved = [point for point in points if space.distance(point, points[0]) > Fraction(1, 100)]
    return [points[0], median(unserved or points)]


def normalised_median(budgets):
    """Each project's median share, scaled to sum to 1."""
    shares = median(budgets)
    return tuple(x / sum(shares) for x in shares) if any(shares) else centroid(budgets)


def euclidean_markets(budgets):
    """Independent markets. It is strategyproof under norm 1, and used under norm 2."""
    return independent_markets(budgets)


def majority_median(points):
    """The coordinate-wise median. It is strategyproof, and a coalition can still gain."""
    return median(points)


def chaired_dictator(points):
    """Random dictator for three, with 90% for agent 0. Only all three together can gain."""
    return dictators(points, [18, 1, 1])
