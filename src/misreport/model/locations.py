"""Locations in any space: the numbers in them, and their forms in JSON and in text."""

import re
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from misreport.numeric.numerals import from_text, in_full
from misreport.numeric.reals import Real

_Item = TypeVar("_Item")
Location: TypeAlias = Any
"""A fraction, a label (text or an int), or a tuple of these. Only its space knows what it means."""
_NUMERAL = re.compile(r"-?(0|[1-9]\d*)(/[1-9]\d*|\.\d+(e[-+]\d{1,4})?)?", re.ASCII)
"""How a number is stored. Other text, such as 007 or 1/0, is a label."""


def numbers_in(locations: Iterable[Location]) -> Iterator[Fraction]:
    """Every coordinate. A label is no number, even if it is an int."""
    for location in locations:
        if isinstance(location, tuple):
            yield from numbers_in(location)
        elif isinstance(location, Fraction | float):
            yield Fraction(location) if isinstance(location, float) else location


def map_numbers(function: Callable[[Any], Any], location: Location) -> Location:
    if isinstance(location, tuple):
        return tuple(map_numbers(function, part) for part in location)
    return location if isinstance(location, str | int) else function(location)


def from_value(value: Any, whole: type = Fraction) -> Location:
    """With tuples for its lists, and fractions for its numbers, or `whole` for whole ones."""
    if isinstance(value, list | tuple):
        return tuple(from_value(part, whole) for part in value)
    if isinstance(value, str):
        return value
    number = Fraction(float(value) if isinstance(value, Real) else value)
    return whole(number) if number.denominator == 1 else number


def rank(location: Location) -> tuple[bool, Location]:
    """A key to sort by. On a network, where only some locations are tuples, nodes come first."""
    return type(location) is tuple, location


def in_order(items: Iterable[_Item], at: Callable[[_Item], Location] = lambda x: x) -> list[_Item]:
    """Sorted by `rank`, with no comparison but `<` among locations of one form."""
    listed = list(items)
    is_mixed = len({type(at(item)) is tuple for item in listed}) > 1
    return sorted(listed, key=(lambda item: rank(at(item))) if is_mixed else at)


def in_floats(location: Location) -> Location:
    """With each coordinate rounded to the nearest float, and still a fraction."""
    return map_numbers(lambda number: Fraction(float(number)), location)


def to_json(location: Location) -> Any:
    if isinstance(location, tuple):
        return [to_json(part) for part in location]
    return location if isinstance(location, int) else str(location)


def from_json(stored: Any) -> Location:
    """Text that reads as a number is one. `Space.from_json` knows whether it was a label."""
    if isinstance(stored, list):
        return tuple(map(from_json, stored))
    if type(stored) not in (str, int):
        raise ValueError(f"{stored!r:.40} is not a location")
    return from_text(stored) if type(stored) is str and _NUMERAL.fullmatch(stored) else stored


def shown(location: Location, number: Callable[[Fraction], str] = in_full) -> str:
    if isinstance(location, tuple):
        return f"({', '.join(shown(part, number) for part in location)})"
    return str(location) if isinstance(location, str | int) else number(location)
