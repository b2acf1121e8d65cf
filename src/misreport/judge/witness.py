"""A confirmed violation."""

from dataclasses import dataclass
from enum import StrEnum
from fractions import Fraction
from typing import Any

from misreport.model.numerals import from_text
from misreport.model.profiles import Deviation
from misreport.model.properties import Property

_NUMBERS = ("truth", "reports", "gains", "truthful_costs", "costs")


class Evidence(StrEnum):
    EXACT = "exact"
    CERTIFIED = "certified"
    NUMERICAL = "numerical"
    STATISTICAL = "statistical"


@dataclass(frozen=True)
class Witness:
    """Entry i stands for `counts[i]` agents. Costs are expected costs at the true locations."""

    truth: tuple[Fraction, ...]
    reports: tuple[Fraction, ...]
    counts: tuple[int, ...]
    coalition: tuple[int, ...]
    gains: tuple[Fraction, ...]
    truthful_costs: tuple[Fraction, ...]
    costs: tuple[Fraction, ...]
    evidence: Evidence
    samples: int = 0
    """For statistical evidence: the fresh draws on each of the two profiles."""
    tiny_up_to: Fraction | None = None
    """Set only if the gain is tiny: the largest that would be, for this deviation."""

    @property
    def is_tiny(self) -> bool:
        return self.tiny_up_to is not None

    def deciding_gain(self, violated: Property) -> Fraction:
        """The least in the coalition, or the largest where one winner is enough."""
        choose = max if violated is Property.STRONG_GSP else min
        return choose(self.gains[i] for i in self.coalition)

    @property
    def deviation(self) -> Deviation:
        return Deviation(self.truth, self.reports, self.counts)

    @property
    def profit(self) -> Fraction:
        """What the coalition gains, as a share of what everyone pays under the truth."""
        gained = sum(self.counts[i] * self.gains[i] for i in self.coalition)
        paid = sum(count * cost for count, cost in zip(self.counts, self.truthful_costs))
        return Fraction(gained) / paid if paid else Fraction(0)

    def to_json(self) -> dict[str, Any]:
        record: dict[str, Any] = {key: [str(x) for x in getattr(self, key)] for key in _NUMBERS}
        record |= {
            "counts": list(self.counts),
            "coalition": list(self.coalition),
            "evidence": self.evidence.value,
        }
        if self.is_tiny:
            record["tiny_up_to"] = str(self.tiny_up_to)
        return record | ({"samples": self.samples} if self.samples else {})

    @staticmethod
    def from_json(record: dict[str, Any]) -> "Witness":
        """Reads back what the judge wrote. Only a replay shows that it still holds."""
        truth, reports, gains, before, after = (
            tuple(map(from_text, record[key])) for key in _NUMBERS
        )
        counts, coalition = tuple(record["counts"]), tuple(record["coalition"])
        evidence = Evidence(record["evidence"])
        return Witness(
            truth,
            reports,
            counts,
            coalition,
            gains,
            before,
            after,
            evidence,
            record.get("samples", 0),
            from_text(record["tiny_up_to"]) if "tiny_up_to" in record else None,
        )
