"""Recognising a function that is written to another convention than the one it is called by."""

import math
from collections.abc import Callable
from contextlib import suppress
from typing import TYPE_CHECKING, Any

import numpy as np

from misreport.mechanisms.users.arithmetic import TooLong, cpu_limit
from misreport.model.watch import guarded

if TYPE_CHECKING:
    from misreport.mechanisms.users.adapter import UserMechanism

_MOST_AGENTS = 50
_SWAPPED = "; its pairs look reversed: write (probability, facilities)"
_BATCH = "; it works on a table with a row for each profile, so set `batch = True` on the function"


def likely_cause(user: "UserMechanism", n: int, on_table: Callable[[Any], Any]) -> str:
    """A clause to end a failure's message with, or "" where there is no evidence.

    The failing input is no evidence: on the reports 0 and 1, locations look like probabilities.
    So the function is tried on reports that are in no way special.
    """
    for size in () if user.caller.batch else {min(n, _MOST_AGENTS), min(user.k + 2, _MOST_AGENTS)}:
        shares = np.random.default_rng(0).random((size + 2, size))
        table = float(user.space.lo or 0) + float(min(user.space.length, 10)) * shares
        if cause := _cause(user, table, on_table):
            return cause
    return ""


def _cause(user: "UserMechanism", table: Any, on_table: Callable[[Any], Any]) -> str:
    row, n = table[0].tolist(), table.shape[1]

    def holds(test: Callable[[], object]) -> bool:
        found = False
        for _ in guarded(table[:1], [None]):
            with suppress(Exception, SystemExit, TooLong), cpu_limit(user.patience(n)):
                found = bool(test())
        return found

    def is_reversed() -> bool:
        pairs = list(user.call(row, exact=False))
        if hasattr(pairs[0], "__len__") and not hasattr(pairs[-1], "__len__"):
            pairs = [pairs]
        chances = [float(p) for _, p in pairs]
        return min(chances) >= 0 and math.isclose(sum(chances), 1, rel_tol=1e-6)

    def answers_each(rows: Any) -> bool:
        answer = np.array(on_table(rows.copy()), dtype=float)
        # A function that hands back all its reports does so for a table too.
        return len(answer) == len(rows) and answer[0].size <= max(user.k, n - 1)

    if holds(lambda: user.rules.in_floats(user.call(row, exact=False), row)):
        return ""
    if holds(is_reversed):
        return _SWAPPED
    return _BATCH * holds(lambda: answers_each(table) and answers_each(table[:1]))
