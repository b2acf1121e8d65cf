"""True profiles and lies on a graph or a network: on nodes, along paths, and at antipodes."""

import re
from functools import cached_property
from typing import Any

import numpy as np

from misreport.model.generators import ANY, Recipe
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.spaces.coalitions import MOVES, CoalitionGenerator
from misreport.spaces.graph import batch
from misreport.spaces.graph.geometry import GraphGeometry

LAYOUTS = (
    "nodes",
    "uniform",
    "notable",
    "nearby",
    "on a path",
    "antipodes",
    "related",
    "one sort",
    "mixed",
)
LIES = (
    "step",
    "walk",
    "anywhere",
    "node",
    "notable",
    "copy",
    "beside",
    "towards",
    "midpoint",
    "antipode",
    "same distance",
    "landmark",
)
_MOST_KINDS = 6
_NOTABLE = 8
"""So many nodes of each notable sort are kept."""
_MOST_RELATED = 8


class GraphGenerator(CoalitionGenerator):
    kinds = (("layout", LAYOUTS), ("lie", LIES), ("move", MOVES[:3]))
    space: GraphGeometry

    def layout(self, kind: int, count: int, n: int, recipe: Recipe) -> Floats:
        rng, space, size = self.rng, self.space, (count, n)
        start = self._somewhere((count, 1))
        match LAYOUTS[kind]:
            case "nodes":
                return self._nodes(size)
            case "uniform":
                return space.sample(rng, size)
            case "notable":
                return rng.choice(self._notable, size)
            case "one sort":
                nodes = self._one_sort()
                # They differ from each other, as far as there are enough of them.
                return rng.permuted(
                    np.tile(np.resize(nodes, max(n, len(nodes))), (count, 1)), axis=1
                )[:, :n]
            case "nearby":
                return self._walked(np.broadcast_to(start, size), self._steps(size, 6))
            case "on a path":
                end = self._opposite(start) if rng.random() < 0.5 else self._somewhere(start.shape)
                return space.between(start, end, self._shares(size))
            case "antipodes":
                profiles = self._somewhere(size)
                pairs = int(rng.integers(n // 2)) + 1 if n > 1 else 0
                profiles[:, n - pairs :] = self._opposite(profiles[:, :pairs])
                return profiles
            case "related":
                profiles, rows = self._somewhere(size), np.arange(count)
                for i in range(1, min(n, _MOST_RELATED)):
                    lie = int(rng.integers(len(LIES)))
                    profiles[:, i] = self.targets(profiles[:, :i], rows, rows * 0 + i - 1, lie)
                return profiles
        notable = rng.choice(self._notable, size)
        return np.where(rng.random(size) < 0.4, notable, self._somewhere(size))

    def targets(self, truth: Floats, rows: Ints, agents: Ints, kind: int) -> Floats:
        own, found = truth[rows, agents], np.empty(len(rows))
        a, b = truth[rows, self.rng.integers(truth.shape[1], size=(2, len(rows)))]
        for lie, part in self.parts(len(rows), kind, len(LIES), _MOST_KINDS):
            found[part] = self._lie(LIES[lie], own[part], a[part], b[part])
        if kind == ANY and (idle := found == own).any():
            found[idle] = self._somewhere((int(idle.sum()),))
        return found

    def _lie(self, kind: str, own: Floats, a: Floats, b: Floats) -> Floats:
        """`a` and `b` are where two agents are, who may be the liar."""
        rng, space, size = self.rng, self.space, own.shape
        match kind:
            case "step":
                return self._beside(own)
            case "walk":
                return self._walked(own, self._steps(size, 16))
            case "anywhere":
                return space.sample(rng, size)
            case "node":
                return self._nodes(size)
            case "notable":
                return rng.choice(self._notable, size)
            case "copy":
                return a
            case "beside":
                return self._beside(a)
            case "towards":
                return space.between(own, a, self._shares(size))
            case "midpoint":
                return space.between(a, b, 0.5)
            case "antipode":
                return self._opposite(np.where(rng.random(size) < 0.3, space.between(a, b, 0.5), a))
            case "same distance":
                return self._at_distance(
                    a, space.batch_distance(own if rng.random() < 0.5 else a, b)
                )
        marks = np.abs(rng.choice([1.0, *self.hints.landmarks], size))
        marks *= 1 + rng.choice([-1, 0, 1], size) * 2.0 ** -rng.integers(2, 24, size)
        if rng.random() < 0.5:
            return self._at_distance(a, marks)
        return space.between(a, b, np.minimum(marks, 1 / (marks + rng.integers(2, size=size))))

    @cached_property
    def _notable(self) -> Floats:
        """The first and the last labels, hubs, leaves, and the nodes that the rule names."""
        topology, rng = self.space.topology, self.rng
        nodes, degrees = len(topology.nodes), np.diff(topology.arrays.starts)
        by_degree = np.argsort(degrees + rng.random(nodes))
        sorts = [by_degree[:_NOTABLE], by_degree[-_NOTABLE // 2 :], [0, 1, nodes // 2, nodes - 1]]
        return floats(np.concatenate([*sorts, 4 * self._named, self._on_named_edges()]))

    @cached_property
    def _named(self) -> list[int]:
        numbers: dict[Any, int] = self.space.topology.numbers
        return [numbers[x] for x in (*self.hints.landmarks, *self.hints.labels) if x in numbers]

    def _on_named_edges(self) -> Floats:
        """On a network: points between two nodes that the rule names, at its constants."""
        topology, named = self.space.topology, self._named[:_NOTABLE]
        pairs = [(a, b) for a in named for b in topology.neighbours(a) if b in named]
        if self.space.discrete or not pairs:
            return np.empty(0)
        a, b = floats(self.rng.choice(pairs, 4 * _NOTABLE)).T
        marks = np.abs(self.rng.choice([0.5, *self.hints.landmarks], len(a)))
        shares = marks / self.space.batch_distance(a, b)
        return self.space.between(a, b, np.where(shares < 1, shares, self._shares(a.shape)))

    def _one_sort(self) -> Floats:
        """Nodes with one degree, at one distance from a node, or with one word in their labels."""
        topology, rng = self.space.topology, self.rng
        one, way = int(rng.integers(len(topology.nodes))), rng.integers(3)
        if way == 0 and isinstance(label := topology.nodes[one], str):
            words = [*re.findall(r"[^\W\d_]+", label), *self.hints.labels, label[:1]]
            word = words[rng.integers(len(words))]
            found = np.flatnonzero([word in str(node) for node in topology.nodes])
        else:
            marks = np.diff(topology.arrays.starts)
            marks = topology.row(int(rng.integers(len(marks)))) if way == 1 else marks
            found = np.flatnonzero(marks == marks[one])
        return floats(rng.permutation(found)[: 4 * _NOTABLE] if len(found) else [one])

    def _nodes(self, size: tuple[int, ...]) -> Floats:
        return GraphGeometry.sample(self.space, self.rng, size)

    def _somewhere(self, size: tuple[int, ...]) -> Floats:
        """Nodes, and on a network also points, many of them at a simple share of their edge."""
        way = self.rng.integers(4)
        if way == 0:
            return self.rng.choice(self._notable, size)
        if way == 1 or self.space.discrete:
            return self.space.sample(self.rng, size)
        return self._walked(self._nodes(size), self.rng.integers(4, size=size) / 4)

    def _shares(self, size: tuple[int, ...]) -> Floats:
        parts = self.rng.choice([2, 3, 4, 6, 8, 12, 16, 256])
        return self.rng.integers(parts + 1, size=size) / parts

    def _steps(self, size: tuple[int, ...], most: int) -> Floats:
        parts = 1 if self.space.discrete else self.rng.choice([1, 2, 4, 64])
        return self.rng.integers(parts * self.rng.integers(1, most) + 1, size=size) / parts

    def _walked(self, codes: Floats, steps: Floats) -> Floats:
        draws, space = self.rng.random(codes.size), self.space
        flat = floats(codes).ravel(), draws, floats(steps).ravel()
        return batch.wandered(space.topology.arrays, *flat, space.discrete).reshape(codes.shape)

    def _beside(self, codes: Floats) -> Floats:
        """At a neighbouring node, or on a network a part or a hair of the way there."""
        at_node = codes < len(self.space.topology.nodes)
        neighbours = self._walked(codes, floats(at_node))
        octaves = self.rng.integers(self.rng.choice([3, 6, 24]), size=codes.shape)
        return (
            neighbours
            if self.space.discrete
            else self.space.between(codes, neighbours, 0.5**octaves)
        )

    def _opposite(self, codes: Floats) -> Floats:
        draws, space = self.rng.random(codes.size), self.space
        found = batch.antipodes(space.topology.arrays, floats(codes).ravel(), draws, space.discrete)
        return found.reshape(codes.shape)

    def _at_distance(self, codes: Floats, distances: Floats) -> Floats:
        """So far from each, in a direction that has room for it if one is found."""
        goals = self._somewhere(codes.shape)
        short = self.space.batch_distance(codes, goals) < distances
        goals[short] = self._opposite(codes[short])
        lengths = np.maximum(self.space.batch_distance(codes, goals), 1e-300)
        return self.space.between(codes, goals, distances / lengths)
