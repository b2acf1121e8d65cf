"""For the prover."""

from misreport.model.formulas import SpaceFormulas
from misreport.spaces.euclidean.geometry import EuclideanGeometry


def formulas(space: EuclideanGeometry) -> SpaceFormulas | None:
    return None
