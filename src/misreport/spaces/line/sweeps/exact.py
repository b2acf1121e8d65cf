"""The continuous part of a lottery, and exact expectations under it."""

from collections import defaultdict
from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import combinations, pairwise
from typing import Any

import numpy as np

from misreport.model.costs import Cost
from misreport.model.lotteries import Lottery
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import in_full, short
from misreport.numeric.reals import Number, total
from misreport.spaces.line.geometry import LineGeometry
from misreport.spaces.line.sweeps.densities import Density, Ramp

Track = tuple[Number, int]
"""(base, direction): a facility at base + direction·t, with direction −1, 0 or 1."""
_FLOAT_MARGIN = 1e-9
"""As a share of the locations: far more than floats can misjudge a distance by."""


@dataclass(frozen=True)
class Sweep:
    """The continuous part of a lottery: every facility moves along its track with one number t."""

    density: Density
    tracks: tuple[Track, ...]

    @cached_property
    def _middles(self) -> Floats:
        return np.array([base + way * self.density.length / 2 for base, way in self.tracks], float)

    @property
    def mass(self) -> Fraction:
        return self.density.mass

    def expected_cost(self, location: Fraction, cost: Cost, space: Any) -> Number:
        ramps = self.ramps(location, space or LineGeometry())
        return total(self.density.integral(cost, ramp) for ramp in ramps)

    def expected_max_cost(self, locations: Sequence[Fraction], cost: Cost, space: Any) -> Number:
        ramps = self.worst_ramps(locations, space or LineGeometry())
        return total(self.density.integral(cost, ramp) for ramp in ramps)

    def draw(self, rng: np.random.Generator, space: Any) -> tuple[Fraction, ...]:
        t = Fraction(self.density.quantiles(rng.random(1))[0])
        return tuple((space or LineGeometry()).wrap(base + way * t) for base, way in self.tracks)

    def __str__(self) -> str:
        density, signs = self.density, {1: " + t", -1: " − t", 0: ""}
        law = "uniform" if density.shape == 1 else f"Beta({density.shape}, {density.shape})"
        tracks = [f"{in_full(base)}{signs[way]}" for base, way in self.tracks]
        shown = ", ".join(tracks[:12]) + ", …" * (len(tracks) > 12)
        return (
            f"With probability {short(density.mass)}: ({shown}), where t is {law} "
            f"on (0, {in_full(density.length)})."
        )

    def ramps(self, location: Fraction, space: LineGeometry) -> list[Ramp]:
        """The distance from a location to the nearest facility, as t runs over its range."""
        length, tracks = self.density.length, self.tracks
        if len(tracks) > 4:
            # Floats only discard tracks that are further away by a wide margin.
            gaps = space.distance(self._middles, float(location))
            margin = float(length) + _FLOAT_MARGIN * (
                abs(float(location)) + np.abs(self._middles).max()
            )
            tracks = tuple(tracks[i] for i in np.flatnonzero(gaps <= gaps.min() + margin))
        routes = [
            Ramp(Fraction(0), length, offset, way)
            for base, way in tracks
            for offset in space.displacements(location, base)
        ]
        bound = min(max(route.at(route.low), route.at(length)) for route in routes)
        routes = [route for route in routes if route.at(length / 2) - length / 2 <= bound]
        return _envelope(routes, Fraction(0), length, min)

    def worst_ramps(self, locations: Iterable[Fraction], space: LineGeometry) -> list[Ramp]:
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


@dataclass(frozen=True)
class Law:
    """The law of the number t. `atoms` are (probability, value) pairs."""

    atoms: tuple[tuple[Number, Number], ...]
    density: Density | None = None

    def along(self, tracks: Iterable[Track], space: Any = None) -> Lottery:
        """Draw one t, and put a facility at base + direction·t on each track."""
        fixed, wrap = tuple(tracks), (space or LineGeometry()).wrap
        atoms = [(p, [wrap(base + way * t) for base, way in fixed]) for p, t in self.atoms]
        return Lottery(atoms, Sweep(self.density, fixed) if self.density else None)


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
