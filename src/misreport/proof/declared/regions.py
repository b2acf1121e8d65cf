"""The regions from which exploring starts: one for each way to give some agents their forms."""

import math
from collections import defaultdict
from collections.abc import Collection, Iterator
from itertools import combinations_with_replacement, pairwise, product

from misreport.numeric.smtlib import variables
from misreport.proof.branches import MOST_BRANCHES, Region, in_order
from misreport.proof.solver import Solver
from misreport.proof.symbolic.runs import Obstacle
from misreport.spaces.product.formulas import FieldFormulas
from misreport.spaces.product.geometry import Role

SHARED = (Role.GIVEN,)
"""What all agents of a profile agree in."""
KNOWN = (Role.PUBLIC, Role.GIVEN)
"""What an agent and its report agree in."""


def starts(
    fields: FieldFormulas,
    solver: Solver,
    count: int,
    agreeing: Collection[Role] = SHARED,
    *,
    is_sorted: bool = False,
) -> Iterator[Region]:
    """The unknowns are the vectors of `count` agents alone."""
    formulas, kinds = fields.whole, defaultdict[tuple[int, ...], list[int]](list)
    for form in range(len(formulas.forms)):
        kinds[fields.kind(form, agreeing)].append(form)
    sizes = map(len, kinds.values())
    ways = sum(math.comb(m + count - 1, count) if is_sorted else m**count for m in sizes)
    if ways > MOST_BRANCHES:
        raise Obstacle(
            f"there are too many cases: the choices, nodes and edges of {count} agents combine in "
            f"{ways:,} ways, and the limit is {MOST_BRANCHES:,}"
        )
    names = variables("x", count * formulas.width)
    vectors = formulas.rows(names)[:count]
    shared = [fields.agree(vectors[0], other, agreeing) for other in vectors[1:]]
    for own in kinds.values():
        each = (
            combinations_with_replacement(own, count) if is_sorted else product(own, repeat=count)
        )
        for forms in each:
            agents = list(zip(forms, vectors))
            conditions = [*(bound for at in agents for bound in formulas.bounds(*at)), *shared]
            for first, second in pairwise(agents if is_sorted else ()):
                if first[0] == second[0]:
                    conditions.append(in_order(formulas.numbers(*first), formulas.numbers(*second)))
            if (solution := solver.point(conditions, names, True)) is not None:
                point = tuple(solution[x] for x in names)
                yield Region(tuple(conditions), point, forms=forms * formulas.has_choice)
