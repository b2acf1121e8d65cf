"""From a witness to the most profitable one near it."""

import contextlib
import time

import numpy as np

from misreport.attacks.refine import climb
from misreport.attacks.search import Search, Stop
from misreport.judge.judge import Judge
from misreport.judge.polish import as_profitable, simplest
from misreport.judge.witness import Witness
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.users.adapter import OutOfTime, UserMechanism
from misreport.model.compiled import Floats, floats
from misreport.model.profiles import Deviation
from misreport.model.properties import Property

_GENERATIONS = 30
_NANOSECONDS = 2e8


def plausible(mechanism: Mechanism, deviation: Deviation) -> bool:
    """False if the kernel sees a liar clearly lose, which spares the judge most of shrinking."""
    if isinstance(mechanism, UserMechanism) or not mechanism.follows_ties:
        return True
    rows, counts = floats([deviation.truth, deviation.reports]), floats([deviation.counts] * 2)
    before, after = mechanism.expected_costs(
        rows, rows[[0, 0]], counts if counts.max() > 1 else None
    )
    slack = max(1e-9, 2 * mechanism.tolerance) * (before + after).max()
    return not (after - before > slack)[list(deviation.liars)].any()


def most_profitable(
    judge: Judge, simple: Witness, raw: Witness, seed: int, seconds: float
) -> Witness:
    """Profit is the coalition's gain as a share of the social cost, so scaling up earns nothing."""
    best, n = max(simple, raw, key=lambda witness: witness.profit), len(simple.truth)
    mechanism = judge.mechanism
    budget = int(min(20_000, _NANOSECONDS / mechanism.effort(n)))
    slow = isinstance(mechanism, UserMechanism) and mechanism.habits.slow
    if mechanism.sampler or slow or max(simple.counts) > 1 or judge.scope.counts or budget < 500:
        tidy = best if best is simple else as_profitable(judge, best, seconds / 2)
        return max(simple, tidy, key=lambda witness: witness.profit)
    search = Search(judge, seed, budget, time.monotonic() + seconds / 2)
    strong = judge.scope.property is Property.STRONG_GSP

    def profit(truth: Floats, reports: Floats) -> Floats:
        before = search.costs(truth, truth)
        saved = before - search.costs(reports, truth)
        gains = saved / before.sum(axis=1, keepdims=True)
        lying = truth != reports
        worst = np.where(lying, gains, np.inf).min(axis=1)
        shared = np.where(lying, gains, 0).sum(axis=1)
        if strong:
            shared = np.where(shared > 1e-12, shared, gains.max(axis=1))
        fine = (worst >= 0 if strong else worst > 1e-12) & lying.any(axis=1)
        if search.floors.are_raised:
            fine &= search.floors.are_cleared(truth, reports, saved, lying)
        # Gaps that vanish beside the span are how rounding passes for profit.
        fine &= before.sum(axis=1) > 1e-6 * mechanism.cost.batch(np.ptp(reports, axis=1))
        return np.nan_to_num(np.where(fine, shared, np.minimum(worst, 0) - 1), nan=-9, neginf=-9)

    def rate(deviation: Deviation) -> float:
        return float(profit(floats([deviation.truth]), floats([deviation.reports]))[0])

    with contextlib.suppress(Stop, OutOfTime):
        populations = max(1, min(4, budget // (48 * _GENERATIONS)))
        truth, reports = (
            np.tile(floats(xs), (populations, 1)) for xs in (simple.truth, simple.reports)
        )
        generations = min(_GENERATIONS, budget // (48 * populations))
        truth, reports = climb(search, truth, reports, profit, generations)
        row = int(profit(truth, reports).argmax())
        found = judge.confirm_floats(truth[row].tolist(), reports[row].tolist(), [1] * n)
        if found and found.profit > best.profit:
            best = found
        if best is not simple:
            enough = max(0.97 * rate(best.deviation), rate(simple.deviation))
            tidy = simplest(judge, best, lambda d: rate(d) >= enough, seconds / 2, attempts=400)
            best = max(simple, tidy, key=lambda witness: witness.profit)
    return best
