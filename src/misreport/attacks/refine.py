"""Take the nearest misses of a sample and climb from them, snapping to ties on the way."""

import numpy as np

from misreport.model.generators import Recipe
from misreport.search.climbing import climb
from misreport.search.evolution import POPULATION
from misreport.search.sampling import sample
from misreport.search.search import Search

_GENERATIONS = 100
_TIED = -0.06
"""A margin above this is a tie, less at most the discount for a tiny lie."""


def attack(search: Search) -> None:
    while True:
        n = search.size()
        rows = min(search.rows(n), max(16, search.budget // 8))
        # Left to themselves, the nearest misses would all be small coalitions.
        liars = int(search.rng.integers(1, search.largest(n) + 1))
        truth, reports, margins = sample(search, n, rows, Recipe(liars=liars))
        populations = max(1, min(rows, search.budget // _GENERATIONS) // (2 * POPULATION))
        # An exact tie between costs is a plateau, with no slope to climb.
        ranks = np.where(margins > _TIED, -1.0 * search.rng.random(margins.shape), margins)
        row, turn = np.unravel_index(np.argsort(-ranks, axis=None)[:populations], margins.shape)
        climb(search, truth[row], reports[row, turn], search.score, _GENERATIONS)
