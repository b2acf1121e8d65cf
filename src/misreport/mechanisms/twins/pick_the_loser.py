"""Pick the Loser with one step done wrong."""

from abc import abstractmethod
from fractions import Fraction
from typing import Any

import numpy as np

from misreport.mechanisms.all_but_one.pick_the_loser import PickTheLoser
from misreport.model.costs import Exponential
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number


class LeastStakeLoses(PickTheLoser):
    name = "least-stake-loses"
    rule = "Pick the Loser without the draws: the even agent nearest to a neighbour loses"
    fails = "sp for n ≥ 4"

    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        return {min(range(1, len(isolation), 2), key=isolation.__getitem__): Fraction(1)}

    def batch_losers(self, isolation: Floats) -> Floats:
        losing = np.zeros_like(isolation)
        losing[np.arange(len(losing)), 2 * isolation[:, 1::2].argmin(axis=1) + 1] = 1
        return losing


class UniformLoser(PickTheLoser):
    name = "uniform-loser"
    rule = "Pick the Loser without the stakes: every even agent is as likely to lose"
    fails = "both ratios for n ≥ 4, without bound"

    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        even = range(1, len(isolation), 2)
        return dict.fromkeys(even, Fraction(1, len(even)))

    def batch_losers(self, isolation: Floats) -> Floats:
        losing = np.zeros_like(isolation)
        losing[:, 1::2] = 1 / (isolation.shape[1] // 2)
        return losing


class _WrongDistance(PickTheLoser):
    """It works out some stakes from another distance than that to the nearest neighbour."""

    @abstractmethod
    def mistaken(self, agent: int, distance: Any) -> Any:
        """For a fraction, or for an array of floats."""

    def losers(self, isolation: list[Number]) -> dict[int, Number]:
        return super().losers([self.mistaken(*each) for each in enumerate(isolation)])

    def batch_losers(self, isolation: Floats) -> Floats:
        columns = [self.mistaken(*each) for each in enumerate(isolation.T)]
        return super().batch_losers(np.column_stack(columns))


class LongGapsSquared(_WrongDistance):
    name = "long-gaps-squared"
    rule = "Pick the Loser whose stakes grow as the square of a distance past 100"
    fails = "sp for n ≥ 4"

    def mistaken(self, agent: int, distance: Any) -> Any:
        return distance + (distance > 100) * distance * (distance / 100 - 1)


class FourthSquared(_WrongDistance):
    name = "fourth-squared"
    rule = "Pick the Loser that squares the distance of the fourth even agent"
    fails = "sp for n ≥ 8"

    def mistaken(self, agent: int, distance: Any) -> Any:
        return distance * distance if agent == 7 else distance


class ExponentialSquared(_WrongDistance):
    name = "exponential-squared"
    rule = "Pick the Loser that squares every distance under an exponential cost"
    fails = "sp under exponential costs, for n ≥ 4"

    def mistaken(self, agent: int, distance: Any) -> Any:
        return distance * distance if isinstance(self.design_cost, Exponential) else distance
