"""Good placements where the best is out of reach. Nothing here is random."""

import numpy as np

from misreport.numeric.compiled import Floats, floats
from misreport.spaces.siting.base import TIE, Siting, first_least

STARTS, REGROUPINGS, ROUNDS = 4, 6, 32
TARGETS = 8
"""In one round, a facility tries moving towards so many of the agents."""


def regrouped(siting: Siting, points: Floats, weights: Floats, k: int) -> Floats:
    """Lloyd's method, from several sets of sites that are far apart."""
    space, (count, sites) = siting.space, weights.shape
    at, shares = np.repeat(points, STARTS, axis=0), np.repeat(weights, STARTS, axis=0)
    rows = np.arange(len(at))
    placed = at[rows, rows % STARTS * (sites - 1) // (STARTS - 1)][:, None]
    for _ in range(k - 1):
        furthest = space.batch_nearest(at, rows, placed).argmax(axis=1)
        placed = np.hstack([placed, at[rows, furthest][:, None]])
    for _ in range(REGROUPINGS):
        served = space.batch_distance(at[:, :, None], placed[:, None]).argmin(axis=2)
        for f in range(k):
            used = (served == f).any(axis=1)
            if used.any():
                placed[used, f] = siting.centres(at[used], (shares * (served == f))[used])
    best = first_least(siting.batch_paid(at, shares, placed).reshape(count, STARTS))
    return placed[np.arange(count) * STARTS + best]


def improved(siting: Siting, points: Floats, weights: Floats, start: Floats) -> Floats:
    """Each facility in turn jumps to an agent or steps towards one, in ever shorter steps."""
    space, (count, sites), placed = siting.space, weights.shape, start.copy()
    rows, steps, width = np.arange(count), np.full(count, 0.25), min(sites, TARGETS)
    paid = siting.batch_paid(points, weights, placed)
    for turn in range(ROUNDS):
        # A prime stride spreads the targets over the sorted sites.
        targets = points[:, (turn * width + np.arange(width)) * 1_000_003 % sites]
        before = paid
        for f in range(placed.shape[1]):
            tried = space.between(placed[:, f, None], targets, steps[:, None])
            if turn * width < 2 * sites:
                tried = np.hstack([targets, tried])
            options = np.repeat(placed[:, None], tried.shape[1], axis=1)
            options[:, :, f] = tried
            owners = np.repeat(rows, tried.shape[1])
            away = space.batch_nearest(points, owners, options.reshape(-1, *placed.shape[1:]))
            values = siting.totals(away.reshape(count, -1, sites), weights[:, None])
            best = first_least(values)
            better = values[rows, best] * TIE < paid
            placed[better, f] = tried[rows, best][better]
            paid = np.where(better, values[rows, best], paid)
        steps = np.where(paid < before, steps, steps / 3)
    return floats(placed)
