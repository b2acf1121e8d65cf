"""The shapes of true profiles, at a size of about 16. Each takes the array shape (count, n, D)."""

import math
from collections.abc import Callable
from functools import cache

import numpy as np

from misreport.numeric.compiled import Floats, floats

Size = tuple[int, int, int]
_SPANS = (2, 3, 4, 4, 6, 8, 8, 10, 12, 16, 24, 100)
_SQUARED_RADII = (1, 2, 5, 25, 25, 25, 50, 65, 169, 325, 625, 4225)
"""Circles with many whole points."""
_MOST_RELATED = 12
"""Only so many agents of a profile are derived from the others, one after another."""


def whole(rng: np.random.Generator, size: Size) -> Floats:
    return np.floor(rng.random(size) * (rng.choice(_SPANS, (size[0], 1, 1)) + 1))


def uniform(rng: np.random.Generator, size: Size) -> Floats:
    return np.floor(rng.random(size) * 2**16) / 2**12


def _either(rng: np.random.Generator, size: Size) -> Floats:
    return (whole if rng.random() < 0.5 else uniform)(rng, size)


def _vectors(rng: np.random.Generator, count: int, dimension: int) -> Floats:
    """One short whole vector for each profile. None is 0."""
    vectors = rng.integers(-3, 4, (count, 1, dimension)).astype(float)
    vectors[:, :, 0] += ~vectors.any(axis=2)
    return vectors


def _one_astray(rng: np.random.Generator, points: Floats) -> Floats:
    """In half of the profiles, one agent is a step or a hair away from the pattern."""
    count, n, dimension = points.shape
    steps = 2.0 ** -rng.choice([0, 0, 0, 1, 2, 6, 14], count) * (rng.random(count) < 0.5)
    points[:, rng.integers(n)] += _vectors(rng, count, dimension)[:, 0] * steps[:, None]
    return points


def collinear(rng: np.random.Generator, size: Size) -> Floats:
    count, n, dimension = size
    along = _either(rng, (count, n, 1)) if rng.random() < 0.8 else np.arange(n)[:, None]
    points = whole(rng, (count, 1, dimension)) + along * _vectors(rng, count, dimension)
    return _one_astray(rng, points)


@cache
def _circle(squared_radius: int) -> Floats:
    radius = math.isqrt(squared_radius)
    x, y = np.mgrid[-radius : radius + 1, -radius : radius + 1]
    return floats(np.argwhere(x * x + y * y == squared_radius) - radius)


def concyclic(rng: np.random.Generator, size: Size) -> Floats:
    """Equally far from a centre, on which an agent may stand. Two may be opposite each other."""
    count, n, dimension = size
    points = np.zeros(size)
    if dimension > 1 and rng.random() < 0.6:
        circle = _circle(int(rng.choice(_SQUARED_RADII)))
        points[:, :, rng.permutation(dimension)[:2]] = rng.choice(circle, (count, n))
    else:  # One vector with its coordinates mirrored and swapped has one length in every norm.
        radius = np.broadcast_to(whole(rng, (count, 1, dimension)), size)
        points += rng.permuted(radius, axis=2) * rng.choice([-1, 1], size)
    if n > 2:
        opposite, central = rng.random((2, count)) < 1 / 3
        points[opposite, 1], points[central, 2] = -points[opposite, 0], 0
    return _one_astray(rng, points) if rng.random() < 0.3 else points


def turned(rng: np.random.Generator, vectors: Floats) -> Floats:
    """By a right angle, in pairs of axes. An axis that is left over is dropped."""
    axes, found = rng.permutation(vectors.shape[-1]), np.zeros_like(vectors)
    first, second = axes[: len(axes) // 2 * 2].reshape(-1, 2).T
    found[..., first], found[..., second] = -vectors[..., second], vectors[..., first]
    return found


def related(rng: np.random.Generator, size: Size) -> Floats:
    """Midpoints, reflections, parallelograms, right angles, squares and isosceles triangles."""
    count, n, _ = size
    points = _either(rng, size)
    for i in range(2, min(n, _MOST_RELATED)):
        a, b, c = (points[:, j] for j in np.resize(rng.permutation(i), 3))
        side, height = turned(rng, b - a), rng.integers(-8, 9, (count, 1)) / 4
        options = (points[:, i], (a + b) / 2, 2 * a - b, a + b - c, a + side, a + side * height)
        points[:, i] = (*options, (a + b) / 2 + side * height)[rng.integers(len(options) + 1)]
    return points


def rectangular(rng: np.random.Generator, size: Size) -> Floats:
    """A small grid in turned axes, which is full of right angles and equal distances."""
    count, n, dimension = size
    across = _vectors(rng, count, dimension)
    up = turned(rng, across) * rng.choice([1, 1, 2, 3, 0.5, 1.25], (count, 1, 1))
    x, y = rng.integers(rng.integers(2, 5), size=(2, count, n, 1))
    return x * across + y * up


def shared(rng: np.random.Generator, size: Size) -> Floats:
    """Each axis has only a few values, which agents combine freely. Axes may share them too."""
    count, n, dimension = size
    values = int(rng.integers(2, max(3, n)))
    drawn = _either(rng, (count, values, dimension if rng.random() < 0.7 else 1))
    drawn = np.broadcast_to(drawn, (count, values, dimension))
    return np.take_along_axis(drawn, rng.integers(values, size=size), axis=1)


def clustered(rng: np.random.Generator, size: Size) -> Floats:
    count, n, dimension = size
    sites = _either(rng, (count, int(rng.integers(2, 5)), dimension))
    # One site often has most of the agents.
    homes = rng.integers(sites.shape[1], size=(count, n)) * (rng.random((count, n)) > rng.random())
    homes[:, : sites.shape[1]] = np.arange(min(n, sites.shape[1]))
    width = 2.0 ** -rng.integers(3, 22, (count, 1, 1)) * (rng.random((count, 1, 1)) < 0.7)
    return sites[np.arange(count)[:, None], homes] + width * (uniform(rng, size) - 8)


def thin(rng: np.random.Generator, size: Size) -> Floats:
    """Squeezed along some axes, and then often sheared, so that it lies askew."""
    count, _, dimension = size
    points = _either(rng, size) * 2.0 ** -rng.integers(1, 6 * rng.integers(1, 5), (count, 1, 1))
    long = _vectors(rng, count, dimension)
    if rng.random() < 0.5:
        long = np.eye(dimension)[rng.integers(dimension, size=(count, 1))]
    return points + _either(rng, (*size[:2], 1)) * long


def uneven(rng: np.random.Generator, size: Size) -> Floats:
    """Agents at very different distances from one place."""
    octaves = rng.integers(rng.choice([4, 8, 16, 32]), size=(*size[:2], 1))
    return (uniform(rng, size) - 8) * 2.0**-octaves * (rng.random((*size[:2], 1)) < 0.9)


def regular(rng: np.random.Generator, size: Size) -> Floats:
    """The corners of a regular polygon, to within rounding, or those of a regular simplex."""
    count, n, dimension = size
    if dimension == 1 or (dimension > 2 and rng.random() < 0.5):
        return _one_astray(
            rng, np.tile(4 * np.eye(dimension)[np.arange(n) % dimension], (count, 1, 1))
        )
    corners = max(3, n - int(rng.integers(-2, 2)))
    start = rng.choice([0, 0, 1 / 8, 1 / 4, rng.random()], (count, 1))
    angles, points = 2 * np.pi * (start + np.arange(n) / corners), np.zeros(size)
    points[:, :, :2] = np.round(np.stack([np.cos(angles), np.sin(angles)], axis=2) * 2**44) / 2**41
    points[:, corners:] *= rng.integers(2)
    return _one_astray(rng, points)


SHAPES: dict[str, Callable[[np.random.Generator, Size], Floats]] = {
    "uniform": uniform,
    "whole numbers": whole,
    "collinear": collinear,
    "concyclic": concyclic,
    "related": related,
    "right angles": rectangular,
    "shared coordinates": shared,
    "clusters": clustered,
    "thin": thin,
    "uneven": uneven,
    "regular": regular,
}
