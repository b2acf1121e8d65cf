"""The nodes of a graph as locations, and the shortest paths between them."""

import numbers
from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field, replace
from fractions import Fraction
from functools import cached_property
from typing import Any, Self

import numpy as np

from misreport.errors import BadInput
from misreport.io import parse_number
from misreport.model.locations import Location, shown
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, Ints, broadcast, floats
from misreport.numeric.reals import Number
from misreport.spaces.graph import batch
from misreport.spaces.graph.edges import Label
from misreport.spaces.graph.topology import Topology

_LABELS = (int, str, np.int64, np.str_)


@dataclass(frozen=True)
class GraphGeometry(Space):
    """A location is the label of a node."""

    name: str
    topology: Topology = field(repr=False)
    rounded: bool = False
    """Whether lengths come as floats."""
    discrete = True
    is_quick = True

    def __str__(self) -> str:
        return self.name

    @property
    def nodes(self) -> list[Label]:
        """The labels, sorted."""
        return list(self.topology.nodes)

    @cached_property
    def graph(self) -> Any:
        """As a networkx graph, in which each edge has its `length`, also as its `weight`."""
        return self.topology.networkx(float if self.rounded else Fraction)

    @property
    def has_coordinates(self) -> bool:
        return False

    @property
    def rounds_unseen(self) -> bool:
        return not self.topology.is_exact_in_floats

    @cached_property
    def _far_apart(self) -> tuple[int, int]:
        """Two nodes at least half the diameter apart. `along` leads from one to the other."""
        last = int(self.topology.row(0).argmax())
        return int(self.topology.row(last).argmax()), last

    @cached_property
    def length(self) -> Fraction:
        return self.topology.distance(*self._far_apart)

    @property
    def magnitude(self) -> float:
        return float(self.length)

    def in_floats(self) -> Self:
        return replace(self, rounded=True)

    def __contains__(self, location: Any) -> bool:
        return type(location) in (int, str) and location in self.topology.numbers

    def distance(self, a: Any, b: Any) -> Number:
        topology = self.topology
        try:
            i, j = topology.numbers[a], topology.numbers[b]
        except KeyError as error:
            raise ValueError(f"{error} is not a node of {self}") from None
        return topology.rounded_distance(i, j) if self.rounded else topology.distance(i, j)

    def read(self, value: Any) -> Location | None:
        is_label = isinstance(value, str | numbers.Real) and not isinstance(value, bool)
        number = self.topology.numbers.get(value) if is_label else None
        return None if number is None else self.topology.nodes[number]

    def from_json(self, stored: Any) -> Location:
        if type(stored) not in (str, int):
            raise ValueError(f"{stored!r:.40} is not a node")
        return self.wrap(stored)

    def wrap(self, location: Any) -> Location:
        """A label that was typed or stored may have been taken for a number, or the reverse."""
        if (node := self.read(location)) is not None or isinstance(location, tuple):
            return location if node is None else node
        if isinstance(self.topology.nodes[0], str):
            return shown(location) if shown(location) in self.topology.numbers else location
        try:
            node = self.read(parse_number(str(location)))
        except BadInput:
            return location
        return location if node is None else node

    def simpler(self, location: Location) -> Iterable[Location]:
        topology = self.topology
        nearby = topology.neighbours(topology.numbers[location])[:4]
        halved = topology.numbers[location] // 2
        return [topology.nodes[i] for i in (*range(min(6, len(topology.nodes))), halved, *nearby)]

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        return rng.integers(len(self.topology.nodes), size=size).astype(float)

    def encode(self, locations: Iterable[Location]) -> Floats:
        return floats([self.topology.numbers[at] for at in locations])

    def decode(self, codes: Floats) -> tuple[Location, ...]:
        return tuple(self.topology.nodes[int(code)] for code in codes.tolist())

    def meant(self, codes: Floats) -> tuple[Location, ...]:
        return self.decode(codes)

    @cached_property
    def _labels(self) -> Any:
        return np.array(self.topology.nodes, object)

    def as_given(self, profiles: Floats) -> list[list[Location]]:
        return self._labels[profiles.astype(int)].tolist()

    def quick_code(self, value: Any) -> Sequence[float] | None:
        number = self.topology.numbers.get(value) if type(value) in _LABELS else None
        return None if number is None else (number,)

    def project(self, codes: Floats) -> Floats:
        return np.clip(np.floor(np.nan_to_num(codes) + 0.5), 0, len(self.topology.nodes) - 1)

    def batch_along(self, distances: Floats) -> Floats:
        first, last = floats(self._far_apart)
        return self.between(first, last, distances / float(self.length))

    def between(self, a: Floats, b: Floats, shares: Any) -> Floats:
        """On a shortest path. Shares below 0 and above 1 give its ends."""
        a, b, shares = broadcast(a, b, shares)
        flat = a.ravel(), b.ravel(), shares.ravel()
        return batch.between(self.topology.arrays, *flat, self.discrete).reshape(a.shape)

    def batch_distance(self, a: Floats, b: Floats) -> Floats:
        a, b = broadcast(a, b)
        found = batch.distances(self.topology.arrays, a.ravel(), b.ravel())
        return found.reshape(a.shape) / self.topology.scale

    def batch_nearest(self, points: Floats, owners: Ints, facilities: Floats) -> Floats:
        found = batch.nearest(self.topology.arrays, floats(points), owners, floats(facilities))
        return found / self.topology.scale

    def batch_reach(self, points: Floats, locations: Floats) -> Floats:
        """A facility between two locations may be further from a point than either."""
        draws = np.zeros(len(points))
        furthest = batch.antipodes(self.topology.arrays, floats(points), draws, self.discrete)
        return self.batch_distance(points, furthest)
