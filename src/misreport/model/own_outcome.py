"""An outcome that is no list of facilities, but any value that a user's cost understands."""

import copy
import math
from collections.abc import Callable, Container, Hashable, Iterator, Mapping
from dataclasses import fields, is_dataclass
from enum import Enum
from fractions import Fraction
from functools import cached_property
from numbers import Number as Numeric
from typing import Any

import numpy as np

from misreport.numeric.reals import Real

_DEEPEST = 12
"""An object may refer to itself, so only this many levels of it are looked into."""


class OwnOutcome:
    """In a lottery it is the one entry of a placement. Equal values make equal outcomes."""

    def __init__(self, value: Any):
        self.value = value

    def mapped(self, function: Callable[[Any], Any]) -> "OwnOutcome":
        return OwnOutcome(map_value(function, self.value))

    @property
    def numbers(self) -> list[Any]:
        return numbers_of(self.value)

    @cached_property
    def key(self) -> Hashable:
        return _frozen(self.value, _DEEPEST)

    def __hash__(self) -> int:
        return hash(self.key)

    def __eq__(self, other: object) -> bool:
        return isinstance(other, OwnOutcome) and self.key == other.key

    def __repr__(self) -> str:
        return repr(self.key)


def is_number(value: Any) -> bool:
    """A whole number may be an index, and infinity may stand for nowhere: both count as labels."""
    if isinstance(value, float | np.floating):
        return math.isfinite(value)
    return isinstance(value, Fraction | Real) or hasattr(value, "is_symbol")


def map_value(function: Callable[[Any], Any], value: Any, depth: int = _DEEPEST) -> Any:
    """A copy of the same form, with the function applied to each number in it."""

    def inner(part: Any) -> Any:
        return map_value(function, part, depth - 1)

    if is_number(value):
        return function(value.item() if isinstance(value, np.floating) else value)
    if depth == 0 or _is_atom(value):
        return value
    if isinstance(value, np.ndarray):
        if value.dtype.kind not in "fO":
            return value.copy()
        mapped = np.frompyfunc(inner, 1, 1)(value, out=np.empty(value.shape, object))
        return mapped.astype(float) if all(type(x) is float for x in mapped.flat) else mapped
    if isinstance(value, dict):
        twin = copy.copy(value)
        twin.clear()
        for key, part in value.items():
            twin[inner(key)] = inner(part)
        return twin
    if isinstance(value, tuple | list | set | frozenset):
        return getattr(value, "_make", type(value))(map(inner, value))
    twin = copy.copy(value) if (attributes := _attributes(value)) else value
    for name, part in attributes.items():
        object.__setattr__(twin, name, inner(part))
    return twin


def numbers_of(value: Any) -> list[Any]:
    found: list[Any] = []

    def note(number: Any) -> Any:
        found.append(number)
        return number

    map_value(note, value)
    return found


def shifted(group: Container[Any], step: Any, number: Any) -> Any:
    """For `map_value`, with the first two arguments bound: it moves the numbers in the group."""
    return number + step if number in group else number


def plain(value: Any, depth: int = _DEEPEST) -> Any:
    """As numbers, text, None, tuples and dictionaries, to be shown or stored."""
    if isinstance(value, Enum):
        return value.name
    if isinstance(value, np.ndarray | np.generic):
        value = value.tolist()
    if isinstance(value, float) and not math.isfinite(value):
        return str(value)
    if value is None or isinstance(value, str | int) or is_number(value):
        return value
    if depth and isinstance(value, tuple | list | set | frozenset | range):
        parts = [plain(part, depth - 1) for part in value]
        return tuple(_in_any_order(parts) if isinstance(value, set | frozenset) else parts)
    members = value if isinstance(value, Mapping) else _attributes(value)
    if depth and (members or isinstance(value, Mapping)):
        return {str(plain(key)): plain(part, depth - 1) for key, part in members.items()}
    return getattr(value, "__name__", None) or repr(value)


def _in_any_order(parts: list[Any]) -> list[Any]:
    try:
        return sorted(parts)
    except TypeError:
        return sorted(parts, key=repr)


def _is_atom(value: Any) -> bool:
    return value is None or isinstance(value, str | bytes | Numeric | Enum) or callable(value)


def _attributes(value: Any) -> dict[str, Any]:
    if _is_atom(value):
        return {}
    if is_dataclass(value):
        return {field.name: getattr(value, field.name) for field in fields(value)}
    slots = (name for name in getattr(value, "__slots__", ()) if hasattr(value, name))
    return {name: getattr(value, name) for name in slots} | getattr(value, "__dict__", {})


def _frozen(value: Any, depth: int) -> Hashable:
    def each(parts: Any) -> Iterator[Hashable]:
        return (_frozen(part, depth - 1) for part in parts)

    if isinstance(value, np.ndarray):
        value = value.tolist()
    if isinstance(value, Real):
        return float(value)
    if depth and isinstance(value, tuple | list):
        return tuple(each(value))
    if depth and isinstance(value, set | frozenset):
        return frozenset(each(value))
    if depth and isinstance(value, Mapping):
        return Mapping, frozenset(each(value.items()))
    if depth and not is_number(value) and (attributes := _attributes(value)):
        kind: Any = type(value)
        return kind, tuple(each(attributes.items()))
    return value if isinstance(value, Hashable) else repr(value)
