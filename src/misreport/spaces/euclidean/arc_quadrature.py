"""The cost of a facility that moves on arcs, integrated in floats where no formula is known."""

import math
from typing import NamedTuple

import numpy as np
from numpy.typing import NDArray

from misreport.model.costs import Cost
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.euclidean.geometry import EuclideanGeometry

_NODES = np.linspace(0, 1, 9)
_COARSE = np.array([7, 0, 32, 0, 12, 0, 32, 0, 7]) / 90
_FINE = np.array([7, 32, 12, 32, 14, 32, 12, 32, 7]) / 180
"""Boole's rule on a cell, and on its halves. Nodes at both ends notice a bend anywhere in it."""
_PARTS, _MOST_SPLITS, _MOST_CELLS = 8, 15, 2**13
_AIM = 2.0**-42
"""A cell is split until its error is this share of the whole integral."""
_SAFETY = 100
"""The difference of the two rules only estimates an error, so it is multiplied by this."""
_LEAST_ERROR = 2.0**-32
"""No result claims to be nearer than this share of itself."""
_SLIP = 2.0**-48
"""Rounding misplaces the facility by less than this share of the numbers that place it."""
_SPEED = 2 * math.sqrt(2)
"""In any p-norm, the facility moves at most so many radii while the axes turn by one radian."""


class Circles(NamedTuple):
    """At the angle θ of the axes, the facility is at centre + spoke·exp(2iθ)."""

    centres: NDArray[np.complex128]
    spokes: NDArray[np.complex128]
    starts: Floats
    widths: Floats


def integrated(
    circles: Circles, points: Floats, cost: Cost, space: EuclideanGeometry
) -> tuple[float, float]:
    """The integral over θ of the largest cost among the points, and its error.

    A rule's nodes can miss what a cost does at a kink or near 0. In a cell that may hold such a
    distance, the error is all that a nondecreasing cost could vary by.
    """
    centres, spokes, starts, widths = circles
    size, kinks, value, error = np.abs(points).max(), floats(cost.kinks), 0.0, 0.0
    for splits in range(_MOST_SPLITS + 1):
        angles = starts[:, None] + widths[:, None] * _NODES
        places = centres[:, None] + spokes[:, None] * np.exp(2j * angles)
        codes = places.view(float).reshape(*angles.shape, 2)
        distances = np.zeros(angles.shape)
        for point in points:
            distances = np.maximum(distances, space.batch_distance(codes, point))
        slips = _SLIP * (np.abs(centres) + np.abs(spokes) + size)
        reach = _SPEED * np.abs(spokes) * widths * _NODES[1] / 2 + slips
        low, high = np.maximum(distances.min(axis=1) - reach, 0), distances.max(axis=1) + reach
        paid = _paid(cost, distances)
        values = widths * (paid @ _FINE)
        is_rough = (high > 4 * low) | (np.searchsorted(kinks, low) < kinks.searchsorted(high))
        errors = np.where(
            is_rough | (not cost.has_formula) | (splits == 0),
            widths * (_paid(cost, high) - _paid(cost, low)),
            _SAFETY * np.abs(values - widths * (paid @ _COARSE)),
        )
        if not np.isfinite(errors).all():
            raise OverflowError("a cost is past what floats can hold")
        is_open = errors > _AIM * (value + values.sum())
        if splits == _MOST_SPLITS or (splits and is_open.sum() * _PARTS > _MOST_CELLS):
            is_open[:] = False
        rounding = widths * ((_paid(cost, distances + slips[:, None]) - paid) @ _FINE)
        value += values[~is_open].sum()
        error += (errors + rounding)[~is_open].sum()
        if not is_open.any():
            break
        widths = widths[is_open] / _PARTS
        starts = (starts[is_open, None] + widths[:, None] * np.arange(_PARTS)).ravel()
        centres, spokes = centres[is_open].repeat(_PARTS), spokes[is_open].repeat(_PARTS)
        widths = widths.repeat(_PARTS)
    return float(value), float(error + _LEAST_ERROR * value)


def _paid(cost: Cost, distances: Floats) -> Floats:
    return cost.batch(distances.ravel()).reshape(distances.shape)
