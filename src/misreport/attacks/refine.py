"""Take the nearest misses of a sample and climb from them, snapping to ties on the way."""

from collections.abc import Callable

import numpy as np

from misreport.attacks.evolution import evolve
from misreport.attacks.recipes import Recipe
from misreport.attacks.search import Search
from misreport.attacks.structured import sample
from misreport.model.compiled import Floats

_SIZE = 16
_GENERATIONS = 100


def attack(search: Search) -> None:
    while True:
        n = search.size()
        rows = min(search.rows(n), max(16, search.budget // 8))
        # Left to themselves, the nearest misses would all be small coalitions.
        liars = int(search.rng.integers(1, search.largest(n) + 1))
        truth, reports, margins = sample(search, n, rows, Recipe(liars=liars))
        populations = max(1, min(rows, search.budget // _GENERATIONS) // (2 * _SIZE))
        # An exact tie between costs is a plateau, with no slope to climb.
        ranks = np.where(margins > -0.06, -1.0 * search.rng.random(margins.shape), margins)
        row, turn = np.unravel_index(np.argsort(-ranks, axis=None)[:populations], margins.shape)
        climb(search, truth[row], reports[row, turn], search.score, _GENERATIONS)


def climb(
    search: Search,
    truth: Floats,
    reports: Floats,
    fitness: Callable[[Floats, Floats], Floats],
    generations: int,
) -> tuple[Floats, Floats]:
    """Improve each deviation, keeping its liars. Returns the best truth and reports of each."""
    rng, (populations, n) = search.rng, truth.shape
    lying = (truth != reports)[:, None, :]
    start = np.hstack([truth, reports])[:, None, :]
    span = np.ptp(start, axis=2, keepdims=True)
    widths = span * 2.0 ** -rng.integers(1, 7, size=(populations, 1, 1))
    members = start + widths * rng.integers(-16, 17, size=(populations, _SIZE, 2 * n)) / 16
    members[:, 0] = start[:, 0]

    def decode(members: Floats) -> tuple[Floats, Floats]:
        placed = search.space.project(search.terrain.within_reach(members, start))
        at = (
            placed[..., :n]
            if search.truth is None
            else np.broadcast_to(search.truth, placed[..., :n].shape)
        )
        return at, np.where(lying, placed[..., n:], at)

    def rate(members: Floats) -> Floats:
        _snap(rng, members[:, 1:])
        at, said = decode(members)
        return fitness(at.reshape(-1, n), said.reshape(-1, n)).reshape(populations, -1)

    at, said = decode(evolve(rng, members, rate, generations)[0][:, None, :])
    return at[:, 0], said[:, 0]


def _snap(rng: np.random.Generator, members: Floats) -> None:
    """In a quarter of the members, move one location onto its nearest neighbour."""
    population, member = np.nonzero(rng.random(members.shape[:2]) < 0.25)
    chosen, place = members[population, member], rng.integers(members.shape[2], size=len(member))
    every = np.arange(len(member))
    gaps = np.abs(chosen - chosen[every, place, None])
    members[population, member, place] = chosen[
        every, np.where(gaps > 0, gaps, np.inf).argmin(axis=1)
    ]
