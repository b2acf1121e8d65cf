"""A confirmed violation."""

from collections.abc import Sequence
from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Self

import numpy as np
from pydantic import StrictInt, model_validator

from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.model.stored import Count, Exact, Locations, Stored, omitted_if
from misreport.numeric.reals import Number, Real, is_rounded


class Evidence(StrEnum):
    EXACT = "exact"
    CERTIFIED = "certified"
    NUMERICAL = "numerical"
    STATISTICAL = "statistical"

    @staticmethod
    def of(costs: Sequence[Number], *, rounded: bool) -> "Evidence":
        """For costs that were computed from a lottery, which may itself be `rounded`."""
        if rounded or any(map(is_rounded, costs)):
            return Evidence.NUMERICAL
        return Evidence.CERTIFIED if any(isinstance(x, Real) for x in costs) else Evidence.EXACT


@dataclass(frozen=True)
class Witness(Stored):
    """A lie that the judge has confirmed, with what each agent pays before and after it.

    Entry i of each tuple stands for `counts[i]` agents, usually one. Costs are expected costs at
    the true locations, as Fractions: exact where they are rational, and otherwise to 20 digits.
    `to_json()` gives plain values, and `Witness.from_json` reads them back without judging them.

    Attributes:
        truth: Where the agents are. On the line a location is a Fraction.
        reports: What they say.
        counts: How many agents each entry stands for.
        coalition: The entries whose gains violate the property.
        gains: `truthful_costs` less `costs`.
        truthful_costs: What each pays if all tell the truth.
        costs: What each pays after the lie.
        evidence: "exact", "certified", "numerical" or "statistical".

    >>> witness = misreport.audit("mean", n=2, budget=200, seed=1, jobs=1).witness
    >>> (liar,) = witness.coalition
    >>> witness.gains[liar] == witness.truthful_costs[liar] - witness.costs[liar] > 0
    True
    """

    truth: Locations
    reports: Locations
    counts: tuple[Count, ...]
    coalition: tuple[StrictInt, ...]
    gains: tuple[Exact, ...]
    truthful_costs: tuple[Exact, ...]
    costs: tuple[Exact, ...]
    evidence: Evidence
    samples: Annotated[int, omitted_if(0)] = 0
    """For statistical evidence: the fresh draws on each of the two profiles."""
    tiny_up_to: Annotated[Exact | None, omitted_if(None)] = None
    """Set only if the gain is tiny: the largest that would be, for this deviation."""

    @property
    def is_tiny(self) -> bool:
        return self.tiny_up_to is not None

    def deciding_gain(self, violated: Property) -> Fraction:
        """The least in the coalition, or the largest where one winner is enough."""
        gains = np.array([self.gains[i] for i in self.coalition], object)
        return violated.deciding_gains(gains, np.ones(len(gains), bool))

    @property
    def deviation(self) -> Deviation:
        return Deviation(self.truth, self.reports, self.counts)

    @property
    def profit(self) -> Fraction:
        """What the coalition gains, as a share of what everyone pays under the truth."""
        gained = sum(self.counts[i] * self.gains[i] for i in self.coalition)
        paid = sum(count * cost for count, cost in zip(self.counts, self.truthful_costs))
        return Fraction(gained) / abs(paid) if paid else Fraction(0)

    @model_validator(mode="after")
    def _has_matching_lists(self) -> Self:
        entries = range(len(self.truth))
        lists = (self.reports, self.counts, self.gains, self.truthful_costs, self.costs)
        even = all(len(each) == len(entries) > 0 for each in lists)
        if not (even and all(i in entries for i in self.coalition)):
            raise ValueError("the lists of its witness do not match")
        return self
