"""A graph that is one cycle, seen as a circle."""

from fractions import Fraction
from functools import lru_cache

import numpy as np

from misreport.numeric.compiled import Floats, floats
from misreport.spaces.graph.topology import Topology


def is_cycle(topology: Topology) -> bool:
    return bool((np.bincount(topology.ends.ravel()) == 2).all())


class Cycle:
    """A *position* is how far round a location is from the first node, from 0 up to `length`."""

    def __init__(self, topology: Topology):
        labels, size = topology.nodes, len(topology.nodes)
        self.positions: dict[object, Fraction] = {}
        """Of each node, by its label."""
        self.edges: dict[object, tuple[Fraction, int]] = {}
        """For the edge (u, v): the position of its end at u, and 1 or −1 for the way to v."""
        self.length, behind, node = Fraction(0), topology.neighbours(0)[1], 0
        for _ in range(size):
            ahead = sum(topology.neighbours(node)) - behind
            edge = labels[min(node, ahead)], labels[max(node, ahead)]
            start = self.positions[labels[node]] = self.length
            self.length += topology.lengths[topology.edge_numbers[edge]]
            self.edges[edge] = (start, 1) if node < ahead else (self.length, -1)
            behind, node = node, ahead
        starts, ways = zip(*(self.edges[u, v] for u, v, _ in topology.edges))
        self._starts = floats([*(self.positions[label] for label in labels), *starts])
        self._spans = floats([0] * size + [way * x for way, x in zip(ways, topology.lengths)])

    @staticmethod
    @lru_cache(maxsize=4)
    def of(topology: Topology) -> "Cycle":
        return Cycle(topology)

    def batch_positions(self, codes: Floats) -> Floats:
        whole = codes.astype(np.int64)
        return self._starts[whole] + self._spans[whole] * (codes - whole)
