"""Reading from a mechanism and its cost where a search should look."""

import math
from functools import partial
from itertools import pairwise

import numpy as np

from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.model.generators import Hints
from misreport.model.model import Model
from misreport.numeric.compiled import Flags, Floats


def hints_for(mechanism: Mechanism, scope: Scope) -> Hints:
    cost, design, space = mechanism.cost, mechanism.design_cost, mechanism.space
    unit = float(design.unit if cost.linear else cost.unit)
    if not (cost.kinks or design.kinks):
        unit = 2.0 ** round(math.log2(unit))
    kinks = [float(at) * times for at in (*cost.kinks[:4], *design.kinks[:4]) for times in (1, 2)]
    constants = sorted(mechanism.landmarks)
    # Two constants close together are often the edges of a window.
    constants += [(a + b) / 2 for a, b in pairwise(constants) if b - a < abs(a) / 8]
    reach = min(mechanism.reach, cost.reach, design.reach)
    per_code = 1.0 if space.has_coordinates else space.magnitude
    return Hints(
        unit=unit,
        reach=reach if space.has_coordinates else math.inf,
        slope=0.0
        if space.discrete
        else mechanism.cost_scale * per_code * cost.in_floats(unit) / unit,
        landmarks=(*kinks, *constants),
        truth=space.project(space.encode(given)) if (given := scope.given()) else None,
        most_liars=scope.largest(scope.sizes[-1]),
        anonymous=mechanism.anonymous and mechanism.game.preferences.impersonal,
        labels=mechanism.labels,
        accepts=partial(_accepted, mechanism.game, scope) if mechanism.game.is_restricted else None,
    )


def _accepted(model: Model, scope: Scope, rows: Floats) -> Flags:
    """A row of another length is only a stock of places, which need not be a profile."""
    return model.are_valid(rows) if rows.shape[1] in scope.sizes else np.ones(len(rows), bool)
