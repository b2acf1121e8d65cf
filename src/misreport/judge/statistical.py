"""Judging a mechanism that offers nothing but samples.

Each liar's gain is tested by betting on fresh draws: wealth is multiplied by 1 + stake·gain/bound.
Without a real gain that is a supermartingale, so by Ville's inequality it ever reaches 1/α with
probability at most α, whenever the test stops. No law is assumed, only a bound on one draw's cost.
"""

import math

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.model.compiled import Floats, floats
from misreport.model.profiles import Deviation, Profile

FALSE_ALARM = 1e-6
MOST_SAMPLES = 100_000
_PILOT = 200
_STAKES = 0.9 * 0.6 ** np.arange(12)


def share(index: int) -> float:
    """These sum to 1 over all indices, so any number of tests can split a false-alarm rate."""
    return 1 / ((index + 1) * (index + 2))


class Sampling:
    def __init__(self, mechanism: Mechanism, seed: int, false_alarm: float):
        self.mechanism, self.false_alarm = mechanism, false_alarm
        self.most_samples = MOST_SAMPLES
        self._seeds = np.random.default_rng([seed, 1])
        self._tests = 0

    def test(self, deviation: Deviation) -> tuple[Floats, Floats, int] | None:
        """Everyone's mean costs before and after, and the draws used, if every liar gains."""
        # All liars must pass, so each can be tested at the full level.
        target = -math.log(self.false_alarm * share(self._tests) / len(_STAKES))
        self._tests += 1
        liars = list(deviation.liars)
        pilot = np.vstack(self._draw(deviation, _PILOT))[:, liars]
        bounds, rounding = self._bounds(deviation, pilot)
        if not (bounds > 0).all():
            return None
        wealth, passed = np.zeros((len(_STAKES), len(liars))), np.zeros(len(liars), bool)
        sums, moments = np.zeros((2, len(deviation.truth))), np.zeros((2, len(liars)))
        drawn = 0
        while drawn < self.most_samples:
            chunk = min(max(drawn, _PILOT), 2000)
            before, after = self._draw(deviation, chunk)
            if np.isnan(before).any() or not (after[:, liars] <= bounds).all():
                return None
            gains = (np.minimum(before[:, liars], bounds) - after[:, liars]) / bounds - rounding
            wealth += np.log1p(_STAKES[:, None, None] * gains).sum(axis=1)
            passed |= wealth.max(axis=0) >= target
            drawn += chunk
            sums += [before.sum(axis=0), after.sum(axis=0)]
            if passed.all():
                return sums[0] / drawn, sums[1] / drawn, drawn
            moments += [gains.sum(axis=0), (gains**2).sum(axis=0)]
            mean, square = moments / drawn
            # Give up once even a hopeful estimate could not reach the target in time.
            needed = np.maximum(
                np.sqrt(2 * target * square / self.most_samples), target / self.most_samples
            )
            if (mean + 1.5 * np.sqrt(square / drawn) < needed).any():
                break
        return None

    def estimate(self, deviation: Deviation) -> float:
        """The least liar's gain as a share of its bound, on common draws. It proves nothing."""
        liars = list(deviation.liars)
        before, after = (
            self._costs(deviation, p, 5 * _PILOT, 0)[:, liars] for p in _profiles(deviation)
        )
        bounds, _ = self._bounds(deviation, np.vstack([before, after]))
        return float(((before - after).mean(axis=0) / bounds).min()) if (bounds > 0).all() else 0.0

    def _draw(self, deviation: Deviation, draws: int) -> list[Floats]:
        return [
            self._costs(deviation, p, draws, int(self._seeds.integers(2**32)))
            for p in _profiles(deviation)
        ]

    def _costs(self, deviation: Deviation, reports: Profile, draws: int, seed: int) -> Floats:
        mechanism = self.mechanism
        assert isinstance(mechanism, UserMechanism), "only a user's function can be a sampler"
        points = np.tile(floats(deviation.truth), (draws, 1))
        return mechanism.repeated(reports, draws, seed).expected_costs(
            points, mechanism.cost, mechanism.space
        )

    def _bounds(self, deviation: Deviation, pilot: Floats) -> tuple[Floats, float]:
        """The most that one draw can cost each liar, and the share of that put down to rounding.

        Facilities are taken to stay among the locations. If the pilot draws show otherwise, the
        bound is twice the worst of them. A later draw beyond the bound ends the test in acquittal.
        """
        cost, space = self.mechanism.cost, self.mechanism.space
        places = floats([*deviation.truth, *deviation.reports])
        at = places[list(deviation.liars)]
        furthest = (
            np.full(len(at), space.period / 2)
            if space.circular
            else np.abs(at[:, None] - places).max(axis=1)
        )
        usual, seen = cost.batch(furthest) * (1 + 1e-9), pilot.max(axis=0)
        blur = max(1e-6 * min(1.0, float(space.length)), 2.0**-36 * np.abs(places).max())
        if furthest.min() < 100 * blur or np.isnan(seen).any():
            return np.zeros(len(at)), 0.0
        return np.where(seen <= usual, usual, 2 * seen), blur / furthest.min()


def detectable(evaluations: int) -> float:
    """The gain, as a share of the bound, that is confirmed about half the time at the worst noise.

    A small budget cannot tell such a gain from luck, and so never sends it to be confirmed.
    """
    level = FALSE_ALARM * share(100) * share(10) / len(_STAKES)
    return min(1.0, math.sqrt(-math.log(level) / min(MOST_SAMPLES, max(1, evaluations / 10))))


def _profiles(deviation: Deviation) -> tuple[Profile, Profile]:
    return deviation.true_profile, deviation.reported_profile
