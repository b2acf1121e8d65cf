"""Choosing the method for one facility: a formula, a Euclidean solver, or one for any norm."""

import math
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.model.costs import Cost, Power
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.spaces.euclidean.geometry import EuclideanGeometry, Point, SimplexGeometry
from misreport.spaces.euclidean.norms import Norm
from misreport.spaces.euclidean.optima import certificates, closed_forms, solvers
from misreport.spaces.euclidean.optima.median import median
from misreport.spaces.siting.base import TIE, Placed, Siting, is_less

_SOLVER_ERROR = 1e-7
_FOR_SITES, _FOR_SLOPES = 1e-2, 1e-18
"""How far Newton's method goes. Slopes settle much later than costs do."""
_MOST_PROGRAMME_NUMBERS = 5000
_fractions = np.frompyfunc(Fraction, 1, 1)


class EuclideanSiting(Siting):
    """Of a stretch of medians on one line, it takes the end that is first by its coordinates."""

    space: EuclideanGeometry

    def __init__(self, space: EuclideanGeometry, objective: str, cost: Cost):
        super().__init__(space, objective, cost)
        self.is_simplex, self.p = isinstance(space, SimplexGeometry), space.norm
        power = cost.exponent if isinstance(cost, Power) else Fraction(1)
        self.outer: Norm = math.inf if self.is_max else max(power, Fraction(1))
        """The norm that is taken of the agents' distances."""
        self.is_solved = self.cost.linear or self.outer > 1
        self.formula = self._formula()
        self.is_round = self.p == 2 and self.outer in (1, math.inf)
        """Whether a Euclidean solver applies."""
        self.accuracy = 0.0 if self.formula or self.is_round else _SOLVER_ERROR

    def _formula(self) -> closed_forms.Formula | None:
        size = self.space.dimension
        if self.outer == 2 and (self.p == 2 or size - self.is_simplex == 1):
            return closed_forms.centroids
        if self.outer not in (1, math.inf):
            return None
        if self.is_simplex and (self.outer, self.p) == (1, 1):
            return closed_forms.budget_medians
        by_axis = closed_forms.box_middles if self.is_max else closed_forms.lower_medians
        if self.is_simplex:
            return None
        if size == 1 or self.p == self.outer:
            return by_axis
        return closed_forms.diagonally(by_axis) if size == 2 and self.p in (1, math.inf) else None

    def effort(self, sites: int) -> float:
        size = self.space.dimension
        if self.formula:
            return 200 + 50 * sites * size * (1 + self.is_simplex * 3)
        if self.is_round:
            span = min(size, sites)
            return 500 + sites * (100 + 25 * size + 6 * span * span + size * span)
        return (300 if self.p == math.inf else 60) * (sites * size * (120 + size) + size**3 / 4)

    def _scaled(self, points: Any, weights: Any) -> tuple[Any, Any, Any, Any]:
        """The origins, the widths, the points in those units, and the simplex's floors in them."""
        origins = points[np.arange(len(points)), (weights > 0).argmax(axis=1)]
        offsets = np.where(weights[:, :, None] > 0, points - origins[:, None], 0)
        widths = abs(offsets).max(axis=(1, 2))[:, None]
        widths = np.where(widths > 0, widths, 1)
        # An optimum is within a diameter of some agent, which is at most 2·D widths.
        reach = (2 * self.space.dimension + 1) * widths
        floors = -np.minimum(origins, reach) / widths if self.is_simplex else None
        return origins, widths, offsets / widths[:, None], floors

    def _shares(self, points: Floats, weights: Floats) -> Floats:
        """The Euclidean optimum as shares of the scaled points."""
        if points.shape[2] > points.shape[1]:
            # The sites span no more dimensions than there are of them.
            points = floats(floats(np.linalg.qr(points.swapaxes(1, 2), mode="r")).swapaxes(1, 2))
        if self.is_max:
            shares = np.maximum(solvers.balls(points, weights), 0)
        else:
            shares = solvers.medians(points, weights, _middle(weights))
        return floats(shares / shares.sum(axis=1, keepdims=True))

    def _smoothed(
        self, points: Floats, weights: Floats, floors: Any, enough: float = _FOR_SLOPES
    ) -> tuple[Floats, Floats]:
        shares = floats(weights > 0 if self.is_max else weights / weights.sum(1, keepdims=True))
        floors = floats(points[:, 0] if floors is None else floors)
        form = float(self.p), float(self.outer), self.is_simplex
        return solvers.smoothed(floats(points), shares, floors, *form, enough)

    def centres(self, points: Floats, weights: Floats) -> Floats:
        if self.formula:
            return self.space.project(self.formula(points, weights))
        rows, weights = np.arange(len(points)), floats(weights)
        origins, widths, scaled, floors = self._scaled(points, weights)
        if self.is_round:
            shares = self._shares(floats(scaled), weights)
            found = origins + widths * np.einsum("rs,rsd->rd", shares, scaled)
            on_site = shares.max(axis=1, keepdims=True) == 1
            return self.space.project(np.where(on_site, points[rows, shares.argmax(axis=1)], found))
        found = origins + widths * self._smoothed(scaled, weights, floors, _FOR_SITES)[0]
        found = self.space.project(found)
        last = points[rows, weights.shape[1] - 1 - (weights[:, ::-1] > 0).argmax(axis=1)]
        plain = (origins + last) / 2 if self.is_max else points[rows, _middle(weights)]
        own, other = (self.batch_paid(points, weights, at[:, None]) for at in (plain, found))
        return self.space.project(np.where((own <= other * TIE)[:, None], plain, found))

    def lower_bounds(self, points: Floats, weights: Floats) -> Floats:
        if self.formula:
            return super().lower_bounds(points, weights)
        _, widths, scaled, floors = self._scaled(points, weights)
        if self.is_round:
            shares = self._shares(floats(scaled), weights)
            slopes = shares[:, :, None] * (shares[:, None] @ scaled - scaled)
            if not self.is_max:  # A site that is the median holds against the others' pull.
                offsets = scaled[np.arange(len(scaled)), shares.argmax(axis=1), None] - scaled
                away = certificates.batch_lengths(offsets, 2) + 1e-300
                pulls = offsets * weights[:, :, None] / away[:, :, None].clip(1e-200)
                pulls -= shares[:, :, None] * pulls.sum(axis=1, keepdims=True)
                slopes = np.where(shares.max(axis=1)[:, None, None] == 1, pulls, slopes)
        else:
            slopes = self._smoothed(scaled, weights, floors)[1]
        sizes = certificates.batch_lengths(slopes, certificates.conjugate(self.p))
        sizes /= np.maximum(weights, 1) ** float(1 / self.outer)
        scale = certificates.batch_lengths(sizes, certificates.conjugate(self.outer))
        work = np.maximum(certificates.least_work(slopes, scaled, floors), 0)
        return self.cost.batch(widths[:, 0] * work / np.maximum(scale, 1e-200))

    def exactly(self, members: Profile) -> Placed:
        sites, counts = np.array([members.locations], object), np.array([members.counts], object)
        first, last = members.locations[0], members.locations[-1]
        if self.formula:
            return self.placed(members, self._point(self.formula(sites, counts)[0]))
        if first == last or (self.outer in (1, math.inf) and _is_on_a_line(members.locations)):
            middle = self._point((sites[0, 0] + sites[0, -1]) / 2)
            return self.placed(
                members, middle if self.is_max else members.ranked((members.n - 1) // 2)
            )
        (origin,), (width,), (scaled,), floors = self._scaled(sites, counts)
        floors = None if floors is None else floors[0]
        points, weights = floats(scaled)[None], floats(counts)

        def bounded(site: Point, slopes: Any) -> Placed:
            exact = _fractions(slopes), scaled * width, members.counts
            lowest = None if floors is None else floors * width
            lower = certificates.dual_bound(*exact, lowest, self.p, self.outer)
            return self.placed(members, site, lower if self.outer > 1 else self.cost(lower))

        def unscaled(found: Floats) -> Point:
            return self._point(origin + width * _fractions(found))

        if self.is_round:
            shares = self._shares(points, weights)[0]
            guess = unscaled(shares @ points[0])
            if not self.is_max:
                site, lower = median(members, guess)
                return self.placed(members, self._point(site), lower and self.cost(lower))
            support = [members.locations[i] for i in np.flatnonzero(shares > 1e-12)]
            if (centre := certificates.circumcentre(support)) is not None:
                best = self.placed(members, centre)
                if not is_less(self.space.distance(centre, support[0]), best.value):
                    return best
            return bounded(guess, shares[:, None] * (shares @ points[0] - points[0]))
        lowest = None if floors is None else floats(floors)
        is_linear = {self.p, self.outer} <= {1, math.inf} and sites.size <= _MOST_PROGRAMME_NUMBERS
        programme = points[0], weights[0], lowest, self.p
        if is_linear and (corner := certificates.linear_programme(*programme, is_max=self.is_max)):
            # A corner is a simple combination of the coordinates.
            parts = math.lcm(*(x.denominator for x in sites.flat))
            site = self._point(certificates.simple(x * parts) / parts for x in unscaled(corner[0]))
            if not is_less((best := bounded(site, corner[1])).least, best.value):
                return Placed(best.value, best.facilities)
        found, slopes = self._smoothed(points, weights, None if lowest is None else lowest[None])
        nearest = members.locations[int(np.abs(points[0] - found).max(axis=1).argmin())]
        if self.outer == 1 and certificates.is_held(members, nearest, self.p):
            return self.placed(members, nearest)
        return bounded(unscaled(found[0]), slopes[0])

    def _point(self, numbers: Any) -> Point:
        """Moving each coordinate into the cube brings it nearer to every agent."""
        return self.space.clamped(tuple(map(Fraction, numbers)))


def _middle(weights: Floats) -> Ints:
    """The site of the lower median agent."""
    return (2 * weights.cumsum(axis=1) >= weights.sum(axis=1, keepdims=True)).argmax(axis=1)


def _is_on_a_line(points: tuple[Point, ...]) -> bool:
    first = points[0]
    way = [b - a for a, b in zip(first, points[-1])]
    lead = next(j for j, step in enumerate(way) if step)
    return all(
        (x - a) * way[lead] == (at[lead] - first[lead]) * step
        for at in points[1:-1]
        for x, a, step in zip(at, first, way)
    )
