"""The marks and the words that a model adds to the picture of a witness."""

import textwrap
from collections.abc import Iterable, Iterator, Mapping
from dataclasses import dataclass, field
from fractions import Fraction
from typing import Any

from misreport.drawing import shapes
from misreport.drawing.labels import amount, shortened
from misreport.drawing.scene import Point, Scene, text_width
from misreport.numeric.numerals import negated

_MOST_CHARACTERS = 240
_SPACE = "\N{NO-BREAK SPACE}"


@dataclass(frozen=True)
class Legend:
    """The default is the plain model's, which adds nothing."""

    in_utilities: bool = False
    given: Mapping[Any, str] = field(default_factory=dict)
    """The names of the given data at each location."""
    sites: tuple[Any, ...] = ()
    misstated: Mapping[int, str] = field(default_factory=dict)
    """For a liar, what it says of other fields than its location."""
    numbered: tuple[Mapping[Any, str], ...] = ()
    """For each lottery, if facilities have roles: their numbers at each location."""
    lines: tuple[str, ...] = ()
    """They stand below the picture."""
    is_restricted: bool = False
    is_inferred: bool = False
    """Whether outcomes only look like locations, and were not declared to be."""

    @property
    def word(self) -> str:
        return "utility" if self.in_utilities else "cost"

    @property
    def verb(self) -> str:
        return "utility" if self.in_utilities else "pays"

    @property
    def places(self) -> list[Any]:
        return [*self.given, *self.sites]

    def amount(self, cost: Fraction, other: Fraction | None = None) -> str:
        """A cost as the model states it. A utility is stored as its negative."""
        if self.in_utilities:
            cost, other = negated(cost), None if other is None else negated(other)
        return amount(cost, other)

    def facility(self, turn: int, at: Any, chance: str) -> str:
        numbers = self.numbered[turn].get(at) if self.numbered[turn:] else None
        return f"{numbers}: {chance}" if numbers else chance

    def notes(self) -> Iterator[str]:
        if self.given:
            yield f"◇{_SPACE}Given data."
        if self.sites:
            yield f"▲{_SPACE}A candidate site."
        if self.numbered:
            yield f"#{_SPACE}A facility's place in the outcome."
        if self.is_inferred:
            yield "The model declares no outcomes; they are drawn as locations."
        plural = "Utilities" if self.in_utilities else "Costs"
        yield f"{plural} are expectations; ≈ marks a rounded number."


def mark_given(scene: Scene, at: Point) -> None:
    """It is larger than an agent's dot, which often lies on it."""
    x, y = at
    scene.stroke("given", shapes.closed([(x, y - 8), (x + 8, y), (x, y + 8), (x - 8, y)]))


def mark_site(scene: Scene, at: Point) -> None:
    """A triangle, by its tip."""
    x, y = at
    scene.stroke("candidate", [(x, y), (x + 5, y + 7), (x - 5, y + 7)])


def wrapped(words: str, style: str, room: float) -> list[str]:
    """Lines that each fit in so many pixels. Very long text loses its middle."""
    words = shortened(words, _MOST_CHARACTERS)
    for most in range(round(room / 4), 1, -2):
        lines = textwrap.wrap(words, most, break_on_hyphens=False)
        if all(text_width(line, style) <= room for line in lines):
            break
    return lines


def write_below(scene: Scene, style: str, sentences: Iterable[str]) -> None:
    """Each starts a line of its own, and the scene grows to hold it."""
    for sentence in sentences:
        for turn, line in enumerate(wrapped(sentence, style, scene.width - 14)):
            scene.height += 13
            scene.text(style, (2 + 10 * bool(turn), scene.height), line)
