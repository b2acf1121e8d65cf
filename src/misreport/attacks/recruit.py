"""Move each liar who loses to the nearest place from which the same lie would pay.

Who would gain from a change of outcome can be worked out without a call. Whether the true profile
still has its outcome once they stand there takes one. Trades of favours among many are found so.
"""

import numpy as np

from misreport.model.codes import per_number
from misreport.numeric.compiled import Floats
from misreport.search.search import Search

_PLACES = 24
_MOVES = 3
_LEAST_GAIN = 1e-12
"""A gain below this share of the costs may be rounding."""


def attack(search: Search) -> None:
    rng, space = search.rng, search.space
    while True:
        n = search.size()
        rows = max(1, search.rows(n) // (2 + _MOVES))
        drawn = search.generator.profiles(rows, 2 * n)
        places = np.hstack([drawn[:, :n], _places_among(search, drawn)])
        party = rng.integers(min(2, search.largest(n)), search.largest(n) + 1, size=(rows, 1))
        lying = rng.random((rows, n)).argsort(axis=1) < party
        # The liars often act as two camps, each of which says one thing.
        camps = drawn[np.arange(rows)[:, None], n + rng.integers(min(n, 2), size=(rows, n))]
        lies = np.where(per_number(rng.random((rows, 1)) < 0.5, space), camps, drawn[:, n:])
        _recruit(search, places, np.where(per_number(lying, space), lies, drawn[:, :n]))


def _places_among(search: Search, drawn: Floats) -> Floats:
    """In and around the box of each profile, or else on the paths between its agents."""
    rng, space = search.rng, search.space
    shares = rng.integers(-32, 289, size=(len(drawn), _PLACES, *space.shape)) / 256
    if space.has_coordinates:
        low, high = drawn.min(axis=1, keepdims=True), drawn.max(axis=1, keepdims=True)
        return space.project(low + (high - low) * shares)
    a, b = drawn[:, rng.integers(drawn.shape[1], size=(2, _PLACES))].swapaxes(0, 1)
    return space.between(a, b, shares.reshape(len(drawn), _PLACES, -1)[:, :, 0])


def _recruit(search: Search, places: Floats, reports: Floats) -> None:
    """Agent i starts at `places[:, i]`, and may be moved to any other of its row's places."""
    space, (rows, n) = search.space, reports.shape[:2]
    where, lying = np.tile(np.arange(n), (rows, 1)), space.differ(reports, places[:, :n])
    after = search.costs(reports, places)
    for _ in range(1 + _MOVES):
        truth = places[np.arange(len(places))[:, None], where]
        before = search.costs(truth, places)
        pays = before - after > _LEAST_GAIN * (np.abs(before) + np.abs(after))
        search.count(len(truth), int((before != after).any(axis=1).sum()))
        losing = lying & ~np.take_along_axis(pays, where, axis=1)
        if (done := ~losing.any(axis=1) & lying.any(axis=1)).any():
            search.score(truth[done], reports[done])
        row = np.nonzero(losing)[0]
        distances = space.batch_distance(truth[losing][:, None], places[row])
        where[losing] = np.where(pays[row], distances, np.inf).argmin(axis=1)
        going = pays.any(axis=1) & ~done
        if not going.any():
            return
        places, reports, where, lying, after = (
            x[going] for x in (places, reports, where, lying, after)
        )
