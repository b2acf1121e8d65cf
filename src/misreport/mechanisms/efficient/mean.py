"""The mean report."""

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats


class Mean(Mechanism):
    name = "mean"
    rule = "The mean report"
    fails = "sp"
    only_k = 1
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        return Lottery.certain(
            [sum(at * count for at, count in zip(reports, reports.counts)) / reports.n]
        )

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        return Outcomes.certain(np.average(reports, axis=1, weights=counts, keepdims=True))
