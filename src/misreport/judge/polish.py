"""From a raw finding to one that a person can check by hand."""

import time
from collections.abc import Callable, Iterator
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from itertools import chain, islice, product

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.judge.shrink import shrink, shrink_lies, simplicity
from misreport.judge.witness import Evidence, Witness
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.failures import Failed, Failure
from misreport.model.profiles import Deviation, Profile
from misreport.model.spaces import Space

_ATTEMPTS = 1500


def simplest(
    judge: Judge,
    witness: Witness,
    keeps: Callable[[Deviation], bool] = lambda _: True,
    seconds: float = 20.0,
    attempts: int = _ATTEMPTS,
) -> Witness:
    """Shrink the witness, as far as `keeps` allows, and have the result judged afresh."""
    user = judge.mechanism if isinstance(judge.mechanism, UserMechanism) else None
    if user and not user.sampler and witness.evidence is Evidence.NUMERICAL:
        # Testing a gain in floats takes hundreds of calls, so the easy steps go untested first.
        witness = _shrunk(judge, witness, keeps, seconds / 2, attempts, glance=True)
        seconds, attempts = seconds / 2, attempts // 4
    return _shrunk(judge, witness, keeps, seconds, attempts, glance=False)


def as_profitable(judge: Judge, witness: Witness, seconds: float, slack: float = 0.03) -> Witness:
    """On a given profile, simpler lies with the same profit, give or take the share `slack`."""

    def keeps(candidate: Deviation) -> bool:
        found = judge.confirm(candidate)
        return found is not None and abs(found.profit - witness.profit) <= slack * witness.profit

    return simplest(judge, witness, keeps, seconds, attempts=400) if judge.scope.truth else witness


def _shrunk(
    judge: Judge,
    witness: Witness,
    keeps: Callable[[Deviation], bool],
    seconds: float,
    attempts: int,
    *,
    glance: bool,
) -> Witness:
    mechanism, best = judge.mechanism, witness.deviation
    user = mechanism if isinstance(mechanism, UserMechanism) else None
    enough = 0.0

    def promise(candidate: Deviation) -> float:
        return judge.sampling.estimate(candidate, floor=judge.floor(candidate))

    def holds(candidate: Deviation) -> bool:
        nonlocal best
        if not judge.scope.admits(candidate, mechanism.space):
            return False
        if mechanism.sampler:
            found = promise(candidate) >= enough
        else:
            hasty = glance or (user is not None and user.is_hurried)
            found = keeps(candidate) and judge.coalition(candidate, glance=hasty) is not None
        best = candidate if found else best
        return found

    # The simpler lie needs a test of its own, which a slow sampler cannot afford.
    if user and 2 * witness.samples * user.pace > seconds / 3:
        return witness
    with user.within(seconds / (1 + 3 * user.sampler)) if user else nullcontext():
        if mechanism.sampler:
            enough, attempts = max(0.7 * promise(best), 1e-4), 120
        # A slow function's last word takes some twenty calls, which must fit in the time too.
        (shrink_lies if judge.scope.truth else shrink)(
            best, holds, max(seconds / 2, seconds - 20 * user.pace if user else seconds), attempts
        )
    if best != witness.deviation:
        with user.within(seconds / (1 + user.sampler)) if user else nullcontext():
            return judge.confirm(best) or witness
    return witness


def smallest_failure(
    mechanism: UserMechanism, failure: Failure, sizes: range, seconds: float
) -> Failure:
    """The simplest reports on which the function fails in the same way."""
    found = {failure.profile: failure}

    def fails(candidate: Deviation) -> bool:
        profile = candidate.true_profile
        if profile.n not in sizes or any(at not in mechanism.space for at in profile):
            return False
        for _ in range(20 if mechanism.sampler else 1):
            try:
                mechanism.read(profile)
            except Failed as error:
                found[profile] = error.failure
                return error.failure.kind == failure.kind
        return False

    start = Deviation(failure.reports, failure.reports, failure.counts)
    smallest: Profile = shrink(start, fails, seconds, _ATTEMPTS).true_profile
    result = found[smallest]
    # A bad answer has no traceback, so find the line that returned it.
    if " at " not in result.kind:
        return replace(result, where=mechanism.last_line(smallest) or result.where)
    return result


def simpler_profiles(
    failure: Failure, scope: Scope, space: Space, seconds: float
) -> Iterator[Profile]:
    """Profiles that are simpler than the failing one, the simplest first, while the time lasts."""
    start = Deviation(failure.reports, failure.reports, failure.counts)
    found: list[Deviation] = []

    def note(candidate: Deviation) -> bool:
        found.append(candidate)
        return False

    shrink(start, note, seconds, _ATTEMPTS)
    origin = space.lo or Fraction(0)
    grids = (islice(product(range(4), repeat=n), 256) for n in scope.sizes[:8] if n <= 12)
    rows = ([origin + step for step in steps] for steps in chain.from_iterable(grids))
    found += [Deviation.of(row, row) for row in rows]
    deadline, limit = time.monotonic() + seconds, simplicity(start)
    for candidate in sorted(set(found), key=simplicity):
        if simplicity(candidate) >= limit or time.monotonic() > deadline:
            return
        if candidate.n in scope.sizes and all(at in space for at in candidate.truth):
            yield candidate.true_profile
