"""Whether two outcomes, or two lotteries, are the same."""

import math
import zlib
from typing import Any

import numpy as np

from misreport.model.lotteries import Placement
from misreport.model.outcomes import Lotteries, accumulate
from misreport.model.own_outcome import OwnOutcome, is_number, plain
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.reals import Number

_WAVES = 6


def are_alike(space: Space | None, first: Placement, second: Placement, error: Number) -> bool:
    """Facilities in a `space` are compared as sets, and other outcomes part by part."""
    if first == second:
        return True
    if space is None:
        one, other = leaves(first), leaves(second)
        return len(one) == len(other) and all(map(_are_near, one, other, [error] * len(one)))
    if not (first and second and error):
        return {*map(space.wrap, first)} == {*map(space.wrap, second)}
    reach = error * math.prod(space.shape)
    return space.furthest(first, second) <= reach and space.furthest(second, first) <= reach


def leaves(value: Any) -> list[Any]:
    """The numbers and labels of a model's own outcome, in a fixed order."""
    if isinstance(value, dict):
        return [leaf for key in sorted(value) for leaf in (key, *leaves(value[key]))]
    if isinstance(value, tuple):
        return [leaf for part in value for leaf in leaves(part)]
    return leaves(plain(value.value)) if isinstance(value, OwnOutcome) else [value]


def _is_numeric(leaf: Any) -> bool:
    return isinstance(leaf, int) or is_number(leaf)


def _are_near(one: Any, other: Any, error: Number) -> bool:
    return abs(one - other) <= error if _is_numeric(one) and _is_numeric(other) else one == other


def fingerprints(profiles: Floats, rng: np.random.Generator, *batches: Lotteries) -> list[Floats]:
    """For each batch and profile, a few numbers near 1 that only equal lotteries are apt to share.

    Each is the expectation of a random wave, taken at the facility where it is highest. So the
    order of the outcomes, and the order and the repeats of the facilities, play no part.
    """
    scales = np.abs(profiles).reshape(len(profiles), -1).max(axis=1) + 1e-300
    seed, found = rng.integers(2**32), []
    for lotteries in batches:
        codes = _as_numbers(lotteries.facilities) / scales[lotteries.owners, None, None]
        waves = np.random.default_rng(seed).normal(0, 4, (1 + codes.shape[2], _WAVES))
        heights = np.cos(codes @ waves[1:] + waves[0])
        highest = np.where(np.isnan(heights), -1, heights).max(axis=1)
        found.append(np.zeros((len(profiles), _WAVES)))
        accumulate(found[-1], lotteries.owners, lotteries.probabilities, floats(highest))
    return found


def _as_numbers(facilities: Any) -> Floats:
    """Of the shape (outcomes, facilities, numbers)."""
    if facilities.dtype != object:
        return facilities.reshape(*facilities.shape[:2], -1)
    rows = [
        [float(x) if _is_numeric(x) else zlib.crc32(repr(x).encode()) / 2**32 for x in row]
        for row in (leaves(OwnOutcome(value)) for value in facilities)
    ]
    width = max(map(len, rows))
    return floats([[row + [0.0] * (width - len(row))] for row in rows])
