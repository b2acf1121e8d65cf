"""What a point pays a facility whose place in an interval has a Beta density, in floats.

Each function integrates the cost against the density that it is given. None knows which density
equalises which cost, so a wrong density shows in the result.
"""

import math
from fractions import Fraction
from functools import cache, lru_cache
from typing import NamedTuple

import numpy as np

from misreport.model.costs import Cost, Exponential, Power
from misreport.numeric.compiled import Floats, compiled, compiled_leaf
from misreport.spaces.line.sweeps.batch_laws import LISTING_ERROR


class Stretches(NamedTuple):
    """In an interval [0, length], the facility runs from `low` to `high` and serves `point`."""

    lengths: Floats
    lows: Floats
    highs: Floats
    points: Floats

    def take(self, chosen: np.ndarray) -> "Stretches":
        return Stretches(*(column[chosen] for column in self))


# The relative errors of the methods below, measured against ball arithmetic, with room to spare.
_ROUNDING_ERROR = 2.0**-45
_QUADRATURE_ERROR = 1e-7

_STEPS, _TABLE_STEPS = 12, 32
"""Nodes in each unit of the tanh-sinh rule's variable, in a search and for a table."""
_MOST_NODES = 2**16
"""This many are evaluated at once, which keeps them in the processor's cache."""

_OCTAVES, _PANELS, _TERMS = 48, 2, 15
"""A table holds points 2^±48 lengths from an end, with two polynomials for each octave."""


def integrals(cost: Cost, shape: Fraction, stretches: Stretches) -> Floats:
    """The part of the point's expected cost that each stretch contributes, under Beta(b, b)."""
    if isinstance(cost, Exponential) and shape == 1:
        return _exponential(float(cost.rate), *stretches)
    if not isinstance(cost, Power):
        return quadrature(cost, float(shape), stretches, _STEPS)
    values = _looked_up(float(cost.exponent), *_table(cost, shape), *stretches)
    if len(missing := np.flatnonzero(np.isnan(values))):
        values[missing] = quadrature(cost, float(shape), stretches.take(missing), _TABLE_STEPS)
    return values


def error(cost: Cost, shape: Fraction) -> float:
    """The relative error of `integrals`."""
    if not cost.has_formula:
        # Nothing tells where it has a kink or a jump, and there quadrature is coarse.
        return LISTING_ERROR
    return _ROUNDING_ERROR if is_quick(cost, shape) else _QUADRATURE_ERROR


def is_quick(cost: Cost, shape: Fraction) -> bool:
    """Whether a formula or a table does most of the work."""
    return isinstance(cost, Power) or (isinstance(cost, Exponential) and shape == 1)


def quadrature(cost: Cost, shape: float, stretches: Stretches, steps: int) -> Floats:
    """The tanh-sinh rule, between the places where the integrand is not smooth."""
    lengths, lows, highs, points = stretches
    kinks = [points + side * float(kink) for kink in cost.kinks for side in (-1, 1)]
    # A point just outside the interval bends the integrand as far inside it.
    marks = [lows, highs, lengths / 2, points, -points, 2 * lengths - points, *kinks]
    cuts = np.sort(np.clip(np.column_stack(marks), lows[:, None], highs[:, None]), axis=1)
    owners, places = np.nonzero(np.diff(cuts, axis=1) > 0)
    length, point = lengths[owners], points[owners]
    low, high = cuts[owners, places], cuts[owners, places + 1]
    # The density is symmetric, so a piece of the upper half is measured from the upper end.
    pieces = Stretches(
        length,
        *np.where(low < length / 2, [low, high, point], length - np.array([high, low, point])),
    )
    values, chunk = np.empty(len(owners)), _MOST_NODES // len(_rule(steps)[0])
    for start in range(0, len(owners), chunk):
        part = np.arange(start, min(start + chunk, len(owners)))
        values[part] = _lower_half(cost, shape, pieces.take(part), steps)
    totals = np.bincount(owners, values, len(lengths))
    # In an interval of no length, the facility stands at 0.
    return np.where(lengths > 0, totals, cost.batch(np.abs(points)))


def _lower_half(cost: Cost, shape: float, pieces: Stretches, steps: int) -> Floats:
    """Substituting s = t^shape removes the density's pole at 0."""
    nodes, weights = _rule(steps)
    length, low, high, point = (column[:, None] for column in pieces)
    with np.errstate(divide="ignore"):
        width = -np.expm1(shape * np.log(low / high))
        places = high * np.exp(np.log1p(-width * nodes) / shape)
    paid = cost.batch(np.abs(places - point)) * (1 - places / length) ** (shape - 1)
    scale = math.gamma(2 * shape) / (math.gamma(shape) * math.gamma(shape + 1))
    return scale * ((high / length) ** shape * width)[:, 0] * (paid * weights).sum(axis=1)


@cache
def _rule(steps: int) -> tuple[Floats, Floats]:
    """Nodes and weights on (0, 1). Further out than 3.25, the weights are below rounding."""
    variable = np.arange(-13 * steps // 4, 13 * steps // 4 + 1) / steps
    inner = np.pi / 2 * np.sinh(variable)
    weights = np.pi / 4 * np.cosh(variable) / np.cosh(inner) ** 2 / steps
    return 1 / (1 + np.exp(2 * inner)), weights


@lru_cache(maxsize=16)
def _table(cost: Power, shape: Fraction) -> tuple[float, Floats]:
    """What an end of [0, 1] pays, and Chebyshev series for what other points pay.

    A power cost scales with the interval, so one length serves for all. The rows are for points
    inside, by their distance from the nearer end, and then for points outside.
    """
    nodes = np.polynomial.chebyshev.chebpts1(_TERMS)
    mantissas = (1 + (np.arange(_PANELS)[:, None] + (1 + nodes) / 2) / _PANELS) / 2
    distances = np.multiply.outer(2.0 ** np.arange(1 - _OCTAVES, _OCTAVES + 1), mantissas)
    points = np.concatenate([[0.0], distances[:_OCTAVES].ravel(), -distances.ravel()])
    ones = np.ones(len(points))
    paid = quadrature(cost, float(shape), Stretches(ones, 0 * ones, ones, points), _TABLE_STEPS)
    series = np.polynomial.chebyshev.chebfit(nodes, paid[1:].reshape(-1, _TERMS).T, _TERMS - 1)
    return float(paid[0]), np.ascontiguousarray(series.T)


@compiled
def _looked_up(
    exponent: float,
    at_end: float,
    series: Floats,
    lengths: Floats,
    lows: Floats,
    highs: Floats,
    points: Floats,
) -> Floats:
    """NaN for what the table does not hold, such as a part of an interval."""
    values, length, scale = np.full(len(points), np.nan), np.nan, np.nan
    for i in range(len(points)):
        if lengths[i] != length:
            length = lengths[i]
            scale = length**exponent
        inside = min(points[i], length - points[i])
        if lows[i] > 0 or highs[i] < length:
            continue
        if inside == 0:
            values[i] = scale * at_end
        elif abs(inside) >= length * 2.0**_OCTAVES:
            # Seen from so far away, the interval is a point.
            values[i] = (length / 2 - inside) ** exponent
        elif abs(inside) >= length * 2.0**-_OCTAVES:
            mantissa, octave = math.frexp(abs(inside) / length)
            place = (2 * mantissa - 1) * _PANELS
            row = (min(octave, _OCTAVES) + _OCTAVES - 1 + _OCTAVES * (inside < 0)) * _PANELS
            row, x = row + int(place), 2 * (place - int(place)) - 1
            later, latest = 0.0, 0.0
            for term in range(_TERMS - 1, 0, -1):
                later, latest = series[row, term] - latest + 2 * x * later, later
            values[i] = scale * (series[row, 0] - latest + x * later)
    return values


@compiled_leaf
def _area(z: float) -> float:
    """The integral of 1 − exp(−d) from 0 to z. A series avoids cancellation for small z."""
    if z > 0.25:
        return z - 1 + math.exp(-z)
    series = 1.0
    for term in range(13, 2, -1):
        series = 1 - series * (z * (1 / term))
    return series * z * z / 2


@compiled
def _exponential(
    rate: float, lengths: Floats, lows: Floats, highs: Floats, points: Floats
) -> Floats:
    """Under the uniform density."""
    values = np.empty(len(points))
    for i in range(len(points)):
        before, after = rate * (points[i] - lows[i]), rate * (highs[i] - points[i])
        if min(before, after) >= 0 and lengths[i] > 0:
            values[i] = (_area(before) + _area(after)) / (rate * lengths[i])
            continue
        nearest, width = -math.expm1(min(before, after)), rate * (highs[i] - lows[i])
        area = nearest * width + (1 - nearest) * _area(width)
        values[i] = area / (rate * lengths[i]) if lengths[i] > 0 else nearest
    return values
