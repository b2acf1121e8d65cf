"""The `Illustrator` of R^d, the cube and the simplex."""

import math
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any

from misreport.drawing.illustrator import Illustrator, ShownWitness
from misreport.drawing.labels import significant
from misreport.model.locations import to_json
from misreport.model.lotteries import Placement
from misreport.numeric.numerals import settled
from misreport.numeric.reals import Number
from misreport.spaces.euclidean.arcs import Arc, Arcs
from misreport.spaces.euclidean.geometry import CubeGeometry, EuclideanGeometry, SimplexGeometry
from misreport.spaces.euclidean.pictures.one_dimension import AlongALine
from misreport.spaces.euclidean.pictures.view import PlaneView
from misreport.spaces.line import space as line
from misreport.spaces.line.pictures.illustrator import LineIllustrator
from misreport.spaces.pictures.illustrator import Mapper
from misreport.spaces.pictures.outline import ShownLottery, Wording

_POINTS = 64
"""For all the arcs of a lottery. A likelier arc turns further, and gets more of them."""


def illustrator(space: EuclideanGeometry) -> Illustrator:
    has_shares = isinstance(space, SimplexGeometry)
    if space.dimension - has_shares > 1:
        return _PlaneMapper(space)
    like = line.parse("interval:0,1" if isinstance(space, CubeGeometry) else "line")
    return AlongALine(LineIllustrator(like), has_shares)


class _PlaneMapper(Mapper):
    space: EuclideanGeometry

    def view(self, witness: ShownWitness, lotteries: Sequence[ShownLottery]) -> PlaneView:
        return PlaneView(witness, lotteries, self.space)

    def stored(
        self, chances: Mapping[Placement, Number], sweep: Arcs | None, written: Wording
    ) -> dict[str, Any]:
        record = super().stored(chances, sweep, written)
        if sweep:
            record["curves"] = [_curve(arc, sweep.repeats * float(arc.share)) for arc in sweep.arcs]
            record["spread"] = [written(sweep.mass), "on arcs of circles"]
        return record


def _curve(arc: Arc, chance: float) -> list[Any]:
    steps = 2 * math.ceil(_POINTS * chance / 2) or 2
    turns = (arc.start + (arc.stop - arc.start) * Fraction(i, steps) for i in range(steps + 1))
    points = [to_json(tuple(settled(x, exact=False) for x in arc.at(turn))) for turn in turns]
    return [points, significant(chance)]
