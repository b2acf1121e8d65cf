"""Facilities at fixed order statistics of the reports (Sui, Boutilier and Sandholm)."""

import math
from fractions import Fraction

import numpy as np

from misreport.errors import BadInput
from misreport.io import parse_number
from misreport.mechanisms.base import Mechanism, Setting
from misreport.model.lotteries import Lottery
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats
from misreport.spaces.line.batch_cover import sorted_rows


class Percentile(Mechanism):
    name = "percentile"
    argument_form = "P,…"
    rule = (
        "For each share P, the report of rank ⌊(n − 1)·P⌋ from the left (percentages if any P > 1)"
    )
    applies = "k = the number of shares; not on the circle"
    holds = "gsp for any cost"
    anonymous = True
    shares: tuple[Fraction, ...] = ()

    def __init__(self, setting: Setting, argument: str = ""):
        if argument and not self.shares:
            numbers = [parse_number(text) for text in argument.split(",")]
            if not 0 <= min(numbers) <= max(numbers) <= 100:
                raise BadInput(
                    f"percentile:{argument} needs shares from 0 to 1, or percentages from 0 to 100."
                )
            self.shares = tuple(number / (100 if max(numbers) > 1 else 1) for number in numbers)
        self.only_k = len(self.shares)
        super().__init__(setting, argument)

    def lottery(self, reports: Profile) -> Lottery:
        return Lottery.certain(reports.ranked(math.floor((reports.n - 1) * p)) for p in self.shares)

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        if counts is None:
            ranks = [math.floor((reports.shape[1] - 1) * p) for p in self.shares]
            return Outcomes.certain(sorted_rows(reports)[:, ranks])
        order = np.argsort(reports, axis=1)
        so_far = np.cumsum(np.take_along_axis(counts, order, axis=1), axis=1)
        ranked = [
            (so_far[:, -1:] - 1) * float(p.numerator) // float(p.denominator) for p in self.shares
        ]
        places = np.column_stack([(so_far <= rank).sum(axis=1) for rank in ranked])
        return Outcomes.certain(
            np.take_along_axis(reports, np.take_along_axis(order, places, axis=1), axis=1)
        )

    def claim(self) -> Property:
        return Property.GSP
