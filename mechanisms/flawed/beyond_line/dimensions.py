"""Flaws in more than two dimensions: anywhere, in the cube, and on the simplex."""

from fractions import Fraction
from itertools import combinations

from graph_steps import dictators
from point_steps import centroid, distinct, dot, extents, independent_markets, median, minus

SMALLEST_GRANT = Fraction(1, 100)


def eighth_coordinate(points):
    """The median in ten dimensions, whose eighth coordinate is rounded up from (2.53, 2.59)."""
    site = list(median(points))
    if Fraction("2.53") < site[7] < Fraction("2.59"):
        site[7] = Fraction("2.59")
    return tuple(site)


def central_agent(points):
    """The median, but the centroid if no coordinate is shared and one report is the median."""
    site = median(points)
    return centroid(points) if site in points and all(map(distinct, zip(*points))) else site


def one_slope(points):
    """The median of four in space, but their centroid if they span a plane that is tilted."""
    u, v, w = (minus(point, points[0]) for point in points[1:4])
    normal = [u[i - 2] * v[i - 1] - u[i - 1] * v[i - 2] for i in range(3)]
    if distinct(points) and all(normal) and dot(normal, w) == 0:
        return centroid(points)
    return median(points)


def cubic_box(points):
    """The median, but the centre of a bounding box with equal sides and no report in a corner."""
    ends = [(min(column), max(column)) for column in zip(*points)]
    in_corner = any(all(x in pair for x, pair in zip(point, ends)) for point in points)
    if len(set(extents(points))) == 1 and not in_corner:
        return tuple((low + high) / 2 for low, high in ends)
    return median(points)


def opposite_corners(points):
    """The median in the cube, but its centre if two opposite corners are reported."""
    for a, b in combinations(points, 2):
        if all(abs(x - y) == 1 for x, y in zip(a, b)):
            return (Fraction(1, 2),) * len(a)
    return median(points)


def referendums(points):
    """A majority vote between 0 and 1 on each coordinate. On the last, a yes starts at 0.502."""
    bars = [Fraction(1, 2)] * (len(points[0]) - 1) + [Fraction("0.502")]
    return tuple(int(x > bar) for x, bar in zip(median(points), bars))


def counted_twice(points):
    """The median in the cube. A report with second coordinate 0 and fourth 1 counts twice."""
    return median(points + [point for point in points if point[1] == 0 and point[3] == 1])


def dropped_project(budgets):
    """Independent markets, but the mean if all leave out one project and fund every other."""
    unfunded = {tuple(j for j, share in enumerate(budget) if share == 0) for budget in budgets}
    if len(unfunded) == 1 and len(unfunded.pop()) == 1:
        return centroid(budgets)
    return independent_markets(budgets)


def no_small_grants(budgets):
    """Random dictator on the simplex. A last share below 1% goes to the first project."""

    def tidied(budget):
        first, *others, last = budget
        return (first + last, *others, 0) if last < SMALLEST_GRANT else budget

    return dictators([tidied(budget) for budget in budgets])
