"""Judging a mechanism that computes in floats.

A gain counts only if it clears three hurdles: the rounding that the magnitudes allow, the noise
that the function is measured to have, and a jitter of the inputs that reshuffles every rounding.
"""

import math
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

import numpy as np

from misreport.mechanisms.base import Mechanism, Reading
from misreport.mechanisms.users.failures import Failed
from misreport.model.compiled import Floats
from misreport.model.costs import LINEAR
from misreport.model.lotteries import Lottery
from misreport.model.numerals import simplest_between
from misreport.model.profiles import Deviation
from misreport.model.reals import Undecided, sign, total

_EPSILON = Fraction(1, 2**52)
_JITTERS = 24
_NOISE_FACTOR = 32
_COARSEST_NOISE = 1e-2
"""Steps in the output that are larger than about a tenth of this, on inputs near 1, are design."""


@dataclass
class Rounding:
    mechanism: Mechanism
    deviation: Deviation
    before: Reading
    after: Reading

    def gains(self, at: Fraction) -> bool:
        """Whether the agent at this location gains by more than rounding can explain."""
        if not self._clears(at, self._blur) or not self._clears(at, self._blur + self._noise):
            return False
        if self._survives_jitter(at, keep_round=False):
            return True
        # A flaw on exact spacings or constants cannot survive a jitter. Round inputs add and
        # compare without error, so they may stay, if the gain also allows for dividing by a gap.
        amplified = self._blur * max(Fraction(1), self._magnitude / self._least_gap / 64)
        return self._clears(at, amplified) and self._survives_jitter(at, keep_round=True)

    def ties(self, at: Fraction) -> bool:
        """A tie is shown only on small whole numbers, where a real loss would be far from tiny."""
        before, after = (self._tidied(reading.lottery) for reading in (self.before, self.after))
        cost, space = self.mechanism.cost, self.mechanism.space
        gain = before.expected_cost(at, cost, space) - after.expected_cost(at, cost, space)
        if sign(gain) < 0:
            return False
        grain = Fraction(1, math.lcm(*(x.denominator for x in self._values)))
        grain *= math.gcd(*(int(x / grain) for x in self._values))
        plain = self._magnitude <= 256 * grain and Fraction(1, 256) <= grain <= 256
        if not plain or not all(map(_is_round, self._values)) or self._noise > 2**16 * self._blur:
            raise Undecided
        return True

    @cached_property
    def _values(self) -> list[Fraction]:
        return sorted({*self.deviation.truth, *self.deviation.reports})

    @cached_property
    def _least_gap(self) -> Fraction:
        return min(b - a for a, b in pairwise(self._values))

    @cached_property
    def _magnitude(self) -> Fraction:
        placed = (
            at for r in (self.before, self.after) for _, fs in r.lottery.outcomes for at in fs
        )
        ends = (self.mechanism.space.length,) if self.mechanism.space.circular else ()
        return max(map(abs, (*self._values, *placed, *ends)))

    @property
    def _relative(self) -> Fraction:
        return (256 + 16 * len(self.deviation.truth)) * _EPSILON

    @cached_property
    def _blur(self) -> Fraction:
        """How far rounding may have moved a facility."""
        return self._relative * self._magnitude

    def _clears(self, at: Fraction, blur: Fraction) -> bool:
        """Whether a gain remains with every facility and probability moved against it."""
        cost, space = self.mechanism.cost, self.mechanism.space

        def paid(reading: Reading, way: int) -> Fraction:
            slack = way * blur / self._magnitude if reading.rounded_probabilities else 0
            parts = []
            for p, facilities in reading.lottery.outcomes:
                distance = (
                    max(space.nearest(at, facilities) + way * blur, 0) if facilities else None
                )
                parts.append((p + slack) * (cost.unserved if distance is None else cost(distance)))
            return total(parts)

        return sign(paid(self.before, -1) - paid(self.after, 1)) > 0

    def _survives_jitter(self, at: Fraction, *, keep_round: bool) -> bool:
        space, rng = self.mechanism.space, np.random.default_rng(0)
        constants = {abs(x) for x in self.mechanism.landmarks}
        loose = [
            x
            for x in self._values
            if not (keep_round and (_is_round(x) or abs(float(x)) in constants))
        ]
        size = min(self._magnitude / 2**36, self._least_gap / 64)
        if loose and size < 8 * _EPSILON * max(map(abs, loose)):
            return False
        for _ in range(_JITTERS if loose else 0):
            moved = {x: Fraction(float(x + size * Fraction(rng.uniform(-1, 1)))) for x in loose}
            moved = {x: y for x, y in moved.items() if y in space}
            copy = self.deviation.moved(moved)
            try:
                readings = (
                    self.mechanism.read(copy.true_profile),
                    self.mechanism.read(copy.reported_profile),
                )
            except Failed:
                return False
            if not Rounding(self.mechanism, copy, *readings)._clears(moved.get(at, at), self._blur):
                return False
        return True

    def _tidied(self, lottery: Lottery) -> Lottery:
        """With 0.333… read as 1/3, so that equal expectations come out equal."""

        def tidy(number: Fraction, slack: Fraction) -> Fraction:
            simple = simplest_between(number - slack, number + slack)
            return simple if simple.denominator <= 10**4 else number

        return Lottery(
            (
                tidy(p, self._relative * p) if isinstance(p, Fraction) else p,
                [tidy(at, self._blur) for at in fs],
            )
            for p, fs in lottery.outcomes
        )

    @cached_property
    def _noise(self) -> Fraction:
        """Cancellation inside the function, such as (x + 1e9) − 1e9, cannot be seen from outside.

        It is measured instead, at the deviation's own scale and on inputs near 1.
        """
        rng, space = np.random.default_rng(0), self.mechanism.space
        profiles = np.array([self.deviation.truth, self.deviation.reports], float)
        # Break exact spacings, whose rounding would look like noise, but keep ties.
        values, places = np.unique(profiles, return_inverse=True)
        values = values + float(self._least_gap) * rng.uniform(-0.01, 0.01, len(values))
        profiles = space.project(values[places].reshape(2, -1))
        origin, unit = float(space.lo or 0), min(1.0, float(space.length))
        near_one = origin + unit * 0.99 * (profiles - profiles.min()) / max(
            np.ptp(profiles), 1e-300
        )
        return Fraction(
            _NOISE_FACTOR * max(self._roughness(p, rng) for p in (*profiles, *near_one))
        )

    def _roughness(self, profile: Floats, rng: np.random.Generator) -> float:
        """How far the outcome strays from a polynomial while the profile contracts a little."""
        space = self.mechanism.space
        scale = max(np.abs(profile).max(), min(1.0, float(space.length)) / 2**20)
        centres = space.project(np.array([-1.3, 1.1, 1.7]) * scale)
        starts, steps = rng.uniform(0.02, 0.3, (3, 1)), np.sort(rng.random(14))
        basis = np.polynomial.chebyshev.chebvander(2 * steps - 1, 6)
        counts = (
            None
            if max(self.deviation.counts) == 1
            else np.tile(np.array(self.deviation.counts, float), (3 * len(steps), 1))
        )
        width, least = _COARSEST_NOISE, math.inf
        # Noise stays when the path is shortened to a few of its steps; curvature does not.
        for _ in range(2):
            shares = (starts + width * steps)[:, :, None]
            rows = (profile + shares * (centres[:, None, None] - profile)).reshape(-1, len(profile))
            distances = self.mechanism.outcomes(rows, counts).expected_costs(rows, LINEAR, space)
            paths = np.nan_to_num(distances, posinf=0.0).reshape(3, len(steps), -1)
            paths = paths - paths[:, :1]
            rough = float(
                np.median(np.abs(paths - basis @ np.linalg.pinv(basis) @ paths).max(axis=(1, 2)))
            )
            least, width = min(least, rough), 100 * rough / scale
            if width >= _COARSEST_NOISE or rough * _NOISE_FACTOR < self._blur:
                break
        return least


def _is_round(number: Fraction) -> bool:
    """Few enough binary digits that sums, differences and products are exact in floats."""
    odd = number.numerator // max(1, number.numerator & -number.numerator)
    return number.denominator.bit_count() == 1 and odd.bit_length() <= 24
