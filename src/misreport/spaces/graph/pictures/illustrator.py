"""The `Illustrator`."""

from misreport.drawing.illustrator import Illustrator
from misreport.spaces.graph.geometry import GraphGeometry


def illustrator(space: GraphGeometry) -> Illustrator | None:
    return None
