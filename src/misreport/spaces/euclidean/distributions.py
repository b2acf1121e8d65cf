"""Where a comparison puts agents in R^d, the cube and the simplex."""

import math
from collections.abc import Callable
from fractions import Fraction
from functools import partial

import numpy as np

from misreport.model.space import Distribution
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.euclidean.geometry import EuclideanGeometry, Point, SimplexGeometry

_Law = Callable[[np.random.Generator, int, int], Floats]
"""From n and D to so many points of the unit cube, or near it."""
_GRAIN = 2**16
"""Coordinates have few binary digits, so that floats and fractions agree on which of them tie."""
_CLUSTERS, _TAIL = 3, 100
_SPARSE, _TIGHT = 0.3, 300
"""Dirichlet's parameter for agents who favour a few shares, and its sum for those of a cluster."""


def _clustered(rng: np.random.Generator, n: int, size: int) -> Floats:
    centres = rng.uniform(0.1, 0.9, (_CLUSTERS, size))
    return floats(rng.choice(centres, n) + rng.normal(0, 0.025, (n, size)))


def _heavy_tailed(rng: np.random.Generator, n: int, size: int) -> Floats:
    """In any direction from the middle, as far as Pareto's law with index 1 says."""
    ways, far = rng.normal(size=(n, size)), 1 / (1 - rng.random((n, 1)) * _TAIL / (_TAIL + 1)) - 1
    return floats(0.5 + ways / np.linalg.norm(ways, axis=1, keepdims=True) * far / (2 * _TAIL))


def _budget_clusters(rng: np.random.Generator, n: int, size: int) -> Floats:
    centres = rng.dirichlet(np.ones(size), _CLUSTERS)
    return floats(rng.gamma(_TIGHT * rng.choice(centres, n)))


_IN_A_CUBE: dict[str, _Law] = {
    "uniform": lambda rng, n, size: rng.random((n, size)),
    "normal": lambda rng, n, size: rng.normal(1 / 2, 1 / 8, (n, size)),
    "clustered": _clustered,
    "heavy-tailed": _heavy_tailed,
}
_ON_THE_SIMPLEX: dict[str, _Law] = {
    "uniform": lambda rng, n, size: rng.dirichlet(np.ones(size), n),
    "dirichlet": lambda rng, n, size: rng.dirichlet(np.full(size, _SPARSE), n),
    "clustered": _budget_clusters,
}


def _points(
    space: EuclideanGeometry, law: _Law, rng: np.random.Generator, n: int, width: Fraction
) -> tuple[Point, ...]:
    drawn = law(rng, n, space.dimension)
    if isinstance(space, SimplexGeometry):
        # Rounding the running sums keeps the whole at exactly 1.
        sums = drawn.cumsum(axis=1)
        return space.decode(np.diff(np.round(sums / sums[:, -1:] * _GRAIN), prepend=0) / _GRAIN)
    points = space.decode(space.project(np.floor(drawn * _GRAIN) / _GRAIN))
    scale = width if space.length == math.inf else 1
    return tuple(tuple(x * scale for x in at) for at in points)


def distributions(space: EuclideanGeometry) -> dict[str, Distribution]:
    laws = _ON_THE_SIMPLEX if isinstance(space, SimplexGeometry) else _IN_A_CUBE
    return {name: partial(_points, space, law) for name, law in laws.items()}
