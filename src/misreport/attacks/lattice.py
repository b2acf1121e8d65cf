"""Evaluate every profile of a small lattice once, and compare all pairs of them."""

import numpy as np

from misreport.numeric.compiled import Floats, floats
from misreport.search.sampling import around, some_agents
from misreport.search.search import Search


def attack(search: Search) -> None:
    while True:
        n = search.size()
        count, choices = _shape(search, n)
        groups = max(1, search.rows(n) // choices**count)
        movers = some_agents(search, groups, n, count)
        kind = search.rng.integers(3) if search.truth is None else 0
        if kind == 0:
            around(search, search.generator.profiles(groups, n), movers, choices)
        else:
            layout = _evenly_spaced if kind == 1 else _one_layout
            base, options = layout(search, groups, n, count, choices)
            search.cross(base, movers, options)


def _shape(search: Search, n: int) -> tuple[int, int]:
    """How many agents move, and among how many places.

    Comparing costs a few nanoseconds a pair, so the dearer an evaluation, the larger the lattice.
    """
    profiles = min(np.clip(search.mechanism.effort(n) / 16, 36, 400), max(4, search.rows(n)))
    most = min(n, int(np.log2(profiles)), search.largest(n) + (search.truth is None))
    # Trades of favours need everyone in them, and a lattice holds every smaller coalition too.
    count = min(most, int(search.rng.integers(1, most + 2)))
    return count, int(np.clip(profiles ** (1 / count) + 0.2, 2, 24))


def _one_layout(
    search: Search, groups: int, n: int, count: int, choices: int
) -> tuple[Floats, Floats]:
    """All places come from one long profile, so they share its scale, ties and landmarks."""
    return _split(search.generator.profiles(groups, n + count * choices), n, count)


def _split(places: Floats, n: int, count: int) -> tuple[Floats, Floats]:
    return places[:, :n], places[:, n:].reshape(len(places), count, -1, *places.shape[2:])


def _evenly_spaced(
    search: Search, groups: int, n: int, count: int, choices: int
) -> tuple[Floats, Floats]:
    """Everyone on whole steps; each mover on a run of neighbouring steps, or on some of all."""
    rng, space, hints = search.rng, search.space, search.hints
    steps = int(rng.choice([choices, choices + 2, 2 * choices + n, 12, 16]))
    step = hints.unit * 2.0 ** rng.choice([0, 0, 0, -1, -2, 1, 3])
    room = min(float(space.length), hints.reach)
    if step * steps > room or (space.length < np.inf and rng.random() < 0.7):
        step = room / steps
    if space.shape:
        side = int(rng.integers(2, min(steps, 6) + 1))
        step = step if space.length == np.inf else room / side
        grid = rng.integers(side + 1, size=(groups, n + count * choices, *space.shape))
        return _split(space.project(floats(step * grid)), n, count)
    points = space.batch_along(step * np.arange(max(steps + 1, choices)))
    runs = rng.integers(len(points) - choices + 1, size=(groups, count, 1)) + np.arange(choices)
    scattered = np.argsort(rng.random((groups, count, len(points))), axis=2)[:, :, :choices]
    return rng.choice(points, (groups, n)), points[runs if rng.random() < 0.5 else scattered]
