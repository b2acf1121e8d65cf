"""The median of the reports and some fixed phantom reports (Moulin)."""

from dataclasses import replace

import numpy as np

from misreport.errors import DoesNotApply
from misreport.io import parse_number
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.order_statistics.median import Median
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import in_full


class PhantomMedian(Mechanism):
    name = "phantom-median"
    argument_form = "A,…"
    rule = "The median of the reports together with fixed phantom reports at A, …"
    holds = "gsp for any cost"
    only_k = 1
    anonymous = True

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        self.phantoms = Profile.of(parse_number(text) for text in argument.split(","))
        if outside := [at for at in self.phantoms if at not in self.space]:
            raise DoesNotApply(
                f"The phantom at {in_full(outside[0])} is outside the space {self.space}."
            )
        self.landmarks = tuple(map(float, self.phantoms))
        self._median = Median(replace(setting, k=1))

    def lottery(self, reports: Profile) -> Lottery:
        everyone = Profile(
            reports.locations + self.phantoms.locations, reports.counts + self.phantoms.counts
        )
        return self._median.lottery(everyone)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        phantoms = np.tile(self.landmarks, (len(reports), 1))
        weights = None if counts is None else np.hstack([counts, np.ones_like(phantoms)])
        return self._median.outcomes(np.hstack([reports, phantoms]), weights)

    def claim(self) -> Property:
        return Property.GSP
