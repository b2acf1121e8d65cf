"""The one place where a deviation becomes an accusation."""

import time
from collections.abc import Callable, Sequence
from fractions import Fraction
from functools import cache

import numpy as np

from misreport.errors import DoesNotApply
from misreport.judge.numerical import Rounding
from misreport.judge.scope import Scope
from misreport.judge.statistical import FALSE_ALARM, Sampling
from misreport.judge.witness import Evidence, Witness
from misreport.mechanisms.base import Mechanism, Reading
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.failures import Failed
from misreport.model.numerals import intended, settled
from misreport.model.profiles import Deviation, Profile
from misreport.model.reals import Number, Real, Undecided, is_rounded, sign

_REPEATS = 200
_REPEATS_IF_SUSPECT = 20_000
_REPEAT_SECONDS = 2.0


class Judge:
    """`false_alarm` is this judge's share of the audit's chance of accusing a sound sampler."""

    def __init__(
        self, mechanism: Mechanism, scope: Scope, seed: int = 0, false_alarm: float = FALSE_ALARM
    ):
        self.mechanism, self.scope = mechanism, scope
        self.undecided = 0
        self.sampling = Sampling(mechanism, seed, false_alarm)
        self._readings: dict[Profile, Reading] = {}

    def confirm(self, deviation: Deviation) -> Witness | None:
        """The witness, if the deviation violates the property beyond doubt."""
        if not self.scope.admits(deviation, self.mechanism.space):
            return None
        try:
            if not self.mechanism.sampler:
                coalition = self.coalition(deviation)
                if coalition is None:
                    return None
                if self._is_repeatable(deviation):
                    return self._computed(deviation, coalition)
                self.mechanism.sampler = True
            return self._sampled(deviation)
        except (Undecided, OverflowError):
            self.undecided += 1
            return None

    def confirm_floats(
        self, truth: Sequence[float], reports: Sequence[float], counts: Sequence[int]
    ) -> Witness | None:
        """Try the simple fractions that the floats stand for, then the floats themselves."""
        given = dict(zip(truth, self.scope.truth or ()))
        tried = None
        for exact in (intended, Fraction):
            said = tuple(given[x] if x in given else exact(x) for x in reports)
            at = self.scope.truth or tuple(map(exact, truth))
            # Two true locations can be one float; an agent who keeps its float is truthful.
            said = tuple(a if x == y else s for a, s, x, y in zip(at, said, truth, reports))
            deviation = Deviation(at, said, tuple(counts))
            if deviation != tried and (witness := self.confirm(deviation)):
                return witness
            if self.mechanism.sampler:
                break
            tried = deviation
        return None

    def coalition(self, deviation: Deviation) -> tuple[int, ...] | None:
        """Who violates the property, taking the mechanism's lotteries at their word."""
        try:
            before, after = (
                self._read(deviation.true_profile),
                self._read(deviation.reported_profile),
            )
            rounding = (
                Rounding(self.mechanism, deviation, before, after)
                if before.rounded or after.rounded
                else None
            )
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

        allowance = self.mechanism.allowance()
        coalition = self.scope.property.coalition(
            deviation.liars,
            deviation.counts,
            self.scope.largest(deviation.n),
            gains=decided(
                rounding.gains if rounding else lambda at: sign(gain(at) - allowance) > 0
            ),
            ties=decided(rounding.ties if rounding else lambda at: sign(gain(at)) >= 0),
        )
        self.undecided += coalition is None and bool(unsettled)
        return coalition

    def _read(self, profile: Profile) -> Reading:
        if profile not in self._readings:
            if len(self._readings) > 16:
                self._readings.clear()
            self._readings[profile] = self.mechanism.read(profile)
        return self._readings[profile]

    def _cost(self, reading: Reading, at: Fraction) -> Number:
        return reading.lottery.expected_cost(at, self.mechanism.cost, self.mechanism.space)

    def _is_repeatable(self, deviation: Deviation) -> bool:
        """A function that only sometimes draws at random must not be judged on one draw."""
        mechanism = self.mechanism
        if not isinstance(mechanism, UserMechanism):
            return True
        repeats = _REPEATS_IF_SUSPECT if mechanism.caller.may_draw else _REPEATS
        deadline, chunk = time.monotonic() + _REPEAT_SECONDS, 2
        for profile in (deviation.true_profile, deviation.reported_profile):
            again = mechanism.read(profile).lottery.outcomes
            if repr(again) != repr(self._read(profile).lottery.outcomes):
                return False
        while repeats > 0 and time.monotonic() < deadline:
            for profile in (deviation.true_profile, deviation.reported_profile):
                if mechanism.varies(profile, chunk):
                    return False
            repeats, chunk = repeats - chunk, min(chunk * 4, max(2, repeats - chunk))
        return True

    def _computed(self, deviation: Deviation, coalition: tuple[int, ...]) -> Witness:
        readings = self._read(deviation.true_profile), self._read(deviation.reported_profile)
        before, after = (
            {at: self._cost(reading, at) for at in set(deviation.truth)} for reading in readings
        )
        gains = {at: before[at] - after[at] for at in before}
        costs = [*before.values(), *after.values()]
        if any(r.inexact for r in readings) or any(map(is_rounded, costs)):
            evidence = Evidence.NUMERICAL
            if any(reading.rounded for reading in readings):
                rounding = Rounding(self.mechanism, deviation, *readings)
                gains |= {
                    deviation.truth[i]: Fraction(0)
                    for i in coalition
                    if not rounding.gains(deviation.truth[i])
                }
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

    def _sampled(self, deviation: Deviation) -> Witness | None:
        found = self.sampling.test(deviation)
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
