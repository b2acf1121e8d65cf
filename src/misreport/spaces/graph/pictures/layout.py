"""Where the nodes of a graph are drawn. The same graph always gets the same layout."""

import math
from itertools import accumulate, pairwise
from typing import Any

import networkx as nx
import numpy as np

from misreport.drawing.scene import Point

_LEAVES_IN_A_ROW = 12


def layout(graph: Any) -> tuple[dict[int, Point], bool]:
    """The points, with y up, and whether each edge is drawn in proportion to its `weight`."""
    degrees = sorted(degree for _, degree in graph.degree)
    if degrees[-1] <= 2:
        return _chain(graph, is_closed=degrees[0] == 2), True
    if nx.is_tree(graph):
        return (_star(graph), True) if degrees[-2] == 1 else (_tree(graph), False)
    # A few rounds of springs part the nodes that have the same distances to all others.
    points = nx.kamada_kawai_layout(graph)
    if not _are_apart(points):
        points = nx.spring_layout(graph, pos=points, iterations=60, weight=None, seed=0)
    if not _are_apart(points):
        points = nx.circular_layout(graph)
    return _upright(points), False


def _polar(turn: float, radius: float) -> Point:
    """Clockwise from the top."""
    return radius * math.sin(math.tau * turn), radius * math.cos(math.tau * turn)


def _chain(graph: Any, *, is_closed: bool) -> dict[int, Point]:
    start = min(graph, key=lambda i: (graph.degree[i], i))
    order = list(nx.dfs_preorder_nodes(graph, start))
    steps = (graph.edges[edge]["weight"] for edge in pairwise(order + [start] * is_closed))
    ends = [0.0, *accumulate(steps)]
    return {i: _polar(x / ends[-1], 1) if is_closed else (x, 0.0) for i, x in zip(order, ends)}


def _star(graph: Any) -> dict[int, Point]:
    centre = max(graph, key=graph.degree)
    leaves = enumerate(sorted(graph[centre]))
    rays = {i: _polar(turn / (len(graph) - 1), graph[centre][i]["weight"]) for turn, i in leaves}
    return {centre: (0.0, 0.0)} | rays


def _tree(graph: Any) -> dict[int, Point]:
    """In levels below its centre, or in rings around it if its leaves would not fit in a row."""
    root = min(nx.center(graph))
    tree, depths = nx.bfs_tree(graph, root), nx.shortest_path_length(graph, root)
    across: dict[int, float] = {}
    leaves = 0
    for i in nx.dfs_postorder_nodes(tree, root):
        below = [across[j] for j in tree[i]]
        across[i], leaves = (
            ((min(below) + max(below)) / 2, leaves) if below else (leaves, leaves + 1)
        )
    if leaves > _LEAVES_IN_A_ROW:
        return {i: _polar(across[i] / leaves, depths[i]) for i in graph}
    level = min(0.22, 0.85 / max(depths.values()))
    return {i: (across[i] / (leaves - 1), -level * depths[i]) for i in graph}


def _are_apart(points: dict[int, Any]) -> bool:
    spots = np.array([complex(*point) for point in points.values()])
    return bool(np.sort(np.abs(spots[:, None] - spots), axis=1)[:, 1].min() > 0.04)


def _upright(points: dict[int, Any]) -> dict[int, Point]:
    """Turned to be as low as it can, which also squares a grid with the page."""
    spots = np.array([complex(*point) for point in points.values()])
    turned = np.exp(1j * np.radians(np.arange(180)))[:, None] * spots
    best = turned[np.ptp(turned.imag, axis=1).round(9).argmin()].tolist()
    return {i: (spot.real, spot.imag) for i, spot in zip(points, best)}
