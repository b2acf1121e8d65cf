"""One cell of a comparison: a mechanism on a sample of profiles, with and without lies."""

import math
from collections.abc import Mapping
from dataclasses import dataclass, field, replace
from typing import Annotated, Any, ClassVar

from pydantic import PlainSerializer

from misreport.judge.witness import Witness
from misreport.model.stored import Stored, omitted_if
from misreport.results.findings import Finding
from misreport.results.reporting import text
from misreport.results.reporting.comparison_text import (
    CONFIDENCE,
    Layout,
    TableEntry,
    percent,
    ratio,
    terminal,
)
from misreport.spaces.spelling import as_typed
from misreport.usercode.parameters import shown
from misreport.wording import for_reader

MEASURES = (
    *("mean_gain", "largest_gain", "social_ratio", "max_ratio"),
    *("social_ratio_after_lie", "max_ratio_after_lie"),
    *("social_ratio_after_dynamics", "max_ratio_after_dynamics"),
    *("worst_social_ratio", "social_bound", "worst_max_ratio", "max_bound", "gini"),
)
_USUAL = ("social", "max")
_COALITIONS = {"": None, "_by_1": 1, "_by_2": 2}
SHARES = tuple(f"manipulable{by}{end}" for by in _COALITIONS for end in ("", "_low", "_high"))
_Measure = Annotated[float | None, PlainSerializer(lambda x: "inf" if x == math.inf else x)]
"""JSON has no infinity, so that is stored as text."""
_KEYS = {
    "ratio": "{}_ratio",
    "ratio_after_lie": "{}_ratio_after_lie",
    "ratio_after_dynamics": "{}_ratio_after_dynamics",
    "worst": "worst_{}_ratio",
    "bound": "{}_bound",
}
"""For each field of `Ratios`, its column in a table."""


@dataclass(frozen=True)
class Ratios(Stored):
    """Those of one objective. The first three are means over the profiles."""

    ratio: _Measure = None
    ratio_after_lie: _Measure = None
    ratio_after_dynamics: _Measure = None
    worst: _Measure = None
    bound: _Measure = None

    def columns(self, name: str) -> dict[str, float | None]:
        keys = ("ratio", "worst") if name == "incentive" else _KEYS
        return {_KEYS[key].format(name): getattr(self, key) for key in keys}


@dataclass(frozen=True, kw_only=True, repr=False)
class Comparison(Finding):
    """The verdict is "refuted" if the judge confirmed a lie on any profile, else "survived".

    A cell that the mechanism is not defined for is "skipped", and has no profiles.
    Ratios are means over the profiles, and gains are shares of the truthful social cost. A measure
    that could not be taken is None.
    """

    kind: ClassVar[str] = "comparison"
    _derived_keys = SHARES
    _in_row = (
        *("distribution", "profiles", "converged", "cycled", "unsettled"),
        *("evidence", "seed", "witness_file", *MEASURES),
    )
    distribution: str = "uniform"
    profiles: int = 0
    lied_on: tuple[int, ...] = ()
    """Entry i counts the profiles with a lie by at most i + 1 agents. The last counts them all."""
    mean_gain: _Measure = None
    """Over the profiles with a lie."""
    largest_gain: _Measure = None
    social_ratio: _Measure = None
    max_ratio: _Measure = None
    social_ratio_after_lie: _Measure = None
    max_ratio_after_lie: _Measure = None
    social_ratio_after_dynamics: _Measure = None
    max_ratio_after_dynamics: _Measure = None
    converged: int = 0
    cycled: int = 0
    unsettled: int = 0
    worst_social_ratio: _Measure = None
    social_bound: _Measure = None
    worst_max_ratio: _Measure = None
    max_bound: _Measure = None
    gini: _Measure = None
    witness: Witness | None = None
    """The most profitable of the confirmed lies."""
    witness_file: str | None = None
    evidence: str | None = None
    """The weakest evidence behind any of the confirmed lies."""
    seed: int = 0
    objectives: Annotated[dict[str, Ratios], omitted_if({})] = field(default_factory=dict)
    """By name, those that were measured besides social and max."""
    in_utilities: Annotated[bool, omitted_if(False)] = False
    """Whether the model has utilities. A ratio is then the optimum over what is achieved."""

    @staticmethod
    def fields_for(ratios: Mapping[str, Ratios]) -> dict[str, Any]:
        """The two usual objectives have fields of their own."""
        usual = (x.columns(name) for name, x in ratios.items() if name in _USUAL)
        others = {name: x for name, x in ratios.items() if name not in _USUAL}
        return {key: x for each in usual for key, x in each.items()} | {"objectives": others}

    def ratios(self) -> dict[str, Ratios]:
        """Those of every objective that was measured."""
        return {
            name: Ratios(*(getattr(self, key.format(name)) for key in _KEYS.values()))
            for name in _USUAL[: 1 if self.in_utilities else 2]
        } | self.objectives

    def further_columns(self) -> dict[str, float | None]:
        each = (ratios.columns(name) for name, ratios in self.objectives.items())
        return {key: x for columns in each for key, x in columns.items()}

    @property
    def format(self) -> int:
        return 2 if self.objectives else super().format

    def manipulable(self, liars: int | None = None) -> tuple[float, float, float] | None:
        """The share of profiles with a lie by at most so many agents, and its interval."""
        if not self.profiles or not self.lied_on:
            return None
        hits = self.lied_on[:liars][-1]
        return hits / self.profiles, *interval(hits, self.profiles)

    def to_json(self) -> dict[str, Any]:
        return super().to_json() | self._shares()

    def row(self) -> dict[str, Any]:
        subject, own = self.problem.subject, {"remarks": " ".join(self.remarks())}
        if subject.given:
            own["given"] = " ".join(f"{name}={shown(x)}" for name, x in subject.given)
        if subject.sites:
            own["sites"] = as_typed(subject.site_locations)
        more = self.further_columns() | ({"in_utilities": True} if self.in_utilities else {})
        return more | super().row() | self._shares() | own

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
        return terminal([self.table_entry()], legend=False)

    def table_entry(self) -> TableEntry:
        subject = self.problem.subject
        setting = text.setting(replace(self.problem, subject=replace(subject, params=(), k=None)))
        # A model of the user's may have outcomes that are no facilities, and then k is just 1.
        k = f", k = {subject.k}" * bool(subject.k and (subject.k > 1 or subject.has_plain_agents))
        endings = {"cycled": self.cycled, "did not settle": self.unsettled}
        told = " and ".join(f"{how} on {count:,}" for how, count in endings.items() if count)
        remarks = [f"dynamics {told} of {self.profiles:,} profiles."] * bool(told) + self.remarks()
        return TableEntry(
            f"{self.name}: " * bool(self.name) + f"{setting}{k}, {self.distribution}",
            self.seed,
            self.profiles,
            " ".join([subject.mechanism, *(f"{key}={shown(x)}" for key, x in subject.params)]),
            self._figures(),
            [*map(for_reader, self.notes)],
            remarks if self.profiles else [],
            Layout(tuple(self.ratios()), self.in_utilities),
        )

    def _figures(self) -> list[str]:
        overall = self.manipulable()
        if overall is None:
            if self.verdict == "skipped":
                # What follows the reason is advice for someone who runs this mechanism alone.
                return [f"does not apply: {self.summary().partition('. ')[0].removesuffix('.')}"]
            failed = self.failure and not self.failure.is_ours
            return [f"{'failed' if failed else 'no result'}: {self.summary()}"]
        shares = [percent(share[0]) for most in (1, 2, None) if (share := self.manipulable(most))]
        span = f"{math.floor(100 * overall[1])}-{math.ceil(100 * overall[2])}"
        ratios = [x for name, each in self.ratios().items() for x in each.columns(name).values()]
        gains = map(percent, (self.mean_gain, self.largest_gain))
        return [*shares, span, *gains, *map(ratio, ratios), ratio(self.gini)]


def interval(hits: int, trials: int) -> tuple[float, float]:
    """Clopper and Pearson's, which keeps its level at the shares that matter most: 0 and 1."""
    from scipy.special import betaincinv

    tail = (1 - CONFIDENCE) / 2
    low = betaincinv(hits, trials - hits + 1, tail) if hits else 0.0
    high = betaincinv(hits + 1, trials - hits, 1 - tail) if hits < trials else 1.0
    return round(float(low), 6), round(float(high), 6)
