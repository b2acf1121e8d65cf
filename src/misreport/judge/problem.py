"""What an audit asks, as plain data that can be stored and sent to a worker."""

from collections.abc import Mapping
from dataclasses import dataclass, replace
from fractions import Fraction
from functools import lru_cache
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, DoesNotApply
from misreport.judge.gains import parse_min_gain
from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.subject import Subject
from misreport.model.profiles import Profile
from misreport.model.properties import Property

MOST_AGENTS = 10**10


@dataclass(frozen=True)
class Problem:
    """Where `property` or `sizes` is None, the mechanism decides: see `settled`."""

    subject: Subject
    property: Property | None = None
    sizes: range | None = None
    coalition: int | None = None
    truth: str = ""
    """A fixed true profile, as `profile_text` writes it: text travels far faster than fractions."""
    on_one_profile: bool = False
    """A stored finding keeps this much of `truth`."""
    min_gain: Fraction = Fraction(0)

    def settled(self, mechanism: Mechanism) -> "Problem":
        sizes = mechanism.sizes(self.sizes)
        if "*" in self.truth:
            require_affordable(mechanism, sizes[0], as_crowd=True)
        k = mechanism.facilities(sizes[0])
        return replace(
            self,
            subject=replace(self.subject, k=k if k == mechanism.facilities(sizes[-1]) else None),
            property=self.property or mechanism.claim() or Property.SP,
            sizes=sizes,
        )

    def scope(self) -> Scope:
        assert self.property and self.sizes, "the problem must be settled first"
        given = parse_profile(self.truth)
        truth, counts = given.locations or None, given.counts if "*" in self.truth else ()
        return Scope(self.property, self.sizes, self.coalition, truth, self.min_gain, counts=counts)

    def to_json(self) -> dict[str, Any]:
        return self.subject.to_json() | {
            "property": self.property and self.property.value,
            "n": self.sizes and sizes_to_json(self.sizes),
            "largest_coalition": self.coalition,
            "on_one_profile": self.on_one_profile,
            **({"min_gain": str(self.min_gain)} if self.min_gain else {}),
        }

    @staticmethod
    def from_json(record: Mapping[str, Any], folder: Path | None = None) -> "Problem":
        return Problem(
            Subject.from_json(record, folder),
            Property.parse(record["property"]) if record.get("property") else None,
            parse_sizes(record["n"]) if record.get("n") else None,
            record.get("largest_coalition"),
            on_one_profile=bool(record.get("on_one_profile")),
            min_gain=parse_min_gain(record.get("min_gain", 0)),
        )


def profile_text(profile: Profile) -> str:
    """Such as `0,5/2*300`, for one agent at 0 and 300 at 5/2."""
    return ",".join(f"{at}*{n}" if n > 1 else str(at) for at, n in zip(profile, profile.counts))


@lru_cache(maxsize=4)
def parse_profile(text: str) -> Profile:
    rows = [row.partition("*") for row in text.split(",") if row]
    return Profile(tuple(Fraction(row[0]) for row in rows), tuple(int(row[2] or 1) for row in rows))


def sizes_to_json(sizes: range) -> int | str:
    return sizes.start if len(sizes) == 1 else f"{sizes.start}-{sizes[-1]}"


def parse_sizes(given: Any) -> range:
    """From 4, "4", "3-8" or a range."""
    if isinstance(given, range) and given and given.step == 1:
        given = sizes_to_json(given)
    text = str(given).replace("–", "-").replace("..", "-")
    first, dash, last = text.partition("-")
    try:
        low, high = int(first), int(last if dash else first)
    except ValueError:
        raise BadInput(
            f"Cannot read n = {given!r}: write a number such as 4, or a range such as 3-8."
        ) from None
    if low < 1:
        raise BadInput(f"n must be at least 1, but got {given}.")
    if high < low:
        raise BadInput(f"The range n = {given} is empty: put the smaller number first.")
    if high > MOST_AGENTS:
        raise BadInput(f"n = {given} is past the limit of {MOST_AGENTS:,} agents.")
    return range(low, high + 1)


def require_affordable(mechanism: Mechanism, n: int, *, as_crowd: bool) -> None:
    """Refuse at once an audit whose every evaluation would not fit in time or memory."""
    most = MOST_AGENTS if as_crowd and mechanism.takes_counts else 10**6
    if n > most:
        hint = " A function that names `counts` can take more." * (as_crowd and most < MOST_AGENTS)
        raise DoesNotApply(f"n = {n:,} is past the limit of {most:,} agents here.{hint}")
    if not as_crowd and mechanism.effort(n) > 2e9:
        raise DoesNotApply(
            f"One evaluation of {mechanism.name} on {n:,} agents would take too long. Use fewer."
        )
