"""Lies that whole groups tell together."""

from typing import TYPE_CHECKING

import numpy as np

from misreport.model.compiled import Floats

if TYPE_CHECKING:
    from misreport.attacks.search import Search


def huddles(search: "Search", truth: Floats, rows: int) -> Floats:
    """Coalitions whose members each step towards, or away from, the middle of their own group.

    A lie that helps only when many tell it is too rare among independent moves to be drawn.
    """
    rng, n = search.rng, len(truth)
    order = np.argsort(truth, kind="stable")
    line, gaps = truth[order], np.diff(truth[order])
    # Groups part at the widest gaps, give or take.
    ranks = np.argsort(np.argsort(-gaps * rng.uniform(0.5, 1, (rows, n - 1)), axis=1), axis=1)
    cuts = ranks < rng.integers(search.mechanism.facilities(n) + 1, size=(rows, 1))
    groups = np.cumsum(np.pad(cuts, ((0, 0), (1, 0))), axis=1) + n * np.arange(rows)[:, None]
    sums = np.bincount(groups.ravel(), np.tile(line, rows), rows * n)
    middles = sums[groups] / np.bincount(groups.ravel(), minlength=rows * n)[groups]
    pulls = rng.choice([1, 1, 1, -1], (rows, 1)) * 2.0 ** -rng.integers(5, size=(rows, 1))
    steps = pulls * rng.uniform(0.5, 1, (rows, n)) * (middles - line)
    grain = (np.ptp(truth) or search.terrain.unit) / 2**16
    largest = search.largest(n)
    sizes = np.minimum(rng.integers(2, 2 + 3 * largest // 2, size=(rows, 1)), largest)
    lying = np.argsort(rng.random((rows, n)), axis=1) < sizes
    places = search.terrain.within_reach(line + np.round(steps / grain) * grain, truth)
    return np.where(lying, search.space.project(places), line)[:, np.argsort(order)]
