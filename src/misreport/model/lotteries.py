"""Lotteries over placements of facilities, and exact expectations under them."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, groupby, pairwise

import numpy as np

from misreport.errors import DoesNotApply
from misreport.model.compiled import Floats
from misreport.model.costs import LINEAR, Cost
from misreport.model.laws import Density, Law, Ramp
from misreport.model.reals import Number, total
from misreport.model.spaces import LINE, Space

Outcome = tuple[Number, tuple[Number, ...]]
"""A probability, and the facilities that open with it."""

Track = tuple[Number, int]
"""(base, direction): a facility at base + direction·t, with direction −1, 0 or 1."""


@dataclass(frozen=True)
class Sweep:
    """The continuous part of a lottery: every facility moves along its track with one number t."""

    density: Density
    tracks: tuple[Track, ...]

    @cached_property
    def _middles(self) -> Floats:
        return np.array([base + way * self.density.length / 2 for base, way in self.tracks], float)

    def ramps(self, location: Fraction, space: Space) -> list[Ramp]:
        """The distance from a location to the nearest facility, as t runs over its range."""
        length, tracks = self.density.length, self.tracks
        if len(tracks) > 4:
            # Floats only discard tracks that are further away by a wide margin.
            gaps = space.distance(self._middles, float(location))
            margin = float(length) + 1e-9 * (abs(float(location)) + np.abs(self._middles).max())
            tracks = tuple(tracks[i] for i in np.flatnonzero(gaps <= gaps.min() + margin))
        routes = [
            Ramp(Fraction(0), length, offset, way)
            for base, way in tracks
            for offset in space.displacements(location, base)
        ]
        bound = min(max(route.at(route.low), route.at(length)) for route in routes)
        routes = [route for route in routes if route.at(length / 2) - length / 2 <= bound]
        return _envelope(routes, Fraction(0), length, min)

    def worst_ramps(self, locations: Iterable[Fraction], space: Space) -> list[Ramp]:
        """The same for whichever of the locations is furthest from a facility."""
        ramps = [ramp for location in locations for ramp in self.ramps(location, space)]
        worst = []
        for low, high in pairwise(sorted({t for ramp in ramps for t in (ramp.low, ramp.high)})):
            offsets = defaultdict(list)
            for ramp in ramps:
                if ramp.low <= low and high <= ramp.high:
                    offsets[ramp.slope].append(ramp.offset)
            extremes = [
                Ramp(low, high, end(found), slope)
                for slope, found in offsets.items()
                for end in (min, max)
            ]
            worst += _envelope(extremes, low, high, max)
        return worst


def _envelope(ramps: list[Ramp], low: Fraction, high: Fraction, pick: Number) -> list[Ramp]:
    """The lower (`min`) or upper (`max`) envelope of ramps between two times."""
    if len(ramps) == 1:
        return ramps
    times = {low, high}
    for a, b in combinations(ramps, 2):
        for side in (1, -1):
            if a.slope != side * b.slope:
                times.add((side * b.offset - a.offset) / (a.slope - side * b.slope))
    pieces: list[Ramp] = []
    for start, stop in pairwise(sorted(t for t in times if low <= t <= high)):
        # Two samples, because ramps of opposite slopes can touch in the middle of a piece.
        samples = ((start + stop) / 2, (2 * start + stop) / 3)
        best = pick(ramps, key=lambda ramp, samples=samples: [ramp.at(t) for t in samples])
        if pieces and (pieces[-1].offset, pieces[-1].slope) == (best.offset, best.slope):
            start = pieces.pop().low
        pieces.append(Ramp(start, stop, best.offset, best.slope))
    return pieces


def _unserved(cost: Cost) -> Fraction:
    if cost.unserved is None:
        raise DoesNotApply(
            f"An outcome has no facility, and under {cost} that costs infinitely much."
        )
    return cost.unserved


@dataclass(frozen=True, init=False)
class Lottery:
    """A distribution over placements: `Lottery([(probability, facilities), …])`."""

    outcomes: tuple[Outcome, ...]
    sweep: Sweep | None

    def __init__(
        self, outcomes: Iterable[tuple[Number, Iterable[Number]]], sweep: Sweep | None = None
    ):
        placements = ((p, tuple(facilities)) for p, facilities in outcomes)
        # Only long placements are searched by bisection, and so only they need sorting.
        listed = tuple((p, fs if len(fs) <= 8 else tuple(sorted(fs))) for p, fs in placements)
        object.__setattr__(self, "outcomes", listed)
        object.__setattr__(self, "sweep", sweep)

    @staticmethod
    def certain(facilities: Iterable[Number]) -> "Lottery":
        return Lottery([(Fraction(1), facilities)])

    @staticmethod
    def along(law: Law, tracks: Iterable[Track], space: Space = LINE) -> "Lottery":
        """Draw one t from the law, and put a facility at base + direction·t on each track."""
        fixed = tuple(tracks)
        atoms = [(p, [space.wrap(base + way * t) for base, way in fixed]) for p, t in law.atoms]
        return Lottery(atoms, Sweep(law.density, fixed) if law.density else None)

    def expected_cost(self, location: Number, cost: Cost = LINEAR, space: Space = LINE) -> Number:
        parts = [
            p * (cost(space.nearest(location, fs)) if fs else _unserved(cost))
            for p, fs in self.outcomes
        ]
        if self.sweep:
            parts += [
                self.sweep.density.integral(cost, r) for r in self.sweep.ramps(location, space)
            ]
        return total(parts)

    def expected_max_cost(
        self, locations: Sequence[Number], cost: Cost = LINEAR, space: Space = LINE
    ) -> Number:
        """The expectation of the largest cost, not the largest expectation."""
        if len(locations) > 8:
            locations = [at for at, _ in groupby(sorted(locations))]
        parts = [
            p * (cost(space.furthest(locations, fs)) if fs else _unserved(cost))
            for p, fs in self.outcomes
        ]
        if self.sweep:
            ramps = self.sweep.worst_ramps(locations, space)
            parts += [self.sweep.density.integral(cost, ramp) for ramp in ramps]
        return total(parts)

    def draw(
        self, rng: np.random.Generator | int | None = None, space: Space = LINE
    ) -> tuple[Number, ...]:
        """The facilities of one random outcome."""
        generator = np.random.default_rng(rng)
        weights = [float(p) for p, _ in self.outcomes]
        weights.append(float(self.sweep.density.mass) if self.sweep else 0.0)
        choice = generator.choice(len(weights), p=np.array(weights) / sum(weights))
        if self.sweep and choice == len(self.outcomes):
            t = Fraction(self.sweep.density.quantiles(generator.random(1))[0])
            return tuple(space.wrap(base + way * t) for base, way in self.sweep.tracks)
        return self.outcomes[choice][1]
