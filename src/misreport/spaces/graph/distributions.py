"""Where a comparison puts agents on a graph or a network."""

from collections.abc import Callable
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from misreport.model.locations import Location
from misreport.model.space import Distribution
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.graph.geometry import GraphGeometry

_Popularity = Callable[[GraphGeometry, np.random.Generator], Floats]
"""A weight for each node, drawn once for a profile."""
_GRAIN = 2**12
"""Shares of an edge have few binary digits, so that codes hold them without rounding."""
_CLUSTERS, _SPREAD = 3, 0.05


def _even(space: GraphGeometry, rng: np.random.Generator) -> Floats:
    return np.ones(len(space.topology.nodes))


def _clustered(space: GraphGeometry, rng: np.random.Generator) -> Floats:
    """It decays with the distance from three nodes, on a scale of at least half a usual edge."""
    topology = space.topology
    centres = rng.integers(len(topology.nodes), size=_CLUSTERS).tolist()
    away = floats([topology.row(centre) for centre in centres]) / topology.scale
    weights = np.exp(-away / max(_SPREAD * away.max(), np.median(floats(topology.lengths)) / 2))
    return floats((weights / weights.sum(axis=1, keepdims=True)).sum(axis=0))


def _zipf(space: GraphGeometry, rng: np.random.Generator) -> Floats:
    return floats(1 / (1 + rng.permutation(len(space.topology.nodes))))


def _chosen(rng: np.random.Generator, weights: Floats, n: int) -> Any:
    return rng.choice(len(weights), n, p=weights / weights.sum())


def _on_nodes(
    space: GraphGeometry, popularity: _Popularity, rng: np.random.Generator, n: int, _: Fraction
) -> tuple[Location, ...]:
    return space.decode(floats(_chosen(rng, popularity(space, rng), n)))


def _on_edges(
    space: GraphGeometry, popularity: _Popularity, rng: np.random.Generator, n: int, _: Fraction
) -> tuple[Location, ...]:
    """An edge is as likely as its length, times the popularity of its ends."""
    topology = space.topology
    weights = popularity(space, rng)[topology.ends].sum(axis=1) * floats(topology.lengths)
    shares = rng.integers(1, _GRAIN, n) / _GRAIN
    return space.decode(len(topology.nodes) + _chosen(rng, weights, n) + shares)


def distributions(space: GraphGeometry) -> dict[str, Distribution]:
    laws = {"uniform": _even, "clustered": _clustered, "heavy-tailed": _zipf}
    place = _on_nodes if space.discrete else _on_edges
    found: dict[str, Distribution] = {name: partial(place, space, x) for name, x in laws.items()}
    return found | {"nodes": partial(_on_nodes, space, _even)}
