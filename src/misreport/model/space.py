"""What every space offers. Only a space knows distance, and what its locations are made of."""

import math
from abc import ABC, abstractmethod
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from typing import Any, ClassVar

import numpy as np

from misreport.drawing.illustrator import Illustrator
from misreport.errors import DoesNotApply
from misreport.model.costs import Cost
from misreport.model.locations import Location, map_numbers
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.numeric.numerals import intended
from misreport.numeric.reals import Number


@dataclass(frozen=True)
class Optimum:
    """`value` is what the facilities cost, exactly.

    `exact` is false where a search placed them, or floats chose among many near ties.
    """

    value: Number
    facilities: tuple[Location, ...]
    exact: bool = True


@dataclass(frozen=True)
class SpaceFormulas:
    """What the prover needs of a space whose locations are single numbers."""

    distance: str
    """An SMT-LIB term in `a` and `b`. It may use `least` and `most`, of two numbers each."""
    bounds: tuple[tuple[str, Fraction], ...]
    """The relations that hold of just its locations, such as (">=", 0)."""
    scale_free: bool
    """Whether a shift keeps the space and its distances, and a stretch only multiplies them."""


class Space(ABC):
    """Where agents and facilities can be.

    A subclass writes `distance`, `__contains__` and `sample`. If its locations are labels it also
    sets `discrete`, and writes `encode`, `decode` and `project`. The rest has defaults, which a
    subclass replaces for speed or for a better search.

    The judge works on locations. A search works on *codes*: each location as an array of floats of
    the shape `shape`, so that a batch of profiles has the shape (rows, n, *shape).

    >>> class Thirds(Space):
    ...     def distance(self, a, b): return abs(a - b) / 3
    ...     def __contains__(self, location): return True
    ...     def sample(self, rng, size): return rng.normal(size=size)
    >>> Thirds().nearest(Fraction(1), [Fraction(0), Fraction(5)])
    Fraction(1, 3)
    """

    shape: ClassVar[tuple[int, ...]] = ()
    discrete: ClassVar[bool] = False
    """Whether codes only number the locations. Then nothing about a location is ever rounded."""
    generator: ClassVar[Any] = None
    """A subclass of `generators.Generator` that knows where flaws hide in this space."""

    @abstractmethod
    def distance(self, a: Location, b: Location) -> Number:
        """The exact distance between two locations."""

    @abstractmethod
    def __contains__(self, location: Location) -> bool: ...

    @abstractmethod
    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        """The codes of random locations, of the shape (*size, *shape)."""

    def __str__(self) -> str:
        return type(self).__name__

    @property
    def kind(self) -> str:
        """Its name without arguments. A built-in mechanism lists the kinds that it is made for."""
        return str(self).partition(":")[0]

    @property
    def length(self) -> Number:
        """How far `along` can go."""
        return math.inf

    @property
    def magnitude(self) -> float:
        """The size of the numbers that define it. What is computed from them rounds as they do."""
        return 0.0

    @property
    def modulus(self) -> Number:
        """A number that enters every distance, such as a circle's length. It rounds with them."""
        return 0

    @property
    def illustrator(self) -> Illustrator | None:
        """What draws its witnesses. Without one, a report has only their tables."""
        return None

    @property
    def float_range(self) -> tuple[float, float] | None:
        """If a location is one number and its own code: between what ends `project` accepts one."""
        return None

    # Locations

    def wrap(self, location: Location) -> Location:
        """The usual name of a location that has several, such as 0 for a full turn of a circle."""
        return location

    def clamped(self, location: Location) -> Location:
        """The nearest location in the space, for one that rounding may have carried outside."""
        return location

    def along(self, distance: Fraction) -> Location:
        """The location so far along a fixed path. Plain profiles are laid out on it."""
        return self.decode(self.batch_along(floats([distance])))[0]

    def window(self, width: Fraction) -> tuple[Fraction, Fraction] | None:
        """The start and width of the numbers that a comparison draws agents from, if it can.

        `width` is the one to take where the space has no end.
        """
        return None

    def simpler(self, location: Location) -> Iterable[Location]:
        """Locations to try in its place in a witness. Coordinates are shrunk in any case."""
        return [self.along(Fraction(step)) for step in range(3)] if self.discrete else []

    def nearest(self, location: Location, facilities: Sequence[Location]) -> Number:
        """The distance to the nearest facility."""
        return min(self.distance(location, facility) for facility in facilities)

    def furthest(self, locations: Sequence[Location], facilities: Sequence[Location]) -> Number:
        """The largest distance from one of the locations to its nearest facility."""
        return max(self.nearest(at, facilities) for at in locations)

    def in_floats(self) -> "Space":
        """The space for a user's function that is given floats."""
        return self

    def formulas(self) -> SpaceFormulas | None:
        """None where nothing can be proved. The prover asks only the built-in spaces."""
        return None

    # Codes

    def encode(self, locations: Iterable[Location]) -> Floats:
        return floats(list(locations))

    def decode(self, codes: Floats) -> tuple[Location, ...]:
        """The very locations that a row of codes holds."""
        return tuple(map_numbers(Fraction, _nested(code)) for code in codes.tolist())

    def meant(self, codes: Floats) -> tuple[Location, ...]:
        """The simple locations that the codes are roundings of, such as 1/3 for 0.333…"""
        return tuple(map_numbers(lambda x: intended(float(x)), at) for at in self.decode(codes))

    def project(self, codes: Floats) -> Floats:
        """For any array of floats, the nearest codes of locations that are in the space."""
        return codes

    def batch_along(self, distances: Floats) -> Floats:
        return self.project(np.multiply.outer(distances, np.ones(self.shape)))

    def batch_distance(self, a: Floats, b: Floats) -> Floats:
        """Between arrays of codes that broadcast. A code that is not finite is infinitely far."""
        pairs = np.stack(np.broadcast_arrays(a, b), axis=-1 - len(self.shape))
        distances = [
            float(self.distance(*self.decode(pair))) if np.isfinite(pair).all() else math.inf
            for pair in pairs.reshape(-1, 2, *self.shape)
        ]
        return floats(distances).reshape(pairs.shape[: -1 - len(self.shape)])

    def batch_nearest(self, points: Floats, owners: Ints, facilities: Floats) -> Floats:
        """From each row of `points[owners]` to the nearest facility of its row (inf: absent)."""
        return self.batch_distance(points[owners][:, :, None], facilities[:, None]).min(axis=2)

    def batch_reach(self, points: Floats, locations: Floats) -> Floats:
        """How far from each point a facility can be while it stays among the locations."""
        return self.batch_distance(points[:, None], locations[None]).max(axis=1)

    def differ(self, a: Floats, b: Floats) -> Any:
        """Which locations of two arrays of codes are not the same."""
        return (a != b).any(axis=tuple(range(-len(self.shape), 0))) if self.shape else a != b

    # Optima, for agents who pay `cost` for the distance to their nearest facility

    def optimum(self, objective: str, profile: Profile, k: int, cost: Cost) -> Optimum:
        raise self._no_optimum(objective)

    def batch_optima(self, objective: str, profiles: Floats, k: int, cost: Cost) -> Floats:
        raise self._no_optimum(objective)

    def optimum_limits(self, cost: Cost, n: int) -> tuple[float, float]:
        """The most locations that an optimum takes, and its nanoseconds for each pair among n."""
        return math.inf, 12 * n

    def _no_optimum(self, objective: str) -> DoesNotApply:
        return DoesNotApply(f"The optimal {objective} cost is not known in the space {self}.")


def _nested(code: Any) -> Any:
    return tuple(map(_nested, code)) if isinstance(code, list) else code
