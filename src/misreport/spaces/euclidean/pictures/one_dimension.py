"""A space whose points lie on a line is drawn as the line is, by its first coordinate."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, replace
from fractions import Fraction
from typing import Any

from misreport.drawing.illustrator import ShownWitness
from misreport.drawing.scene import Scene
from misreport.model.locations import Location
from misreport.numeric.compiled import Floats
from misreport.numeric.reals import Number
from misreport.spaces.line.pictures.illustrator import LineIllustrator
from misreport.spaces.line.pictures.outline import LineOutline


@dataclass(frozen=True)
class AlongALine:
    line: LineIllustrator
    has_two_shares: bool
    outline = LineOutline

    def stored(
        self, chances: Mapping[Any, Number], sweep: Any, written: Callable[[Number], str]
    ) -> dict[str, Any]:
        return self.line.stored({_firsts(key): p for key, p in chances.items()}, None, written)

    def moves(self, at: Any, said: Any, reports: Sequence[Any], steps: int) -> list[Fraction]:
        return self.line.moves(at[0], said[0], _firsts(reports), steps)

    def moved(self, at: Any, move: Fraction) -> Location:
        x = self.line.moved(at[0], move)
        return (x, 1 - x) if self.has_two_shares else (x,)

    def axis(self, at: Any, said: Any, moves: Floats) -> tuple[float, float, str]:
        truth, lie, ending = self.line.axis(at[0], said[0], moves)
        return truth, lie, ": first share" * self.has_two_shares + ending

    def scene(self, witness: ShownWitness, lotteries: Sequence[LineOutline]) -> Scene:
        flat = replace(witness, truth=_firsts(witness.truth), reports=_firsts(witness.reports))
        legend = replace(
            witness.legend,
            given={at[0]: name for at, name in witness.legend.given.items()},
            sites=_firsts(witness.legend.sites),
            numbered=tuple({at[0]: x for at, x in each.items()} for each in flat.legend.numbered),
        )
        scene = self.line.scene(replace(flat, legend=legend), lotteries)
        if self.has_two_shares:
            scene.text("note", (2, scene.height + 7), "A location is drawn at its first share.")
            scene.height += 12
        return scene


def _firsts(points: Sequence[Location]) -> tuple[Fraction, ...]:
    return tuple(at[0] for at in points)
