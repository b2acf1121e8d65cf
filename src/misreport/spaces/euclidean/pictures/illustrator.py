"""The `Illustrator`."""

from misreport.drawing.illustrator import Illustrator
from misreport.spaces.euclidean.geometry import EuclideanGeometry


def illustrator(space: EuclideanGeometry) -> Illustrator | None:
    return None
