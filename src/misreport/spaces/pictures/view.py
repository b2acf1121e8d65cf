"""What a space supplies to have its witnesses drawn on a map."""

from abc import ABC, abstractmethod
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from typing import Any, NamedTuple

from misreport.drawing.heat import Heat
from misreport.drawing.illustrator import ShownWitness
from misreport.drawing.scene import Point, Scene
from misreport.model.locations import Location
from misreport.spaces.pictures.outline import ShownLottery


class Box(NamedTuple):
    left: float
    top: float
    width: float
    height: float

    def point(self, across: float, up: float) -> Point:
        """From shares of its width and its height."""
        return self.left + across * self.width, self.top + (1 - up) * self.height


class Panel(ABC):
    """A part of the space, in a box of the picture."""

    box: Box
    bend = 0.0
    """How far an arrow bulges, as a share of its length, to keep off what lies between its ends."""

    @abstractmethod
    def place(self, at: Location) -> Point | None:
        """None for a location that is not drawn."""

    @abstractmethod
    def paint(self, scene: Scene, heat: Heat | None) -> None:
        """Draw the space itself. Raises ValueError if the heat map does not fit it."""

    def is_beyond(self, at: Location) -> bool:
        """Whether it lies outside the box, and its place is where the way to it leaves the box."""
        return False

    def captions(self, marked: Mapping[Location, Point]) -> Iterator[tuple[Point, str]]:
        """Words to add where there is room left. The `marked` locations are already named."""
        return iter(())


@dataclass
class View(ABC):
    """One witness and its lotteries, laid out. The worker and the report make the same one."""

    witness: ShownWitness
    lotteries: Sequence[ShownLottery]

    @property
    def is_busy(self) -> bool:
        """Whether a lottery has too many labels for a panel of half the width."""
        sites = max((len(each.sites) + len(each.curves) for each in self.lotteries), default=0)
        return len(set(self.witness.truth)) + sites > 6

    @abstractmethod
    def probes(self, most: int) -> tuple[Any, list[Location | None]]:
        """About so many reports for the heat map, and their `Heat.places`. None is not tried."""

    @abstractmethod
    def lies_panel(self, top: float, width: float) -> Panel:
        """The panel for the lies and the heat map."""

    @abstractmethod
    def lottery_panels(self, top: float, width: float, gap: float) -> list[Panel]:
        """Two alike, beside or below each other. `gap` is the room for a title between them."""

    @abstractmethod
    def name(self, at: Location) -> str:
        """Empty where it would be too long to read."""

    @abstractmethod
    def notes(self) -> Iterator[str]:
        """How the picture differs from the space."""


def two_boxes(top: float, width: float, gap: float, aspect: float, *, stacked: bool) -> list[Box]:
    """`aspect` is the height that the contents want, as a share of their width."""
    if stacked:
        height = round(min(max(aspect * width + 50, 84), 230))
        return [Box(2, top + turn * (height + gap), width - 4, height) for turn in range(2)]
    half = width / 2 - 7
    return [Box(2 + turn * (half + 10), top, half, 170) for turn in range(2)]
