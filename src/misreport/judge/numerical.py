"""Judging a mechanism that computes in floats.

A gain must exceed the rounding that the magnitudes allow. If no operation rounded, that settles it.
Otherwise it must also outlast other directions of rounding and a jitter of the inputs, which undo a
flipped branch, and exceed the noise that the function is measured to have.
"""

import copy
import math
from fractions import Fraction
from functools import cached_property
from itertools import pairwise

from misreport.judge import roughness
from misreport.judge.variants import EPSILON, Variant, is_round, jittered
from misreport.mechanisms.base import Mechanism, Reading
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.answers import UserReading, as_rounded
from misreport.mechanisms.users.arithmetic import Direction
from misreport.mechanisms.users.failures import Failed
from misreport.mechanisms.users.readings import read_floats
from misreport.model.lotteries import Lottery
from misreport.model.numerals import intended, simplest_between
from misreport.model.profiles import Deviation, Profile
from misreport.model.reals import Number, Undecided, sign, total

_JITTERS = 24
_JITTERS_IF_HURRIED = 4
_SPREAD_FACTOR = 4
_NOISE_FACTOR = 32
_GUARDS = 5e-11
"""A constant below this, as in `gap + 1e-12`, is there to absorb rounding, and counts as such."""
_BEYOND_NOISE = Fraction(1, 256)
"""No noise that can be measured is this large a share of the locations, or of 1."""

_Pair = tuple[UserReading, UserReading]


class Rounding:
    """Raises Failed if the function has no answer in floats."""

    def __init__(self, mechanism: Mechanism, deviation: Deviation, before: Reading, after: Reading):
        self.mechanism, self.deviation = mechanism, deviation
        self._user = mechanism if isinstance(mechanism, UserMechanism) else None
        # Rounding the reports of only one of the two profiles would be a lie by everyone.
        self.before, self.after = (
            reading
            if isinstance(reading, UserReading) and reading.from_floats
            else self._read(profile, Direction.NEAREST)
            for reading, profile in zip((before, after), _profiles(deviation))
        )
        self._pair = self.before, self.after
        self._variants: dict[object, _Pair | None] = {}
        self._measured: list[Fraction] = []
        self._gains: dict[Fraction, bool] = {}
        self._floor = Fraction(0)

    def above(self, floor: Fraction) -> "Rounding":
        """One that puts only the part of a gain above `floor` to the tests. Calls are shared."""
        if not floor:
            return self
        raised = copy.copy(self)
        raised._floor, raised._gains = floor, {}
        return raised

    def gains(self, at: Fraction) -> bool:
        """Whether the agent at this location gains by more than rounding can explain."""
        if at not in self._gains:
            self._gains[at] = self._decide(at)
        return self._gains[at]

    def is_large(self, at: Fraction) -> bool:
        """Whether the gain is beyond any noise. It may still be a branch that rounding flipped."""
        unit = min(Fraction(1), self.mechanism.space.length)
        return self._clears(self._pair, at, _BEYOND_NOISE * max(self._magnitude, unit))

    def _decide(self, at: Fraction) -> bool:
        if not self._clears(self._pair, at, self._blur):
            return False
        if self._lossless:
            return True
        is_large = self.is_large(at)
        if not is_large and not self._can_measure_noise():
            raise Undecided
        if not (self._is_steady(at) and self._outlasts_jitter(at)):
            return False
        return is_large or self._is_above_noise(at)

    def ties(self, at: Fraction) -> bool:
        """Without rounding, or on small whole numbers, where a real loss would be far from tiny."""
        chances = (p for reading in self._pair for p, _ in reading.lottery.outcomes)
        held = all(float(x) == x for x in self._values)
        if self._lossless and held and all(256 % p.denominator == 0 for p in chances):
            return sign(self._paid(self.before, at) - self._paid(self.after, at)) >= 0
        way = self._tidy_sign(self._pair, at)
        if way < 0:
            return False
        grain = Fraction(1, math.lcm(*(x.denominator for x in self._values)))
        grain *= math.gcd(*(int(x / grain) for x in self._values))
        plain = self._magnitude <= 256 * grain and Fraction(1, 256) <= grain <= 256
        # A gain that `gains` has refused is rounding's doing, and may hide a loss.
        if way > 0 or not plain or not all(map(is_round, self._values)):
            raise Undecided
        if not self._lossless:
            for turn in range(self._jitters // 2):
                pair = self._on(Variant(self.deviation, Direction.SHUFFLED), turn)
                if pair is None or self._tidy_sign(pair, at):
                    raise Undecided
            if not self._can_measure_noise() or self._noise > 2**16 * self._blur:
                raise Undecided
        return True

    @property
    def _lossless(self) -> bool:
        return self.before.lossless and self.after.lossless

    @property
    def _jitters(self) -> int:
        return _JITTERS_IF_HURRIED if self._user and self._user.is_hurried else _JITTERS

    @cached_property
    def _values(self) -> list[Fraction]:
        return sorted({*self.deviation.truth, *self.deviation.reports})

    @cached_property
    def _placed(self) -> list[Fraction]:
        return [at for r in self._pair for _, fs in r.lottery.outcomes for at in fs]

    @cached_property
    def _magnitude(self) -> Fraction:
        ends = (self.mechanism.space.length,) if self.mechanism.space.circular else ()
        return max(map(abs, (*self._values, *self._placed, *ends)))

    @property
    def _relative(self) -> Fraction:
        return (256 + 16 * len(self.deviation.truth)) * EPSILON

    @cached_property
    def _blur(self) -> Fraction:
        """How far rounding, or the function's own guard against it, may have moved a facility."""
        guard = max((abs(x) for x in self.mechanism.landmarks if abs(x) < _GUARDS), default=0)
        guarded = 4 * Fraction(guard) * max(Fraction(1), self._magnitude)
        return self._relative * self._magnitude + guarded

    @property
    def _noise(self) -> Fraction:
        if not self._measured:
            negligible = float(self._blur) / _NOISE_FACTOR
            rough = roughness.roughness(self.mechanism, self.deviation, negligible)
            self._measured.append(_NOISE_FACTOR * Fraction(rough))
        return self._measured[0]

    def _can_measure_noise(self) -> bool:
        user = self._user
        return not user or (not user.caller.is_coarse and user.affordable() >= roughness.CALLS)

    def _read(self, profile: Profile, direction: Direction) -> UserReading:
        if self._user:
            return read_floats(self._user, profile, direction)
        held = Profile(tuple(Fraction(float(at)) for at in profile), profile.counts)
        return as_rounded(self.mechanism.lottery(held))

    def _on(self, variant: Variant, turn: int = 0) -> _Pair | None:
        """The two readings, or None if the function fails there."""
        direction = variant.direction
        # Rounding up never reaches 0, which would hide a rule's own test for a vanished weight.
        vanished = any(reading.underflowed for reading in self._pair)
        if vanished and self._user and not self._user.caller.may_magnify_underflow:
            direction = direction if direction is Direction.NEAREST else Direction.DOWN
        key = variant.deviation, direction, turn
        if key not in self._variants:
            try:
                before, after = (self._read(p, direction) for p in _profiles(variant.deviation))
                self._variants[key] = before, after
            except Failed:
                self._variants[key] = None
        return self._variants[key]

    def _paid(self, reading: Reading, at: Fraction) -> Number:
        return reading.lottery.expected_cost(at, self.mechanism.cost, self.mechanism.space)

    def _clears(self, pair: _Pair, at: Fraction, blur: Fraction) -> bool:
        """Whether a gain remains with every facility and probability moved against it."""
        cost, space = self.mechanism.cost, self.mechanism.space

        def paid(reading: UserReading, way: int) -> Number:
            doubt = blur / self._magnitude + reading.chance_error
            slack, parts = way * doubt * reading.rounded_probabilities, []
            for p, places in reading.lottery.outcomes:
                distance = max(space.nearest(at, places) + way * blur, 0) if places else None
                each: Number = cost.unserved if distance is None else cost(distance)
                parts.append(max(p + slack, 0) * each)
            return total(parts)

        return sign(paid(pair[0], -1) - paid(pair[1], 1) - self._floor) > 0

    def _is_steady(self, at: Fraction) -> bool:
        """Whether the gain is several times what rounding up or down does to either cost."""
        before, after = (self._paid(reading, at) for reading in self._pair)
        gain = float(before - after - self._floor)
        for direction in (Direction.DOWN, Direction.UP):
            if pair := self._on(Variant(self.deviation, direction)):
                moves = (self._paid(r, at) - usual for r, usual in zip(pair, (before, after)))
                if _SPREAD_FACTOR * sum(abs(float(x)) for x in moves) >= gain:
                    return False
        return True

    def _outlasts_jitter(self, at: Fraction) -> bool:
        if self._outlasts(at, keep_round=False):
            return True
        # With round inputs left in place, the gain must also allow for dividing by a gap.
        least = min(b - a for a, b in pairwise(self._values))
        amplified = self._blur * max(Fraction(1), self._magnitude / least / 64)
        return self._clears(self._pair, at, amplified) and self._outlasts(at, keep_round=True)

    def _outlasts(self, at: Fraction, *, keep_round: bool) -> bool:
        agent, count, failed = self.deviation.truth.index(at), self._jitters, 0
        variants = jittered(self.mechanism, self.deviation, count, keep_round=keep_round)
        for turn, variant in enumerate(variants):
            if variant is None:
                return False
            pair = self._on(variant, turn)
            failed += pair is None
            if pair and not self._clears(pair, variant.deviation.truth[agent], self._blur):
                return False
        return failed <= count // 4

    def _is_above_noise(self, at: Fraction) -> bool:
        if self._is_on_decimal_grid() and self._clears(self._pair, at, Fraction(1, 10**7)):
            return True
        return self._clears(self._pair, at, self._blur + self._noise)

    def _is_on_decimal_grid(self) -> bool:
        """Steps of 0.001 are as rough as noise, but binary rounding does not land on them."""
        chances = [p for r in self._pair for p, _ in r.lottery.outcomes]
        return (
            self._magnitude <= 1000
            and all(10**6 % intended(float(at)).denominator == 0 for at in self._placed)
            and all(intended(float(p)).denominator <= 10**4 for p in chances)
        )

    def _tidy_sign(self, pair: _Pair, at: Fraction) -> int:
        """The sign of the gain with 0.333… read as 1/3, so that equal costs come out equal."""

        def tidy(number: Fraction, slack: Fraction) -> Fraction:
            simple = simplest_between(number - slack, number + slack)
            return simple if simple.denominator <= 10**4 else number

        before, after = (
            Lottery(
                (tidy(p, self._relative * p), [tidy(x, self._blur) for x in places])
                for p, places in reading.lottery.outcomes
            ).expected_cost(at, self.mechanism.cost, self.mechanism.space)
            for reading in pair
        )
        return sign(before - after)


def _profiles(deviation: Deviation) -> tuple[Profile, Profile]:
    return deviation.true_profile, deviation.reported_profile
