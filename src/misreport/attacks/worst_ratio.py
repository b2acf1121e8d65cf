"""Searching for the profile on which a mechanism is furthest from the optimum."""

import contextlib
from collections.abc import Callable

import numpy as np

from misreport.attacks import recipes
from misreport.attacks.evolution import evolve
from misreport.attacks.search import Search, Stop
from misreport.model.compiled import Floats, floats
from misreport.model.optima import Objective, batch_optimal_max, batch_optimal_social

_SIZE = 16
_GENERATIONS = 40
_OCTAVES = 24
_KEPT = 4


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
                sample = recipes.profiles(search, rows, n)
                values = rate(sample)
                populations = max(1, min(rows, search.budget // (2 * _GENERATIONS)) // _SIZE)
                starts.append((values.max(), n, sample[np.argsort(-values)[:populations]]))
            for _, n, chosen in sorted(starts, key=lambda start: start[:2], reverse=True):
                if n > 1:
                    _climb(search, chosen, rate)
    best.sort(key=lambda entry: -entry[0])
    distinct = {profile.tobytes(): profile for value, profile in best if value > 0}
    return list(distinct.values())[:_KEPT]


def ratios(search: Search, objective: Objective, profiles: Floats) -> Floats:
    """0 where floats cannot be trusted."""
    mechanism, n = search.mechanism, profiles.shape[1]
    cost, space, k = mechanism.cost, mechanism.space, mechanism.facilities(n)
    if objective is Objective.SOCIAL:
        paid = search.costs(profiles, profiles).sum(axis=1)
        least = batch_optimal_social(profiles, k, cost, space)[0]
    else:
        paid = search.max_costs(profiles)
        least = batch_optimal_max(profiles, k, cost, space)
    blur = cost.batch(2.0**-32 * np.maximum(np.abs(profiles).max(axis=1), float(space.hi or 0)))
    values = np.where(paid > blur, paid / np.maximum(least, blur + 1e-300), 0.0)
    return np.nan_to_num(values, nan=0.0, posinf=1e300)


def _climb(search: Search, starts: Floats, rate: Callable[[Floats], Floats]) -> None:
    """Evolve the logarithms of the gaps: worst cases have gaps that vanish or dwarf the others."""
    rng, (populations, n) = search.rng, starts.shape
    order = np.argsort(starts, axis=1, kind="stable")
    line = np.take_along_axis(starts, order, axis=1)
    gaps = np.diff(line, axis=1)
    top = np.log2(np.maximum(gaps.max(axis=1, keepdims=True), search.terrain.unit * 2.0**-40))
    logs = np.maximum(np.log2(gaps + 1e-300), top - _OCTAVES - 1)[:, None, :]
    spread = rng.choice([0.5, 2, 6], size=(populations, 1, 1))
    members = logs + spread * rng.standard_normal((populations, _SIZE, n - 1))
    members[:, 0] = logs[:, 0]
    ranks = np.argsort(order, axis=1)[:, None, :]
    room = min(float(search.space.length), search.terrain.reach / 2)

    def fitness(members: Floats) -> Floats:
        np.clip(members, -200, 200, out=members)
        widest = members.max(axis=2, keepdims=True)
        np.maximum(members, widest - _OCTAVES - 2, out=members)
        grain = 2.0 ** (np.floor(widest) - _OCTAVES - 4)
        steps = np.where(members < widest - _OCTAVES, 0, np.round(2.0**members / grain) * grain)
        places = np.cumsum(np.concatenate([np.zeros_like(widest), steps], axis=2), axis=2)
        places *= np.minimum(1, room / places[..., -1:])
        origin = np.clip(line[:, None, :1], -64 * places[..., -1:], 64 * places[..., -1:])
        origin = origin if search.space.hi is None else line[:, None, :1]
        profiles = np.take_along_axis(search.space.project(origin + places), ranks, axis=2)
        return rate(floats(profiles.reshape(-1, n))).reshape(populations, -1)

    evolve(rng, members, fitness, _GENERATIONS)
