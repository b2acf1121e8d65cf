"""The true profiles of a comparison. They depend on nothing that differs between mechanisms."""

from collections.abc import Callable
from fractions import Fraction

import numpy as np

from misreport.model.locations import Location
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats

_GRAIN = 2**16
"""Locations have few binary digits, so that floats and fractions agree on which distances tie."""
_CLUSTERS = 3
_TAIL = 100


def _clustered(rng: np.random.Generator, n: int) -> Floats:
    centres = rng.uniform(0.1, 0.9, _CLUSTERS)
    return rng.choice(centres, n) + rng.normal(0, 0.025, n)


def _heavy_tailed(rng: np.random.Generator, n: int) -> Floats:
    """Pareto's law with index 1, cut off at a hundred times its scale."""
    return (1 / (1 - rng.random(n) * _TAIL / (_TAIL + 1)) - 1) / _TAIL


SHARES: dict[str, Callable[[np.random.Generator, int], Floats]] = {
    "uniform": lambda rng, n: rng.random(n),
    "normal": lambda rng, n: rng.normal(1 / 2, 1 / 8, n),
    "clustered": _clustered,
    "heavy-tailed": _heavy_tailed,
}
"""Each places n agents between 0 and 1."""
NAMES = (*SHARES, "dirichlet", "nodes")
"""Those of every space. A space without a window has its own `distributions`."""


def generator(n: int, seed: int, index: int) -> np.random.Generator:
    return np.random.default_rng([seed, n, index])


def on_window(
    name: str, start: Fraction, width: Fraction
) -> Callable[[np.random.Generator, int], tuple[Fraction, ...]]:
    def law(rng: np.random.Generator, n: int) -> tuple[Fraction, ...]:
        steps = np.clip(np.floor(SHARES[name](rng, n) * _GRAIN), 0, _GRAIN - 1)
        return tuple(start + width * Fraction(int(step), _GRAIN) for step in steps)

    return law


def drawn(
    name: str, n: int, seed: int, index: int, start: Fraction, width: Fraction
) -> tuple[Fraction, ...]:
    return on_window(name, start, width)(generator(n, seed, index), n)


def chosen_from(agents: Profile, n: int, rng: np.random.Generator) -> tuple[Location, ...]:
    ends = np.cumsum(agents.counts)
    chosen = rng.choice(ends[-1], n, replace=False)
    return tuple(agents.locations[i] for i in np.searchsorted(ends, chosen, "right").tolist())
