"""A heat map of gains as it is stored, and its colours."""

from collections.abc import Sequence
from typing import Annotated, Any, Literal

from pydantic import BaseModel, Field, FiniteFloat

from misreport.drawing.labels import SHADES
from misreport.drawing.scene import GAINS, LOSSES

HEAT_VERSION = 1
"""It changes whenever stored places would be drawn elsewhere. Any other version is left out."""


class Heat(BaseModel):
    """What a lie gains for each report of one agent, while any other liars keep their lies."""

    version: Literal[1]
    agent: int
    measure: Literal["own", "least", "best or loss"]
    """The agent's own gain; the least of any liar; or the best of anyone if no liar loses."""
    places: Any
    """Where the reports are, in a form that the space's illustrator chose."""
    shades: tuple[Annotated[int, Field(ge=-SHADES, le=SHADES)] | None, ...]
    """For each place, a share of either end of `range`. None where there was no answer."""
    range: tuple[FiniteFloat, FiniteFloat]
    draws: int

    @property
    def styles(self) -> Sequence[str]:
        return [_style(shade) for shade in self.shades]


def _style(shade: int | None) -> str:
    if not shade:
        return "unanswered" if shade is None else "tie"
    styles = list(GAINS if shade > 0 else LOSSES)
    return styles[(abs(shade) - 1) * len(styles) // SHADES]
