"""The line and the circle in SMT-LIB, for the prover."""

from misreport.model.formulas import SpaceFormulas
from misreport.numeric.smtlib import numeral
from misreport.spaces.line.geometry import LineGeometry


def formulas(space: LineGeometry) -> SpaceFormulas:
    gap = "(ite (< a b) (- b a) (- a b))"
    distance = f"(least {gap} (- {numeral(space.hi)} {gap}))" if space.circular else gap
    ends = {">=": space.lo, "<" if space.circular else "<=": space.hi}
    bounds = tuple((relation, end) for relation, end in ends.items() if end is not None)
    return SpaceFormulas(distance, bounds, scale_free=not bounds)
