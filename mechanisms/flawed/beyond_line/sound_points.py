"""Strategyproof rules for points, written so that rounding invites a false accusation.

Each docstring says why no lie pays. claims.toml has the spaces and norms in which that holds.
"""

import math

import numpy as np
from point_steps import independent_markets, market_shares, median
from scipy.optimize import brentq, linprog, nnls


def _turn(angle):
    return np.array([[math.cos(angle), -math.sin(angle)], [math.sin(angle), math.cos(angle)]])


def numpy_median(points):
    """For odd n, a liar can only push each coordinate away from its own."""
    return np.median(points, axis=0)


def single_precision_median(points):
    """The median for odd n, in float32."""
    return np.median(np.array(points, np.float32), axis=0)


def standardised_median(points):
    """The median for odd n, which commutes with shifting and scaling each coordinate."""
    x = np.array(points, float)
    mean, deviation = x.mean(axis=0), x.std(axis=0) + 1
    return np.median((x - mean) / deviation, axis=0) * deviation + mean


def turned_by_a_radian(points):
    """The median for odd n in turned axes, which keep Euclidean distances."""
    return np.median(np.array(points, float) @ _turn(1), axis=0) @ _turn(-1)


def turned_as_complex(points):
    """The median in axes turned by the golden angle, which keep Euclidean distances."""
    turn = np.exp(1j * math.pi * (3 - math.sqrt(5)))
    turned = [complex(x, y) * turn for x, y in points]
    site = complex(*median([(z.real, z.imag) for z in turned])) / turn
    return site.real, site.imag


def reflected_median(points):
    """The median for odd n after a Householder reflection, which keeps Euclidean distances."""
    v = np.sqrt(np.arange(1, len(points[0]) + 1))
    mirror = np.eye(len(v)) - 2 * np.outer(v, v) / (v @ v)
    return np.median(np.array(points, float) @ mirror, axis=0) @ mirror


def diagonal_median(points):
    """The median in the diagonal axes of the plane, where the norms 1 and inf trade places."""
    u, v = median([((x + y) / math.sqrt(2), (x - y) / math.sqrt(2)) for x, y in points])
    return (u + v) / math.sqrt(2), (u - v) / math.sqrt(2)


def median_on_a_road(points):
    """The median of projections on a line, along which Euclidean costs are single-peaked."""
    way = np.array([math.cos(0.7), math.sin(0.7)])
    return np.sort(np.array(points, float) @ way)[len(points) // 2] * way


def weiszfeld_with_a_chair(points):
    """Agent 0 outweighs all the others, so it is the geometric median, and a dictator."""
    x, weights = np.array(points, float), np.ones(len(points))
    weights[0] = 20 * len(points)
    site = np.average(x, axis=0, weights=weights)
    for _ in range(40):
        far = np.linalg.norm(x - site, axis=1)
        if far.min() < 1e-100:
            # The iteration cannot leave a report, so it is started again from the best one.
            return min(x, key=lambda at: weights @ np.linalg.norm(x - at, axis=1))
        site = np.average(x, axis=0, weights=weights / far)
    return site


def least_taxicab_total(points):
    """For odd n, the only solution of this linear programme is the coordinate-wise median."""
    x = np.array(points, float)
    n, d = x.shape
    picks, slack = np.tile(np.eye(d), (n, 1)), np.eye(n * d)
    solved = linprog(
        np.r_[np.zeros(d), np.ones(2 * n * d)],
        A_eq=np.hstack([picks, slack, -slack]),
        b_eq=x.ravel(),
        bounds=[(0, 1)] * d + [(0, None)] * (2 * n * d),
    )
    return np.clip(solved.x[:d], 0, 1)


def nearest_in_a_wedge(points):
    """Agent 0 gets its nearest point of a fixed cone under norm 2, and nobody else has a say."""
    edges = np.array([[1, 0.3], [0.1, 1]])
    return edges @ nnls(edges, np.array(points[0], float))[0]


def vote_between_two(points):
    """A majority vote between two sites. Those who want the other site already vote for it."""
    a, b = (0.1, 0.2), (0.7, -0.6)
    return a if 2 * sum(math.dist(p, a) <= math.dist(p, b) for p in points) > len(points) else b


def favourite_of_a_hexagon(points):
    """A random agent gets the nearest of six fixed sites, so its report serves it best."""
    sites = [(math.cos(j * math.pi / 3), math.sin(j * math.pi / 3)) for j in range(6)]
    return [(1 / len(points), [min(sites, key=lambda s: math.dist(s, p))]) for p in points]


def centroid_or_dictator(points):
    """A lie of length d costs d/2n as dictator, and saves at most d/2n at the centroid."""
    x = np.array(points, float)
    return [(0.5, [x.mean(axis=0)]), *((0.5 / len(x), [point]) for point in x)]


def two_and_their_midpoint(points):
    """As for centroid or dictator. The two costs already sum to the least that they can."""
    a, b = np.array(points[:2], float)
    return [(0.25, [a]), (0.5, [a + (b - a) / 2]), (0.25, [b])]


def proportional(points, space):
    """Proportional with two facilities is strategyproof in every metric space."""
    lottery = []
    for first in points:
        far = np.array([float(space.distance(first, point)) for point in points])
        odds = far / far.sum() if far.any() else np.ones(len(far)) / len(far)
        lottery += [(odd / len(points), [first, point]) for odd, point in zip(odds, points)]
    return lottery


def chair_and_median(points):
    """Agent 0 pays nothing. The others cannot move its facility, nor bring the median nearer."""
    return [points[0], np.quantile(np.array(points[1:], float), 0.5, axis=0, method="lower")]


def clamped_prediction(points):
    """A fixed point, clamped to the bounding box, is a median with phantoms in each coordinate."""
    x = np.array(points, float)
    return np.clip(np.full(x.shape[1], 1 / 3), x.min(axis=0), x.max(axis=0))


def markets_in_floats(budgets):
    """Independent markets is a moving-phantom rule. Its shares are scaled to sum to 1 again."""
    shares = np.array(independent_markets([tuple(map(float, b)) for b in budgets]), float)
    return shares / shares.sum()


def markets_by_root_finding(budgets):
    """Independent markets again, with Brent's method for the phantoms' step."""
    x = [tuple(map(float, budget)) for budget in budgets]

    def excess(step):
        return sum(market_shares(x, step)) - 1

    step = brentq(excess, 0, 1, xtol=1e-15, maxiter=2000) if excess(1) > 0 else 1
    shares = np.array(market_shares(x, step), float)
    return shares / shares.sum()


def percentages(budgets):
    """Random dictator, with each budget turned into percentages and scaled back."""
    x = np.array(budgets, float) * 100
    return [(1 / len(x), [row / row.sum()]) for row in x]


def sampled_rotation(points, rng):
    """The median for odd n in axes that are drawn without a look at the reports."""
    angle = rng.uniform(0, math.tau)
    return np.median(np.array(points, float) @ _turn(angle), axis=0) @ _turn(-angle)


def sampled_centroid(points, rng):
    """One draw of centroid or dictator."""
    x = np.array(points, float)
    return x.mean(axis=0) if rng.random() < 0.5 else x[rng.integers(len(x))]
