"""Moving a profile until one recorded comparison comes out the other way."""

from collections import Counter
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple

import numpy as np

from misreport.attacks.tracing import Comparison, Site
from misreport.model.compiled import Floats

_STEPS = 14
_FIRST_MARGINS = (0, 2, 6, 12, 20, 28, 36)
"""How far past the boundary to aim, in octaves below the distance to it. Windows can be thin."""
_CLEARANCE = 2.0**-28
"""Steps that converge end at the very boundary, where the judge takes a lie for rounding."""


class Branch(NamedTuple):
    site: Site
    visit: int
    side: int
    """The sign of the comparison; for an equality, 0 if it holds and 1 if not."""


@dataclass(frozen=True)
class Run:
    profile: Floats
    comparisons: list[Comparison]
    branches: list[Branch]

    @staticmethod
    def of(profile: Floats, comparisons: list[Comparison]) -> "Run":
        visits: Counter[Site] = Counter()
        branches = []
        for each in comparisons:
            visits[each.site] += 1
            side = (each.value > 0) - (each.value < 0)
            branches.append(
                Branch(each.site, visits[each.site], abs(side) if each.equality else side)
            )
        return Run(profile, comparisons, branches)

    def find(self, branch: Branch) -> int | None:
        return next((i for i, b in enumerate(self.branches) if b[:2] == branch[:2]), None)


def flip(
    start: Run, index: int, goal: Branch, run: Callable[[Floats], Run], rng: np.random.Generator
) -> Run | None:
    """Newton steps on the goal. If one loses the way, the next mends the branch that strayed."""
    current, guide, wrong, side = start, start, index, goal.side
    # The ties that a profile has are usually why it is of interest, so they are kept.
    earlier = start.comparisons[:index]
    held = [c.gradient for c in earlier if c.value == 0 and c.equality]
    if rng.random() < 0.5:  # The last few comparisons are often the other links of one condition.
        held += [c.gradient for c in earlier[::-1][: rng.integers(len(start.profile))]]
    octaves, lost = _FIRST_MARGINS[rng.integers(len(_FIRST_MARGINS))], 0
    for step in range(_STEPS):
        comparison = current.comparisons[wrong]
        size = float(np.abs(comparison.gradient) @ np.abs(current.profile))
        margin = max(abs(comparison.value) * 2.0**-octaves, size * 2.0**-46)
        margin = margin if comparison.value else max(size * 2.0 ** -(octaves + 4), 2.0**-60)
        moved = _step(
            current.profile, comparison.gradient, side * margin - comparison.value, held, rng
        )
        if moved is None:
            return None
        current, octaves = run(moved), max(octaves, 12)
        reached = current.find(goal)
        if reached is not None:
            if current.branches[reached] == goal:
                return _cleared(current, reached, held, run, rng) if step else current
            guide, wrong, side = current, reached, goal.side
            continue
        pairs = enumerate(zip(current.branches, guide.branches))
        wrong, lost = next((i for i, (a, b) in pairs if a != b), -1), lost + 1
        if wrong < 0 or lost > 4 or current.branches[wrong][:2] != guide.branches[wrong][:2]:
            return None
        side = guide.branches[wrong].side
        held = [comparison.gradient, *held]
    return None


def _cleared(
    edge: Run,
    index: int,
    held: list[Floats],
    run: Callable[[Floats], Run],
    rng: np.random.Generator,
) -> Run:
    """A profile further inside the branch, if this one is at its edge and there is room."""
    goal, comparison = edge.branches[index], edge.comparisons[index]
    margin = _CLEARANCE * float(np.abs(comparison.gradient) @ np.abs(edge.profile))
    if comparison.equality or not 0 < abs(comparison.value) < margin:
        return edge
    moved = _step(edge.profile, comparison.gradient, goal.side * margin, held, rng)
    return inside if moved is not None and goal in (inside := run(moved)).branches else edge


def _step(
    profile: Floats, gradient: Floats, gap: float, held: list[Floats], rng: np.random.Generator
) -> Floats | None:
    """Change one linear form by `gap` and leave the `held` ones, moving as few agents as will do.

    A single agent lands on an equality without rounding.
    """
    rows = np.array([gradient, *held])
    scales = np.abs(rows).max(axis=1)
    usable = np.isfinite(scales) & (scales > 0)
    if not usable[0]:
        return None
    rows, gap = rows[usable] / scales[usable, None], gap / scales[0]
    # The two edges of a window are parallel, and one cannot be held while the other moves.
    apart = (
        np.minimum(np.abs(rows - rows[0]).max(axis=1), np.abs(rows + rows[0]).max(axis=1)) > 0.05
    )
    rows = np.vstack([rows[:1], rows[apart]])
    # Agents with a firm grip on the form, and none on the held ones, go first.
    agents = np.argsort(
        rng.random(len(profile)) + 2 * (np.abs(rows[0]) < 0.25) + rows[1:].any(axis=0)
    )
    moved = profile.copy()
    if not rows[1:, agents[0]].any():
        moved[agents[0]] += gap / rows[0, agents[0]]
    else:
        from scipy.linalg import qr

        pivots = agents[
            qr(rows[:, agents], mode="r", pivoting=True, check_finite=False)[1][: len(rows)]
        ]
        steps = np.linalg.lstsq(rows[:, pivots], gap * np.eye(len(rows))[0], rcond=1e-13)[0]
        mantissas, exponents = np.frexp(steps)
        moved[pivots] += np.ldexp(np.round(mantissas * 2**44), exponents - 44)
    return moved if (np.abs(moved) < 1e30).all() and (moved != profile).any() else None
