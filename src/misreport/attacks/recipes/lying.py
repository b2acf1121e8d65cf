"""Lies. Each is drawn as a linear form in the profile, so one draw can serve many profiles."""

from typing import NamedTuple

import numpy as np

from misreport.attacks.recipes.dice import (
    REACH,
    UNIT,
    any_of,
    below,
    bits,
    chosen,
    ends,
    inside,
    sign,
    size,
)
from misreport.model.compiled import Floats, Ints, compiled, compiled_leaf

LIES = (
    "step",
    "nudge",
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
_STEP, _NUDGE, _ANYWHERE, _COPY, _MIDPOINT, _REFLECTION, _GAP, _FAR, _MARK, _WHOLE = range(10)
MOVES = ("apart", "to one place", "by one shift", "towards one place")
_APART, _TOGETHER, _SHIFTED, _TOWARDS = range(4)


class _Form(NamedTuple):
    """The place keep·x[origin] + stretch·(x[to] − x[since]) + low·leftmost + span·width + shift."""

    keep: float
    origin: int
    stretch: float
    to: int
    since: int
    low: float
    span: float
    shift: float


@compiled_leaf
def _form(n: int, agent: int, kind: int, unit: float, landmarks: Floats, dice: Ints) -> _Form:
    origin, a, b = agent, below(dice, n), below(dice, n)
    keep, stretch, low, span, shift = 1.0, 0.0, 0.0, 0.0, 0.0
    if kind == _STEP:
        stretch, b = sign(dice) * size(dice, -4, 1), agent
    elif kind == _NUDGE:
        span = sign(dice) * size(dice, -14 - 20 * (below(dice, 3) == 0), -4)
    elif kind == _ANYWHERE:
        keep, low, span = 0.0, 1.0, (below(dice, 513) - 128) / 256
    elif kind == _COPY:
        origin = a
    elif kind == _MIDPOINT:
        origin, stretch = b, 0.5
    elif kind == _REFLECTION:
        a = agent if bits(dice) & 1 else a
        origin, stretch = a, 1.0
    elif kind == _GAP:
        origin, stretch = below(dice, n), 1.0
    elif kind == _FAR:
        span = sign(dice) * size(dice, 0, 6 + 34 * (bits(dice) & 1))
    elif kind == _MARK:
        mark, form, origin = any_of(dice, landmarks), below(dice, 8), below(dice, n)
        if form < 4:
            aside = sign(dice) * size(dice, -24, -1) * max(abs(mark), unit)
            keep, shift = 0.0, mark + aside * (form & 1)
        else:
            mark *= sign(dice)
            shift, stretch, span = mark * (form < 6), mark * (form == 6), mark * (form == 7)
    elif kind == _WHOLE:
        shift = sign(dice) * unit * (1 + below(dice, 4)) / (1 + below(dice, 3) // 2)
    else:
        origin, span = a, sign(dice) * size(dice, -30 + 22 * (bits(dice) & 1), -2)
    return _Form(keep, origin, stretch, a, b, low, span, shift)


@compiled_leaf
def _kept(y: float, low: float, high: float, bounds: Floats) -> float:
    return inside(min(max(y, low - bounds[REACH] / 4), high + bounds[REACH] / 4), bounds)


@compiled_leaf
def _target(form: _Form, truth: Floats, row: int, low: float, width: float) -> float:
    reach = form.stretch * (truth[row, form.to] - truth[row, form.since])
    return (
        form.keep * truth[row, form.origin]
        + reach
        + form.low * low
        + form.span * width
        + form.shift
    )


@compiled_leaf
def _coalition(agents: Ints, order: Ints, liars: int, dice: Ints) -> None:
    """Put the liars first: neighbours now and then, else anyone."""
    n = len(agents)
    first = below(dice, n - liars + 1) if liars > 1 and below(dice, 4) == 0 else -1
    if first >= 0:
        for j in range(n):
            agents[j] = order[first + j - n * (first + j >= n)]
    for j in range(liars):
        pick = j + below(dice, (n if first < 0 else liars) - j)
        agents[j], agents[pick] = agents[pick], agents[j]


@compiled
def draw_lies(
    truth: Floats,
    order: Ints,
    block: int,
    each: int,
    lie: int,
    move: int,
    liars: int,
    largest: int,
    bounds: Floats,
    landmarks: Floats,
    dice: Ints,
) -> Floats:
    """Each run of `block` profiles is lied about in the same ways."""
    count, n = truth.shape
    reports, agents, room = np.empty((count, each, n)), np.arange(n), np.empty((5, block))
    lows, highs, widths, targets, shifts = room[0], room[1], room[2], room[3], room[4]
    for start in range(0, count, block):
        rows = min(block, count - start)
        for r in range(rows):
            lows[r], highs[r] = ends(truth[start + r])
            widths[r] = highs[r] - lows[r] if highs[r] > lows[r] else bounds[UNIT]
            for turn in range(each):
                for i in range(n):
                    reports[start + r, turn, i] = truth[start + r, i]
        for turn in range(each):
            kind, way = chosen(dice, lie, len(LIES)), chosen(dice, move, len(MOVES))
            few = 1 + below(dice, 1 + below(dice, 4) if bits(dice) & 3 else largest)
            party = min(largest, liars if liars > 0 else few)
            _coalition(agents, order[start // block], party, dice)
            share = sign(dice) * size(dice, -4, 0) if way == _TOWARDS and party > 1 else 0.0
            for j in range(party):
                agent = agents[j]
                if j == 0 or way == _APART:
                    own = kind if j == 0 or turn & 1 else chosen(dice, lie, len(LIES))
                    form = _form(n, agent, own, bounds[UNIT], landmarks, dice)
                    otherwise = (below(dice, 17) - 4) / 8
                    for r in range(rows):
                        at = truth[start + r, agent]
                        y = _target(form, truth, start + r, lows[r], widths[r])
                        targets[r] = y if y != at else lows[r] + widths[r] * otherwise
                        shifts[r] = targets[r] - at
                for r in range(rows):
                    at = truth[start + r, agent]
                    y = at + share * (targets[r] - at) if share else targets[r]
                    y = at + shifts[r] if way == _SHIFTED and j else y
                    reports[start + r, turn, agent] = _kept(y, lows[r], highs[r], bounds)
    return reports


@compiled
def draw_places(
    truth: Floats, movers: Ints, choices: int, bounds: Floats, landmarks: Floats, dice: Ints
) -> Floats:
    options, n = np.empty((len(truth), movers.shape[1], choices)), truth.shape[1]
    for row in range(len(truth)):
        low, high = ends(truth[row])
        width = high - low if high > low else bounds[UNIT]
        for j in range(movers.shape[1]):
            options[row, j, 0] = truth[row, movers[row, j]]
            for choice in range(1, choices):
                form = _form(
                    n, movers[row, j], below(dice, len(LIES)), bounds[UNIT], landmarks, dice
                )
                y = _kept(_target(form, truth, row, low, width), low, high, bounds)
                # Sharing a place with the first mover lets a coalition meet there.
                shared = j > 0 and below(dice, 3) == 0
                options[row, j, choice] = options[row, 0, choice] if shared else y
    return options
