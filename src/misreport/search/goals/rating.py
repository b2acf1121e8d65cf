"""The ratio of each of a batch of profiles, in floats, and a record of the worst."""

import math
from typing import Any

import numpy as np

from misreport.declared.predictions import Prediction
from misreport.judge.approximation import optima
from misreport.model.objectives import Objective
from misreport.numeric.compiled import Floats
from misreport.search.search import Search

KEPT = 4
_LEAST_DISTANCE = 2.0**-32
"""As a share of the largest location. A cost below what this distance costs may be rounding."""
_ROUNDING = 2.0**-44
_LEAST_OWN_COST = 2.0**-20
"""The same for a user's own cost, of which only its scale is known."""
NEGATIVE = 1e301
"""The score of a profile with a negative value. It is the highest, so that it is not overlooked."""


class Record:
    """The best row of each batch."""

    def __init__(self) -> None:
        self._rows: list[tuple[float, Floats]] = []

    def note(self, profiles: Floats, values: Floats) -> Floats:
        row = int(values.argmax())
        self._rows.append((float(values[row]), profiles[row].copy()))
        return values

    def best(self, most: int = KEPT) -> list[Floats]:
        ranked = sorted(self._rows, key=lambda entry: -entry[0])
        return list({row.tobytes(): row for value, row in ranked if value > 0}.values())[:most]


class Rating(Record):
    """Call it on profiles. It first brings the error of any prediction in them down to `error`."""

    def __init__(self, search: Search, objective: Objective, error: float = math.inf):
        super().__init__()
        self.search, self.objective, self.error = search, objective, error
        self._prediction = Prediction.of(optima(search.mechanism, objective, search.sizes[0]))
        if self._prediction and self._prediction.is_perfect:
            self.error = 0.0

    def __call__(self, profiles: Floats) -> Floats:
        search, objective, model = self.search, self.objective, self.search.mechanism.game
        search.spend(len(profiles), charge=False)
        if search.space.has_fields:
            profiles[:] = search.space.conformed(profiles)
        if self._prediction and self.error < math.inf:
            self._prediction.limit(profiles, self.error)
        paid, best = search.values(objective, profiles), np.full(len(profiles), np.nan)
        # The mechanism gives NaN on a profile that the model rules out, which needs no optimum.
        if (is_run := ~np.isnan(paid)).any():
            rows = profiles if is_run.all() else profiles[is_run]
            best[is_run] = optima(search.mechanism, objective, profiles.shape[1]).values(rows)
        top, bottom = (best, paid) if objective.is_maximised(model) else (paid, best)
        return self.note(profiles, trusted(search, profiles, top, bottom, degree=objective.degree))


def trusted(
    search: Search, profiles: Floats, top: Floats, bottom: Floats, crowd: Any = 1, degree: int = 1
) -> Floats:
    """The ratios, or 0 where floats cannot be trusted. A crowd multiplies the rounding."""
    space, mechanism = search.space, search.mechanism
    size = np.abs(profiles).reshape(len(profiles), -1).max(axis=1) * space.has_coordinates
    share = np.maximum(_LEAST_DISTANCE, _ROUNDING * crowd) * (not space.discrete)
    noise = mechanism.game.cost.batch(share * np.maximum(size, space.magnitude)) ** degree
    if not mechanism.game.is_nearest:
        noise = np.maximum(noise, _LEAST_OWN_COST**degree) * mechanism.cost_scale**degree
    values = np.where(top > noise, top / np.maximum(bottom, noise + 1e-300), 0.0)
    values = np.nan_to_num(values, nan=0.0, posinf=1e300)
    return np.where(np.minimum(top, bottom) < -noise, NEGATIVE, np.minimum(values, 1e300))
