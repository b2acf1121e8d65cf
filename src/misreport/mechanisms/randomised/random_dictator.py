"""The report of an agent drawn uniformly."""

from bisect import bisect
from fractions import Fraction
from itertools import accumulate

import numpy as np

from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery, Placement
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats


class RandomDictator(Mechanism):
    name = "random-dictator"
    rule = "The report of an agent drawn uniformly"
    applies = "k = 1; any space"
    holds = "sp for any cost; social cost 2 − 2/n under linear cost"
    fails = "strong-gsp; gsp in the plane and on a star"
    spaces = None
    only_k = 1
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        n = reports.n
        return Lottery((Fraction(count, n), [at]) for at, count in zip(reports, reports.counts))

    def one_draw(self, reports: Profile, rng: np.random.Generator) -> Placement:
        agent = int(rng.random() * reports.n)
        return (reports.locations[bisect(list(accumulate(reports.counts)), agent)],)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        weights = np.ones(reports.shape[:2]) if counts is None else counts
        return Outcomes.table(weights / weights.sum(axis=1, keepdims=True), reports[:, :, None])

    def effort(self, n: int) -> float:
        return 100 + 20 * n + 5 * n * n * self.space.effort

    def claim(self) -> Property:
        return Property.SP

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {Objective.SOCIAL: 2 - Fraction(2, max(n, 2))} if self.cost.linear else {}
