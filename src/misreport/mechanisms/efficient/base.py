"""What the optimal rules share away from the line, where their space places the facilities."""

from typing import ClassVar

from misreport.mechanisms.base import EVERY_SPACE, Mechanism, Setting
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.numeric.compiled import Floats
from misreport.spaces.siting.space import MOST_SPLIT_SITES, Sited, why_searched

POINTS = ("plane", "euclidean", "cube", "simplex")


class Optimal(Mechanism):
    objective: ClassVar[Objective]
    applies = "any k and space"
    spaces: ClassVar[tuple[str, ...]] = (*EVERY_SPACE, *POINTS, "graph", "network")
    anonymous = True

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        if isinstance(self.space, Sited):
            siting = self.space.siting(self.objective, self.design_cost)
            # Where a solver stops at a tolerance, only a gain far above it may accuse the rule.
            self.is_coarse = bool(siting.accuracy) or not siting.is_solved
            self.tolerance = max(self.tolerance, siting.accuracy if siting.is_solved else 1e-6)

    def placements(self, reports: Floats, counts: Floats | None) -> Outcomes:
        assert isinstance(self.space, Sited)
        asked = self.objective, reports, counts, self.k, self.design_cost
        return Outcomes.certain(self.space.batch_placements(*asked))

    def effort(self, n: int) -> float:
        return 200 * n + self.space.optimum_effort(self.objective, n, self.k, self.design_cost)

    def searched(self, n: int) -> str:
        """Why its placement for so many agents may miss the optimum. Empty if it does not."""
        if not isinstance(self.space, Sited):
            return ""
        return why_searched(self.space.siting(self.objective, self.design_cost), n, self.k)

    def notes(self) -> tuple[str, ...]:
        if reason := self.searched(self.k + 1):
            return (f"Its facilities are the best that a search finds, since {reason}.",)
        if self.is_coarse:
            return ("In this norm a solver may place its facilities, and break their ties.",)
        reason = self.searched(max(MOST_SPLIT_SITES, self.k) + 1)
        return (f"Past a limit it searches for the optimum: {reason}.",) if reason else ()

    def obstacle_to_proof(self) -> str:
        return "floats choose its placement" if isinstance(self.space, Sited) else ""
