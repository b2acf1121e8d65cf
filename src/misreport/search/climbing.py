"""Improving deviations by differential evolution, number by number, snapping to ties on the way.

Where codes are no coordinates, agents are moved one at a time instead.
"""

from collections.abc import Callable

import numpy as np

from misreport.model.codes import per_number, widths
from misreport.numeric.compiled import Floats
from misreport.search.evolution import POPULATION, evolve
from misreport.search.search import Search


def climb(
    search: Search,
    truth: Floats,
    reports: Floats,
    fitness: Callable[[Floats, Floats], Floats],
    generations: int,
) -> tuple[Floats, Floats]:
    """Improve each deviation, keeping its liars. Returns the best truth and reports of each."""
    rng, space, (populations, n) = search.rng, search.space, truth.shape[:2]
    if not space.has_coordinates:
        return _wander(search, truth, reports, fitness, generations)
    lying = per_number(space.differ(truth, reports), space)[:, None]
    start = np.hstack([truth, reports])
    numbers = start.reshape(populations, 1, -1)
    spread = widths(start)[:, None, None] * 2.0 ** -rng.integers(1, 7, size=(populations, 1, 1))
    steps = rng.integers(-16, 17, size=(populations, POPULATION, numbers.shape[2]))
    members = numbers + spread * steps / 16
    members[:, 0] = numbers[:, 0]

    def decode(members: Floats) -> tuple[Floats, Floats]:
        codes = members.reshape(populations, -1, *start.shape[1:])
        placed = search.generator.near(codes, start[:, None])
        at, said = placed[:, :, :n], placed[:, :, n:]
        at = at if search.truth is None else np.broadcast_to(search.truth, at.shape)
        rows, at = (-1, *truth.shape[1:]), space.conformed(at)
        return at.reshape(rows), space.conformed(np.where(lying, said, at), at).reshape(rows)

    def rate(members: Floats) -> Floats:
        _snap(rng, members[:, 1:])
        return fitness(*decode(members)).reshape(populations, -1)

    return decode(evolve(rng, members, rate, generations))


def _wander(
    search: Search,
    truth: Floats,
    reports: Floats,
    fitness: Callable[[Floats, Floats], Floats],
    generations: int,
) -> tuple[Floats, Floats]:
    """In each generation, one true location or one lie tries other places and keeps the best."""
    rng, space, (populations, n) = search.rng, search.space, truth.shape[:2]
    lying, every = space.differ(truth, reports), np.arange(populations)
    movable = np.hstack([np.full_like(lying, search.truth is None), lying])
    best, rows = np.hstack([truth, reports]), (-1, *truth.shape[1:])
    for _ in range(generations):
        mover = (movable + rng.random(movable.shape)).argmax(axis=1)
        tried = np.repeat(best[:, None], POPULATION, axis=1)
        tried[every, :, mover] = search.generator.places(best, mover[:, None], POPULATION)[:, 0]
        at, said = tried[:, :, :n], tried[:, :, n:]
        said[:] = np.where(per_number(lying, space)[:, None], said, at)
        values = fitness(at.reshape(rows), said.reshape(rows)).reshape(populations, -1)
        # The first place is the present one. Of equally good ones take the last, to cross plateaus.
        best = tried[every, POPULATION - 1 - values[:, ::-1].argmax(axis=1)]
    return best[:, :n], best[:, n:]


def _snap(rng: np.random.Generator, members: Floats) -> None:
    """In a quarter of the members, move one number onto its nearest neighbour."""
    population, member = np.nonzero(rng.random(members.shape[:2]) < 0.25)
    chosen, place = members[population, member], rng.integers(members.shape[2], size=len(member))
    every = np.arange(len(member))
    gaps = np.abs(chosen - chosen[every, place, None])
    nearest = np.where(gaps > 0, gaps, np.inf).argmin(axis=1)
    members[population, member, place] = chosen[every, nearest]
