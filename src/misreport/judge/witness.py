"""A confirmed violation."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field, replace
from enum import StrEnum
from fractions import Fraction
from typing import Annotated, Any, Self

import numpy as np
from pydantic import StrictInt, model_validator

from misreport.model.fields import agents_in, given_in, situated
from misreport.model.profiles import Deviation
from misreport.model.properties import Property
from misreport.model.space import Space
from misreport.model.stored import Count, Exact, Given, Locations, Stored, omitted_if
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
        given: The given data of the instance, by name.
        in_utilities: Whether the model has a utility. Each cost is then its negative.
        seed: If set, the witness is about the draws that a sampler makes from this seed.
        axiom: Set if it is no plain lie: the property that it violates, such as "pareto".
            `reports` is then `truth` itself, a reordering of it, or longer by some false names.
            `truthful_costs` are under the mechanism, and `costs` under what it is compared with.
        sentence: With `axiom`, the violation in words.
        detail: With `axiom`, the outcomes and numbers that the sentence names, as plain values.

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
    given: Given = field(default_factory=dict, hash=False)
    in_utilities: Annotated[bool, omitted_if(False)] = False
    seed: Annotated[StrictInt | None, omitted_if(None)] = None
    axiom: Annotated[str, omitted_if("")] = ""
    sentence: Annotated[str, omitted_if("")] = ""
    detail: Annotated[dict[str, Any], omitted_if({})] = field(default_factory=dict, hash=False)

    @staticmethod
    def of(deviation: Deviation, *parts: Any, **more: Any) -> "Witness":
        """`parts` are the fields from `coalition` on."""
        entries = agents_in(deviation.truth), agents_in(deviation.reports), deviation.counts
        more["given"] = given_in(deviation.truth)
        return Witness(*entries, *parts, **more)

    @classmethod
    def read_in(cls, space: Space | None, record: Mapping[str, Any]) -> Self:
        witness = super().read_in(space, record)
        return witness.named_in(space) if space and space.has_fields else witness

    def named_in(self, space: Space) -> Self:
        """With the space's own names for what was read without it."""
        lie = self.deviation
        truth, reports = space.all_named(lie.truth), space.all_named(lie.reports)
        return replace(
            self, truth=agents_in(truth), reports=agents_in(reports), given=given_in(truth)
        )

    @property
    def is_tiny(self) -> bool:
        return self.tiny_up_to is not None

    def deciding_gain(self, violated: Property) -> Fraction:
        """The least in the coalition, or the largest where one winner is enough."""
        gains = np.array([self.gains[i] for i in self.coalition], object)
        return violated.deciding_gains(gains, np.ones(len(gains), bool))

    @property
    def deviation(self) -> Deviation:
        truth, reports = (situated(row, self.given) for row in (self.truth, self.reports))
        return Deviation(truth, reports, self.counts)

    @property
    def profit(self) -> Fraction:
        """What the coalition gains, as a share of what everyone pays under the truth.

        Where a cost can be negative, as under utilities, all may be near 0 there. The total is then
        that of the profile on which the costs are further from 0.
        """
        gained = sum(self.counts[i] * self.gains[i] for i in self.coalition)
        has_any_sign = self.in_utilities or min(self.costs) < 0
        columns = (self.truthful_costs, self.costs)[: 1 + has_any_sign]
        paid = max(sum(n * abs(cost) for n, cost in zip(self.counts, each)) for each in columns)
        return Fraction(gained) / paid if paid else Fraction(0)

    @model_validator(mode="after")
    def _has_matching_lists(self) -> Self:
        entries = range(len(self.truth))
        reports = self.reports[: len(entries) if self.axiom else None]
        lists = (reports, self.counts, self.gains, self.truthful_costs, self.costs)
        even = all(len(each) == len(entries) > 0 for each in lists)
        if not (even and all(i in entries for i in self.coalition)):
            raise ValueError("the lists of its witness do not match")
        return self
