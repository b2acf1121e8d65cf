"""The report of a uniformly drawn rank (Aziz, Lam, Suzuki and Walsh)."""

from misreport.mechanisms.base import LINES
from misreport.mechanisms.randomised.random_dictator import RandomDictator


class RandomRank(RandomDictator):
    """It has a random dictator's lottery, but each of its draws is an anonymous rule."""

    name = "random-rank"
    rule = "The report whose rank is drawn uniformly"
    applies = "k = 1; the line and its parts"
    holds = "universal-sp; social cost 2 − 2/n under linear cost"
    fails = "strong-gsp"
    spaces = LINES  # type: ignore[assignment]
