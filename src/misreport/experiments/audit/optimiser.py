"""When an audit turns to Optuna. A trial takes milliseconds, so it pays only if calls are dear."""

import math
from collections.abc import Collection, Iterable, Iterator, Mapping

from misreport.experiments.job import Job

_DEAR_SECONDS = 0.01
_FIRST_WAIT, _SHORTEST, _LONGEST = 800, 400, 1600
"""In evaluations: the other attackers find most lies sooner, and a study needs some hundreds."""
_WAIT_FOR_EACH = 3
"""After the first task of `trade`, the others get this many evaluations for each of its own."""


def default_shares(job: Job, applicable: Mapping[str, float]) -> dict[str, float]:
    """The shares of the attackers that take turns without being named."""
    left_out = ("trade",) if job.options.studies else ("trade", "steered")
    return {name: share for name, share in applicable.items() if name not in left_out}


def has_dear_calls(job: Job) -> bool:
    """Whether a user's function takes longer than a trial does.

    Without a limit on time it never counts, since a budget gives the same result on every machine.
    """
    convention = job.problem.subject.convention
    is_slow = convention and convention.slow
    return bool(is_slow and job.limit < math.inf and job.slowest >= _DEAR_SECONDS)


def adds_trades(job: Job, applicable: Collection[str], chosen: Collection[str]) -> bool:
    """Whether `trade` runs without being named."""
    is_default = (not chosen or "default" in chosen) and "trade" not in chosen
    return is_default and "trade" in applicable and has_dear_calls(job)


def with_trades(plan: Iterable[tuple[str, int]]) -> Iterator[tuple[str, int]]:
    """The plan with long tasks of `trade` between its own.

    A study ends with its task, so it could not use the short turns of the early rounds.
    """
    wait, length = _FIRST_WAIT, _SHORTEST
    for name, evaluations in plan:
        yield name, evaluations
        wait -= evaluations
        if wait <= 0:
            yield "trade", length
            length = min(2 * length, _LONGEST)
            wait = _WAIT_FOR_EACH * length
