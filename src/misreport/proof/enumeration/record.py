"""What an enumeration has decided, and the exact statement of what that shows."""

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import Any

from misreport.judge.problem import Problem, sizes_to_json
from misreport.numeric.numerals import in_full


@dataclass
class Decided:
    """What came of one n. It is proved if there is neither a `reason` nor a `witness`."""

    reason: str = ""
    """Why it is not proved, as a clause."""
    witness: dict[str, Any] | None = None
    """A lie that the judge has confirmed, as JSON."""
    profiles: int = 0
    """How many the mechanism was evaluated on."""
    deviations: int = 0
    """The pairs of a true and a reported profile covered, whether the model admits them or not."""
    is_restricted: bool = False
    """Whether a declared model rules some of those out, so that their number is only a bound."""
    caveats: tuple[str, ...] = ()
    """Sentences that belong beside the proof: what it rests on."""
    is_complete: bool = False
    """Whether every deviation was compared, even if that is no proof."""

    @property
    def is_proved(self) -> bool:
        return not (self.reason or self.witness)


def statement(problem: Problem, proved: Mapping[int, Decided]) -> str:
    """The exact scope of the proof for these sizes, which are consecutive."""
    subject = problem.subject
    truth = "the given true profile" if problem.truth else "every true profile"
    liars = f"coalitions of up to {problem.coalition}" if problem.coalition else "any coalition"
    by = "" if problem.scope().property.most_liars == 1 else f" by {liars}"
    slack = f" up to gains of {in_full(problem.min_gain)}" if problem.min_gain else ""
    sizes = sizes_to_json(range(min(proved), max(proved) + 1))
    caveats = dict.fromkeys(caveat for each in proved.values() for caveat in each.caveats)
    where = f"under the model {subject.model}" if subject.is_declared else f"on {subject.space}"
    claim = (
        f"Proved {problem.property}{slack} for n = {sizes} {where} by enumeration: "
        f"{truth} and every lie{by}, with costs compared exactly."
    )
    return " ".join([claim, *caveats])


def to_json(proved: Mapping[int, Decided], reason: str) -> dict[str, Any]:
    """The `proof` of a verdict."""
    parts: Sequence[dict[str, int]] = [
        {"n": n, "profiles": each.profiles, "deviations": each.deviations}
        for n, each in proved.items()
    ]
    profiles, deviations = (sum(part[key] for part in parts) for key in ("profiles", "deviations"))
    is_restricted = any(each.is_restricted for each in proved.values())
    decided = "every allowed lie" if is_restricted else f"{deviations:,} deviations"
    return {
        "summary": f"{decided} decided from {profiles:,} profiles" * bool(parts),
        "method": "enumeration",
        "arithmetic": "exact",
        "proved_n": list(proved),
        "reason": reason or None,
        "parts": parts,
    }
