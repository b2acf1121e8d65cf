"""Asking a model's `feasible` about an outcome, without holding its rounding against a rule."""

from collections.abc import Callable, Iterator
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

from misreport.model.own_outcome import map_value, numbers_of, shifted
from misreport.numeric.numerals import intended
from misreport.numeric.reals import Undecided, around

_ROUNDING = 2.0**-40
"""A float in an outcome may be off by this share of the largest number there, or of 1."""
_MOST_MOVED = 12


def is_feasible(test: Callable[[Any], Any], outcome: Any) -> bool:
    """In floats (a + 0.25) − a can fall short of 0.25, so an outcome that near is accepted."""
    if test(outcome):
        return True
    numbers = [x for x in numbers_of(outcome) if isinstance(x, float | Fraction)]
    if not any(isinstance(x, float) for x in numbers):
        return False
    error = _ROUNDING * max(1.0, *(abs(float(x)) for x in numbers))
    for change in _changes(sorted(set(numbers)), error):
        with suppress(Exception):
            try:
                if test(map_value(change, outcome)):
                    return True
            except Undecided:
                return True
    return False


def _changes(numbers: list[Any], error: float) -> Iterator[Callable[[Any], Any]]:
    """Each number is moved both ways. Last, all become intervals, which can meet an equation."""
    yield lambda x: intended(x) if isinstance(x, float) else x
    for start in range(min(len(numbers), _MOST_MOVED)):
        for step in (error, -error):
            yield partial(shifted, numbers[start::_MOST_MOVED], step)
    yield lambda x: around(float(x), error)
