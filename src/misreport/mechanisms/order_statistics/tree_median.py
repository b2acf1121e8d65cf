"""The median of a tree (Schummer and Vohra; Alon, Feldman, Procaccia and Tennenholtz)."""

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism, Setting
from misreport.model.locations import Location
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats, floats
from misreport.numeric.reals import Number
from misreport.spaces.graph.geometry import GraphGeometry
from misreport.spaces.graph.rooted import RootedTree


class TreeMedian(Mechanism):
    name = "tree-median"
    rule = "The location of least total distance; of several, the nearest to the first node"
    applies = "k = 1; a graph or network that is a tree"
    holds = "gsp for any cost; social cost 1 and max cost 2 under linear cost"
    spaces = ("graph", "network")
    only_k = 1
    anonymous = True
    space: GraphGeometry

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        if not self.space.topology.is_tree:
            raise DoesNotApply(f"tree-median needs a tree, but {self.space} has a cycle.")
        self.parents = self._tree.parents

    @property
    def _tree(self) -> RootedTree:
        return RootedTree.of(self.space.topology)

    def lottery(self, reports: Profile) -> Lottery:
        """From the leaves up, the first location with most of the agents at or below it."""
        below, n = dict.fromkeys(self.parents, 0), reports.n
        just_above: dict[Location, list[tuple[Number, int, Location]]] = {}
        for at, count in zip(reports, reports.counts):
            if isinstance(at, tuple):
                u, v, t = at
                lower, height = (u, t) if self.parents[u] == v else (v, -t)
                just_above.setdefault(lower, []).append((height, count, at))
            else:
                below[at] += count
        for node, parent in reversed(self.parents.items()):
            crowd, place = below[node], node
            for _, count, at in sorted(just_above.get(node, ()), key=lambda entry: entry[0]):
                if 2 * crowd <= n:
                    crowd, place = crowd + count, at
            if 2 * crowd > n:
                break
            below[parent] += crowd
        return Lottery.certain([place])

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        weights = np.ones(reports.shape) if counts is None else floats(counts)
        return Outcomes.certain(self._tree.medians(floats(reports), weights)[:, None])

    def effort(self, n: int) -> float:
        return 150 + n * (30 + 10 * self.space.effort) + self._tree.height / 2

    def claim(self) -> Property:
        return Property.GSP

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.SOCIAL: 1, Objective.MAX: 2} if self.cost.linear else {}
