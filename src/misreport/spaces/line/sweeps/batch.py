"""The one-parameter lotteries of a whole batch, in floats: the fast twin of `exact.Sweep`.

Every point is priced against every facility. Nothing here assumes that a point is served from its
own interval, or that two points of one interval pay the same.
"""

from dataclasses import dataclass
from functools import cached_property

import numpy as np

from misreport.model.costs import Cost
from misreport.model.outcomes import Outcomes, Unlisted, accumulate
from misreport.model.space import Space
from misreport.numeric.compiled import Flags, Floats, Ints, compiled, compiled_leaf, floats
from misreport.spaces.line.geometry import LineGeometry
from misreport.spaces.line.sweeps.batch_laws import BatchLaw
from misreport.spaces.line.sweeps.integrals import Stretches, integrals

_CELLS = 2**16
"""This many distances are priced at once, which keeps them in the processor's cache."""


@dataclass(frozen=True)
class Sweeps(Unlisted):
    """Each row draws one offset from its law, and opens a facility in each of its intervals.

    The offset counts from the interval's start, or from its end if it is `mirrored`. An interval
    that starts at inf opens nothing, and neither does an offset of NaN.
    """

    law: BatchLaw
    starts: Floats
    mirrored: Flags
    space: LineGeometry

    @cached_property
    def listed(self) -> Outcomes:
        owners, probabilities, offsets = self.law
        rests = self.law.lengths[owners] - offsets
        facilities = self.starts[owners] + np.where(self.mirrored, rests[:, None], offsets[:, None])
        present = np.isfinite(facilities)
        facilities = np.where(present, self.space.project(np.where(present, facilities, 0)), np.inf)
        return Outcomes(owners, probabilities, facilities)

    def expected_costs(self, points: Floats, cost: Cost, space: Space) -> Floats:
        intervals = (self.law.lengths, self.starts, self.mirrored, self.space.period)
        points, costs = floats(points), np.zeros(points.shape)
        owners, probabilities, offsets = self.law.atoms
        step = max(1, _CELLS // points.shape[1])
        for start in range(0, len(owners), step):
            part = slice(start, start + step)
            distances = _distances(points, owners[part], floats(offsets[part]), *intervals)
            accumulate(costs, owners[part], probabilities[part], floats(cost.batch(distances)))
        if self.law.densities:
            cells, table = _stretches(points, *intervals)
            for shape, masses in self.law.densities.items():
                paid = integrals(cost, shape, Stretches(*(floats(row) for row in table)))
                costs += masses[:, None] * np.bincount(cells, paid, costs.size).reshape(costs.shape)
        return costs


@compiled_leaf
def _past(point: float, start: float, period: float) -> float:
    """How far a point is beyond a start; around a circle, going forwards.

    The cover's length is such a difference too, so the point at an interval's end is exactly there.
    """
    past = point - start
    if period < np.inf:
        past += period * (past < 0)
        past += period * (past < 0)
    return past


@compiled
def _distances(
    points: Floats,
    owners: Ints,
    offsets: Floats,
    lengths: Floats,
    starts: Floats,
    mirrored: Flags,
    period: float,
) -> Floats:
    """From each point of an atom's row to the nearest facility that the atom opens."""
    distances = np.empty((len(owners), points.shape[1]))
    for atom in range(len(owners)):
        row, offset = owners[atom], offsets[atom]
        rest = lengths[row] - offset
        for i in range(points.shape[1]):
            nearest = np.inf
            for j in range(starts.shape[1]):
                past = _past(points[row, i], starts[row, j], period)
                gap = abs(past - (rest if mirrored[j] else offset))
                if period < np.inf:
                    gap = min(gap, abs(period - gap))
                # A comparison with NaN is false, so a facility that does not open is passed over.
                nearest = gap if gap < nearest else nearest
            distances[atom, i] = nearest
    return distances


@compiled
def _stretches(
    points: Floats, lengths: Floats, starts: Floats, mirrored: Flags, period: float
) -> tuple[Ints, Floats]:
    """Cut the range of the offset, for each point, wherever another facility becomes its nearest.

    Each facility would stand on the point at one offset, its *meeting*, and its distance is the
    offset's distance from that. So the cuts lie halfway between neighbouring meetings. Returns the
    flat index of each stretch's point, and the columns of `Stretches` as rows.
    """
    n, k = points.shape[1], starts.shape[1]
    routes = 3 * k if period < np.inf else k
    pasts, meetings = np.empty(routes), np.empty(routes)
    room = points.size
    while True:
        cells, table, count = np.empty(room, np.int64), np.empty((4, room)), 0
        for row in range(len(points)):
            length = lengths[row]
            for i in range(n):
                for j in range(k):
                    pasts[j] = _past(points[row, i], starts[row, j], period)
                    meetings[j] = length - pasts[j] if mirrored[j] else pasts[j]
                for route in range(k, routes):
                    j = route % k
                    pasts[route] = pasts[j] + (period if route < 2 * k else -period)
                    meetings[route] = length - pasts[route] if mirrored[j] else pasts[route]
                nearest, low = 0, 0.0
                for route in range(1, routes):
                    if abs(meetings[route]) < abs(meetings[nearest]):
                        nearest = route
                while True:
                    following, meeting = 0, np.inf
                    for route in range(routes):
                        if meetings[nearest] < meetings[route] < meeting:
                            following, meeting = route, meetings[route]
                    high = min((meetings[nearest] + meeting) / 2, length)
                    if count < room:
                        # The densities are symmetric, so a mirrored stretch can be turned round.
                        turned = mirrored[nearest if nearest < k else nearest % k]
                        cells[count], table[0, count] = row * n + i, length
                        table[1, count] = length - high if turned else low
                        table[2, count] = length - low if turned else high
                        table[3, count] = pasts[nearest]
                    count += 1
                    if not high < length:
                        break
                    nearest, low = following, high
        if count <= room:
            return cells, table
        room = count
