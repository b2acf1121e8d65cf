"""A witness laid out on its graph."""

import math
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from fractions import Fraction
from functools import cached_property
from itertools import groupby
from typing import Any

import networkx as nx
import numpy as np
from pydantic import BaseModel

from misreport.drawing import shapes
from misreport.drawing.heat import Heat
from misreport.drawing.labels import amount, coordinate, shortened
from misreport.drawing.scene import Point, Scene, text_width
from misreport.model.locations import Location
from misreport.spaces.graph.geometry import GraphGeometry
from misreport.spaces.graph.pictures.layout import layout
from misreport.spaces.graph.pictures.part import Link, part_of
from misreport.spaces.pictures.view import Box, Panel, View, two_boxes

_MOST_PARTS = 48
"""Of an edge, in a heat map."""
_UNEVEN = 6
"""No edge is drawn more than so many times as long as another."""
_FEW_NODES = 30
"""Of more nodes or edges than this, not all get their labels or lengths."""


class _Places(BaseModel):
    """By the nodes' numbers. Shades are listed for the nodes, then for each edge's inner points."""

    nodes: list[int]
    edges: list[tuple[int, int]]
    parts: int
    """Each edge is tried where it would be cut into so many equal parts."""


@dataclass
class GraphView(View):
    space: GraphGeometry

    def __post_init__(self) -> None:
        witness, self.topology = self.witness, self.space.topology
        lies = [row[i] for i in witness.liars for row in (witness.truth, witness.reports)]
        sites = [lottery.locations for lottery in self.lotteries]
        likeliest = [at for each in sites for at in each[:4]]
        members = [witness.truth[i] for i in witness.coalition]
        others = [*witness.truth, *witness.legend.places, *(at for each in sites for at in each)]
        ends = list(
            map(self.ends, dict.fromkeys([*lies[:8], *likeliest, *members, *lies, *others]))
        )
        self.needed = list(dict.fromkeys(i for each in ends for i in each))
        self.part = part_of(self.topology, self.needed, [(i, j) for i, j in ends if i != j])

    def ends(self, at: Location) -> Link:
        """Of its edge. For a node, the node twice."""
        u, v = at[:2] if isinstance(at, tuple) else (at, at)
        return self.topology.numbers[u], self.topology.numbers[v]

    def length(self, edge: Link) -> Fraction:
        topology = self.topology
        return topology.lengths[
            topology.edge_numbers[topology.nodes[edge[0]], topology.nodes[edge[1]]]
        ]

    def probes(self, most: int) -> tuple[Any, list[Location | None]]:
        labels = self.topology.nodes
        nodes = sorted(self.part.nodes, key=lambda i: i not in self.needed[:4])[:most]
        parts = min(_MOST_PARTS, (most - len(nodes)) // len(self.part.edges) + 1)
        parts = 1 if self.space.discrete else max(x for x in (1, 2, 4, 12, 24, 48) if x <= parts)
        edges = self.part.edges if parts > 1 else []
        inner = [
            (labels[i], labels[j], self.length((i, j)) * Fraction(cut, parts))
            for i, j in edges
            for cut in range(1, parts)
        ]
        places = _Places(nodes=nodes, edges=edges, parts=parts).model_dump(mode="json")
        return places, [*(labels[i] for i in nodes), *inner]

    @cached_property
    def _laid_out(self) -> tuple[dict[int, Point], bool]:
        part = self.part
        lengths = {edge: float(self.length(edge)) for edge in part.edges}
        least, most = min(lengths.values()), max(lengths.values())
        power = min(1.0, math.log(_UNEVEN) / math.log(most / least)) if most > least else 1.0
        graph = nx.Graph()
        graph.add_nodes_from(part.nodes)
        graph.add_weighted_edges_from((*e, (x / least) ** power) for e, x in lengths.items())
        graph.add_edges_from(part.paths, weight=2.0)
        if not nx.is_connected(graph):  # Edges were left out, so springs have nothing to go by.
            graph = nx.cycle_graph(part.nodes)
            nx.set_edge_attributes(graph, 1.0, "weight")
        points, in_proportion = layout(graph)
        return points, not part.paths and (least == most or (in_proportion and power == 1))

    @property
    def points(self) -> dict[int, Point]:
        return self._laid_out[0]

    @property
    def _aspect(self) -> float:
        width, height = np.ptp(list(self.points.values()), axis=0)
        return float(height / width) if width else 1.0

    def lies_panel(self, top: float, width: float) -> Panel:
        height = round(min(max(self._aspect * (width - 70) + 70, 130), 290))
        return _GraphPanel(self, Box(2, top, width - 4, height), is_main=True)

    def lottery_panels(self, top: float, width: float, gap: float) -> list[Panel]:
        is_busy = self.is_busy or len(self.points) > _FEW_NODES
        is_wordy = any(len("".join(map(self.name, x.locations[:4]))) > 12 for x in self.lotteries)
        stacked = self._aspect < 0.4 or is_busy or is_wordy
        return [
            _GraphPanel(self, x) for x in two_boxes(top, width, gap, self._aspect, stacked=stacked)
        ]

    def name(self, at: Location) -> str:
        if not isinstance(at, tuple):
            return shortened(str(at), 18)
        return f"({shortened(str(at[0]), 9)}, {shortened(str(at[1]), 9)}, {coordinate(at[2])})"

    @cached_property
    def has_lengths(self) -> bool:
        """Whether they are written on the edges."""
        edges = self.part.edges
        return len(edges) <= _FEW_NODES and any(self.length(edge) != 1 for edge in edges)

    def notes(self) -> Iterator[str]:
        part, topology = self.part, self.topology
        if len(part.nodes) < len(topology.nodes):
            yield f"Only {len(part.nodes)} of the {len(topology.nodes):,} nodes are drawn."
            if not set(part.nodes) >= {i for at in self.witness.truth for i in self.ends(at)}:
                yield "Some agents are outside this part."
        elif len(part.edges) < len(topology.edges):
            yield f"Only {len(part.edges)} of the {len(topology.edges):,} edges are drawn."
        if part.paths:
            yield "A dashed line is a path through other nodes."
        if self.has_lengths:
            yield "[Lengths] are in brackets."
        if not self._laid_out[1]:
            yield "Edges are not to scale."
        if not self.space.discrete:
            yield "(u, v, t) is on the edge uv, t from u."


@dataclass
class _GraphPanel(Panel):
    view: GraphView
    box: Box
    is_main: bool = False
    bend = 0.24

    def __post_init__(self) -> None:
        spots, margin = np.array(list(self.view.points.values())), 30 if self.is_main else 25
        room = np.array(self.box[2:]) - 2 * margin
        scale = 1 / (np.ptp(spots, axis=0) / room).max()
        middle = (spots.min(axis=0) + spots.max(axis=0)) / 2
        pixels = (spots - middle) * (scale, -scale) + self.box.point(0.5, 0.5)
        self.pixels = {i: (x, y) for i, (x, y) in zip(self.view.points, pixels.tolist())}
        gaps = np.sort(np.linalg.norm(pixels[:, None] - pixels, axis=2), axis=1)[:, 1]
        self.radius = float(
            np.clip(np.quantile(gaps, 0.2) / 2.5, 3, 10 if self.view.space.discrete else 7)
        )

    def place(self, at: Location) -> Point | None:
        i, j = self.view.ends(at)
        if i not in self.pixels or j not in self.pixels:
            return None
        share = float(at[2] / self.view.length((i, j))) if i != j else 0
        return shapes.between(self.pixels[i], self.pixels[j], share)

    def paint(self, scene: Scene, heat: Heat | None) -> None:
        pixels, part = self.pixels, self.view.part
        for i, j in part.edges:
            scene.stroke("edge", [pixels[i], pixels[j]])
        for i, j in part.paths:
            cuts = 2 * max(2, round(math.dist(pixels[i], pixels[j]) / 7)) + 1
            for cut in range(0, cuts, 2):
                dash = (shapes.between(pixels[i], pixels[j], x / cuts) for x in (cut, cut + 1))
                scene.stroke("edge", dash)
        for point in pixels.values():
            scene.stroke("rim", shapes.disc(point, 2))
            scene.reserve(point, 1)
        if heat:
            self._heat(scene, _Places.model_validate(heat.places), list(heat.styles))

    def _inside(self, i: int) -> str:
        """The label of a node, if it fits in a disc of the heat map that no other mark covers."""
        witness, label = self.view.witness, self.view.topology.nodes[i]
        is_free = witness.heat and label not in (*witness.truth, *witness.reports)
        words = self.view.name(label)
        return words if is_free and text_width(words, "inside") <= 2 * self.radius - 1 else ""

    def _heat(self, scene: Scene, places: _Places, styles: list[str]) -> None:
        pixels, parts, count = self.pixels, places.parts, len(places.nodes)
        if parts < 1 or len(styles) != count + len(places.edges) * (parts - 1):
            raise ValueError("the shades do not match their places")
        for i, style in zip(places.nodes, styles):
            if i in pixels:
                scene.stroke("rim", shapes.disc(pixels[i], self.radius + 0.9))
                scene.stroke(style, shapes.disc(pixels[i], self.radius))
                scene.reserve(pixels[i], 0.8 * self.radius)
                if words := self._inside(i):
                    scene.text("inside", (pixels[i][0], pixels[i][1] + 3), words)
        for turn, (i, j) in enumerate(places.edges):
            if i not in pixels or j not in pixels:
                continue
            a, b, width = pixels[i], pixels[j], min(9, 1.4 * self.radius)
            scene.stroke("rim", shapes.bar(a, b, width + 1.4))
            # The nodes' own colours stay clear of the edges'.
            clear = min(0.4, 0.8 * self.radius / (math.dist(a, b) or 1))
            own = styles[count + turn * (parts - 1) :][: parts - 1]
            for style, run in groupby(enumerate(own, 1), key=lambda cut: cut[1]):
                cuts = [cut for cut, _ in run]
                start = clear if cuts[0] == 1 else max(clear, (cuts[0] - 0.5) / parts)
                stop = (
                    1 - clear if cuts[-1] == parts - 1 else min(1 - clear, (cuts[-1] + 0.5) / parts)
                )
                if start < stop:
                    ends = shapes.between(a, b, start), shapes.between(a, b, stop)
                    scene.stroke(style, shapes.bar(*ends, width))

    def captions(self, marked: Mapping[Location, Point]) -> Iterator[tuple[Point, str]]:
        view, labels = self.view, self.view.topology.nodes
        if not self.is_main:
            return
        named = {*view.witness.truth, *view.witness.reports} & set(marked)
        for i in view.part.nodes if len(self.pixels) <= _FEW_NODES else view.needed[:8]:
            if labels[i] not in named and i in self.pixels and not self._inside(i):
                yield self.pixels[i], view.name(labels[i])
        for i, j in view.part.edges if view.has_lengths else ():
            yield (
                shapes.between(self.pixels[i], self.pixels[j], 0.5),
                f"[{amount(view.length((i, j)))}]",
            )
