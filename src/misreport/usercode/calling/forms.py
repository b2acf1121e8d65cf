"""The forms that an answer may take: a location, a list of them, or pairs with probabilities.

Where these functions are given no space, a location is one number.
"""

from collections.abc import Iterable, Iterator, Mapping
from contextlib import suppress
from fractions import Fraction
from math import isfinite
from typing import Any

import numpy as np

from misreport.model.locations import Location
from misreport.model.space import Space
from misreport.numeric.reals import Real

Answer = list[tuple[Any, list[Any]]]
"""(probability, facilities) pairs, holding ints, floats, Fractions, Reals and labels."""

SEQUENCES = (list, tuple)
_SCALARS = (float, int, Fraction, Real)
_MISFIT = (TypeError, ValueError, LookupError, AttributeError, ArithmeticError)
"""What a space may raise when it is asked about a value that is nothing like its locations."""


class BadAnswer(Exception):
    """`kind` tells faults apart, whatever numbers the message quotes."""

    def __init__(self, kind: str, message: str):
        super().__init__(message)
        self.kind = kind


def outcomes(result: Any, space: Space | None, k: int = 1) -> Answer:
    """Whatever can be read as locations is. So a pair of numbers in the plane is no lottery."""
    items = _unpacked(result, space, k)
    if not isinstance(items, list) or (space is not None and _is_placement(items, space)):
        return [(1, _facilities(items, space))]
    if len(items) == 2 and type(items[0]) in _SCALARS and type(items[1]) in (*SEQUENCES, str):
        items = [items]  # One (probability, facilities) pair, not two facilities.
    parts = [item if type(item) in _SCALARS else _unpacked(item, space) for item in items]
    if parts and all(isinstance(part, list) and len(part) == 2 for part in parts):
        return [(_scalar(p), _facilities(facilities, space)) for p, facilities in parts]
    return [(1, _facilities(parts, space))]


def atoms(value: Any) -> Iterator[Any]:
    """The numbers and labels in nested lists."""
    for part in value if isinstance(value, SEQUENCES) else [value]:
        if isinstance(part, SEQUENCES):
            yield from atoms(part)
        else:
            yield part


def read(value: Any, space: Space) -> Location | None:
    """The location that the value has the form of, in the space or not."""
    with suppress(*_MISFIT):
        return space.read(value)
    return None


def member(value: Any, space: Space) -> Location | None:
    """The location of the space that the value names, if there is one."""
    with suppress(*_MISFIT):
        return at if (at := space.read(value)) is not None and at in space else None
    return None


def _unpacked(value: Any, space: Space | None = None, k: int = 1) -> Any:
    """A scalar of a known type, or a list. With a space, also a label, and lists to any depth."""
    if type(value) in _SCALARS:
        return value
    if isinstance(value, tuple) and space and not (space.has_coordinates or space.discrete):
        # On a network a tuple may be one point. Up to k labels are rather as many facilities.
        are_labels = len(value) <= k and all(_is_label(part, space) for part in value)
        if not are_labels and read(value, space) is not None:
            return value
    if hasattr(value, "tolist"):
        value = value.tolist()
    if type(value) not in SEQUENCES:
        if isinstance(value, Real | Fraction | int) and not isinstance(value, bool):
            return value
        if isinstance(value, str) and space is not None:
            return value
        if not isinstance(value, Iterable) or isinstance(value, str | bytes | Mapping):
            if hasattr(value, "__float__") and not isinstance(value, bool):
                return float(value)
            raise _bad_form(value, ", where it", space)
    return list(value) if space is None else [_unpacked(part, space, k) for part in value]


def _scalar(value: Any) -> Any:
    while type(value) not in _SCALARS and isinstance(value := _unpacked(value), list):
        # A column of facilities, as k-means gives, holds each in a list of one.
        if len(value) != 1:
            raise _bad_form(value, " for one number; it", None)
        value = value[0]
    return value


def _facilities(value: Any, space: Space | None) -> list[Any]:
    items = value if type(value) in _SCALARS else _unpacked(value, space)
    if space is None:
        return list(map(_scalar, items)) if type(items) is list else [items]
    if _is_location(items, space):
        return [items]
    listed = items if isinstance(items, list) else [items]
    # A label has no form to go by. One that the space lacks is refused as being outside it.
    if space.has_coordinates and not all(_is_location(item, space) for item in listed):
        raise _bad_form(value, ", where it", space)
    return listed


def _is_label(value: Any, space: Space) -> bool:
    return isinstance(value, int | str | np.integer) and member(value, space) is not None


def _is_placement(items: list[Any], space: Space) -> bool:
    return _is_location(items, space) or all(_is_location(item, space) for item in items)


def _is_location(value: Any, space: Space) -> bool:
    """Coordinates of the right shape count, even if not finite or outside the space."""
    if space.has_coordinates and any(
        isinstance(x, float) and not isfinite(x) for x in atoms(value)
    ):
        value = np.zeros(np.shape(np.array(value, object))).tolist()
    return read(value, space) is not None


def _bad_form(value: Any, link: str, space: Space | None) -> BadAnswer:
    text = whole if len(whole := repr(value)) <= 60 else f"{whole[:57]}..."
    one = "a number" if space is None else f"a location of {space}"
    return BadAnswer(
        "form",
        f"it returned {text}{link} should return {one}, a sequence of facilities, "
        "or a list of (probability, facilities) pairs",
    )
