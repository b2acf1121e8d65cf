"""Evaluate every profile of a small lattice once, and compare all pairs of them."""

import numpy as np

from misreport.attacks import recipes
from misreport.attacks.search import Search
from misreport.model.compiled import Floats, Ints


def attack(search: Search) -> None:
    while True:
        n = search.size()
        count, choices = shape(search, n)
        groups = max(1, search.rows(n) // choices**count)
        movers = some_agents(search, groups, n, count)
        kind = search.rng.integers(3) if search.truth is None else 0
        if kind == 0:
            around(search, recipes.profiles(search, groups, n), movers, choices)
        else:
            base, options = (_evenly_spaced, _one_layout)[kind - 1](
                search, groups, n, count, choices
            )
            search.cross(base, movers, options)


def shape(search: Search, n: int) -> tuple[int, int]:
    """How many agents move, and among how many places.

    Comparing costs a few nanoseconds a pair, so the dearer an evaluation, the larger the lattice.
    """
    profiles = min(np.clip(search.mechanism.effort(n) / 16, 36, 400), max(4, search.rows(n)))
    most = min(n, int(np.log2(profiles)), search.largest(n) + (search.truth is None))
    # Trades of favours need everyone in them, and a lattice holds every smaller coalition too.
    count = min(most, int(search.rng.integers(1, most + 2)))
    return count, int(np.clip(profiles ** (1 / count) + 0.2, 2, 24))


def some_agents(search: Search, groups: int, n: int, count: int) -> Ints:
    return np.argsort(search.rng.random((groups, n)), axis=1)[:, :count]


def around(search: Search, base: Floats, movers: Ints, choices: int) -> None:
    """Let the movers range over their own locations and a few telling places."""
    options = recipes.places(search, base, movers, choices)
    if search.truth is None:
        search.cross(base, movers, options)
        return
    # With the truth fixed, only the pairs that start from it count.
    picks = np.indices((choices,) * movers.shape[1]).reshape(movers.shape[1], -1)[:, 1:]
    reports = np.repeat(base[:, None, :], picks.shape[1], axis=1)
    for j, pick in enumerate(picks):
        reports[np.arange(len(base)), :, movers[:, j]] = options[:, j, pick]
    search.score(base, reports)


def _one_layout(
    search: Search, groups: int, n: int, count: int, choices: int
) -> tuple[Floats, Floats]:
    """All places come from one long profile, so they share its scale, ties and landmarks."""
    places = recipes.profiles(search, groups, n + count * choices)
    return places[:, :n], places[:, n:].reshape(groups, count, choices)


def _evenly_spaced(
    search: Search, groups: int, n: int, count: int, choices: int
) -> tuple[Floats, Floats]:
    """Everyone on whole steps; each mover on a run of neighbouring steps, or on some of all."""
    rng, space, terrain = search.rng, search.space, search.terrain
    steps = int(rng.choice([choices, choices + 2, 2 * choices + n, 12, 16]))
    step = terrain.unit * 2.0 ** rng.choice([0, 0, 0, -1, -2, 1, 3])
    if step * steps > min(float(space.length), terrain.reach) or (
        space.hi is not None and rng.random() < 0.7
    ):
        step = min(float(space.length), terrain.reach) / steps
    points = space.project(float(space.lo or 0) + step * np.arange(max(steps + 1, choices)))
    runs = rng.integers(len(points) - choices + 1, size=(groups, count, 1)) + np.arange(choices)
    scattered = np.argsort(rng.random((groups, count, len(points))), axis=2)[:, :, :choices]
    return rng.choice(points, (groups, n)), points[runs if rng.random() < 0.5 else scattered]
