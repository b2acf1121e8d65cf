"""Zoom in on jumps and bends as one report moves, and attack from both sides of them.

Under a strategyproof rule and a continuous cost, an agent's truthful cost is continuous in its own
location. Where the outcome changes its formula is where that is most likely to break.
"""

import numpy as np

from misreport.model.codes import per_number
from misreport.numeric.compiled import Floats
from misreport.search.sampling import around, some_agents
from misreport.search.search import Search

_STEPS = np.arange(9) / 8
_LEVELS = 18
_WEIGHTS = np.array([4.0, 1, 1])
"""Of a bend in the mover's own cost, and in what each of two fixed points pays."""
_LEAST_BEND = 1e-11
"""A bend below this share of the costs may be rounding."""


def attack(search: Search) -> None:
    rng, space = search.rng, search.space
    while True:
        n = search.size()
        lines = max(1, min(search.rows(n), search.budget // _LEVELS) // (len(_STEPS) + 2))
        base = search.generator.profiles(lines, n)
        agents = some_agents(search, lines, n, min(n, 3))
        ends = search.generator.places(base, agents[:, :1], 6)[:, 0]
        outer, (low, high) = ends[:, :2], _path(search, ends)
        for _ in range(_LEVELS):
            path = space.between(low[:, None], high[:, None], _STEPS)
            options = np.hstack([path, outer])[:, None]
            costs = search.cross(base, agents[:, :1], options)[:, : len(_STEPS)]
            signals = np.dstack([np.diagonal(costs, axis1=1, axis2=2), costs[:, :, -2:]])
            with np.errstate(invalid="ignore"):
                bends = np.nan_to_num(np.abs(np.diff(signals, 2, axis=1)), posinf=0) @ _WEIGHTS
                alive = bends.max(axis=1) > _LEAST_BEND * np.abs(signals).max(axis=(1, 2))
            if not alive.any():
                break
            sharpest = (bends * rng.uniform(0.5, 1, bends.shape)).argmax(axis=1)[alive]
            base, agents, outer, path = base[alive], agents[alive], outer[alive], path[alive]
            low, high = (path[np.arange(len(path)), sharpest + step] for step in (0, 2))
        if search.largest(n) > 1 and n > 1:
            below = per_number(rng.random(len(base)) < 0.5, space)
            base[np.arange(len(base)), agents[:, 0]] = np.where(below, low, high)
            around(search, base, agents[:, :2], 3)


def _path(search: Search, places: Floats) -> tuple[Floats, Floats]:
    """Where each path starts and ends. Of points with coordinates, half run along one axis."""
    rng, space, ranked = search.rng, search.space, np.sort(places, axis=1)
    low, high = ranked[:, rng.integers(2)], ranked[:, -1 - rng.integers(2)]
    if not space.shape:
        return low, high
    if rng.random() < 0.5:
        return places[:, rng.integers(2)], places[:, 2]
    own, width = places[:, 0], int(np.prod(space.shape))
    moves = (np.arange(width) == rng.integers(width, size=(len(own), 1))).reshape(own.shape)
    return space.project(np.where(moves, low, own)), space.project(np.where(moves, high, own))
