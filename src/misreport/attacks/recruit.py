"""Move each liar who loses to the nearest place from which the same lie would pay.

Who would gain from a change of outcome can be worked out without a call. Whether the true profile
still has its outcome once they stand there takes one. Trades of favours among many are found so.
"""

import numpy as np

from misreport.attacks import recipes
from misreport.attacks.search import Search
from misreport.model.compiled import Floats

_PLACES = 24
_MOVES = 3


def attack(search: Search) -> None:
    rng = search.rng
    while True:
        n = search.size()
        rows = max(1, search.rows(n) // (2 + _MOVES))
        drawn = recipes.profiles(search, rows, 2 * n)
        low, high = drawn.min(axis=1, keepdims=True), drawn.max(axis=1, keepdims=True)
        between = low + (high - low) * rng.integers(-32, 289, size=(rows, _PLACES)) / 256
        places = np.hstack([drawn[:, :n], search.space.project(between)])
        party = rng.integers(min(2, search.largest(n)), search.largest(n) + 1, size=(rows, 1))
        lying = rng.random((rows, n)).argsort(axis=1) < party
        # The liars often act as two camps, each of which says one thing.
        camps = np.take_along_axis(drawn[:, n:], rng.integers(min(n, 2), size=(rows, n)), axis=1)
        lies = np.where(rng.random((rows, 1)) < 0.5, camps, drawn[:, n:])
        _recruit(search, places, np.where(lying, lies, drawn[:, :n]))


def _recruit(search: Search, places: Floats, reports: Floats) -> None:
    """Agent i starts at `places[:, i]`, and may be moved to any other of its row's places."""
    rows, n = reports.shape
    where, lying = np.tile(np.arange(n), (rows, 1)), reports != places[:, :n]
    after = search.costs(reports, places)
    for _ in range(1 + _MOVES):
        truth = np.take_along_axis(places, where, axis=1)
        before = search.costs(truth, places)
        pays = before - after > 1e-12 * (before + after)
        search.deviations += len(truth)
        search.changed += int((before != after).any(axis=1).sum())
        losing = lying & ~np.take_along_axis(pays, where, axis=1)
        if (done := ~losing.any(axis=1) & lying.any(axis=1)).any():
            search.score(truth[done], reports[done])
        distances = search.space.distance(truth[:, :, None], places[:, None, :])
        where = np.where(
            losing, np.where(pays[:, None, :], distances, np.inf).argmin(axis=2), where
        )
        going = pays.any(axis=1) & ~done
        if not going.any():
            return
        places, reports, where, lying, after = (
            x[going] for x in (places, reports, where, lying, after)
        )
