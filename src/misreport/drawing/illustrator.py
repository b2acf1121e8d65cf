"""What a space with pictures offers, and the plain data that it draws them from."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from fractions import Fraction
from functools import cached_property
from typing import Annotated, Any, Protocol, runtime_checkable

from pydantic import BaseModel, Field

from misreport.drawing.heat import Heat
from misreport.drawing.legend import Legend
from misreport.drawing.scene import Scene
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number

Chance = Annotated[float, Field(ge=0, allow_inf_nan=False)]
Prober = Callable[[int], tuple[Any, list[Any]]]
"""From a number to the `places` of a heat map, and about so many reports. None is not tried."""


@dataclass(frozen=True)
class ShownWitness:
    """Entry i stands for `counts[i]` agents. `costs` has those if truthful, and after the lie."""

    truth: tuple[Any, ...]
    reports: tuple[Any, ...]
    counts: tuple[int, ...]
    coalition: tuple[int, ...]
    gains: tuple[Fraction, ...]
    costs: tuple[tuple[Fraction, ...], tuple[Fraction, ...]]
    heat: Heat | None = None
    legend: Legend = field(default_factory=Legend)

    @cached_property
    def liars(self) -> list[int]:
        """By falling gain. A heat map moves the report of the first."""
        moving = (i for i, at in enumerate(self.truth) if at != self.reports[i])
        return sorted(sorted({*moving, *self.legend.misstated}), key=lambda i: -self.gains[i])


class Outline(BaseModel):
    """A lottery in words, as a witness file holds it. A space adds what its picture needs."""

    outcomes: tuple[tuple[str, str], ...]
    more: int
    """The number of outcomes that are not listed."""
    empty: Chance
    """The probability of no facility at all."""
    draws: int

    def lines(self) -> list[tuple[str, str]]:
        """Each probability, and what happens with it."""
        lines = [(chance, places or "no facility") for chance, places in self.outcomes]
        rest = f"{self.more:,} {'more ' * bool(lines)}outcome{'s' * (self.more > 1)}"
        return [*lines, ("", rest)] if self.more else lines


class Illustrator(Protocol):
    """`stored` runs in a worker when a witness is found, and `scene` in a report."""

    @property
    def outline(self) -> type[Outline]:
        """The class that reads a lottery back, with the keys that `stored` adds."""

    def stored(
        self, chances: Mapping[Any, Number], sweep: Any, written: Callable[[Number], str]
    ) -> dict[str, Any]:
        """What its picture needs of a lottery: each placement's chance, and any continuous part."""

    def scene(self, witness: ShownWitness, lotteries: Sequence[Any]) -> Scene:
        """The picture of a witness. `lotteries` has its two outlines, or is empty."""


@runtime_checkable
class MapIllustrator(Illustrator, Protocol):
    """One whose scene has a heat map of a liar's cost."""

    def prober(self, witness: ShownWitness, lotteries: Sequence[Any]) -> Prober:
        """In a worker: what chooses reports for the first liar, over all that the scene shows."""


@runtime_checkable
class PathIllustrator(Illustrator, Protocol):
    """One whose witnesses also get charts. `moves` and `moved` run in a worker.

    A *move* is a signed distance on a path that leads from a liar's true location through its lie.
    """

    def moves(self, at: Any, said: Any, reports: Sequence[Any], steps: int) -> list[Fraction]:
        """About `steps` moves around the lie, in rising order. With none, no curve is drawn."""

    def moved(self, at: Any, move: Fraction) -> Any:
        """The report that a move stands for."""

    def axis(self, at: Any, said: Any, moves: Floats) -> tuple[float, float, str]:
        """On an axis of these moves: where the truth and the lie are, and how its label ends."""
