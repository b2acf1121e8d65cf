"""What a verdict says when the only gain that it has to show is tiny."""

from dataclasses import dataclass
from typing import Annotated

from pydantic import Field

from misreport.model.stored import Stored

_SEARCHES = {
    "not looked for": "A substantial gain was not looked for.",
    "unfinished": "No substantial gain was found, but the search for one did not finish.",
    "none found": "No substantial gain was found{effort}.",
    "found": "A substantial gain was found later, and has a witness file of its own.",
}


@dataclass(frozen=True)
class Constant(Stored):
    """A number in the user's code. One that was passed in, or has no source, has no line."""

    text: str
    value: float
    file: str = ""
    line: int | None = None

    def __str__(self) -> str:
        return f"{self.text} ({self.file}, line {self.line})" if self.line else self.text


@dataclass(frozen=True)
class TinyGain(Stored):
    search: Annotated[str, Field(pattern=f"^({'|'.join(_SEARCHES)})$")] = "not looked for"
    """How the search for a substantial gain ended: a key of `_SEARCHES`."""
    evaluations: int = 0
    """How many that search made. The solver makes none."""
    constants: tuple[Constant, ...] = ()
    """Those of about the gain's size, the nearest first. None is known to be its cause."""

    def outcome(self) -> str:
        effort = f" in {self.evaluations:,} more evaluations" if self.evaluations else ""
        return _SEARCHES[self.search].format(effort=effort or " by the solver")
