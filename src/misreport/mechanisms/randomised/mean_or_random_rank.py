"""The mean with some probability, and else a random rank (Aziz, Lam, Suzuki and Walsh)."""

from fractions import Fraction

import numpy as np

from misreport.errors import BadInput
from misreport.io import parse_number
from misreport.mechanisms.base import LINES, Setting
from misreport.mechanisms.randomised.centroid_or_dictator import CentroidOrDictator
from misreport.model.lotteries import Placement
from misreport.model.objectives import Objective
from misreport.model.profiles import Profile
from misreport.model.properties import Property


class MeanOrRandomRank(CentroidOrDictator):
    name = "mean-or-random-rank"
    argument_form = "P"
    rule = "The mean report with probability P, or else the report of a uniformly drawn rank"
    applies = "k = 1; the line and its parts"
    holds = "sp under linear cost, for P up to 1/2"
    fails = "sp for P above 1/2; universal-sp for P above 0"
    spaces = LINES

    def __init__(self, setting: Setting, argument: str = ""):
        super().__init__(setting, argument)
        self.share = parse_number(argument)
        if not 0 <= self.share <= 1:
            raise BadInput(f"{self.name}:P needs a probability P from 0 to 1, not {argument}.")

    def one_draw(self, reports: Profile, rng: np.random.Generator) -> Placement:
        if rng.random() < self.share:
            return (sum(at * count for at, count in zip(reports, reports.counts)) / reports.n,)
        return (reports.ranked(int(rng.random() * reports.n)),)

    def claim(self) -> Property | None:
        return Property.SP if self.cost.linear and self.share <= Fraction(1, 2) else None

    def proven_ratios(self, n: int) -> dict[Objective, Fraction]:
        return {}
