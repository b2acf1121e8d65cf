"""Choosing which of the deviations that look profitable in floats are worth the judge's time."""

import time
from collections.abc import Callable

import numpy as np

from misreport.attacks.floors import Floors
from misreport.judge.judge import Judge
from misreport.judge.pairs import Pairs
from misreport.judge.statistical import growth, shares
from misreport.judge.witness import Witness
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.model.compiled import Floats

Nominee = tuple[Floats, Floats, Floats]
"""Truth, reports and counts."""

_FREE_REJECTIONS = 3
_NANOSECONDS_A_REJECTION = 5e6
_MOST_RUNNERS = 24
_HEATS = ((24, 8), (72, 3), (240, 1))
"""The paired draws for each of a sampler's nominees, and how many of them go on."""
_SLOWEST_GROWTH = 1e-3


class Nominations:
    """Rounding can nominate without end, so the judge's refusals are rationed by the work done.

    What does not fit the ration waits, best first, and the task's last act is to hear the best.
    """

    def __init__(self, judge: Judge, rng: np.random.Generator):
        self.judge, self.rng = judge, rng
        self.witnesses: list[Witness] = []
        self.found_at = 0.0
        self._waiting: list[tuple[float, Nominee]] = []
        self._heard: set[bytes] = set()
        self._user = judge.mechanism if isinstance(judge.mechanism, UserMechanism) else None
        self._draws_spent = 0

    def offer(self, significances: Floats, nominee: Callable[[int], Nominee]) -> None:
        rows = np.flatnonzero(significances > 0)
        if not len(rows):
            return
        user = self._user
        hurried = user is not None and user.is_hurried
        many = hurried or self.judge.mechanism.sampler
        best = rows[np.argsort(-significances[rows], kind="stable")[: 12 if many else 2]]
        # One at random too: rounding that flips a branch looks more significant than a real 1e-9.
        lucky = int(self.rng.choice(rows))
        ranks = {lucky: float(significances[best[0]]) * self.rng.random()} | {
            row: significances[row] for row in best
        }
        for row, rank in ranks.items():
            truth, reports, counts = (part.copy() for part in nominee(int(row)))
            if hurried:
                # A lie that is large beside the locations needs no long measurement of noise.
                rank *= np.abs(reports - truth).max() / max(1.0, np.abs([truth, reports]).max())
            self._waiting.append((float(rank), (truth, reports, counts)))

    def settle(self, nanoseconds: float, extra: int = 0) -> bool:
        """Send the judge what the ration allows. True once a witness is confirmed."""
        user = self._user
        if not self._waiting or self.witnesses:
            return bool(self.witnesses)
        if user is None or not user.sampler:
            return self._hear(nanoseconds, extra)
        self._waiting.sort(key=lambda entry: -entry[0])
        del self._waiting[_MOST_RUNNERS:]
        # A sampler's nominees get at most as many calls as the search itself.
        if not extra and self._draws_spent > user.calls / 2:
            return False
        calls, waiting, self._waiting = user.calls, self._waiting, []
        nominees = [nominee for _, nominee in waiting if np.isfinite(nominee).all()]
        self._waiting = _screened(user, nominees, self.rng, Floors(self.judge))
        self._hear(nanoseconds, len(self._waiting))
        self._draws_spent += user.calls - calls
        return bool(self.witnesses)

    def _hear(self, nanoseconds: float, extra: int) -> bool:
        self._waiting.sort(key=lambda entry: -entry[0])
        del self._waiting[8:]
        ration = _FREE_REJECTIONS + nanoseconds / _NANOSECONDS_A_REJECTION
        while self._waiting and not self.witnesses and (len(self._heard) < ration or extra > 0):
            truth, reports, counts = self._waiting.pop(0)[1]
            key = truth.tobytes() + reports.tobytes() + counts.tobytes()
            if key not in self._heard and np.isfinite(truth).all() and np.isfinite(reports).all():
                self._heard.add(key)
                extra -= 1
                if witness := self.judge.confirm_floats(
                    truth.tolist(), reports.tolist(), [int(c) for c in counts]
                ):
                    self.witnesses.append(witness)
                    self.found_at = time.monotonic()
        return bool(self.witnesses)


def _screened(
    user: UserMechanism, nominees: list[Nominee], rng: np.random.Generator, floors: Floors
) -> list[tuple[float, Nominee]]:
    """Most of a sampler's nominees are luck. They race on further draws until one is left."""
    distinct = {np.array(nominee).tobytes(): nominee for nominee in nominees}.values()
    runners = [
        (
            Pairs(user, *nominee, rng, floors.under(nominee[0][None], nominee[1][None])[0]),
            nominee,
            list[Floats](),
        )
        for nominee in distinct
    ]
    speeds: list[float] = []
    for draws, kept in _HEATS:
        for pairs, _, gains in runners:
            drawn = pairs.draw(draws)
            gains.append(shares(drawn, np.maximum(pairs.usual_bounds(), 1e-300)).clip(-4, 1))
        speeds = [growth(np.vstack(gains)) for _, _, gains in runners]
        best = [i for i in np.argsort(speeds)[::-1][:kept] if speeds[i] > _SLOWEST_GROWTH]
        runners, speeds = [runners[i] for i in best], [speeds[i] for i in best]
    return [(speed, nominee) for speed, (_, nominee, _) in zip(speeds, runners)]
