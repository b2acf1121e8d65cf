"""Zoom in on jumps and bends as one report moves, and attack from both sides of them.

Under a strategyproof rule and a continuous cost, an agent's truthful cost is continuous in its own
location. Where the outcome changes its formula is where that is most likely to break.
"""

import numpy as np

from misreport.attacks import recipes
from misreport.attacks.lattice import around, some_agents
from misreport.attacks.search import Search

_STEPS = np.arange(9) / 8
_LEVELS = 18


def attack(search: Search) -> None:
    while True:
        n = search.size()
        lines = max(1, min(search.rows(n), search.budget // _LEVELS) // (len(_STEPS) + 2))
        base = recipes.profiles(search, lines, n)
        agents = some_agents(search, lines, n, min(n, 3))
        ends = recipes.places(search, base, agents[:, :1], 6)[:, 0]
        outer = np.column_stack([ends[:, 0], ends[:, 1]])
        low, high = (
            np.sort(ends, axis=1)[:, search.rng.integers(2)],
            np.sort(ends, axis=1)[:, -1 - search.rng.integers(2)],
        )
        for _ in range(_LEVELS):
            path = low[:, None] + (high - low)[:, None] * _STEPS
            costs = search.cross(base, agents[:, :1], np.hstack([path, outer])[:, None, :])[
                :, : len(_STEPS)
            ]
            # Watch the mover's own cost, and what two fixed points pay.
            signals = np.dstack([np.diagonal(costs, axis1=1, axis2=2), costs[:, :, -2:]])
            with np.errstate(invalid="ignore"):
                bends = np.nan_to_num(np.abs(np.diff(signals, 2, axis=1)), posinf=0) @ [
                    4.0,
                    1.0,
                    1.0,
                ]
                alive = bends.max(axis=1) > 1e-11 * np.abs(signals).max(axis=(1, 2))
            if not alive.any():
                break
            sharpest = (bends * search.rng.uniform(0.5, 1, bends.shape)).argmax(axis=1)[alive]
            base, agents, outer, path = base[alive], agents[alive], outer[alive], path[alive]
            low, high = (path[np.arange(len(path)), sharpest + step] for step in (0, 2))
        if search.largest(n) > 1 and n > 1:
            base[np.arange(len(base)), agents[:, 0]] = np.where(
                search.rng.random(len(base)) < 0.5, low, high
            )
            around(search, base, agents[:, :2], 3)
