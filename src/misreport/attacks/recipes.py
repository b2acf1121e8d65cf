"""Compiled generators of true profiles and lies that land on the thin sets where flaws hide.

Locations have few binary digits, so that their midpoints, reflections and gaps are exact in floats.
"""

import math
from dataclasses import dataclass
from typing import TYPE_CHECKING

import numpy as np

from misreport.model.compiled import Floats, Ints, compiled, floats

if TYPE_CHECKING:
    from misreport.attacks.search import Search

LAYOUTS = ("whole numbers", "uniform", "uneven gaps", "related", "clusters")
LIES = (
    "step",
    "anywhere",
    "copy",
    "midpoint",
    "reflection",
    "same gap",
    "far",
    "landmark",
    "whole step",
    "beside",
)
MOVES = ("apart", "to one place", "by one shift", "towards one place")
ANY = -1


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


_LAYOUT, _LIE, _MOVE, _LIARS, _TIES, _UNEVENNESS, _OCTAVE = range(7)
_UNIT, _REACH, _LO, _HI, _PERIOD = range(5)
_WHOLE_SPANS = np.array([2.0, 3, 4, 4, 6, 8, 8, 10, 12, 12, 16, 24, 32, 100])


def profiles(search: "Search", count: int, n: int, recipe: Recipe = Recipe()) -> Floats:
    if search.truth is not None:
        return np.tile(search.truth, (count, 1))
    return _profiles(count, n, *_arguments(search, recipe))


def lies(search: "Search", truth: Floats, each: int, recipe: Recipe = Recipe()) -> Floats:
    """`each` reported profiles for every true one, as (profiles, each, n)."""
    return _lies(floats(truth), each, search.largest(truth.shape[1]), *_arguments(search, recipe))


def places(search: "Search", truth: Floats, movers: Ints, choices: int) -> Floats:
    """For each mover its own location and then other places that it might take."""
    return _places(
        floats(truth), np.ascontiguousarray(movers), choices, *_arguments(search, Recipe())
    )


def _arguments(search: "Search", recipe: Recipe) -> tuple[Ints, Floats, Floats, Ints]:
    terrain, space = search.terrain, search.space
    bounds = np.array([terrain.unit, terrain.reach, *space.limits, space.period])
    return (
        np.array([*vars(recipe).values()], np.int64),
        bounds,
        terrain.landmarks,
        search.rng.integers(2**62, size=1),
    )


@compiled
def _bits(state: Ints) -> int:
    """31 random bits, from a linear congruential generator whose output is scrambled once."""
    state[0] = state[0] * 6364136223846793005 + 1442695040888963407
    return ((state[0] ^ (state[0] >> 29)) * 3935559000370003845 >> 33) & 0x7FFFFFFF


@compiled
def _below(state: Ints, limit: int) -> int:
    return _bits(state) * limit >> 31


@compiled
def _chosen(state: Ints, given: int, limit: int) -> int:
    return given if given >= 0 else _below(state, limit)


@compiled
def _sign(state: Ints) -> float:
    return 1.0 - 2 * (_bits(state) & 1)


_POWERS = 2.0 ** np.arange(-64, 65)


@compiled
def _size(state: Ints, lowest: int, highest: int) -> float:
    """A number with four binary digits, between two powers of two."""
    return (8 + (_bits(state) & 7)) / 8 * _POWERS[64 + lowest + _below(state, highest - lowest)]


@compiled
def _inside(x: float, bounds: Floats) -> float:
    if bounds[_PERIOD] < np.inf:
        wrapped = x % bounds[_PERIOD]
        return wrapped if wrapped < bounds[_PERIOD] else 0.0
    return min(max(x, bounds[_LO]), bounds[_HI])


@compiled
def _lay_out(x: Floats, recipe: Ints, length: float, state: Ints) -> float:
    """Fill x, and return the nominal span of what was drawn."""
    n, layout = len(x), _chosen(state, recipe[_LAYOUT], 5)
    octaves = 1 + _chosen(state, recipe[_UNEVENNESS], 6 + 12 * _below(state, 4))
    span = 16.0
    if layout == 0:
        span = _WHOLE_SPANS[_below(state, len(_WHOLE_SPANS))] * (1 + n // 16)
        span = (
            length
            if length <= 64 and length == math.floor(length) > 2 and _bits(state) & 1
            else span
        )
        for i in range(n):
            x[i] = _below(state, int(span) + 1)
    elif layout == 1:
        for i in range(n):
            x[i] = _below(state, 2**16) / 2**12
    elif layout == 2:
        x[0] = 0.0
        for i in range(1, n):
            x[i] = x[i - 1] + _size(state, 3 - octaves, 3)
        span = 2.0 ** math.ceil(math.log2(max(x[n - 1], 2.0**-40)))
    elif layout == 3:
        for i in range(n):
            a, b, c = x[_below(state, i)], x[_below(state, i)], x[_below(state, i)]
            relation = _below(state, 5) if i > 1 else 0
            related = (a + b) / 2 if relation == 1 else 2 * a - b if relation == 2 else a + b - c
            x[i] = (
                _below(state, 257) / 16 if relation == 0 or a == b or abs(related) > 64 else related
            )
    else:
        clusters, width = 2 + _below(state, 3), _POWERS[64 - octaves]
        for i in range(n):
            near = (
                x[_below(state, clusters)] + width * (_below(state, 33) - 16) / 16
                if i >= clusters
                else 0.0
            )
            x[i] = near if i >= clusters else _below(state, 257) / 16
    ties = recipe[_TIES] if recipe[_TIES] >= 0 else max(0, _below(state, 12) - 6)
    for i in range(1, n if ties else 0):
        x[i] = x[_below(state, i)] if _below(state, 8) < ties else x[i]
    # Some rules treat agents by index, so the order is shuffled, and now and then left sorted.
    for i in range(1, n if layout != 2 or _bits(state) & 3 else 0):
        j = _below(state, i + 1)
        x[i], x[j] = x[j], x[i]
    return span


@compiled
def _profiles(
    count: int, n: int, recipe: Ints, bounds: Floats, landmarks: Floats, state: Ints
) -> Floats:
    truth = np.zeros((count, n))
    length = bounds[_HI] - bounds[_LO]
    for row in range(count):
        x = truth[row]
        span = _lay_out(x, recipe, length, state)
        kind = _below(state, 10)
        octave = (
            0
            if kind < 3
            else _below(state, 9) - 5
            if kind < 7
            else _below(state, 25) - 12
            if kind < 9
            else _below(state, 61) - 30
        )
        octave = recipe[_OCTAVE] - 32 if recipe[_OCTAVE] >= 0 else octave
        scale = bounds[_UNIT] * _POWERS[64 + octave]
        if scale * span > length or (length < np.inf and kind < 6 and recipe[_OCTAVE] < 0):
            scale = length / span
        low, high = x.min(), x.max()
        if scale * (high - low) > bounds[_REACH] / 2:
            scale /= 2.0 ** (
                math.ceil(math.log2(scale * (high - low) * 2 / bounds[_REACH])) + _below(state, 8)
            )
        start, anchor = max(bounds[_LO], 0.0) if length == np.inf else bounds[_LO], _below(state, 8)
        mark = landmarks[_below(state, len(landmarks))]
        if anchor == 0:
            start -= scale * x[_below(state, n)] if bounds[_LO] == -np.inf else 0.0
        elif anchor == 1:
            room = length - scale * span if length < np.inf else 16 * scale * span
            start += room * (_below(state, 257) / 256 - 0.5 * (bounds[_LO] == -np.inf))
        elif anchor == 2:
            start = mark - scale * x[_below(state, n)]
        for i in range(n):
            x[i] = start + scale * x[i]
        if anchor == 3 or anchor == 4:
            near = (
                _sign(state) * _size(state, -24, -1) * max(abs(mark), bounds[_UNIT]) * (anchor == 4)
            )
            moved = mark + near + x[_below(state, n)] * (_bits(state) & 1)
            if max(abs(moved - x.min()), abs(moved - x.max())) <= bounds[_REACH] / 2:
                x[_below(state, n)] = moved
        for i in range(n):
            x[i] = _inside(x[i], bounds)
    return truth


@compiled
def _lie(
    x: Floats,
    agent: int,
    kind: int,
    low: float,
    span: float,
    bounds: Floats,
    landmarks: Floats,
    state: Ints,
) -> float:
    n = len(x)
    a, b = x[_below(state, n)], x[_below(state, n)]
    if kind == 0:
        gap = abs(a - x[agent])
        return x[agent] + _sign(state) * (gap if gap > 0 else span) * _size(
            state, -4 - 18 * (_below(state, 4) == 0), 1
        )
    if kind == 1:
        return low + span * (_below(state, 513) - 128) / 256
    if kind == 2:
        return a
    if kind == 3:
        return (a + b) / 2
    if kind == 4:
        return 2 * (x[agent] if _bits(state) & 1 else a) - b
    if kind == 5:
        return x[_below(state, n)] + a - b
    if kind == 6:
        return x[agent] + _sign(state) * span * _size(state, 0, 6 + 30 * (_bits(state) & 1))
    if kind == 7:
        mark = landmarks[_below(state, len(landmarks))]
        form = _below(state, 6)
        if form < 2:
            return mark + form * _sign(state) * _size(state, -24, -1) * max(
                abs(mark), bounds[_UNIT]
            )
        return a + _sign(state) * mark * (
            1.0 if form < 4 else b - x[_below(state, n)] if form == 4 else span
        )
    if kind == 8:
        return (
            x[agent]
            + _sign(state)
            * bounds[_UNIT]
            * (1 + _below(state, 4))
            * _POWERS[64 - _below(state, 3) // 2]
        )
    return a + _sign(state) * span * _size(state, -30 + 22 * (_bits(state) & 1), -2)


@compiled
def _kept(y: float, low: float, high: float, bounds: Floats) -> float:
    return _inside(min(max(y, low - bounds[_REACH] / 4), high + bounds[_REACH] / 4), bounds)


@compiled
def _lies(
    truth: Floats,
    each: int,
    largest: int,
    recipe: Ints,
    bounds: Floats,
    landmarks: Floats,
    state: Ints,
) -> Floats:
    count, n = truth.shape
    reports, agents = np.empty((count, each, n)), np.arange(n)
    kind, move, liars, neighbours = 0, 0, 1, False
    for row in range(count):
        x = truth[row]
        low, high = x.min(), x.max()
        span = high - low if high > low else bounds[_UNIT]
        for turn in range(each):
            # Keeping to one kind for a few lies keeps the processor's branch prediction on course.
            if turn % 4 == 0:
                kind, move = _chosen(state, recipe[_LIE], 10), _chosen(state, recipe[_MOVE], 4)
                few = (
                    1 + _below(state, 1 + _below(state, 4))
                    if _bits(state) & 3
                    else 1 + _below(state, largest)
                )
                liars = min(largest, recipe[_LIARS] if recipe[_LIARS] > 0 else few)
                neighbours = liars > 1 and _below(state, 4) == 0
                if neighbours:
                    _nearest_first(agents, x, x[_below(state, n)], liars)
            for i in range(n):
                reports[row, turn, i] = x[i]
            target, shift, share = 0.0, 0.0, 0.0
            for j in range(liars):
                if not neighbours:
                    pick = j + _below(state, n - j)
                    agents[j], agents[pick] = agents[pick], agents[j]
                agent = agents[j]
                if j == 0 or move == 0:
                    own = kind if j == 0 or recipe[_LIE] >= 0 or turn & 1 else _below(state, 10)
                    target = _lie(x, agent, own, low, span, bounds, landmarks, state)
                    if target == x[agent]:
                        target = low + span * (_below(state, 17) - 4) / 8
                    shift, share = target - x[agent], _sign(state) * _size(state, -4, 0)
                y = (
                    x[agent] + shift
                    if move == 2
                    else x[agent] + share * (target - x[agent])
                    if move == 3 and liars > 1
                    else target
                )
                reports[row, turn, agent] = _kept(y, low, high, bounds)
    return reports


@compiled
def _nearest_first(agents: Ints, x: Floats, centre: float, wanted: int) -> None:
    """Reorder so that about the `wanted` agents nearest the centre lead, by a few linear passes."""
    stop = len(agents)
    while stop > wanted:
        radius, front = abs(x[agents[stop // 2]] - centre), 0
        for i in range(stop):
            if abs(x[agents[i]] - centre) < radius:
                agents[front], agents[i] = agents[i], agents[front]
                front += 1
        stop = front


@compiled
def _places(
    truth: Floats,
    movers: Ints,
    choices: int,
    recipe: Ints,
    bounds: Floats,
    landmarks: Floats,
    state: Ints,
) -> Floats:
    options = np.empty((len(truth), movers.shape[1], choices))
    for row in range(len(truth)):
        x = truth[row]
        low, high = x.min(), x.max()
        span = high - low if high > low else bounds[_UNIT]
        for j in range(movers.shape[1]):
            options[row, j, 0] = x[movers[row, j]]
            for choice in range(1, choices):
                y = _lie(
                    x,
                    movers[row, j],
                    _chosen(state, recipe[_LIE], 10),
                    low,
                    span,
                    bounds,
                    landmarks,
                    state,
                )
                # Sharing a place with the first mover lets a coalition meet there.
                shared = j > 0 and _below(state, 3) == 0
                options[row, j, choice] = (
                    options[row, 0, choice] if shared else _kept(y, low, high, bounds)
                )
    return options
