"""One cell of a comparison: a mechanism on a sample of profiles, with and without lies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass
from typing import Any, ClassVar

from misreport.judge.witness import Witness
from misreport.results import text
from misreport.results.findings import Finding

CONFIDENCE = 0.95
MEASURES = (
    *("mean_gain", "largest_gain", "social_ratio", "max_ratio"),
    *("social_ratio_after_lie", "max_ratio_after_lie"),
    *("social_ratio_after_dynamics", "max_ratio_after_dynamics"),
    *("worst_social_ratio", "social_bound", "worst_max_ratio", "max_bound", "gini"),
)
_COALITIONS = {"": None, "_by_1": 1, "_by_2": 2}
SHARES = tuple(f"manipulable{by}{end}" for by in _COALITIONS for end in ("", "_low", "_high"))
_STORED = (
    *("distribution", "profiles", "converged", "cycled", "unsettled"),
    *("evidence", "seed", "witness_file", *MEASURES),
)


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Finding):
    """The verdict is "refuted" if the judge confirmed a lie on any profile, else "survived".

    A cell that the mechanism is not defined for is "skipped", and has no profiles.
    Ratios are means over the profiles, and gains are shares of the truthful social cost. A measure
    that could not be taken is None.
    """

    kind: ClassVar[str] = "comparison"
    distribution: str = "uniform"
    profiles: int = 0
    lied_on: tuple[int, ...] = ()
    """Entry i counts the profiles with a lie by at most i + 1 agents. The last counts them all."""
    mean_gain: float | None = None
    """Over the profiles with a lie."""
    largest_gain: float | None = None
    social_ratio: float | None = None
    max_ratio: float | None = None
    social_ratio_after_lie: float | None = None
    max_ratio_after_lie: float | None = None
    social_ratio_after_dynamics: float | None = None
    max_ratio_after_dynamics: float | None = None
    converged: int = 0
    cycled: int = 0
    unsettled: int = 0
    worst_social_ratio: float | None = None
    social_bound: float | None = None
    worst_max_ratio: float | None = None
    max_bound: float | None = None
    gini: float | None = None
    witness: Witness | None = None
    """The most profitable of the confirmed lies."""
    witness_file: str | None = None
    evidence: str | None = None
    """The weakest evidence behind any of the confirmed lies."""
    seed: int = 0

    def manipulable(self, liars: int | None = None) -> tuple[float, float, float] | None:
        """The share of profiles with a lie by at most so many agents, and its interval."""
        if not self.profiles or not self.lied_on:
            return None
        hits = self.lied_on[:liars][-1]
        return hits / self.profiles, *interval(hits, self.profiles)

    def details(self) -> dict[str, Any]:
        stored = {key: getattr(self, key) for key in _STORED}
        # JSON has no infinity.
        stored |= {key: "inf" for key in MEASURES if stored[key] == math.inf}
        witness = self.witness and self.witness.to_json()
        return stored | self._shares() | {"lied_on": list(self.lied_on), "witness": witness}

    @classmethod
    def read_details(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        return (
            {key: record[key] for key in _STORED if key in record}
            | {key: float(record[key]) for key in MEASURES if record.get(key) is not None}
            | {"lied_on": tuple(record.get("lied_on", ()))}
            | {"witness": Witness.from_json(record["witness"]) if record.get("witness") else None}
        )

    def row(self) -> dict[str, Any]:
        stored = {key: getattr(self, key) for key in _STORED}
        return super().row() | stored | self._shares() | {"remarks": " ".join(text.remarks(self))}

    def _shares(self) -> dict[str, float | None]:
        triples = (self.manipulable(liars) or (None,) * 3 for liars in _COALITIONS.values())
        return dict(zip(SHARES, (value for triple in triples for value in triple)))

    def question(self) -> str:
        return f"compare, {self.distribution}"

    def summary(self) -> str:
        if self.verdict == "inconclusive" or not self.lied_on:
            return super().summary()
        return f"lies on {self.lied_on[-1]:,} of {self.profiles:,} profiles"

    def __str__(self) -> str:
        from misreport.results.comparison_text import terminal

        return terminal([self], legend=False)


def interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's, which keeps its level at the shares that matter most: 0 and 1."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return round(float(low), 6), round(float(high), 6)
