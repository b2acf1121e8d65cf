"""Lotteries over placements of facilities, and exact expectations under them."""

from collections.abc import Iterable, Iterator, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import TYPE_CHECKING, Any, Protocol

import numpy as np

from misreport import moved
from misreport.errors import DoesNotApply
from misreport.model.costs import LINEAR, Cost
from misreport.model.locations import Location, in_order
from misreport.model.space import Space
from misreport.numeric.reals import Number, total

if not TYPE_CHECKING:
    __getattr__ = moved.names_in("spaces.line.sweeps.exact")

Placement = tuple[Location, ...]
"""The facilities that open, in the order that the mechanism gave."""
Outcome = tuple[Number, Placement]
"""A probability, and the facilities that open with it."""

FEW = 8
"""Up to this many locations are looked through one by one. More are worth sorting."""
_EXACT_DENOMINATOR = 256
"""A probability that is a whole number of these parts, such as 0.25, loses nothing as a float."""


class LongPlacement(tuple[Location, ...]):
    """It keeps a sorted copy, for a space that finds the nearest facility by bisection."""

    @cached_property
    def in_order(self) -> list[Location]:
        return sorted(self)


class ContinuousPart(Protocol):
    """The part of a lottery that has a density. It belongs to a space, and prices itself."""

    @property
    def mass(self) -> Fraction: ...

    def expected_cost(self, location: Location, cost: Cost, space: Any) -> Number: ...

    def expected_max_cost(
        self, locations: Sequence[Location], cost: Cost, space: Any
    ) -> Number: ...

    def draw(self, rng: np.random.Generator, space: Any) -> Placement: ...


def nearest_cost(
    at: Location, facilities: Placement, cost: Cost, space: Space | None, error: Number = 0
) -> Number:
    """The cost of the distance to the nearest facility, lengthened by `error`."""
    if not facilities:
        if cost.unserved is None:
            raise DoesNotApply(
                f"An outcome has no facility, and under {cost} that costs infinitely much."
            )
        return cost.unserved
    distance = space.nearest(at, facilities) if space else min(abs(at - x) for x in facilities)
    return cost(max(distance + error, 0) if error else distance)


@dataclass(frozen=True, init=False)
class Lottery:
    """A distribution over placements of facilities, which a mechanism may return.

    Args:
        outcomes: (probability, facilities) pairs. In a model of your own, (probability, outcome).
        sweep: The rest of the probability, if it is spread continuously, as under Equal Cost.

    >>> lottery = Lottery([(Fraction(1, 4), [0]), (Fraction(3, 4), [4])])
    >>> lottery.expected_cost(1)
    Fraction(5, 2)
    """

    outcomes: tuple[Outcome, ...]
    sweep: ContinuousPart | None

    def __init__(
        self,
        outcomes: Iterable[tuple[Number, Any]],
        sweep: ContinuousPart | None = None,
    ):
        written = [(p, tuple(x) if isinstance(x, Iterator) else x) for p, x in outcomes]
        placements = ((p, x if type(x) is tuple else _placement(x)) for p, x in written)
        listed = tuple((p, fs if len(fs) <= FEW else LongPlacement(fs)) for p, fs in placements)
        object.__setattr__(self, "outcomes", listed)
        object.__setattr__(self, "sweep", sweep)
        object.__setattr__(self, "_written", written)

    @property
    def as_written(self) -> Sequence[tuple[Number, Any]]:
        """The pairs with each outcome as it was given, and not as a tuple of facilities."""
        return vars(self).get("_written", self.outcomes)

    @staticmethod
    def certain(facilities: Any) -> "Lottery":
        """The lottery that always opens these facilities."""
        return Lottery([(Fraction(1), facilities)])

    @staticmethod
    def along(law: Any, tracks: Iterable[Any], space: Space | None = None) -> "Lottery":
        """The lottery in which facilities move along tracks with one number drawn from the law."""
        return law.along(tracks, space)

    def expected_cost(
        self, location: Location, cost: Cost = LINEAR, space: Space | None = None
    ) -> Number:
        """What an agent there expects to pay for its nearest facility; by default on the line."""
        parts = [p * nearest_cost(location, fs, cost, space) for p, fs in self.outcomes]
        if self.sweep:
            parts.append(self.sweep.expected_cost(location, cost, space))
        return total(parts)

    def expected_max_cost(
        self, locations: Sequence[Location], cost: Cost = LINEAR, space: Space | None = None
    ) -> Number:
        """The expectation of the largest such cost, not the largest expectation."""
        if len(locations) > FEW:
            locations = [at for at, _ in groupby(in_order(locations))]

        def worst(facilities: Placement) -> Number:
            if space and facilities:
                return cost(space.furthest(locations, facilities))
            return max(nearest_cost(at, facilities, cost, space) for at in locations)

        parts = [p * worst(fs) for p, fs in self.outcomes]
        if self.sweep:
            parts.append(self.sweep.expected_max_cost(locations, cost, space))
        return total(parts)

    def draw(
        self, rng: np.random.Generator | int | None = None, space: Space | None = None
    ) -> Placement:
        """The facilities of one random outcome. `rng` is a generator or a seed."""
        generator = np.random.default_rng(rng)
        weights = [float(p) for p, _ in self.outcomes]
        weights.append(float(self.sweep.mass) if self.sweep else 0.0)
        choice = generator.choice(len(weights), p=np.array(weights) / sum(weights))
        if self.sweep and choice == len(self.outcomes):
            return self.sweep.draw(generator, space)
        return self.outcomes[choice][1]


def _placement(facilities: Any) -> Placement:
    is_several = isinstance(facilities, Iterable) and not isinstance(facilities, str)
    is_scalar_array = getattr(facilities, "ndim", None) == 0
    return tuple(facilities) if is_several and not is_scalar_array else (facilities,)


def is_exact_in_floats(probability: Fraction) -> bool:
    return _EXACT_DENOMINATOR % probability.denominator == 0


@dataclass(frozen=True)
class EvaluatedLottery:
    """A lottery in fractions, and which of its parts were computed in floats."""

    lottery: Lottery
    rounded_facilities: bool = False
    rounded_probabilities: bool = False

    @property
    def rounded(self) -> bool:
        return self.rounded_facilities or self.rounded_probabilities

    @property
    def inexact(self) -> bool:
        """Whether rounding may have changed it."""
        chances = (p for p, _ in self.lottery.outcomes)
        lossy = self.rounded_probabilities and not all(map(is_exact_in_floats, chances))
        return self.rounded_facilities or lossy
