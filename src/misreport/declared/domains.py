"""The domain of a field: a space's name, a list of choices, or a tuple of domains."""

from collections import namedtuple
from collections.abc import Callable, Iterator
from dataclasses import dataclass, field
from enum import EnumType
from fractions import Fraction
from functools import cache, cached_property, partial
from numbers import Number
from operator import itemgetter
from typing import Any

import numpy as np

from misreport.errors import BadInput
from misreport.model.fields import Fields
from misreport.model.locations import Location
from misreport.model.own_outcome import map_value
from misreport.model.space import Space
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import is_round
from misreport.spaces import parse_space
from misreport.spaces.product.choices import Choices
from misreport.spaces.product.space import Product

THE_SPACE = "space"
"""The domain that stands for the option `space`."""
_CONTAINERS = (list, set, dict, np.ndarray)


@dataclass
class Domains:
    """Turns domains into spaces. One name always gives the same space."""

    space: Space
    norm: str = "2"
    _named: dict[str, Space] = field(default_factory=dict)

    def of(self, domain: Any) -> Space:
        """Raises BadInput, with a message that goes on from the name of the field."""
        if isinstance(domain, str):
            return self.space if domain == THE_SPACE else self._by_name(domain)
        if isinstance(domain, Space):
            return domain
        if isinstance(domain, type) and issubclass(domain, Space):
            return domain()
        if isinstance(domain, tuple) and domain:
            if not all(
                isinstance(part, str | list | tuple | range | Space | type) for part in domain
            ):
                raise BadInput(
                    f"a tuple holds domains. For choices, write a list: {list(domain)!r:.60}"
                )
            return Product([self.of(part) for part in domain])
        if isinstance(domain, set | frozenset):
            return Choices(sorted(domain, key=repr))
        if isinstance(domain, list | range | np.ndarray | EnumType):
            choices: Any = domain.tolist() if isinstance(domain, np.ndarray) else domain
            return Choices(choices)
        raise BadInput(
            f'{domain!r:.60} is no domain. Write a space\'s name such as "interval:0,1", '
            '"space" for --space, a list of choices, or a tuple of these'
        )

    def _by_name(self, name: str) -> Space:
        if name not in self._named:
            found = parse_space(name, self.norm)
            self._named[name] = self.space if str(found) == str(self.space) else found
        return self._named[name]


def names_in(domain: Any) -> Iterator[str]:
    if isinstance(domain, tuple):
        for part in domain:
            yield from names_in(part)
    elif isinstance(domain, str):
        yield domain


@dataclass(frozen=True)
class Values:
    """The locations of a space as a user's code gets them: a choice is its own value."""

    space: Space

    def of(self, location: Location, *, exact: bool) -> Any:
        """Its numbers stay what they are: fractions, floats or symbols."""
        if isinstance(self.space, Choices):
            value = (self._exact_choices if exact else self._rounded_choices)[location]
            return _fresh(value)
        if not self._parts:
            return location
        return self._kind(part.of(at, exact=exact) for part, at in zip(self._parts, location))

    def of_codes(self, codes: Floats) -> list[Any]:
        """For a row of codes, with floats for the numbers."""
        if isinstance(self.space, Choices):
            values = map(self._rounded_choices.__getitem__, codes.astype(int).tolist())
            return list(map(_fresh, values))
        if not isinstance(self.space, Product):
            return self.space.as_given(codes[None])[0]
        columns = (own.of_codes(p.codes(codes)) for own, p in zip(self._parts, self.space.parts))
        return list(map(self._kind, zip(*columns)))

    @cached_property
    def _parts(self) -> list["Values"]:
        parts = self.space.parts if isinstance(self.space, Product) else []
        return [Values(part.space) for part in parts]

    @cached_property
    def _kind(self) -> Callable[[Any], Any]:
        assert isinstance(self.space, Product)
        kind = self.space.kind_of_tuple
        return (
            partial(tuple.__new__, named_tuple(kind._fields)) if issubclass(kind, Fields) else tuple
        )

    @cached_property
    def _rounded_choices(self) -> tuple[Any, ...]:
        assert isinstance(self.space, Choices)
        return self.space.values

    @cached_property
    def _exact_choices(self) -> list[Any]:
        """A float such as 0.5 loses nothing as a fraction, and then rounds nothing."""
        return [
            map_value(lambda x: Fraction(x) if is_round(x) else x, value)
            if isinstance(value, float | tuple | list)
            else value
            for value in self._rounded_choices
        ]


def _fresh(value: Any) -> Any:
    """A choice such as a set is handed out as a copy, which a rule may change."""
    return value.copy() if isinstance(value, _CONTAINERS) else value


def is_value(domain: Any) -> bool:
    """A number or a point in place of a domain is the one value to try."""
    parts = domain if isinstance(domain, tuple) else [domain]
    return bool(parts) and all(isinstance(x, Number) for x in parts)


@cache
def named_tuple(names: tuple[str, ...]) -> type:
    """A name that Python does not allow for a field can still be read with `getattr`."""
    kind: Any = namedtuple("Agent", names, rename=True)  # type: ignore[misc]
    for place, name in enumerate(names):
        if name != kind._fields[place] and not hasattr(kind, name):
            setattr(kind, name, property(itemgetter(place)))
    return kind
