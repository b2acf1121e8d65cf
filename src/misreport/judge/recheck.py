"""Holding a batch kernel to its definition, on rows that a search really used."""

from fractions import Fraction

import numpy as np

from misreport.errors import DoesNotApply, MechanismFailed
from misreport.mechanisms.base import Mechanism
from misreport.model.compiled import Floats
from misreport.model.profiles import Profile


def recheck(mechanism: Mechanism, reports: Floats, points: Floats, counts: Floats | None) -> None:
    """Raises MechanismFailed if the kernel is wrong on this row.

    Floats may break a near tie the other way, so a difference must persist on jittered rows.
    """
    rng, row = np.random.default_rng(0), reports
    for _ in range(3):
        if _agrees(mechanism, row, points, counts):
            return
        row = mechanism.space.project(
            reports + np.ptp(reports) * rng.uniform(-1e-3, 1e-3, len(reports))
        )
    raise MechanismFailed(
        f"its batch kernel disagrees with its definition on the reports {reports.tolist()[:20]}"
    )


def _agrees(mechanism: Mechanism, reports: Floats, points: Floats, counts: Floats | None) -> bool:
    sizes = np.ones(len(reports)) if counts is None else counts
    cost, space = mechanism.cost, mechanism.space
    if not mechanism.follows_ties:
        if cost != mechanism.design_cost:
            return True
        points = reports
    fast = mechanism.expected_costs(
        reports[None], points[None], None if counts is None else counts[None]
    )[0]
    if not np.isfinite(fast).all():
        return True
    try:
        lottery = mechanism.lottery(
            Profile(tuple(space.wrap(Fraction(x)) for x in reports), tuple(map(int, sizes)))
        )
    except DoesNotApply:
        return True
    exact = np.array([float(lottery.expected_cost(Fraction(at), cost, space)) for at in points])
    if not mechanism.follows_ties:
        fast, exact = fast[None] @ sizes, exact[None] @ sizes
    magnitude = max(np.abs(reports).max(), np.abs(points).max(), float(space.hi or 0))
    span = max(np.ptp(reports), 0.0)
    blur = sizes.sum() * cost.in_floats(magnitude * 2.0**-44)
    scale = max(exact.max(), min(cost.in_floats(span), 1e3 * exact.max()))
    return bool((np.abs(fast - exact) <= max(1e-9, 50 * mechanism.tolerance) * scale + blur).all())
