"""The part of a graph that a picture shows."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import islice, pairwise, zip_longest

from misreport.spaces.graph.cycles import Cycle, is_cycle
from misreport.spaces.graph.topology import Topology

Link = tuple[int, int]
_WHOLE, _WHOLE_TREE = 100, 40
"""A graph of up to so many nodes is drawn whole. A tree's leaves need more room."""
_MOST_NEEDED, _NEIGHBOURS, _WAYPOINTS = 32, 18, 10
_MOST_EDGES = 240


@dataclass(frozen=True)
class Part:
    """Nodes by their numbers. A link leads from the lower to the higher."""

    nodes: list[int]
    edges: list[Link]
    paths: list[Link]
    """Each stands for a path through nodes that are not drawn."""


def part_of(topology: Topology, needed: Sequence[int], inhabited: Sequence[Link]) -> Part:
    """It has the `needed` nodes and the `inhabited` edges, as far as there is room for them."""
    size = len(topology.nodes)
    nodes, links = list(range(size)), list[Link]()
    if size > (_WHOLE_TREE if topology.is_tree else _WHOLE):
        nodes, links = _around(topology, list(dict.fromkeys(needed))[:_MOST_NEEDED])
    kept = set(nodes)
    edges = [(i, j) for i in nodes for j in topology.neighbours(i) if i < j and j in kept]
    paths = sorted(set(links) - set(edges))
    first, ranks = {*inhabited, *links}, {i: -turn for turn, i in enumerate(reversed(needed), 1)}
    edges.sort(key=lambda edge: (edge not in first, min(ranks.get(i, 0) for i in edge)))
    return Part(nodes, sorted(edges[:_MOST_EDGES]), paths)


def _around(topology: Topology, needed: list[int]) -> tuple[list[int], list[Link]]:
    """The needed nodes, some neighbours, and what joins them by shortest paths to the first."""
    rounds = zip_longest(*(_outwards(topology, i) for i in needed[:4]))
    near = dict.fromkeys(i for turn in islice(rounds, _NEIGHBOURS) for i in turn if i is not None)
    kept = {*needed, *islice((i for i in near if i not in needed), _NEIGHBOURS)}
    if is_cycle(topology):
        ring = [topology.numbers[at] for at in Cycle.of(topology).positions]  # type: ignore[index]
        kept |= set(ring[:: len(ring) // _WAYPOINTS])
        nodes = [i for i in ring if i in kept]
        return sorted(kept), [(min(x), max(x)) for x in pairwise([*nodes, nodes[0]])]
    import networkx as nx

    graph = nx.Graph()
    graph.add_weighted_edges_from(
        (*ends, float(x)) for ends, x in zip(topology.ends.tolist(), topology.lengths)
    )
    before, _ = nx.dijkstra_predecessor_and_distance(graph, needed[0])
    parents: dict[int, int] = {}
    for i in sorted(kept):
        while i != needed[0] and i not in parents:
            parents[i] = before[i][0]
            i = parents[i]
        kept.add(i)  # Paths fork here.
    passed = [i for i in parents if i not in kept]
    kept |= set(passed[:: len(passed) // _WAYPOINTS + 1] if passed[2 * _WAYPOINTS :] else passed)
    links = []
    for i in kept - {needed[0]}:
        j = parents[i]
        while j not in kept:
            j = parents[j]
        links.append((min(i, j), max(i, j)))
    return sorted(kept), links


def _outwards(topology: Topology, start: int) -> Iterator[int]:
    return iter(topology.row(start).argsort(kind="stable")[1 : _NEIGHBOURS + 1].tolist())
