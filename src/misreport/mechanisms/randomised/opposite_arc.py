"""Proportional Circle Distance, for three agents (Meir)."""

from fractions import Fraction
from typing import Any

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism, Setting
from misreport.model.locations import Location
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number
from misreport.spaces.graph.cycles import Cycle, is_cycle


class OppositeArc(Mechanism):
    name = "opposite-arc"
    rule = "Each of three reports, with the share of the circle that lies between the other two"
    applies = "k = 1, n = 3; the circle, and a graph or network that is a cycle"
    holds = "sp and social cost 5/4 under linear cost"
    fails = "sp under power:2"
    spaces = ("circle", "graph", "network")
    only_k = 1
    anonymous = True
    space: Any

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        self.length, self._nodes, self._edges = self.space.length, {}, {}
        if not self.space.is_numbers:
            if not is_cycle(self.space.topology):
                raise DoesNotApply(f"opposite-arc needs a cycle, but {self.space} is not one.")
            cycle = Cycle.of(self.space.topology)
            self.length, self._nodes, self._edges = cycle.length, cycle.positions, cycle.edges

    def lottery(self, reports: Profile) -> Lottery:
        self._check(reports.n)
        placed = [(self._position(at), at) for at in reports.expanded()]
        (a, first), (b, second), (c, third) = sorted(placed, key=lambda pair: pair[0])
        arcs = c - b, self.length - (c - a), b - a
        return Lottery((arc / self.length, [at]) for arc, at in zip(arcs, (first, second, third)))

    def _position(self, at: Location) -> Number:
        if isinstance(at, tuple):
            start, way = self._edges[at[:2]]
            return start + way * at[2]
        return self._nodes[at] if self._nodes else at

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        for n in [reports.shape[1]] if counts is None else np.unique(counts.sum(axis=1)):
            self._check(int(n))
        if counts is not None:
            reports = np.repeat(reports.ravel(), counts.ravel().astype(int)).reshape(-1, 3)
        placed = Cycle.of(self.space.topology).batch_positions(reports) if self._nodes else reports
        order, length = np.argsort(placed, axis=1), float(self.length)
        a, b, c = np.take_along_axis(placed, order, axis=1).T
        chances = np.column_stack([c - b, (length - c) + a, b - a]) / length
        return Outcomes.table(chances, np.take_along_axis(reports, order, axis=1)[:, :, None])

    def _check(self, n: int) -> None:
        if n != 3:
            raise DoesNotApply(f"opposite-arc is for n = 3, not n = {n}.")

    def sizes(self, wanted: range | None) -> range:
        if wanted and 3 not in wanted:
            self._check(wanted[0])
        return range(3, 4)

    def effort(self, n: int) -> float:
        return 200 + 50 * self.space.effort

    def claim(self) -> Property | None:
        return Property.SP if self.cost.linear else None

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.SOCIAL: Fraction(5, 4)} if self.cost.linear else {}
