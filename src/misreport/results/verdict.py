"""What an audit or a proof concludes."""

from collections.abc import Mapping
from dataclasses import dataclass, field
from typing import Any, ClassVar

from misreport.judge.witness import Witness
from misreport.results.findings import Finding
from misreport.results.tiny import TinyGain

_PLAIN = ("deviations", "undecided", "seed", "claimed", "found_by", "found_after")


@dataclass(frozen=True, kw_only=True, repr=False)
class Verdict(Finding):
    """`verdict` is "refuted", "survived", "proved" or "inconclusive"."""

    kind: ClassVar[str] = "audit"
    deviations: int = 0
    undecided: int = 0
    """Deviations that looked profitable, but turned on a tie that could not be shown."""
    seed: int = 0
    claimed: bool = False
    """Whether the literature claims the property in this setting."""
    witness: Witness | None = None
    """The simplest one."""
    most_profitable: Witness | None = None
    found_by: str | None = None
    found_after: int | None = None
    witness_file: str | None = None
    """Relative to the run folder."""
    attackers: Mapping[str, Mapping[str, Any]] = field(default_factory=dict)
    """For each: its evaluations, and [evaluations, margin] for every rise of its best margin."""
    proof: Mapping[str, Any] | None = None
    """Set by `prove`: what was decided and how."""
    tiny_gain: TinyGain | None = None
    """Set if the witness's gain is tiny: what is known about larger ones, and about its size."""

    def details(self) -> dict[str, Any]:
        return {key: getattr(self, key) for key in _PLAIN} | {
            "witness": self.witness and self.witness.to_json(),
            "most_profitable": self.most_profitable and self.most_profitable.to_json(),
            "witness_file": self.witness_file,
            "attackers": dict(self.attackers),
            "proof": self.proof,
            **({"tiny_gain": self.tiny_gain.to_json()} if self.tiny_gain else {}),
        }

    @classmethod
    def read_details(cls, record: Mapping[str, Any]) -> dict[str, Any]:
        kept = (*_PLAIN, "witness_file", "attackers", "proof")
        witnesses = (key for key in ("witness", "most_profitable") if record.get(key))
        tiny = TinyGain.from_json(record["tiny_gain"]) if record.get("tiny_gain") else None
        return (
            {key: record[key] for key in kept if key in record}
            | {"tiny_gain": tiny}
            | {key: Witness.from_json(record[key]) for key in witnesses}
        )

    def row(self) -> dict[str, Any]:
        witness = self.witness
        return super().row() | {
            "deviations": self.deviations,
            "undecided": self.undecided,
            "seed": self.seed,
            "claimed": self.claimed,
            "evidence": witness and witness.evidence.value,
            "found_by": self.found_by,
            "witness_file": self.witness_file,
        }

    def summary(self) -> str:
        from misreport.results.text import ignored, tiny_in_brief, witness_in_brief

        if self.witness:
            parts = [tiny_in_brief(self), witness_in_brief(self.witness)]
        else:
            parts = [super().summary() or ("" if self.proof else f"{self.deviations:,} deviations")]
        return "; ".join(filter(None, [*parts, ignored(self.problem)]))

    def __str__(self) -> str:
        from misreport.results.text import verdict_text

        return verdict_text(self)

    def to_pytest(self) -> str:
        """A test, ready to paste, that fails for as long as the witness holds."""
        from misreport.results.exports import pytest_case

        return pytest_case(self)

    def to_latex(self) -> str:
        from misreport.results.exports import latex_lemma

        return latex_lemma(self)

    def _repr_html_(self) -> str:
        from misreport.results.exports import html_card

        return html_card(self)
