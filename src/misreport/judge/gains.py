"""Which gains count, and which of those are tiny."""

import math
from contextlib import suppress
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.errors import BadInput
from misreport.io.numbers import is_clock, parse_number
from misreport.model.costs import Cost
from misreport.model.profiles import Deviation
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats

TINY = 1e-4
"""A gain is tiny if it is at most what this share of the problem's scale costs.

The tolerances that people write reach up to the 1e-5 of `np.isclose`, and a lie can earn a few
times its tolerance. The social cost would be no yardstick, since it is itself tiny where all agents
are a hair apart.
"""
LIE_DISCOUNT = 100
"""The scale is at least the length of the lie over this.

A weight of 1e-9 on a report pays any amount for a lie that is long enough. The length does not
count in full, since a flaw of design may need a far lie too.
"""
_MOST_TINY = 1e-3
"""Under a steep cost a hair's breadth is dear, but no more than this share is ever called tiny."""
_LARGEST_MIN_GAIN = 10**100
"""The limit on locations too. Sums of such numbers stay well within the range of a float."""


def parse_min_gain(given: Any) -> Fraction:
    """Exactly as it is written: 0.1 is a tenth."""
    with suppress(BadInput, ValueError):
        gain = parse_number(str(given))
        if 0 <= gain <= _LARGEST_MIN_GAIN and not is_clock(str(given)):
            return gain
    raise BadInput(
        f"min-gain must be a number from 0 to 1e100, such as 1e-6 or 1/100, but got {given!r}."
    )


def scales(cost: Cost, space: Space, truth: Floats, reports: Floats, *, given: bool) -> Floats:
    """The distance that a gain is measured against, for each row.

    It is the width of a profile that the user has `given`, or else the length of the space. Where
    there is none it grows with the locations, or scaling up would make any gain substantial.
    """
    each = tuple(range(1, truth.ndim))
    furthest = np.abs(truth).max(axis=each)
    scale = np.maximum(furthest, min(1.0, float(cost.unit)))
    if not space.has_coordinates:  # Its codes say nothing of distance.
        lies = floats(space.batch_distance(truth, reports).max(axis=1))
        return lies if space.discrete else np.full(len(truth), float(space.length))
    if space.length < math.inf:
        scale = np.full(len(truth), float(space.length))
    if given:
        # Agents who are a hair apart, for the size of their locations, set no scale of their own.
        width = np.ptp(truth, axis=1).reshape(len(truth), math.prod(space.shape)).max(axis=1)
        scale = np.where(width > 0, np.maximum(width, TINY * furthest), scale)
    return floats(np.maximum(scale, np.abs(reports - truth).max(axis=each) / LIE_DISCOUNT))


def tiny_gains(cost: Cost, space: Space, truth: Floats, reports: Floats, *, given: bool) -> Floats:
    """The largest gain that is tiny, for each row. Any larger one is substantial."""
    scale = np.minimum(scales(cost, space, truth, reports, given=given), cost.reach)
    with np.errstate(all="ignore"):
        whole, hair = cost.batch(scale), cost.batch(TINY * scale)
        return floats(np.nan_to_num(np.clip(hair, TINY * whole, _MOST_TINY * whole)))


def scale_of(cost: Cost, space: Space, deviation: Deviation, *, given: bool) -> float:
    return float(scales(cost, space, *_rows(space, deviation), given=given)[0])


def tiny_gain(cost: Cost, space: Space, deviation: Deviation, *, given: bool) -> Fraction:
    """For one deviation, as a short decimal that a verdict can state."""
    return Fraction(f"{tiny_gains(cost, space, *_rows(space, deviation), given=given)[0]:.12g}")


def _rows(space: Space, deviation: Deviation) -> tuple[Floats, Floats]:
    return space.encode(deviation.truth)[None], space.encode(deviation.reports)[None]
