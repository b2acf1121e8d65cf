"""The report of a uniformly drawn rank (Aziz, Lam, Suzuki and Walsh)."""

import numpy as np

from misreport.mechanisms.base import LINES
from misreport.mechanisms.randomised.random_dictator import RandomDictator
from misreport.model.lotteries import Placement
from misreport.model.profiles import Profile


class RandomRank(RandomDictator):
    """It has a random dictator's lottery, but each of its draws is an anonymous rule."""

    name = "random-rank"
    rule = "The report whose rank is drawn uniformly"
    applies = "k = 1; the line and its parts"
    holds = "universal-sp; social cost 2 − 2/n under linear cost"
    fails = "strong-gsp"
    spaces = LINES  # type: ignore[assignment]

    def one_draw(self, reports: Profile, rng: np.random.Generator) -> Placement:
        return (reports.ranked(int(rng.random() * reports.n)),)
