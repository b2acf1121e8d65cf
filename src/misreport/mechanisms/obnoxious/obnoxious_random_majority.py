"""Either end of the interval, more likely the one that most prefer (Cheng, Yu and Zhang)."""

from fractions import Fraction

from misreport.mechanisms.obnoxious.obnoxious_majority import ObnoxiousMajority
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile


class ObnoxiousRandomMajority(ObnoxiousMajority):
    name = "obnoxious-random-majority"
    rule = (
        "With a reports in the left half and b beyond: the left end with probability "
        "(2ab + b²)/(a² + b² + 4ab), and else the right"
    )
    holds = "gsp; social utility 3/2 under linear cost"

    def lottery(self, reports: Profile) -> Lottery:
        a, b = self.halves(reports)
        left = Fraction(2 * a * b + b * b, a * a + b * b + 4 * a * b)
        return Lottery([(left, [self.space.lo]), (1 - left, [self.space.hi])])

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.SOCIAL: Fraction(3, 2)} if self.cost.linear else {}
