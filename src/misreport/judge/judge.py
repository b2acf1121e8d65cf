"""The one place where a deviation becomes an accusation."""

import time
from collections.abc import Callable, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import cache, partial

import numpy as np

from misreport.errors import DoesNotApply
from misreport.judge.gains import tiny_gain
from misreport.judge.numerical import Rounding
from misreport.judge.scope import Scope
from misreport.judge.statistical import FALSE_ALARM, Sampling
from misreport.judge.witness import Evidence, Witness
from misreport.mechanisms.base import Mechanism, Reading
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.answers import as_rounded, has_floats
from misreport.mechanisms.users.failures import Failed
from misreport.mechanisms.users.readings import read_exactly, read_floats
from misreport.model.numerals import intended, settled
from misreport.model.profiles import Deviation, Profile
from misreport.model.reals import Number, Real, Undecided, is_rounded, sign

# How often a call is repeated to see whether its answer varies, and the most seconds for that.
_REPEATS = 200, 0.3
_REPEATS_IF_SUSPECT = 20_000, 1.0


class Judge:
    """`false_alarm` is this judge's share of the audit's chance of accusing a sound sampler."""

    def __init__(
        self, mechanism: Mechanism, scope: Scope, seed: int = 0, false_alarm: float = FALSE_ALARM
    ):
        self.mechanism, self.scope = mechanism, scope
        self.undecided = 0
        self.sampling = Sampling(mechanism, seed, false_alarm)
        self._readings: dict[Profile, Reading] = {}
        self._last: Rounding | None = None

    def confirm(self, deviation: Deviation, *, thorough: bool = True) -> Witness | None:
        """The witness, if the deviation violates the property beyond doubt.

        A search, with other nominees to try, is not `thorough`: it gives up on samples sooner.
        """
        deviation = deviation.regrouped() if self.scope.counts else deviation
        witness = self._confirm(deviation, thorough)
        if witness is None or self.scope.substantial:
            return witness
        tiny = self._tiny(deviation)
        is_tiny = witness.deciding_gain(self.scope.property) <= tiny
        return replace(witness, tiny_up_to=tiny) if is_tiny else witness

    def floor(self, deviation: Deviation) -> Fraction:
        """The gain that must be exceeded. Each reason to ignore a gain is enough by itself."""
        tiny = self._tiny(deviation) if self.scope.substantial else Fraction(0)
        return max(self.mechanism.allowance(), self.scope.min_gain, tiny)

    def _tiny(self, deviation: Deviation) -> Fraction:
        given = self.scope.truth is not None
        return tiny_gain(self.mechanism.cost, self.mechanism.space, deviation, given=given)

    def _confirm(self, deviation: Deviation, thorough: bool) -> Witness | None:
        mechanism = self.mechanism
        if not self.scope.admits(deviation, mechanism.space):
            return None
        try:
            if not mechanism.sampler:
                coalition = self.coalition(deviation)
                if coalition is None:
                    return None
                if not isinstance(mechanism, UserMechanism):
                    return self._computed(deviation, coalition)
                if not self._is_repeatable(mechanism, deviation):
                    mechanism.sampler = True
                elif not _tosses_coins(mechanism, deviation):
                    return self._computed(deviation, coalition)
            return self._sampled(deviation, thorough)
        except Failed:
            return None
        except (Undecided, OverflowError):
            self.undecided += 1
            return None

    def confirm_floats(
        self, truth: Sequence[float], reports: Sequence[float], counts: Sequence[int]
    ) -> Witness | None:
        """Try the simple fractions that the floats stand for, then the floats themselves."""
        fixed = self.scope.entries().locations if self.scope.counts else self.scope.truth
        given = dict(zip(truth, fixed or ()))
        tried = None
        for exact in (intended, Fraction):
            said = tuple(given[x] if x in given else exact(x) for x in reports)
            at = fixed or tuple(map(exact, truth))
            # Two true locations can be one float; an agent who keeps its float is truthful.
            said = tuple(a if x == y else s for a, s, x, y in zip(at, said, truth, reports))
            deviation = Deviation(at, said, tuple(counts))
            if deviation != tried and (witness := self.confirm(deviation, thorough=False)):
                return witness
            user = self.mechanism if isinstance(self.mechanism, UserMechanism) else None
            if user and (user.sampler or user.is_hurried):
                break
            tried = deviation
        return None

    def coalition(self, deviation: Deviation, *, glance: bool = False) -> tuple[int, ...] | None:
        """Who violates the property, taking the mechanism's lotteries at their word.

        A `glance` makes no further calls to test a gain in floats, and so proves nothing.
        """
        try:
            before, after = (
                self._read(deviation.true_profile),
                self._read(deviation.reported_profile),
            )
            rounding = self._rounding(deviation)
        except (Failed, DoesNotApply):
            return None
        except Undecided:
            self.undecided += 1
            return None
        unsettled: list[Fraction] = []

        def decided(test: Callable[[Fraction], bool]) -> Callable[[int], bool]:
            def of_agent(agent: int) -> bool:
                try:
                    return test(deviation.truth[agent])
                except Undecided:
                    unsettled.append(deviation.truth[agent])
                    return False

            return of_agent

        @cache
        def gain(at: Fraction) -> Number:
            return self._cost(before, at) - self._cost(after, at)

        floor = self.floor(deviation)

        def in_floats(tests: Rounding, at: Fraction) -> bool:
            return tests.is_large(at) if glance else tests.gains(at)

        def wins(at: Fraction) -> bool:
            return in_floats(raised, at) if raised else sign(gain(at) - floor) > 0

        def does_not_lose(at: Fraction) -> bool:
            if rounding is None:
                return sign(gain(at)) >= 0
            # A gain that is too small to count is still no loss.
            return bool(floor and in_floats(rounding, at)) or rounding.ties(at)

        raised = rounding and rounding.above(floor)
        coalition = self.scope.property.coalition(
            deviation.liars,
            deviation.counts,
            self.scope.largest(deviation.n),
            gains=decided(wins),
            ties=decided(does_not_lose),
        )
        self.undecided += coalition is None and bool(unsettled)
        return coalition

    def _read(self, profile: Profile) -> Reading:
        if profile not in self._readings:
            if len(self._readings) > 16:
                self._readings.clear()
            reading = self.mechanism.read(profile)
            self._readings[profile] = (
                as_rounded(reading.lottery) if has_floats(reading.lottery) else reading
            )
        return self._readings[profile]

    def _rounding(self, deviation: Deviation) -> Rounding | None:
        """None if both lotteries are exact. The last one is kept, with all that it has measured."""
        readings = self._read(deviation.true_profile), self._read(deviation.reported_profile)
        if not any(reading.inexact for reading in readings):
            return None
        if self._last is None or self._last.deviation != deviation:
            self._last = Rounding(self.mechanism, deviation, *readings)
        return self._last

    def _cost(self, reading: Reading, at: Fraction) -> Number:
        return reading.lottery.expected_cost(at, self.mechanism.cost, self.mechanism.space)

    def _is_repeatable(self, user: UserMechanism, deviation: Deviation) -> bool:
        """A function that only sometimes draws at random must not be judged on one draw."""
        profiles = deviation.true_profile, deviation.reported_profile
        for profile in profiles:
            first = self._read(profile)
            again = read_floats(user, profile) if first.inexact else read_exactly(user, profile)
            if repr(again.lottery) != repr(first.lottery):
                return False
        repeats, seconds = _REPEATS_IF_SUSPECT if user.caller.may_draw else _REPEATS
        deadline = min(time.monotonic() + seconds, user.deadline - 4 * user.pace)
        chunk = 2 if user.caller.may_draw or not user.is_hurried else 0
        while chunk >= 2:
            if any(user.varies(profile, chunk) for profile in profiles):
                return False
            repeats -= chunk
            left = (deadline - time.monotonic()) / max(2.5 * user.pace, 1e-9)
            chunk = int(min(4 * chunk, repeats, left, 2**20 // len(deviation.truth)))
        return True

    def _computed(self, deviation: Deviation, coalition: tuple[int, ...]) -> Witness:
        readings = self._read(deviation.true_profile), self._read(deviation.reported_profile)
        if rounding := self._rounding(deviation):
            readings = rounding.before, rounding.after
        before, after = (
            {at: self._cost(reading, at) for at in set(deviation.truth)} for reading in readings
        )
        gains = {at: before[at] - after[at] for at in before}
        costs = [*before.values(), *after.values()]
        if rounding or any(map(is_rounded, costs)):
            evidence = Evidence.NUMERICAL
            if rounding:
                members = {deviation.truth[i] for i in coalition}
                gains |= {at: Fraction(0) for at in members if not rounding.gains(at)}
        else:
            evidence = (
                Evidence.CERTIFIED
                if any(isinstance(cost, Real) for cost in costs)
                else Evidence.EXACT
            )
        exact = evidence is not Evidence.NUMERICAL
        columns = (
            tuple(settled(column[at], exact=exact) for at in deviation.truth)
            for column in (gains, before, after)
        )
        gained, truthful, lying = columns
        return Witness(
            deviation.truth,
            deviation.reports,
            deviation.counts,
            coalition,
            gained,
            truthful,
            lying,
            evidence,
        )

    def _sampled(self, deviation: Deviation, thorough: bool) -> Witness | None:
        found = self.sampling.test(deviation, thorough=thorough, floor=self.floor(deviation))
        if found is None:
            return None
        before, after, samples = found
        gains, truthful, lying = (
            tuple(settled(x, exact=False) for x in xs)
            for xs in np.array([before - after, before, after]).tolist()
        )
        return Witness(
            deviation.truth,
            deviation.reports,
            deviation.counts,
            deviation.liars,
            gains,
            truthful,
            lying,
            Evidence.STATISTICAL,
            samples,
        )


def _tosses_coins(user: UserMechanism, deviation: Deviation) -> bool:
    """Then a branch too rare to be seen may undo a tie or a tiny gain, so only samples count."""
    profiles = deviation.true_profile, deviation.reported_profile
    sources = user.caller.sources
    return user.caller.may_draw and any(
        sources.are_drawn_by(partial(user.repeated, profile, 1)) for profile in profiles
    )
