"""Searching for a bad ratio among a few locations with many agents on each.

Many worst cases are limits of such profiles: equal crowds, and a few agents who tip the balance.
"""

import contextlib
from functools import partial

import numpy as np

from misreport.mechanisms.metering import OutOfTime
from misreport.model.objectives import Objective
from misreport.numeric.compiled import Floats, floats
from misreport.search.evolution import POPULATION
from misreport.search.goals.rating import KEPT, trusted
from misreport.search.goals.worst_ratio import GENERATIONS, climb, wander
from misreport.search.search import Search, Stop

SPARE_SITES = 4
"""A crowd has up to this many more locations than there are facilities."""


def worst_crowds(search: Search, objective: Objective, k: int) -> list[tuple[Floats, Floats]]:
    """Spend the search's budget, and return the worst profiles in floats, each with its counts."""
    best: list[tuple[float, Floats, Floats]] = []
    rng, sizes = search.rng, search.scope.sizes

    def rate(counts: Floats, profiles: Floats) -> Floats:
        counts = np.repeat(counts, len(profiles) // len(counts), axis=0)
        values = _ratios(search, objective, profiles, counts, k)
        row = int(values.argmax())
        best.append((float(values[row]), profiles[row].copy(), counts[row].copy()))
        return values

    with contextlib.suppress(Stop):
        while True:
            starts, budget = [], search.budget // search.mechanism.calls_each
            for sites in range(k + 1, min(k + SPARE_SITES, sizes[-1]) + 1):
                rows = max(2, min(search.rows(sites), budget // (5 * SPARE_SITES)))
                # Odd and even numbers of agents often fare differently.
                agents = np.maximum(rng.choice(sizes[-2:], rows), sites)
                sample, counts = search.generator.profiles(rows, sites), _counts(rng, agents, sites)
                values = rate(counts, sample)
                chosen = np.argsort(-values)[: max(1, budget // (8 * GENERATIONS * POPULATION))]
                starts.append((values.max(), sample[chosen], counts[chosen]))
            for _, profiles, counts in sorted(starts, key=lambda start: -start[0]):
                profiles = wander(search, profiles, partial(rate, counts))
                for _ in range(GENERATIONS // 4):
                    tried = _shifted(rng, counts)
                    values = rate(tried.reshape(-1, tried.shape[2]), profiles.repeat(POPULATION, 0))
                    counts = tried[np.arange(len(tried)), values.reshape(len(tried), -1).argmax(1)]
                if search.space.has_coordinates:
                    climb(search, profiles, partial(rate, counts))
    best.sort(key=lambda entry: -entry[0])
    distinct = {(at.tobytes(), ns.tobytes()): (at, ns) for value, at, ns in best if value > 0}
    return list(distinct.values())[:KEPT]


def _ratios(
    search: Search, objective: Objective, profiles: Floats, counts: Floats, k: int
) -> Floats:
    mechanism, model = search.mechanism, search.mechanism.game
    search.spend(len(profiles), charge=False)
    try:
        with mechanism.until(search.deadline):
            lotteries = mechanism.outcomes(profiles, counts)
    except OutOfTime:
        search.is_late = True
        raise Stop from None
    search.evaluations += len(profiles) * mechanism.calls_each
    paid = objective.of_crowds(model, profiles, counts, lotteries)
    least = objective.crowd_optima(model, profiles, counts, k)
    return trusted(search, profiles, paid, least, counts.max(axis=1), objective.degree)


def _counts(rng: np.random.Generator, agents: Floats, sites: int) -> Floats:
    """Some large crowds, equal or not, and then small ones. Each row sums to its `agents`."""
    rows, spare = len(agents), (agents - sites)[:, None]
    is_large = np.arange(sites) <= rng.integers(sites, size=(rows, 1))
    few = np.floor((spare / sites + 1) ** rng.uniform(-2, 1, (rows, sites))) - 1
    few = np.where(is_large, 0, np.maximum(few, 0))
    is_even = rng.random((rows, 1)) < 0.6
    weights = np.where(is_even, 1, rng.exponential(size=(rows, sites))) * is_large
    counts = few + (spare - few.sum(1, keepdims=True)) * weights // weights.sum(1, keepdims=True)
    counts[:, -1] += (spare[:, 0] - counts.sum(axis=1)).clip(0)
    return floats(counts + 1)


def _shifted(rng: np.random.Generator, counts: Floats) -> Floats:
    """For each row its own counts, and then others in which agents have changed crowds."""
    rows, sites = counts.shape
    tried, every = counts.repeat(POPULATION, axis=0), np.arange(rows * POPULATION)
    source, first, second = rng.integers(sites, size=(3, len(every)))
    spare = (tried[every, source] - 1) * (every % POPULATION > 0)
    moved = np.minimum(np.floor((spare + 1) ** rng.uniform(0, 1.3, len(every))), spare)
    # Two crowds that take equal parts stay in balance.
    tried[every, source] -= moved
    tried[every, first] += moved // 2
    tried[every, second] += moved - moved // 2
    return tried.reshape(rows, POPULATION, sites)
