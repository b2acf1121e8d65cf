"""Generators of true profiles and lies that land on the thin sets where flaws hide.

Locations have few binary digits, so that their midpoints, reflections and gaps are exact in floats.
"""

from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from misreport.attacks.recipes.dice import ANY
from misreport.attacks.recipes.huddling import huddles
from misreport.attacks.recipes.layouts import LAYOUTS, draw_profiles
from misreport.attacks.recipes.lying import LIES, MOVES, draw_lies, draw_places
from misreport.model.batch_cover import sorted_rows
from misreport.model.compiled import Floats, Ints, floats

if TYPE_CHECKING:
    from misreport.attacks.search import Search

__all__ = ["LAYOUTS", "LIES", "MOVES", "Recipe", "huddles", "lies", "places", "profiles"]

_BLOCK = 16
"""Against a kernel, drawing a lie costs more than trying it, so this many profiles share a draw."""


@dataclass(frozen=True)
class Recipe:
    """Each field is drawn afresh for every profile where it is ANY."""

    layout: int = ANY
    lie: int = ANY
    move: int = ANY
    liars: int = ANY
    ties: int = ANY
    """In eighths: the chance that an agent stands on another."""
    unevenness: int = ANY
    """Octaves between the smallest gap and the largest."""
    octave: int = ANY
    """The profile's scale, counted from 2^-32."""


def profiles(search: "Search", count: int, n: int, recipe: Recipe = Recipe()) -> Floats:
    if search.truth is not None:
        return np.tile(search.truth, (count, 1))
    terrain = search.terrain
    chosen = (recipe.layout, recipe.ties, recipe.unevenness, recipe.octave)
    drawn = draw_profiles(count, n, *chosen, terrain.bounds, terrain.landmarks, _dice(search))
    # In order, the rows of a block have the same neighbours.
    return sorted_rows(drawn) if _block(search, count) > 1 else drawn


def lies(search: "Search", truth: Floats, each: int, recipe: Recipe = Recipe()) -> Floats:
    """`each` reported profiles for every true one, as (profiles, each, n)."""
    terrain, (count, n) = search.terrain, truth.shape
    block = _block(search, count)
    order = np.argsort(truth[::block], axis=1, kind="stable")
    chosen = (recipe.lie, recipe.move, recipe.liars, search.largest(n))
    return draw_lies(
        floats(truth), order, block, each, *chosen, terrain.bounds, terrain.landmarks, _dice(search)
    )


def places(search: "Search", truth: Floats, movers: Ints, choices: int) -> Floats:
    """For each mover its own location and then other places that it might take."""
    terrain, agents = search.terrain, np.ascontiguousarray(movers)
    return draw_places(
        floats(truth), agents, choices, terrain.bounds, terrain.landmarks, _dice(search)
    )


def _block(search: "Search", count: int) -> int:
    shared = search.truth is None and search.mechanism.anonymous and count >= 8 * _BLOCK
    return _BLOCK if shared else 1


def _dice(search: "Search") -> Ints:
    return search.rng.integers(2**62, size=1)
