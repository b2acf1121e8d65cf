"""The optima that have a formula. Each takes arrays of floats, or of fractions.

`points` has the shape (rows, sites, D) and `weights` (rows, sites). A weight of 0 is absent.
"""

from collections.abc import Callable
from typing import Any

import numpy as np

Formula = Callable[[Any, Any], Any]


def _ranked(points: Any, weights: Any) -> Callable[[Any], Any]:
    """From a rank for each row, counted from 1, to the value of that rank in each coordinate."""
    order = np.argsort(points, axis=1, kind="stable")
    values = np.take_along_axis(points, order, axis=1)
    reached = np.take_along_axis(weights[:, :, None], order, axis=1).cumsum(axis=1)

    def at(ranks: Any) -> Any:
        places = (reached >= ranks[:, None, None]).argmax(axis=1)
        return np.take_along_axis(values, places[:, None], axis=1)[:, 0]

    return at


def lower_medians(points: Any, weights: Any) -> Any:
    return _ranked(points, weights)((weights.sum(axis=1) + 1) // 2)


def box_middles(points: Any, weights: Any) -> Any:
    anyone = points[np.arange(len(points)), weights.argmax(axis=1), None]
    present = np.where(weights[:, :, None] > 0, points, anyone)
    return (present.min(axis=1) + present.max(axis=1)) / 2


def centroids(points: Any, weights: Any) -> Any:
    anyone = points[np.arange(len(points)), weights.argmax(axis=1)]
    moments = (weights[:, :, None] * (points - anyone[:, None])).sum(axis=1)
    return anyone + moments / weights.sum(axis=1, keepdims=True)


def diagonally(formula: Formula) -> Formula:
    """In the plane, the diagonals as axes turn the L1 norm into the L∞ norm, and back."""

    def turned(points: Any) -> Any:
        return np.stack([points[..., 0] + points[..., 1], points[..., 0] - points[..., 1]], axis=-1)

    return lambda points, weights: turned(formula(turned(points), weights)) / 2


def budget_medians(points: Any, weights: Any) -> Any:
    """The shares of least total L1 distance, and of several the most even.

    Every share is taken at one rank among the agents': the one at which their sum passes 1.
    """
    at, high = _ranked(points, weights), weights.sum(axis=1)
    low = np.ones_like(high)
    while (high - low > 1).any():
        middle = (low + high) // 2
        is_short = at(middle).sum(axis=1) <= 1
        low, high = np.where(is_short, middle, low), np.where(is_short, high, middle)
    least, most = at(low)[:, None], at(high)[:, None]
    levels = np.sort(np.concatenate([least, most], axis=2)).swapaxes(1, 2)
    shares, rows = np.minimum(np.maximum(levels, least), most), np.arange(len(points))
    sums = shares.sum(axis=2)
    step = np.clip((sums < 1).sum(axis=1), 1, sums.shape[1] - 1)
    below, rise = shares[rows, step - 1], shares[rows, step] - shares[rows, step - 1]
    missing, room = 1 - below.sum(axis=1, keepdims=True), rise.sum(axis=1, keepdims=True)
    return below + rise * missing / np.where(room > 0, room, 1)
