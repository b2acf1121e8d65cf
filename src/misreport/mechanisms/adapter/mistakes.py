"""Recognising a function that is written to another convention than the one it is called by."""

import math
from collections.abc import Callable
from contextlib import suppress
from dataclasses import replace

import numpy as np

from misreport.mechanisms.adapter.bound_function import BoundFunction, Row
from misreport.model.profiles import Profile
from misreport.usercode.calling.answers import Rules
from misreport.usercode.calling.arithmetic import TooLong, cpu_limit
from misreport.usercode.calling.failures import Failure, definition

_MOST_AGENTS = 50
_SWAPPED = "; its pairs look reversed: write (probability, facilities)"
_BATCH = "; it works on a table with a row for each profile, so set `batch = True` on the function"


def explained(user: BoundFunction, error: BaseException, reports: Profile) -> Failure:
    """The failure of a call, with its likely cause if trying the function shows one.

    The failing input is no evidence: on the reports 0 and 1, locations look like probabilities.
    So the function is tried on reports that are in no way special.
    """
    failure = Failure.of_call(error, reports, definition(user.caller.function))
    if (n := len(reports.locations)) not in user.likely_causes:
        is_plain = type(user.rules) is Rules and not user.caller.batch
        sizes = () if not is_plain else {min(n, _MOST_AGENTS), min(user.k + 2, _MOST_AGENTS)}
        user.likely_causes[n] = next(filter(None, (_cause(user, size) for size in sizes)), "")
    return replace(failure, message=failure.message + user.likely_causes[n])


def _cause(user: BoundFunction, n: int) -> str:
    """A clause to end a failure's message with, or "" where there is no evidence."""
    distances = float(min(user.space.length, 10)) * np.random.default_rng(0).random((n + 2, n))
    table = user.rows(user.space.batch_along(distances))
    row = table[0]

    def holds(test: Callable[[], object]) -> bool:
        found = False
        for _ in user.watched(row):
            with suppress(Exception, SystemExit, TooLong), cpu_limit(user.patience(n)):
                found = bool(test())
        return found

    def is_reversed() -> bool:
        pairs = list(user.bare_call(row, exact=False))
        if hasattr(pairs[0], "__len__") and not hasattr(pairs[-1], "__len__"):
            pairs = [pairs]
        chances = [float(p) for _, p in pairs]
        return min(chances) >= 0 and math.isclose(sum(chances), 1, rel_tol=1e-6)

    def answers_each(rows: list[Row]) -> bool:
        counts = {"counts": np.ones((len(rows), n), int)} if user.takes_counts else {}
        result = user.functions[False](np.array(rows), **counts)
        answer = np.array(result, dtype=None if user.space.discrete else float)
        # A function that hands back all its reports does so for a table too.
        return len(answer) == len(rows) and answer[0].size <= max(user.k, n - 1) * user.rules.width

    if holds(lambda: user.rules.in_floats(user.bare_call(row, exact=False), row)):
        return ""
    if holds(is_reversed):
        return _SWAPPED
    return _BATCH * holds(lambda: answers_each(table) and answers_each(table[:1]))
