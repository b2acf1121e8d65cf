"""Searching for the profile on which a mechanism is furthest from the optimum."""

import contextlib
import math
from collections.abc import Callable, Sequence

import numpy as np

from misreport.model.codes import per_number
from misreport.model.objectives import Objective
from misreport.numeric.compiled import Floats, floats
from misreport.search.evolution import POPULATION, evolve
from misreport.search.goals.rating import Rating
from misreport.search.goals.roaming import Roaming
from misreport.search.search import Search, Stop

GENERATIONS = 40
_OCTAVES = 24
ERRORS = (0.25, 0.5, 0.75, 1.0, 1.5, 2.0, 3.0, 4.0)
"""The errors of a prediction up to which the worst ratio is searched for."""


def worst_profiles(
    search: Search, objective: Objective, sizes: Sequence[int] = (), error: float = math.inf
) -> list[Floats]:
    """Spend the search's budget, and return the profiles with the worst ratios in floats.

    If the model has a prediction, its error is at most `error`.
    """
    sizes, space, rate = sizes or search.sizes, search.space, Rating(search, objective, error)
    roaming = None if search.mechanism.game.is_nearest else Roaming(search)
    # Off the line a profile both wanders and climbs, and there are more shapes to start from.
    stages = 2 if space.is_numbers and not roaming else 6
    with contextlib.suppress(Stop):
        while True:
            # Every size is sampled first, so that a short search climbs where it looks best.
            starts = []
            for n in sizes:
                rows = max(4, min(search.rows(n), search.budget // (6 * len(sizes))))
                sample = search.generator.profiles(rows, n)
                values = rate(sample)
                populations = max(
                    1, min(rows, search.budget // (stages * GENERATIONS)) // POPULATION
                )
                starts.append((values.max(), n, sample[np.argsort(-values)[:populations]]))
            for value, n, chosen in sorted(starts, key=lambda start: start[:2], reverse=True):
                if roaming and not value:  # A model may have no profiles of this size.
                    continue
                if roaming:
                    chosen = roaming.raised(chosen, rate, GENERATIONS)
                elif n > 1 and not space.is_numbers:
                    chosen = wander(search, chosen, rate)
                if n > 1 and space.has_coordinates and not space.has_fields:
                    climb(search, chosen, rate)
    return rate.best()


def worst_by_error(search: Search, objective: Objective, start: Floats) -> list[Floats]:
    """A bad profile for each of `ERRORS` downwards, and for 0, each reached from the last."""
    found, roaming = [], Roaming(search)
    generations = search.budget // (
        search.mechanism.calls_each * 2 * POPULATION * (len(ERRORS) + 2)
    )
    for error in (*reversed(ERRORS), 0.0):
        rate = Rating(search, objective, error)
        with contextlib.suppress(Stop):
            rate(start[None].copy())
            roaming.raised(start[None], rate, min(generations, GENERATIONS))
        found += rate.best(1)
        start = found[-1] if found else start
    return found


def wander(search: Search, starts: Floats, rate: Callable[[Floats], Floats]) -> Floats:
    """In each generation one agent tries other places, alone or with all who stand with it."""
    rng, space, (populations, n) = search.rng, search.space, starts.shape[:2]
    best, every, size = starts, np.arange(populations), (populations, POPULATION)
    for _ in range(GENERATIONS):
        mover = rng.integers(n, size=(populations,))
        own, others = best[every, mover, None], best[every[:, None], rng.integers(n, size=size)]
        places = search.generator.places(best, mover[:, None], POPULATION)[:, 0]
        goals = np.where(per_number(rng.random(size) < 0.4, space), others, places)
        shares = rng.choice([-1, 1], size) * 2.0 ** rng.integers(-9, 3, size)
        steps = search.generator.near(space.between(own, goals, shares), best)
        places = np.where(per_number(rng.random(size) < 0.5, space), goals, steps)
        together = ~space.differ(best, own)[:, None] & (rng.random((*size, 1)) < 0.5)
        moving = together | (np.arange(n) == mover[:, None, None])
        moving[:, 0] = False
        tried = np.where(per_number(moving, space), places[:, :, None], best[:, None])
        values = rate(floats(tried.reshape(-1, *starts.shape[1:]))).reshape(size)
        # Of equally good places take the last, to cross plateaus.
        best = tried[every, POPULATION - 1 - values[:, ::-1].argmax(axis=1)]
    return best


def climb(search: Search, starts: Floats, rate: Callable[[Floats], Floats]) -> None:
    """Evolve the logarithms of the gaps: worst cases have gaps that vanish or dwarf the others.

    Each coordinate has gaps of its own, so arrays are (populations, members, coordinates, agents).
    """
    rng, space, (populations, n) = search.rng, search.space, starts.shape[:2]
    numbers = starts.reshape(populations, 1, n, -1).swapaxes(2, 3)
    order, line = np.argsort(numbers, kind="stable"), np.sort(numbers)
    gaps, ranks = np.diff(line), np.argsort(order)
    top = np.log2(np.maximum(gaps.max(axis=3, keepdims=True), search.hints.unit * 2.0**-40))
    logs = np.maximum(np.log2(gaps + 1e-300), top - _OCTAVES - 1).reshape(populations, 1, -1)
    spread = rng.choice([0.5, 2, 6], size=(populations, 1, 1))
    members = logs + spread * rng.standard_normal((populations, POPULATION, logs.shape[2]))
    members[:, 0] = logs[:, 0]
    room = min(float(space.length), search.hints.reach / 2)

    def fitness(members: Floats) -> Floats:
        logs = np.clip(members, -200, 200).reshape(populations, POPULATION, -1, n - 1)
        widest = logs.max(axis=3, keepdims=True)
        logs = np.maximum(logs, widest - _OCTAVES - 2)
        members[:] = logs.reshape(members.shape)
        grain = 2.0 ** (np.floor(widest) - _OCTAVES - 4)
        steps = np.where(logs < widest - _OCTAVES, 0, np.round(2.0**logs / grain) * grain)
        places = np.cumsum(np.concatenate([np.zeros_like(widest), steps], axis=3), axis=3)
        places *= np.minimum(1, room / places[..., -1:])
        furthest = np.inf if space.length < np.inf else 64 * places[..., -1:]
        placed = np.take_along_axis(np.clip(line[..., :1], -furthest, furthest) + places, ranks, 3)
        profiles = space.project(placed.swapaxes(2, 3).reshape(-1, *starts.shape[1:]))
        return rate(floats(profiles)).reshape(populations, -1)

    evolve(rng, members, fitness, GENERATIONS)
