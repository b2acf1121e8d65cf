"""The `Illustrator` of graphs and networks."""

from collections.abc import Sequence

from misreport.drawing.illustrator import Illustrator, ShownWitness
from misreport.spaces.graph.geometry import GraphGeometry
from misreport.spaces.pictures.illustrator import Mapper
from misreport.spaces.pictures.outline import ShownLottery
from misreport.spaces.pictures.view import View


def illustrator(space: GraphGeometry) -> Illustrator:
    return _GraphMapper(space)


class _GraphMapper(Mapper):
    space: GraphGeometry

    def view(self, witness: ShownWitness, lotteries: Sequence[ShownLottery]) -> View:
        # It needs networkx, which is slow to import.
        from misreport.spaces.graph.pictures.view import GraphView

        return GraphView(witness, lotteries, self.space)
