"""For the prover."""

from misreport.model.formulas import SpaceFormulas
from misreport.spaces.graph.geometry import GraphGeometry


def formulas(space: GraphGeometry) -> SpaceFormulas | None:
    return None
