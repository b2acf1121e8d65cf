"""The end of the interval that most agents prefer (Cheng, Yu and Zhang)."""

from fractions import Fraction

from misreport.mechanisms.base import LineMechanism
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property


class ObnoxiousMajority(LineMechanism):
    name = "obnoxious-majority"
    rule = "The right end if at least half of the reports are in the left half, and else the left"
    applies = "k = 1; an interval"
    holds = "gsp; social utility 3 under linear cost"
    made_for = "obnoxious"
    spaces = ("interval",)
    only_k = 1
    anonymous = True

    def halves(self, reports: Profile) -> tuple[int, int]:
        """How many agents are up to the middle, and how many beyond it."""
        middle = (self.space.lo + self.space.hi) / 2
        left = sum(count for at, count in zip(reports, reports.counts) if at <= middle)
        return left, reports.n - left

    def lottery(self, reports: Profile) -> Lottery:
        left, right = self.halves(reports)
        return Lottery.certain([self.space.hi if left >= right else self.space.lo])

    def claim(self) -> Property:
        return Property.GSP

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.SOCIAL: Fraction(3)} if self.cost.linear else {}
