"""Differential evolution on many small populations at once.

Library optimisers run one population and spend microseconds on each member, which is far more than
an evaluation costs here. This one step serves every population in a few array operations.
"""

from collections.abc import Callable

import numpy as np

from misreport.numeric.compiled import Floats

POPULATION = 16
"""The usual number of members."""
_PATIENCE = 12
"""Generations in which no population improves on its best, after which the search gives up."""


def evolve(
    rng: np.random.Generator, members: Floats, fitness: Callable[[Floats], Floats], generations: int
) -> Floats:
    """Maximise `fitness` over `members` of shape (populations, size, dimensions).

    Returns the best member of each population. `fitness` may adjust its argument.
    """
    populations, size, _ = members.shape
    every = np.arange(populations)[:, None]
    values = fitness(members)
    stalled = 0
    for _ in range(generations):
        ranks = rng.integers(max(1, size // 4), size=(populations, size))
        leaders = np.argsort(-values, axis=1)[every, ranks]
        first, second = rng.integers(size, size=(2, populations, size))
        pull = members[every, leaders] - members + members[every, first] - members[every, second]
        # Steps with few binary digits keep locations exact in floats for longer.
        trials = members + rng.integers(3, 9, size=(populations, size, 1)) / 8 * pull
        trials = np.where(rng.random(members.shape) < 0.85, trials, members)
        tried = fitness(trials)
        stalled = 0 if (tried.max(axis=1) > values.max(axis=1)).any() else stalled + 1
        if stalled > _PATIENCE:
            break
        better = tried >= values
        members = np.where(better[:, :, None], trials, members)
        values = np.where(better, tried, values)
    return members[every[:, 0], values.argmax(axis=1)]
