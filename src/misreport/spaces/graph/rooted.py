"""A tree that hangs from its first node, and the medians of batches of profiles on it."""

from functools import lru_cache

import numpy as np

from misreport.numeric.compiled import Floats, Ints, compiled
from misreport.spaces.graph.topology import Topology


class RootedTree:
    """A node's *rank* is its place in depth-first order, so each subtree is a range of ranks."""

    def __init__(self, topology: Topology):
        size, labels = len(topology.nodes), topology.nodes
        order, waiting, parents, depths = [], [0], [0] * size, [0] * size
        while waiting:
            order.append(node := waiting.pop())
            for child in topology.neighbours(node):
                if child != parents[node]:
                    parents[child], depths[child] = node, depths[node] + 1
                    waiting.append(child)
        self.parents = {labels[node]: labels[parents[node]] for node in order}
        """By label, with every node after its parent. The root is its own parent."""
        self.height = max(depths)
        self._nodes = np.array(order, np.int64)
        ranks = np.argsort(self._nodes)
        self._above = ranks[np.array(parents)[self._nodes]]
        self._last = np.arange(size)
        for rank in reversed(range(size)):
            self._last[self._above[rank]] = max(self._last[self._above[rank]], self._last[rank])
        # A point inside an edge ranks between the edge's lower node and one less than that.
        first, second = ranks[topology.ends].T
        self._starts = np.concatenate([ranks, np.where(first > second, first, second - 1)])
        self._ways = np.concatenate([np.zeros(size), np.where(first > second, -1, 1)])

    @staticmethod
    @lru_cache(maxsize=4)
    def of(topology: Topology) -> "RootedTree":
        return RootedTree(topology)

    def medians(self, codes: Floats, counts: Floats) -> Floats:
        """For each row, the lowest location that has most of the agents at or below it."""
        whole = codes.astype(np.int64)
        ranks = self._starts[whole] + self._ways[whole] * (codes - whole)
        order = np.argsort(ranks, axis=1)
        return _medians(codes, counts, ranks, order, self._nodes, self._above, self._last)


@compiled
def _medians(
    codes: Floats, counts: Floats, ranks: Floats, order: Ints, nodes: Ints, above: Ints, last: Ints
) -> Floats:
    """A range of ranks with most agents holds the middle agent, so the search climbs from there."""
    rows, n = codes.shape
    found, before = np.empty(rows), np.zeros(n + 1)
    for row in range(rows):
        for i in range(n):
            before[i + 1] = before[i] + counts[row, order[row, i]]
        half, start, end = before[n] / 2, 0, 1
        while before[end] <= half:
            end += 1
        node = int(np.ceil(ranks[row, order[row, end - 1]]))
        while True:
            while end < n and ranks[row, order[row, end]] <= last[node]:
                end += 1
            # The agents from `start` to `end` are the shortest such run that is a majority.
            while before[end] - before[start + 1] > half:
                start += 1
            agent = order[row, start]
            if ranks[row, agent] > node - 1:
                found[row] = nodes[node] if ranks[row, agent] >= node else codes[row, agent]
                break
            node = above[node]
    return found
