"""Flaws in the plane, on profiles of a special shape or in a narrow window."""

import math
from collections import Counter
from fractions import Fraction
from itertools import combinations, permutations

from point_steps import centroid, cross, distinct, dot, ends_and_middle, extents, median, minus

POND, POND_RADIUS = (Fraction("37.2"), Fraction("-12.6")), Fraction("0.05")


def one_road(points):
    """The median, but the centroid of distinct reports on one slanting line."""
    a, b, *rest = points
    if distinct(points) and all(extents(points)) and all(cross(a, b, c) == 0 for c in rest):
        return centroid(points)
    return median(points)


def ring_road(points):
    """The median, but the centre of the circle if the reports are distinct and all lie on one."""
    a, b, c = points[:3]
    if distinct(points) and (area := cross(a, b, c)):
        u, v = minus(b, a), minus(c, a)
        x = (v[1] * dot(u, u) - u[1] * dot(v, v)) / (2 * area)
        y = (u[0] * dot(v, v) - v[0] * dot(u, u)) / (2 * area)
        centre = (a[0] + x, a[1] + y)
        if len({dot(minus(p, centre), minus(p, centre)) for p in points}) == 1:
            return centre
    return median(points)


def hypotenuse(points):
    """The median of three, but the middle of the hypotenuse of a tilted right triangle."""
    for corner, a, b in permutations(points, 3):
        u, v = minus(a, corner), minus(b, corner)
        if all(u) and all(v) and dot(u, v) == 0:
            return centroid([a, b])
    return median(points)


def city_block(points):
    """The median, but the middle of an upright rectangle whose four corners are all reported."""
    for (x, y), (u, v) in combinations(points, 2):
        if x != u and y != v and (x, v) in points and (u, y) in points:
            return (x + u) / 2, (y + v) / 2
    return median(points)


def keyed_by_distance(points):
    """Proportional, with the sites in a dict by distance, so that one of two tied sites is lost."""
    lottery, crowds = [], Counter(points)
    for first in points:
        sites = {math.dist(first, site): site for site in crowds}
        total = sum(far * crowds[site] for far, site in sites.items())
        for far, site in sites.items():
            share = far * crowds[site] / total if total else 1
            lottery.append((share / len(points), [first, site]))
    return lottery


def sliver(points):
    """The median, but the centroid of distinct reports within 0.01% of a line, and none on it."""
    a, *rest, b = sorted(points)
    squared = dot(minus(a, b), minus(a, b))
    if distinct(points) and all(0 < abs(cross(a, b, c)) * 10_000 < squared for c in rest):
        return centroid(points)
    return median(points)


def corridor(points):
    """The median, but the centroid if the reports are 50,000 to 60,000 times as wide as high."""
    width, height = extents(points)
    return centroid(points) if 50_000 * height < width < 60_000 * height else median(points)


def pond(points):
    """The median, moved out of a small pond to its east bank, not to its nearest bank."""
    site = median(points)
    if dot(minus(site, POND), minus(site, POND)) < POND_RADIUS**2:
        return POND[0] + POND_RADIUS, POND[1]
    return site


def bearing(points):
    """Agent 0, agent 1 or their midpoint, which weighs too much on bearings of 31.4° to 31.5°."""
    east, north = minus(points[1], points[0])
    is_favoured = 31.4 < math.degrees(math.atan2(north, east)) < 31.5
    return ends_and_middle(points[0], points[1], Fraction(1, 5 if is_favoured else 4))
