"""Two facilities of capacity n/2 at the two middle reports (Aziz, Chan, Lee, Li and Walsh)."""

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property


class InnerPoint(Mechanism):
    name = "inner-point"
    rule = "The two middle reports, each serving its half of the agents"
    applies = "k = 2, even n; the line and its parts"
    holds = "sp; social cost n/2 − 1 under linear cost"
    made_for = "capacitated"
    has_own_outcomes = True
    only_k = 2

    def lottery(self, reports: Profile) -> Lottery:
        self.sizes(range(reports.n, reports.n + 1))
        at, half = reports.locations, reports.n // 2
        order = sorted(range(reports.n), key=at.__getitem__)
        facilities = at[order[half - 1]], at[order[half]]
        assignment = tuple(int(i in order[half:]) for i in range(reports.n))
        return Lottery.certain((facilities, assignment))

    def sizes(self, wanted: range | None) -> range:
        if wanted and len(wanted) == 1 and wanted[0] % 2:
            raise DoesNotApply(f"inner-point is for even n, not n = {wanted[0]}.")
        return wanted or range(2, 9)

    def claim(self) -> Property:
        return Property.SP

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.SOCIAL: max(n // 2 - 1, 1)} if self.cost.linear else {}
