"""Newton's method and its kin, in floats, for points whose coordinates are within 1 of 0.

`points` has the shape (rows, sites, D) and `weights` (rows, sites). A weight of 0 is absent.
"""

import math

import numpy as np

from misreport.numeric.compiled import Floats, Ints, compiled, compiled_leaf

_MOST_STEPS, _MOST_HALVINGS = 60, 50
_RIDGE = 1e-14
"""This share is added to a diagonal, so that a singular system has a solution far away."""
_LEVELS, _SHARPENING = 14, 8.0
"""Corners are rounded off over a width that starts at 1/2, and shrinks so often by this factor."""


@compiled_leaf
def _factorise(matrix: Floats, size: int) -> None:
    """Cholesky's factor replaces the lower triangle."""
    for i in range(size):
        floor = _RIDGE * abs(matrix[i, i]) + 1e-30
        for j in range(i + 1):
            rest = matrix[i, j]
            for c in range(j):
                rest -= matrix[i, c] * matrix[j, c]
            matrix[i, j] = math.sqrt(max(abs(rest), floor)) if i == j else rest / matrix[j, j]


@compiled_leaf
def _solve(factor: Floats, vector: Floats, size: int) -> None:
    for i in range(size):
        for c in range(i):
            vector[i] -= factor[i, c] * vector[c]
        vector[i] /= factor[i, i]
    for i in range(size - 1, -1, -1):
        for c in range(i + 1, size):
            vector[i] -= factor[c, i] * vector[c]
        vector[i] /= factor[i, i]


@compiled_leaf
def _dot(a: Floats, b: Floats) -> float:
    total = 0.0
    for j in range(len(a)):
        total += a[j] * b[j]
    return total


@compiled_leaf
def _move(target: Floats, start: Floats, share: float, step: Floats) -> None:
    for j in range(len(target)):
        target[j] = start[j] + share * step[j]


@compiled_leaf
def _total(x: Floats, w: Floats, y: Floats, away: Floats) -> float:
    """The total Euclidean distance from y. `away` gets each."""
    for i in range(len(x)):
        square = 0.0
        for j in range(len(y)):
            square += (x[i, j] - y[j]) ** 2
        away[i] = math.sqrt(square)
    return _dot(w, away)


@compiled_leaf
def _pull(x: Floats, w: Floats, y: Floats, away: Floats, pull: Floats) -> tuple[float, float]:
    """`pull` gets the unit vectors to the agents, summed. Returns the weight at y, and Σ w/d."""
    held = stiffness = 0.0
    pull[:] = 0
    for i in range(len(x)):
        if away[i] == 0:
            held += w[i]
        else:
            stiffness += w[i] / away[i]
            for j in range(len(y)):
                pull[j] += w[i] / away[i] * (x[i, j] - y[j])
    return held, stiffness


@compiled
def medians(points: Floats, weights: Floats, firsts: Ints) -> Floats:
    """Euclidean medians, each as its shares of the sites. The site `firsts[row]` is tried first.

    Newton's method stalls at a site, so the nearest one is tested, and left by Weiszfeld's step.
    """
    rows, sites, size = points.shape
    shares, hessian, away = np.zeros((rows, sites)), np.empty((size, size)), np.empty(sites)
    y, z, pull = np.zeros(size), np.zeros(size), np.zeros(size)
    for row in range(rows):
        x, w, site, tested, paid = points[row], weights[row], firsts[row], -1, np.inf
        for _ in range(_MOST_STEPS):
            if site != tested:
                tested = site
                _total(x, w, x[site], away)
                held, stiffness = _pull(x, w, x[site], away, pull)
                force = math.sqrt(_dot(pull, pull))
                if force <= held * (1 + 1e-14):
                    shares[row, site] = 1
                    break
                _move(z, x[site], (1 - held / force) / stiffness, pull)
                if _total(x, w, z, away) < paid:
                    _move(y, z, 0.0, z)
            before = _total(x, w, y, away)
            stiffness = _pull(x, w, y, away, pull)[1]
            hessian[:] = 0
            for i in range(sites):
                bend = w[i] / away[i] ** 3 if w[i] > 0 and away[i] > 1e-100 else 0.0
                for a in range(size):
                    for b in range(a + 1):
                        hessian[a, b] -= bend * (x[i, a] - y[a]) * (x[i, b] - y[b])
            for a in range(size):
                hessian[a, a] += stiffness * (1 + _RIDGE)
            _factorise(hessian, size)
            _solve(hessian, pull, size)
            length = math.sqrt(_dot(pull, pull))
            share = min(1.0, 1 / length)
            for _ in range(_MOST_HALVINGS):
                _move(z, y, share, pull)
                if _total(x, w, z, away) <= before * (1 + 1e-15):
                    _move(y, z, 0.0, z)
                    break
                share /= 2
            paid = _total(x, w, y, away)
            for i in range(sites):
                site = i if w[i] > 0 and away[i] < away[site] else site
            if site == tested and (paid >= before or length < 1e-8 * away[site]):
                break
        if shares[row, site] == 0:
            for i in range(sites):
                shares[row, i] = w[i] / max(away[i], 1e-200)
    return shares


@compiled
def balls(points: Floats, weights: Floats) -> Floats:
    """Centres of the smallest Euclidean balls, each as its shares of the sites.

    The furthest site joins those on the sphere, and any whose share would turn negative leaves.
    """
    rows, sites, size = points.shape
    shares, away, y = np.zeros((rows, sites)), np.empty(sites), np.empty(size)
    on, goal, gram = (
        np.zeros(size + 3, np.int64),
        np.empty(size + 3),
        np.empty((size + 2, size + 2)),
    )
    for row in range(rows):
        x, w, own, count = points[row], weights[row], shares[row], 1
        on[0] = w.argmax()
        own[on[0]] = 1
        for _ in range(_MOST_STEPS + 4 * size):
            y[:] = 0
            for c in range(count):
                _move(y, y, own[on[c]], x[on[c]])
            _total(x, w, y, away)
            far = on[0]
            for i in range(sites):
                far = i if w[i] > 0 and away[i] > away[far] else far
            if own[far] > 0 or away[far] <= away[on[0]] * (1 + 1e-14) or count > size + 1:
                break
            on[count], count, leaving = far, count + 1, 0
            while leaving >= 0:
                last, goal[count - 1] = on[count - 1], 1.0
                for a in range(count - 1):
                    for b in range(a + 1):
                        gram[a, b] = 0
                        for j in range(size):
                            gram[a, b] += (x[on[a], j] - x[last, j]) * (x[on[b], j] - x[last, j])
                    goal[a] = gram[a, a] / 2
                _factorise(gram, count - 1)
                _solve(gram, goal, count - 1)
                for a in range(count - 1):
                    goal[count - 1] -= goal[a]
                step, leaving = 1.0, -1
                for c in range(count):
                    if goal[c] < 0 and own[on[c]] / (own[on[c]] - goal[c]) <= step:
                        step, leaving = own[on[c]] / (own[on[c]] - goal[c]), c
                for c in range(count):
                    own[on[c]] += step * (goal[c] - own[on[c]])
                if leaving >= 0:
                    own[on[leaving]], count = 0, count - 1
                    on[leaving] = on[count]
    return shares


@compiled_leaf
def _smooth_cost(
    x: Floats, w: Floats, y: Floats, floor: Floats, form: Floats, away: Floats
) -> tuple[float, float]:
    """The mean distance in the outer norm, alone and with the barrier. `away` gets each."""
    p, outer, blur, is_simplex = form[0], form[1], form[2], form[3]
    furthest = total = barrier = 0.0
    for i in range(len(x)):
        if w[i] > 0:
            largest = powers = 0.0
            for j in range(len(y)):
                largest = max(largest, (y[j] - x[i, j]) ** 2 + blur**2)
            for j in range(len(y)):
                powers += (((y[j] - x[i, j]) ** 2 + blur**2) / largest) ** (p / 2)
            away[i] = math.sqrt(largest) * powers ** (1 / p)
            furthest = max(furthest, away[i])
    for i in range(len(x)):
        total += w[i] * (away[i] / furthest) ** outer if w[i] > 0 else 0.0
    for j in range(len(y) if is_simplex else 0):
        barrier -= blur * math.log(y[j] - floor[j]) if y[j] > floor[j] else -np.inf
    mean = furthest * total ** (1 / outer)
    return mean, mean + barrier


@compiled
def smoothed(
    points: Floats,
    weights: Floats,
    floors: Floats,
    p: float,
    outer: float,
    is_simplex: bool,
    enough: float,
) -> tuple[Floats, Floats]:
    """The site of least (Σ w·dᵒᵘᵗᵉʳ)^(1/outer) in the p-norm, and each agent's share of the slope.

    On the simplex the coordinates sum to 0, and stay above `floors`. A blur is left behind once a
    step promises less than `enough` times it.
    """
    rows, sites, size = points.shape
    found, slopes = np.zeros((rows, size)), np.zeros(points.shape)
    away, hessian, each = np.ones(sites), np.empty((size, size)), np.zeros((sites, size))
    z, earlier, slope, step, ones = np.zeros((5, size))
    form = np.full(4, 1.0 * is_simplex)
    for row in range(rows):
        x, w, y, floor, blur, doubt = (
            points[row],
            weights[row],
            found[row],
            floors[row],
            4.0,
            np.inf,
        )
        for j in range(size if is_simplex else 0):
            y[j] = floor[j] - floor.sum() / size
        for level in range(_LEVELS):
            blur /= _SHARPENING
            inner, power = min(p, 1 / blur), min(outer, 1 / blur)
            reach = min(1.0, 16 * blur)
            form[0], form[1], form[2], settled = inner, power, blur, 0
            # The solution moves about in proportion to the blur, which predicts the next.
            for j in range(size):
                z[j], earlier[j] = y[j] + (y[j] - earlier[j]) * (level > 1) / _SHARPENING, y[j]
            if (
                _smooth_cost(x, w, z, floor, form, away)[1]
                < _smooth_cost(x, w, y, floor, form, away)[1]
            ):
                _move(y, z, 0.0, z)
            for _ in range(_MOST_STEPS):
                mean, paid = _smooth_cost(x, w, y, floor, form, away)
                hessian[:], slope[:] = 0, 0
                for i in range(sites):
                    pull = w[i] * (away[i] / mean) ** (power - 1) if w[i] > 0 else 0.0
                    for a in range(size):
                        gap = y[a] - x[i, a]
                        square = gap**2 + blur**2
                        part = (math.sqrt(square) / away[i]) ** (inner - 1) if pull > 0 else 0.0
                        step[a] = part * gap / math.sqrt(square)
                        each[i, a], slope[a] = pull * step[a], slope[a] + pull * step[a]
                        hessian[a, a] += (
                            pull * part * (blur**2 + (inner - 1) * gap**2) / square**1.5
                        )
                        for b in range(a + 1):
                            hessian[a, b] += (power - inner) / away[i] * each[i, a] * step[b]
                for a in range(size):
                    room = y[a] - floor[a] if is_simplex else np.inf
                    hessian[a, a] += blur / room**2 + blur + 1e-15 * max(inner, power)
                    step[a], ones[a] = blur / room - slope[a], 1
                    for b in range(a + 1):
                        hessian[a, b] -= (power - 1) / mean * slope[a] * slope[b]
                _move(z, step, 0.0, step)
                _factorise(hessian, size)
                _solve(hessian, step, size)
                if is_simplex:
                    _solve(hessian, ones, size)
                    _move(step, step, -step.sum() / ones.sum(), ones)
                    _move(step, step, -step.sum() / ones.sum(), ones)
                # Rounding hides the last gains, so a step or two is taken on trust.
                settled += _dot(z, step) < 1e-14
                if settled > 2 or _dot(z, step) < enough * blur:
                    break
                # On a flat face Newton's step is far too long, so it starts near the last one.
                length = math.sqrt(_dot(step, step))
                share = min(1.0, reach / length)
                for _ in range(_MOST_HALVINGS):
                    _move(z, y, share, step)
                    if _smooth_cost(x, w, z, floor, form, away)[1] <= paid + 1e-15:
                        _move(y, z, 0.0, z)
                        reach = min(1.0, 8 * max(share * length, blur))
                        break
                    share /= 4
                else:
                    break
            # Less blur means a more exact optimum, but more rounding in its slopes.
            unsettled, lowest = blur, slope.min()
            for j in range(size):
                unsettled += (
                    (slope[j] - lowest) * (y[j] - floor[j]) if is_simplex else abs(slope[j])
                )
            if unsettled < doubt:
                doubt = unsettled
                for i in range(sites):
                    _move(slopes[row, i], each[i], 0.0, each[i])
    return found, slopes
