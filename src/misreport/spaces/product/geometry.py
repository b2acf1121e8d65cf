"""Locations that have a part in each of several spaces."""

import math
from collections.abc import Callable, Iterable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import Enum
from fractions import Fraction
from functools import cached_property
from itertools import accumulate, product
from typing import Any

import numpy as np

from misreport.model.fields import Fields, Situated
from misreport.model.locations import Location, alike, from_json
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.reals import Number, total

_MOST_LISTED = 10**5


class Role(Enum):
    PRIVATE, PUBLIC, GIVEN = "private", "public", "given"


@dataclass(frozen=True)
class Part:
    """One of the spaces in a product, and where its locations and its codes stand there."""

    space: Space
    role: Role
    path: tuple[int, ...]
    start: int

    @property
    def columns(self) -> slice:
        return slice(self.start, self.start + math.prod(self.space.shape))

    def codes(self, whole: Floats) -> Floats:
        return whole[..., self.columns] if self.space.shape else whole[..., self.start]

    def put(self, whole: Floats, codes: Floats) -> None:
        whole[..., self.columns if self.space.shape else self.start] = codes

    def of(self, location: Location) -> Location:
        for place in self.path:
            location = location[place]
        return location

    def replaced(self, location: Location, value: Location, depth: int = 0) -> Location:
        if depth == len(self.path):
            return value
        parts, place = list(location), self.path[depth]
        parts[place] = self.replaced(parts[place], value, depth + 1)
        return alike(location, parts)


class ProductGeometry(Space):
    """`kind_of_tuple` holds a location's parts. Its code is their codes, one after another.

    Its distance is the sum of theirs. It only guides a search: what agents pay is up to the model.
    """

    has_fields = True

    def __init__(
        self, spaces: Sequence[Space], kind_of_tuple: type = tuple, roles: Sequence[Role] = ()
    ):
        self.kind_of_tuple = kind_of_tuple
        starts = [0, *accumulate(math.prod(space.shape) for space in spaces)]
        each = zip(spaces, roles or [Role.PRIVATE] * len(spaces), starts)
        self.parts = [Part(space, role, (i,), start) for i, (space, role, start) in enumerate(each)]
        self.shape = (starts[-1],)
        vars(self)["discrete"] = all(space.discrete for space in spaces)

    @cached_property
    def leaves(self) -> list[Part]:
        """The parts at any depth that are no products themselves."""
        found = []
        for part in self.parts:
            inner = part.space.leaves if isinstance(part.space, ProductGeometry) else []
            found += [
                Part(
                    leaf.space,
                    leaf.role if part.role is Role.PRIVATE else part.role,
                    part.path + leaf.path,
                    part.start + leaf.start,
                )
                for leaf in inner
            ] or [part]
        return found

    def columns(self, role: Role) -> Any:
        """Which numbers of a code have this role."""
        return self._roles == role

    @cached_property
    def _roles(self) -> Any:
        each = (leaf.role for leaf in self.leaves for _ in range(math.prod(leaf.space.shape)))
        return np.array(list(each))

    def __str__(self) -> str:
        names = getattr(self.kind_of_tuple, "_fields", ())
        if self.kind_of_tuple is Situated:
            return str(self.parts[0].space)
        if not names:
            return f"({', '.join(str(part.space) for part in self.parts)})"
        return f"({', '.join(f'{name} in {p.space}' for name, p in zip(names, self.parts))})"

    @property
    def effort(self) -> float:
        return sum(part.space.effort for part in self.parts)

    @property
    def rounds_unseen(self) -> bool:
        return any(part.space.rounds_unseen for part in self.parts)

    @property
    def length(self) -> Number:
        lengths = (leaf.space.length for leaf in self.leaves if not leaf.space.discrete)
        return max(lengths, default=math.inf)

    @property
    def magnitude(self) -> float:
        return max(part.space.magnitude for part in self.parts)

    @property
    def modulus(self) -> Number:
        return max(part.space.modulus for part in self.parts)

    # Locations

    def _each(self, change: Callable[[Space, Location], Location], location: Location) -> Location:
        return self.kind_of_tuple(change(p.space, at) for p, at in zip(self.parts, location))

    def __contains__(self, location: Location) -> bool:
        parts: Any = location
        if type(location) is not self.kind_of_tuple or len(parts) != len(self.parts):
            return False
        return all(at in part.space for part, at in zip(self.parts, parts))

    def distance(self, a: Location, b: Location) -> Number:
        return total(part.space.distance(x, y) for part, x, y in zip(self.parts, a, b))

    def wrap(self, location: Location) -> Location:
        return self._each(lambda space, at: space.wrap(at), location)

    def clamped(self, location: Location) -> Location:
        return self._each(lambda space, at: space.clamped(at), location)

    def as_lies(
        self, truth: Sequence[Location], reports: Sequence[Location]
    ) -> tuple[Location, ...]:
        told = list(reports)
        for leaf in self.leaves:
            if leaf.role is not Role.PRIVATE:
                told = [leaf.replaced(said, leaf.of(at)) for at, said in zip(truth, told)]
        return tuple(told)

    def simpler(self, location: Location) -> Iterable[Location]:
        """Shrinking takes one field at a time instead, for all agents at once."""
        return []

    def all_locations(self) -> Sequence[Location] | None:
        lists = [part.space.all_locations() for part in self.parts]
        known = [each for each in lists if each is not None]
        if len(known) < len(lists) or math.prod(map(len, known)) > _MOST_LISTED:
            return None
        return list(map(self.kind_of_tuple, product(*known)))

    def from_json(self, stored: Any) -> Location:
        """An agent is stored without the given data, so `named` completes the reading."""
        return from_json(stored)

    def named(self, at: Any) -> Location | None:
        """From values by name, or in the order of the fields. Given data may be left open."""
        names = getattr(self.kind_of_tuple, "_fields", ())
        if self.kind_of_tuple is Situated and not isinstance(at, Situated):
            at = Situated((at, self.parts[1].space.along(Fraction(0))))
        by_name = at._asdict() if isinstance(at, Fields) else at
        if isinstance(by_name, Mapping):
            at = [by_name[name] for name in names] if by_name.keys() == set(names) else None
        if not isinstance(at, tuple | list) or len(at) != len(self.parts):
            return None
        found = self._each(named_loosely, at)
        return None if any(part is None for part in found) else found

    # Codes

    def _by_part(self, size: tuple[int, ...], codes_of: Callable[[Part], Floats]) -> Floats:
        whole = np.empty((*size, *self.shape))
        for part in self.parts:
            part.put(whole, codes_of(part))
        return whole

    def _tuples(self, columns: Iterable[Iterable[Location]]) -> Iterator[Location]:
        return map(self.kind_of_tuple, zip(*columns))

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        drawn = self._by_part(size, lambda part: part.space.sample(rng, size))
        return self.conformed(drawn) if size else drawn

    def encode(self, locations: Iterable[Location]) -> Floats:
        listed = list(locations)
        return self._by_part((len(listed),), lambda p: p.space.encode(map(p.of, listed)))

    def decode(self, codes: Floats) -> tuple[Location, ...]:
        return tuple(self._tuples(part.space.decode(part.codes(codes)) for part in self.parts))

    def meant(self, codes: Floats) -> tuple[Location, ...]:
        return tuple(self._tuples(part.space.meant(part.codes(codes)) for part in self.parts))

    def as_given(self, profiles: Floats) -> list[list[Location]]:
        columns = (part.space.as_given(floats(part.codes(profiles))) for part in self.parts)
        return [list(self._tuples(row)) for row in zip(*columns)]

    def from_numbers(self, numbers: Sequence[Any]) -> Location:
        def located(space: Space, own: Sequence[Any]) -> Location:
            if space.discrete:
                codes = floats([float(x) for x in own]).reshape(1, *space.shape)
                return space.decode(space.project(codes))[0]
            return space.from_numbers(own)

        return self.kind_of_tuple(located(p.space, numbers[p.columns]) for p in self.parts)

    def project(self, codes: Floats) -> Floats:
        return self._by_part(codes.shape[:-1], lambda part: part.space.project(part.codes(codes)))

    def conformed(self, profiles: Floats, truth: Floats | None = None) -> Floats:
        if truth is not None:
            return np.where(self.columns(Role.PRIVATE), profiles, truth)
        return np.where(self.columns(Role.GIVEN), profiles[..., :1, :], profiles)

    def batch_along(self, distances: Floats) -> Floats:
        """Given data stays at the start of its path, so that any such locations make a profile."""
        whole = np.empty((*np.shape(distances), *self.shape))
        for leaf in self.leaves:
            leaf.put(whole, leaf.space.batch_along(distances * (leaf.role is not Role.GIVEN)))
        return whole

    def between(self, a: Floats, b: Floats, shares: Any) -> Floats:
        size = np.broadcast_shapes(a.shape[:-1], b.shape[:-1], np.shape(shares))
        return self._by_part(size, lambda p: p.space.between(p.codes(a), p.codes(b), shares))

    def batch_distance(self, a: Floats, b: Floats) -> Floats:
        each = (part.space.batch_distance(part.codes(a), part.codes(b)) for part in self.parts)
        return floats(sum(each))


def named_loosely(space: Space, at: Any) -> Location | None:
    """`Space.named`, for a value whose numbers may be ints, floats or text."""
    if (found := space.named(at)) is not None and not _has_rough_numbers(space, found):
        return found
    try:
        return None if space.has_fields else space.named(_with_fractions(at))
    except (TypeError, ValueError, ArithmeticError):
        return None


def _has_rough_numbers(space: Space, at: Location) -> bool:
    parts = at if isinstance(at, tuple) else [at]
    is_exact = space.has_fields or not space.has_coordinates
    return not (is_exact or all(isinstance(x, Fraction) for x in parts))


def _with_fractions(at: Any) -> Location:
    if isinstance(at, tuple | list):
        return tuple(map(_with_fractions, at))
    return Fraction(str(at))
