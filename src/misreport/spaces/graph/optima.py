"""The median and the centre of a graph or a network.

Under a concave cost some node or agent is a median, since the total is concave between them
(Hakimi). The centre of a network may lie anywhere on an edge.
"""

from collections.abc import Callable, Iterator
from fractions import Fraction
from itertools import pairwise
from typing import Any

import numpy as np

from misreport.model.costs import Cost
from misreport.model.locations import Location
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.graph.geometry import GraphGeometry
from misreport.spaces.siting.base import CELLS, MARGIN, Placed, Siting, best_of, first_least

_MOST_EXACT_DISTANCES = 50_000


class GraphSiting(Siting):
    """It tries every node, and on a network every agent too. A tie goes to the first of them."""

    space: GraphGeometry

    def __init__(self, space: GraphGeometry, objective: str, cost: Cost):
        super().__init__(space, objective, cost)
        self.nodes, self.topology = len(space.topology.nodes), space.topology
        self.is_solved = space.discrete or self.cost.concave

    def effort(self, sites: int) -> float:
        return 300 + 25 * sites * (self.nodes + sites * (not self.space.discrete))

    def _candidates(self, points: Floats) -> Floats:
        nodes = np.tile(np.arange(self.nodes, dtype=float), (len(points), 1))
        return nodes if self.space.discrete else np.hstack([nodes, points])

    def _distances(self, points: Floats, codes: Floats) -> Floats:
        """As (rows, codes, points)."""
        owners = np.repeat(np.arange(len(points)), codes.shape[1])
        found = self.space.batch_nearest(points, owners, codes.reshape(-1, 1))
        return found.reshape(*codes.shape, -1)

    def _options(self, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        """For each row, the codes of the sites that may be best, and what each costs."""
        codes = self._candidates(points)
        values = [
            self.totals(self._distances(points, codes[:, part]), weights[:, None])
            for part in _parts(codes.shape[1], points.size)
        ]
        return codes, np.hstack(values)

    def centres(self, points: Floats, weights: Floats) -> Floats:
        found = np.empty(len(points))
        for rows in _parts(len(points), points.shape[1] * len(self.topology.edges)):
            codes, values = self._options(points[rows], weights[rows])
            found[rows] = codes[np.arange(len(codes)), first_least(values)]
        return found

    def exactly(self, members: Profile) -> Placed:
        if len(members.counts) == 1:
            return Placed(Fraction(0), members.locations)
        places = (*self.topology.nodes, *members)
        return self._decided(members, lambda option: self.placed(members, places[option]))

    def _decided(self, members: Profile, exactly: Callable[[int], Placed]) -> Placed:
        """The best of the options that floats cannot rule out."""
        points, weights = self.space.encode(members), floats(members.counts)
        values, slack = (
            self._options(points[None], weights[None])[1][0],
            self.slack(points, weights),
        )
        if not np.isfinite(values.min() + slack):
            raise OverflowError("the optimum is past what floats can hold")
        contenders = np.flatnonzero(values <= values.min() * MARGIN + 2 * slack).tolist()
        if len(contenders) == 1 or len(contenders) * len(points) <= _MOST_EXACT_DISTANCES:
            return best_of(map(exactly, contenders))
        best = exactly(int(first_least(values[None])[0]))
        return Placed(best.value, best.facilities, Fraction(max(values.min() / MARGIN - slack, 0)))


class CentreSiting(GraphSiting):
    """The absolute centre of a network: the best node, or the best point of a stretch of an edge.

    The stretches are the edges, and their parts before and after each agent.
    """

    def effort(self, sites: int) -> float:
        return super().effort(sites) + 120 * sites * (len(self.topology.edges) + 2 * sites)

    def _code(self, edges: Any, shares: Floats) -> Floats:
        base, ends = self.nodes + edges, self.topology.ends[edges, (shares > 0.5).astype(int)]
        return np.where((base < base + shares) & (base + shares < base + 1), base + shares, ends)

    def _stretches(self, points: Floats) -> tuple[Any, Any, Any]:
        """The edge of each, and the shares of that edge at which it starts and ends."""
        every = np.tile(np.arange(len(self.topology.edges)), (len(points), 1))
        own, at = np.maximum(points.astype(int) - self.nodes, 0), points % 1
        until = np.ones_like(at)
        is_followed = np.diff(points.astype(int)) == 0
        until[:, :-1] = np.where(is_followed, at[:, 1:], 1)
        starts, ends = np.hstack([0 * every, 0 * at, at]), np.hstack([0 * every + 1, at, until])
        return np.hstack([every, own, own]), starts, ends

    def _options(self, points: Floats, weights: Floats) -> tuple[Floats, Floats]:
        options, stretches = [super()._options(points, weights)], self._stretches(points)
        # An absent agent is put where a present one is, which changes no radius.
        rows = np.arange(len(points))
        present = np.where(weights > 0, points, points[rows, weights.argmax(axis=1), None])
        for part in _parts(stretches[0].shape[1], points.size) if points.shape[1] > 1 else ():
            edges, starts, ends = (each[:, part] for each in stretches)
            whole = self.topology.arrays.lengths[edges] / self.topology.scale
            first, second = (
                self._distances(present, self._code(edges, at)) for at in (starts, ends)
            )
            along, radii = _best_point(first, second, (whole * (ends - starts))[..., None])
            options.append((self._code(edges, starts + along / whole), radii))
        codes, values = map(np.hstack, zip(*options))
        return codes, values

    def exactly(self, members: Profile) -> Placed:
        if len(members.counts) == 1:
            return Placed(Fraction(0), members.locations)
        places = (*self.topology.nodes, *members)
        edges = self._stretches(self.space.encode(members)[None])[0][0].tolist()
        known: dict[int, Placed] = {}

        def exactly(option: int) -> Placed:
            if option < len(places):
                return self.placed(members, places[option])
            if (edge := edges[option - len(places)]) not in known:
                known[edge] = best_of(self._on_edge(members, edge))
            return known[edge]

        return self._decided(members, exactly)

    def _on_edge(self, members: Profile, edge: int) -> Iterator[Placed]:
        """The best point of each stretch between neighbours, unless it is sure to lose."""
        (u, v, length), space = self.topology.edges[edge], self.space
        inner = [at[2] for at in members if type(at) is tuple and at[:2] == (u, v)]
        stops = [Fraction(0), *inner, length]
        places = floats(stops) / float(length)
        codes = self._code(np.full(len(stops), edge), places)
        points, ones = space.encode(members), np.ones(len(members.counts))
        radii = self.totals(self._distances(points[None], codes[None]), ones)[0]
        # The radius falls no faster than the facility moves.
        bounds = (radii[:-1] + radii[1:] - np.diff(floats(stops))) / 2
        hopeful = bounds <= radii.min() * MARGIN + 2 * self.slack(points, ones)
        for (start, end), is_hopeful in zip(pairwise(stops), hopeful):
            if is_hopeful:
                first, second = (_exact_distances(space, members, (u, v, t)) for t in (start, end))
                along = _best_point(first, second, end - start)[0].item()
                yield self.placed(members, space.wrap((u, v, start + along)))


def _exact_distances(space: GraphGeometry, members: Profile, site: Location) -> Any:
    return np.array([[space.distance(space.wrap(site), at) for at in members]], object)


def _best_point(first: Any, second: Any, length: Any) -> tuple[Any, Any]:
    """How far along a stretch the radius is least, and that radius, in floats or in fractions.

    The last axis has each agent's distance from either end. The agents who are furthest from the
    first end come by the second, and every such division is tried (Kariv and Hakimi).
    """
    order = np.argsort(-first, axis=-1, kind="stable")
    by_first = np.take_along_axis(first, order, -1)[..., 1:]
    by_second = np.maximum.accumulate(np.take_along_axis(second, order, -1), axis=-1)[..., :-1]
    along = np.minimum(np.maximum((by_second + length - by_first) / 2, 0), length)
    radii = np.maximum(by_first + along, by_second + length - along)
    best = radii.argmin(axis=-1)[..., None]
    along, radii = (np.take_along_axis(each, best, -1)[..., 0] for each in (along, radii))
    return along, radii


def _parts(count: int, cells_each: int) -> list[slice]:
    step = max(1, CELLS // cells_each)
    return [slice(start, start + step) for start in range(0, count, step)]


def siting(space: GraphGeometry, objective: str, cost: Cost) -> Siting:
    is_centre = objective == "max" and not space.discrete
    return (CentreSiting if is_centre else GraphSiting)(space, objective, cost)
