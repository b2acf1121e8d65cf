"""From a raw finding to one that a person can check by hand."""

from collections.abc import Callable
from dataclasses import replace

from misreport.judge.judge import Judge
from misreport.judge.shrink import shrink
from misreport.judge.witness import Witness
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.failures import Failed, Failure
from misreport.model.profiles import Deviation, Profile


def simplest(
    judge: Judge, witness: Witness, keeps: Callable[[Deviation], bool] = lambda _: True
) -> Witness:
    """Shrink the witness, as far as `keeps` allows, and have the result judged afresh."""
    start, space = witness.deviation, judge.mechanism.space
    if judge.mechanism.sampler:
        enough = 0.8 * judge.sampling.estimate(start)

        def holds(candidate: Deviation) -> bool:
            return (
                judge.scope.admits(candidate, space)
                and judge.sampling.estimate(candidate) >= enough
            )

        return judge.confirm(shrink(start, holds, attempts=80)) or witness

    def violates(candidate: Deviation) -> bool:
        return (
            judge.scope.admits(candidate, space)
            and keeps(candidate)
            and judge.coalition(candidate) is not None
        )

    return judge.confirm(shrink(start, violates)) or witness


def smallest_failure(mechanism: UserMechanism, failure: Failure, sizes: range) -> Failure:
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
    smallest: Profile = shrink(start, fails).true_profile
    result = found[smallest]
    if (
        " at " not in result.kind
    ):  # A bad answer has no traceback, so find the line that returned it.
        return replace(result, where=mechanism.last_line(smallest) or result.where)
    return result
