"""Holding a batch kernel to its definition, on rows that a search really used.

A search sees only the kernel. If the definition differs from it anywhere, the search says nothing
about the mechanism there, whichever of the two is wrong.
"""

import copy
from collections import Counter

import numpy as np

from misreport.errors import DoesNotApply, MechanismFailed
from misreport.mechanisms.base import Mechanism
from misreport.model.model import Model
from misreport.model.preferences import Nearest
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats

# Checks are rationed by nominal nanoseconds, not by the clock, so that a run can be repeated.
_FIRST_RATION, _SHARE_OF_WORK = 6e6, 0.08
_PER_ROW, _PER_REPORT, _PER_OUTCOME, _PER_DENSITY = 2e5, 1e4, 2e4, 4e5
_PER_QUADRATURE = 1e7
"""A density has no closed form under a cost that it was not made for."""
_MOST_A_BATCH = 3
_CANDIDATES, _POINTS = 48, 4
_OCTAVES_A_SCALE = 3

_SHORT_BITS = 24
"""Floats add and compare numbers this short without rounding, so their ties are true ties."""
_JITTER = 2.0**-30
"""This share of a row's largest number is far above rounding, and so breaks a near tie."""
_LOCATION_ERROR = 2.0**-44
"""The share of a row's largest number by which a kernel may misplace a facility."""
_LEAST_TOLERANCE = 1e-9
"""A share of a cost that the rounding of a sound kernel never reaches."""


class Recheck:
    """Of each batch it checks a few rows, of the sizes and scales that it has checked least."""

    def __init__(self, mechanism: Mechanism, seed: int):
        if not mechanism.follows_ties:
            # Its placements may differ, so compare what it minimises: the cost that it was told.
            mechanism = copy.copy(mechanism)
            mechanism.game = Model(Nearest(mechanism.space, mechanism.design_cost))
        self.mechanism, self.rng = mechanism, np.random.default_rng([seed, 1])
        self.checked: Counter[tuple[int, int]] = Counter()
        """The rows checked, by their number of entries and the scale of their span."""
        self._ration = _FIRST_RATION

    def sample(self, reports: Floats, points: Floats, counts: Floats | None) -> None:
        """Raises MechanismFailed if the kernel and the definition disagree on a row."""
        size, n = reports.shape[:2]
        self._ration += _SHARE_OF_WORK * size * self.mechanism.effort(n)
        if self._ration <= 0:
            return
        rows = self.rng.choice(size, min(size, _CANDIDATES, 1 + 4096 // n), replace=False)
        both = np.hstack([reports[rows], points[rows]]).reshape(len(rows), -1)
        rows = rows[np.isfinite(both).all(axis=1)]
        columns = self.rng.choice(points.shape[1], min(points.shape[1], _POINTS), replace=False)
        reports, points = reports[rows], points[rows][:, columns]
        counts = None if counts is None else counts[rows]
        scales = (
            np.frexp(np.ptp(reports, axis=tuple(range(1, reports.ndim))))[1] // _OCTAVES_A_SCALE
        )
        waiting = {row: (n, int(scale)) for row, scale in enumerate(scales)}
        for _ in range(min(_MOST_A_BATCH, len(waiting))):
            if self._ration > 0:
                row = min(waiting, key=lambda row: self.checked[waiting[row]])
                self.checked[waiting.pop(row)] += 1
                self._check(reports, points, counts, row)

    def _check(self, reports: Floats, points: Floats, counts: Floats | None, row: int) -> None:
        """Rounding may break a near tie the other way, so a difference must outlast a jitter."""
        original, magnitude = reports[row].tolist(), self._magnitude(reports[row], points[row])
        grain = 2.0 ** (np.frexp(self._magnitude(reports[row]))[1] - _SHORT_BITS)
        is_short = not (reports[row] % grain).any()
        for _ in range(3):
            if self._agrees(reports, points, counts, row):
                return
            points[row] = self._jittered(points[row], magnitude)
            if not is_short:
                reports[row] = self._jittered(reports[row], magnitude)
        raise MechanismFailed(
            f"its batch kernel disagrees with its definition on the reports {original[:20]}"
        )

    def _jittered(self, locations: Floats, magnitude: float) -> Floats:
        """Equal locations stay equal."""
        distinct, places = np.unique(locations, return_inverse=True)
        shifts = magnitude * _JITTER * self.rng.uniform(-1, 1, len(distinct))
        return self.mechanism.space.project((distinct + shifts)[places].reshape(locations.shape))

    def _magnitude(self, *rows: Floats) -> float:
        return max(self.mechanism.space.magnitude, *(np.abs(row).max() for row in rows))

    def _agrees(self, batch: Floats, priced: Floats, counts: Floats | None, row: int) -> bool:
        mechanism, model = self.mechanism, self.mechanism.game
        cost, space = model.cost, model.space
        priced = priced if mechanism.follows_ties else batch
        reports, points = batch[row], priced[row]
        sizes = np.ones(len(reports)) if counts is None else counts[row]
        profile = Profile(tuple(map(space.wrap, space.decode(reports))), tuple(map(int, sizes)))
        self._ration -= _PER_ROW + max(
            _PER_REPORT * reports.size, 50 * mechanism.effort(len(sizes))
        )
        try:
            lottery = mechanism.lottery(profile)
            paid = model.expected_costs([*map(space.wrap, space.decode(points))], lottery)
            exact = np.array([float(each) for each in paid])
        except (DoesNotApply, OverflowError):
            return True
        density = _PER_DENSITY if cost == mechanism.design_cost else _PER_QUADRATURE
        each = _PER_OUTCOME * (2 * space.effort - 1) * len(lottery.outcomes) + density * bool(
            lottery.sweep
        )
        self._ration -= len(points) * each
        if not np.isfinite(exact).all():
            return True
        fast = mechanism.evaluated(batch, counts)(priced, None)[row]
        if np.isinf(fast).any() and self._magnitude(reports, points) > cost.reach / 2:
            return True  # The cost is past what floats can hold.
        # A concave cost feels a misplaced facility most from nearby, and a convex one from afar.
        slip = self._magnitude(reports, points) * _LOCATION_ERROR
        span = float(np.ptp(np.append(reports, points)))
        error_bound = max(cost.in_floats(slip), cost.in_floats(span + slip) - cost.in_floats(span))
        if not mechanism.follows_ties:
            fast, exact, error_bound = (
                fast[None] @ sizes,
                exact[None] @ sizes,
                error_bound * sizes.sum(),
            )
        largest = np.abs(exact).max()
        scale = max(largest, min(cost.in_floats(float(np.ptp(reports))), 1e3 * largest))
        allowed = max(_LEAST_TOLERANCE, 10 * mechanism.tolerance) * scale + len(sizes) * error_bound
        return bool((np.abs(fast - exact) <= allowed).all())
