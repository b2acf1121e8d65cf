"""R^d, the cube and the simplex in SMT-LIB, for the prover."""

import math
from collections.abc import Sequence
from functools import reduce

from misreport.errors import DoesNotApply
from misreport.model.formulas import Form, SpaceFormulas
from misreport.numeric.smtlib import plus, some, variables
from misreport.spaces.euclidean.geometry import CubeGeometry, EuclideanGeometry, SimplexGeometry
from misreport.spaces.euclidean.norms import norm_name


def formulas(space: EuclideanGeometry) -> SpaceFormulas:
    if space.norm not in (1, 2, math.inf):
        raise DoesNotApply(
            f"the solver has formulas for the norms 1, 2 and inf, but not {norm_name(space.norm)}"
        )
    is_bounded, is_simplex = isinstance(space, CubeGeometry), isinstance(space, SimplexGeometry)
    # The last share is what the others leave, so that the shares sum to 1 by algebra alone.
    size = space.dimension - is_simplex

    def coordinates(numbers: Sequence[str]) -> list[str]:
        return [*numbers, *[f"(- 1.0 {plus(numbers)})"] * is_simplex]

    def bounds(numbers: Sequence[str]) -> list[str]:
        return [f"(<= 0.0 {x} 1.0)" for x in coordinates(numbers) if is_bounded]

    a, b, c = (coordinates(variables(letter, size)) for letter in "abc")
    gaps, facts = list(map(_gap, a, b)), ""
    distance = total = plus(gaps)
    largest = reduce(lambda x, y: f"(most {x} {y})", gaps)
    if space.norm == math.inf:
        distance = largest
    elif space.norm == 2 and space.dimension > 1:
        distance = plus(f"(* (- {x} {y}) (- {x} {y}))" for x, y in zip(a, b))
        # It lies between the other two norms, and what is nearer is nearer along some axis.
        nearer = some(f"(< {gap} {other})" for gap, other in zip(gaps, map(_gap, a, c)))
        facts = f"(and (<= {largest} near {total}) (=> (< near far) {nearer}))"
    form = Form(size, bounds, lambda x: (*x, 1 - sum(x)) if is_simplex else tuple(x))
    return SpaceFormulas((form,), lambda at: (0, at[:size]), distance, not is_bounded, facts)


def _gap(x: str, y: str) -> str:
    return f"(ite (< {x} {y}) (- {y} {x}) (- {x} {y}))"
