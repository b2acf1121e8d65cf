"""Searching for the profile on which a mechanism is furthest from the optimum."""

import contextlib
from collections.abc import Callable

import numpy as np

from misreport.model.codes import as_numbers
from misreport.model.objectives import Objective
from misreport.numeric.compiled import Floats, floats
from misreport.search.evolution import POPULATION, evolve
from misreport.search.search import Search, Stop

_GENERATIONS = 40
_OCTAVES = 24
_KEPT = 4
_LEAST_DISTANCE = 2.0**-32
"""As a share of the largest location. A cost below what this distance costs may be rounding."""


def worst_profiles(search: Search, objective: Objective) -> list[Floats]:
    """Spend the search's budget, and return the profiles with the worst ratios in floats."""
    best: list[tuple[float, Floats]] = []

    def rate(profiles: Floats) -> Floats:
        values = ratios(search, objective, profiles)
        row = int(values.argmax())
        best.append((float(values[row]), profiles[row].copy()))
        return values

    with contextlib.suppress(Stop):
        while True:
            # Every size is sampled first, so that a short search climbs where it looks best.
            starts = []
            for n in search.sizes:
                rows = max(4, min(search.rows(n), search.budget // (6 * len(search.sizes))))
                sample = search.generator.profiles(rows, n)
                values = rate(sample)
                populations = max(1, min(rows, search.budget // (2 * _GENERATIONS)) // POPULATION)
                starts.append((values.max(), n, sample[np.argsort(-values)[:populations]]))
            for _, n, chosen in sorted(starts, key=lambda start: start[:2], reverse=True):
                if n > 1:
                    _climb(search, chosen, rate)
    best.sort(key=lambda entry: -entry[0])
    distinct = {profile.tobytes(): profile for value, profile in best if value > 0}
    return list(distinct.values())[:_KEPT]


def ratios(search: Search, objective: Objective, profiles: Floats) -> Floats:
    """0 where floats cannot be trusted."""
    model, space = search.mechanism.game, search.space
    paid = search.values(objective, profiles)
    least = objective.batch_optima(model, profiles, search.mechanism.facilities(profiles.shape[1]))
    size = np.maximum(np.abs(as_numbers(profiles, space)).max(axis=1), space.magnitude)
    error_bound = model.cost.batch(_LEAST_DISTANCE * size)
    values = np.where(paid > error_bound, paid / np.maximum(least, error_bound + 1e-300), 0.0)
    return np.nan_to_num(values, nan=0.0, posinf=1e300)


def _climb(search: Search, starts: Floats, rate: Callable[[Floats], Floats]) -> None:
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

    evolve(rng, members, fitness, _GENERATIONS)
