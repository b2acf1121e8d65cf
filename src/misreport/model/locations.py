"""Locations in any space: the numbers in them, and their forms in JSON and in text."""

import re
from collections.abc import Callable, Iterable, Iterator, Mapping
from fractions import Fraction
from typing import Any, TypeAlias, TypeVar

from misreport.model.fields import Choice, Fields, Situated
from misreport.model.own_outcome import OwnOutcome, plain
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
        elif isinstance(location, OwnOutcome):
            yield from numbers_in(location.numbers)


def map_numbers(function: Callable[[Any], Any], location: Location) -> Location:
    if isinstance(location, tuple):
        return alike(location, (map_numbers(function, part) for part in location))
    if isinstance(location, OwnOutcome):
        return location.mapped(function)
    return location if isinstance(location, str | int | None) else function(location)


def alike(location: tuple[Any, ...], parts: Iterable[Location]) -> Location:
    """A tuple of the same kind, with other parts."""
    return type(location)(parts) if isinstance(location, Fields | Situated) else tuple(parts)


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
    if isinstance(location, tuple):
        return True, tuple(map(rank, location))
    return False, repr(location) if isinstance(location, OwnOutcome) else location


def in_order(items: Iterable[_Item], at: Callable[[_Item], Location] = lambda x: x) -> list[_Item]:
    """Sorted by `rank`, with no comparison but `<` among locations of one form."""
    listed = list(items)
    kinds = {type(at(item)) for item in listed}
    has_parts = any(issubclass(kind, Fields | Situated | OwnOutcome) for kind in kinds)
    is_mixed = has_parts or (tuple in kinds and len(kinds) > 1)
    return sorted(listed, key=(lambda item: rank(at(item))) if is_mixed else at)


def in_floats(location: Location) -> Location:
    """With each coordinate rounded to the nearest float, and still a fraction."""
    return map_numbers(lambda number: Fraction(float(number)), location)


def to_json(location: Location) -> Any:
    """Given data is left out. A record that has any stores it once, beside its agents."""
    if isinstance(location, Choice):
        return location.stored
    if isinstance(location, Situated | OwnOutcome):
        return to_json(location[0] if isinstance(location, Situated) else plain(location.value))
    if isinstance(location, Fields | dict):
        return {name: to_json(part) for name, part in _by_name(location).items()}
    if isinstance(location, tuple):
        return [to_json(part) for part in location]
    return location if isinstance(location, int | float | None) else str(location)


def _by_name(location: Fields | dict[str, Any]) -> dict[str, Any]:
    return location._asdict() if isinstance(location, Fields) else location


def from_json(stored: Any, *, is_numeric: bool = False) -> Location:
    """Text that reads as a number is one. `Space.from_json` knows whether it was a label.

    `is_numeric` says that it holds no choice, so that a number may be in any form, such as 0.5.
    """
    if isinstance(stored, list):
        return tuple(from_json(part, is_numeric=is_numeric) for part in stored)
    if isinstance(stored, dict):
        return Fields.of({name: from_json(part) for name, part in stored.items()})
    if type(stored) is str and _NUMERAL.fullmatch(stored):
        # A choice such as "2/4" must be written back as it was.
        number = from_text(stored)
        return number if is_numeric or str(number) == stored else stored
    if not isinstance(stored, str | int | float | None):
        raise ValueError(f"{stored!r:.40} is not a location")
    return stored


def shown(location: Location, number: Callable[[Fraction], str] = in_full) -> str:
    if isinstance(location, Situated | OwnOutcome):
        return shown(
            location[0] if isinstance(location, Situated) else plain(location.value), number
        )
    if isinstance(location, Fields | dict):
        return f"({named_values(_by_name(location), number)})"
    if isinstance(location, tuple):
        is_lone_label = len(location) == 1 and not isinstance(location[0], Fraction)
        return f"({', '.join(shown(part, number) for part in location)}{',' * is_lone_label})"
    return number(location) if isinstance(location, Fraction) else str(location)


def named_values(
    values: Mapping[str, Location], number: Callable[[Fraction], str] = in_full
) -> str:
    return ", ".join(f"{name} = {shown(value, number)}" for name, value in values.items())
