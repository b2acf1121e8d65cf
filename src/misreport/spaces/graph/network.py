"""Locations on a network: a graph whose edges hold locations too."""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from typing import Any

import numpy as np

from misreport.model.locations import Location, from_value
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.numerals import simplest_between
from misreport.numeric.reals import Number, Real
from misreport.spaces.graph.edges import Label
from misreport.spaces.graph.geometry import GraphGeometry

_NUMBERS = (float, int, Fraction, Real)
_CODE_ERROR = Fraction(1, 2**50)
"""A few roundings of a code, as a share of it."""
_SIMPLE_DENOMINATOR = 2**16


@dataclass(frozen=True)
class NetworkGeometry(GraphGeometry):
    """A location is a node, or (u, v, t): inside the edge uv, t from u. It is named with u < v."""

    discrete = False

    @property
    def effort(self) -> float:
        return 4

    def _edge(self, u: Any, v: Any) -> int | None:
        edges = self.topology.edge_numbers
        return edges.get((u, v), edges.get((v, u)))

    def __contains__(self, location: Any) -> bool:
        if type(location) is not tuple:
            return super().__contains__(location)
        edge = self.topology.edge_numbers.get(location[:2])
        if edge is None or len(location) != 3 or type(location[2]) in (str, tuple):
            return False
        return bool(0 < location[2] < self.topology.lengths[edge])

    def exits(self, location: Any) -> tuple[tuple[Label, Number], ...]:
        """The nodes at the ends of its edge, each with how far it is along that edge."""
        if not isinstance(location, tuple | list):
            return ((location, 0),)
        u, v, t = location
        if (edge := self._edge(u, v)) is None:
            raise ValueError(f"there is no edge from {u!r} to {v!r} in {self}")
        length = self._rounded_lengths[edge] if self.rounded else self.topology.lengths[edge]
        return (u, t), (v, length - t)

    @cached_property
    def _rounded_lengths(self) -> list[float]:
        return list(map(float, self.topology.lengths))

    def distance(self, a: Any, b: Any) -> Number:
        start, end, across = self.exits(a), self.exits(b), super().distance
        routes = [across(u, v) + (before + after) for u, before in start for v, after in end]
        if len(start) == len(end) == 2 and {start[0][0], start[1][0]} == {end[0][0], end[1][0]}:
            routes.append(abs(start[0][1] - dict(end)[start[0][0]]))
        return min(routes)

    def read(self, value: Any) -> Location | None:
        """A list of three holds three facilities. Only a tuple names a point of an edge."""
        if not isinstance(value, tuple):
            return super().read(value)
        if len(value) != 3 or not isinstance(value[2], (*_NUMBERS, np.number)):
            return None
        u, v = map(super().read, value[:2])
        t = value[2].item() if isinstance(value[2], np.number) else value[2]
        return None if u is None or v is None else self.wrap((u, v, from_value(t)))

    def from_json(self, stored: Any) -> Location:
        if not (isinstance(stored, list) and len(stored) == 3):
            return super().from_json(stored)
        return self.wrap((*map(super().from_json, stored[:2]), Fraction(stored[2])))

    def wrap(self, location: Any) -> Location:
        if not (isinstance(location, tuple) and len(location) == 3):
            return location if isinstance(location, tuple) else super().wrap(location)
        (u, v), t = map(super().wrap, location[:2]), location[2]
        if (edge := self._edge(u, v)) is None or type(t) in (str, tuple):
            return u if u == v and t == 0 else (u, v, t)
        length = self.topology.lengths[edge]
        u, v, t = (u, v, t) if u < v else (v, u, length - t)
        return u if t == 0 else v if t == length else (u, v, t)

    def clamped(self, location: Location) -> Location:
        at = self.wrap(location)
        if isinstance(at, tuple) and at not in self and self._edge(*at[:2]) is not None:
            return at[0] if at[2] < 0 else at[1]
        return at

    def simpler(self, location: Location) -> Iterable[Location]:
        if not isinstance(location, tuple):
            return super().simpler(location)
        (u, t), (v, rest) = self.exits(location)
        return [
            *((u, v) if t <= rest else (v, u)),
            *((u, v, (t + rest) * Fraction(parts, 4)) for parts in (2, 1, 3)),
        ]

    def sample(self, rng: np.random.Generator, size: tuple[int, ...]) -> Floats:
        edges = rng.integers(len(self.topology.edges), size=size)
        inner = len(self.topology.nodes) + edges + rng.integers(1, 2**12, size) / 2**12
        return np.where(rng.random(size) < 0.25, super().sample(rng, size), inner)

    def encode(self, locations: Iterable[Location]) -> Floats:
        return floats([self._code(self.wrap(at)) for at in locations])

    def _code(self, at: Location) -> float:
        numbers = self.topology.numbers
        if type(at) is not tuple:
            return numbers[at]
        edge = self.topology.edge_numbers[at[:2]]
        base, share = len(numbers) + edge, float(at[2]) / self._rounded_lengths[edge]
        return base + share if base < base + share < base + 1 else numbers[at[share > 0.5]]

    def _located(self, code: Any, lengths: Sequence[Number]) -> Location:
        whole, nodes = int(float(code)), self.topology.nodes
        if whole < len(nodes):
            return nodes[whole]
        u, v, _ = self.topology.edges[whole - len(nodes)]
        return u, v, (code - whole) * lengths[whole - len(nodes)]

    def decode(self, codes: Floats) -> tuple[Location, ...]:
        lengths = self.topology.lengths
        return tuple(self._located(Fraction(code), lengths) for code in codes.tolist())

    def from_numbers(self, numbers: Sequence[Any]) -> Location:
        code = (
            min(max(numbers[0], 0.0), self._last_code) if type(numbers[0]) is float else numbers[0]
        )
        return self._located(code, self._rounded_lengths)

    def meant(self, codes: Floats) -> tuple[Location, ...]:
        def simple(at: Location, code: float) -> Location:
            if not isinstance(at, tuple):
                return at
            slack = (
                _CODE_ERROR * int(code) * self.topology.lengths[self.topology.edge_numbers[at[:2]]]
            )
            t = simplest_between(at[2] - slack, at[2] + slack)
            return self.clamped((*at[:2], t)) if t.denominator <= _SIMPLE_DENOMINATOR else at

        return tuple(map(simple, self.decode(codes), codes.tolist()))

    def as_given(self, profiles: Floats) -> list[list[Location]]:
        located, lengths = self._located, self._rounded_lengths
        return [[located(code, lengths) for code in row] for row in profiles.tolist()]

    def quick_code(self, value: Any) -> Sequence[float] | None:
        if type(value) is not tuple:
            return super().quick_code(value)
        if len(value) != 3 or type(value[2]) is not float:
            return None
        edge = self.topology.edge_numbers.get(value[:2])
        is_inside = edge is not None and 0 <= value[2] <= self._rounded_lengths[edge]
        return (self._code(value),) if is_inside else None

    @property
    def _last_code(self) -> float:
        return float(np.nextafter(len(self.topology.nodes) + len(self.topology.edges), 0))

    def project(self, codes: Floats) -> Floats:
        nodes, codes = len(self.topology.nodes), np.clip(np.nan_to_num(codes), 0, self._last_code)
        whole = codes.astype(int)
        starts = self.topology.ends[np.maximum(whole - nodes, 0), 0]
        return np.where(codes < nodes, whole, np.where(codes > whole, codes, starts))
