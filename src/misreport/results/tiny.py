"""What a verdict says when the only gain that it has to show is tiny."""

from collections.abc import Mapping
from dataclasses import asdict, dataclass
from typing import Any

_SEARCHES = {
    "not looked for": "A substantial gain was not looked for.",
    "unfinished": "No substantial gain was found, but the search for one did not finish.",
    "none found": "No substantial gain was found{effort}.",
    "found": "A substantial gain was found later, and has a witness file of its own.",
}


@dataclass(frozen=True)
class Constant:
    """A number in the user's code. One that was passed in, or has no source, has no line."""

    text: str
    value: float
    file: str = ""
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.text} ({self.file}, line {self.line})" if self.line else self.text


@dataclass(frozen=True)
class TinyGain:
    search: str = "not looked for"
    """How the search for a substantial gain ended: a key of `_SEARCHES`."""
    evaluations: int = 0
    """Those that it made. The solver makes none."""
    constants: tuple[Constant, ...] = ()
    """Those of the gain's size, the nearest first. None is known to be its cause."""

    def outcome(self) -> str:
        effort = f" in {self.evaluations:,} more evaluations" if self.evaluations else ""
        return _SEARCHES[self.search].format(effort=effort or " by the solver")

    def to_json(self) -> dict[str, Any]:
        return asdict(self) | {"constants": [asdict(constant) for constant in self.constants]}

    @staticmethod
    def from_json(record: Mapping[str, Any]) -> "TinyGain":
        if record["search"] not in _SEARCHES:
            raise ValueError(f"the search for a substantial gain is {record['search']!r}")
        constants = (
            Constant(str(each["text"]), each["value"], each["file"], each["line"])
            for each in record["constants"]
        )
        return TinyGain(record["search"], int(record["evaluations"]), tuple(constants))
