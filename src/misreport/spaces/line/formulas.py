"""The line and the circle in SMT-LIB, for the prover."""

from operator import itemgetter

from misreport.model.formulas import Form, SpaceFormulas
from misreport.numeric.smtlib import numeral
from misreport.spaces.line.geometry import LineGeometry


def formulas(space: LineGeometry) -> SpaceFormulas:
    gap = "(ite (< a0 b0) (- b0 a0) (- a0 b0))"
    distance = f"(least {gap} (- {numeral(space.hi)} {gap}))" if space.circular else gap
    relations = {">=": space.lo, "<" if space.circular else "<=": space.hi}
    ends = [(relation, numeral(end)) for relation, end in relations.items() if end is not None]
    form = Form(
        1, lambda x: [f"({relation} {x[0]} {end})" for relation, end in ends], itemgetter(0)
    )
    return SpaceFormulas((form,), lambda at: (0, [at]), distance, scale_free=not ends)
