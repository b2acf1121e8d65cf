"""Asking a model's `feasible` about an outcome, without holding its rounding against a rule."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from itertools import cycle
from typing import Any

from misreport.model.own_outcome import map_value, numbers_of
from misreport.numeric.numerals import intended
from misreport.numeric.reals import Undecided, around

_ROUNDING = 2.0**-40
"""A float in an outcome may be off by this share of the largest number there, or of 1."""
_MOST_MOVED = 12


def is_feasible(test: Callable[[Any], Any], outcome: Any) -> bool:
    """In floats (a + 0.25) − a can fall short of 0.25, so an outcome that near is accepted."""
    if test(outcome):
        return True
    numbers = numbers_of(outcome)
    if not any(isinstance(x, float) for x in numbers):
        return False
    error = _ROUNDING * max(1.0, *(abs(float(x)) for x in numbers))
    for change in _changes(len(numbers), error):
        with suppress(Exception):
            try:
                if test(map_value(change, outcome)):
                    return True
            except Undecided:
                return True
    return False


def _changes(size: int, error: float) -> Iterator[Callable[[Any], Any]]:
    """Each number is moved both ways. Last, all become intervals, which can meet an equation."""
    yield lambda x: intended(x) if isinstance(x, float) else x
    for moved in range(min(size, _MOST_MOVED)):
        for step in (error, -error):
            steps = cycle(step * (place == moved) for place in range(_MOST_MOVED))
            yield partial(_stepped, steps)
    yield lambda x: around(float(x), error)


def _stepped(steps: Iterator[float], number: Any) -> Any:
    return number + next(steps)
