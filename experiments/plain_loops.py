"""What one would write without misreport: the mechanism in plain floats, and a loop of random lies.

Each function gives what agents at `points` expect to pay under `reports`. Like the kernels, it
works from the lottery: the law of the offset, and where every facility stands.
"""

import math
import random
import time
from bisect import bisect_left
from collections.abc import Callable
from functools import cache, partial
from itertools import pairwise
from typing import Any

import numpy as np
from scipy.special import beta, hyp2f1

Point = tuple[float, float]
Costs = Callable[[list[Any], list[Any]], list[float]]
Paid = Callable[[float, list[float]], float]
"""A point's cost, from the length and the offset at which each facility meets the point."""


def _starts(line: list[float], length: float) -> list[float]:
    starts = [line[0]]
    for x in line:
        if x - starts[-1] > length:
            starts.append(x)
    return starts


def equal_cost(k: int, paid: Paid) -> Costs:
    def costs(reports: list[float], points: list[float]) -> list[float]:
        line = sorted(reports)
        lengths = sorted(b - a for i, a in enumerate(line) for b in line[i:])
        length = lengths[bisect_left(lengths, True, key=lambda x: len(_starts(line, x)) <= k)]
        starts = list(enumerate(_starts(line, length)))
        return [
            paid(length, [s + length - x if i % 2 else x - s for i, s in starts]) for x in points
        ]

    return costs


def _nearest(meetings: list[float], offset: float) -> float:
    return min([abs(meeting - offset) for meeting in meetings])


def _always_nearest(length: float, meetings: list[float]) -> float:
    """The meeting of the one facility that serves the point. That there is only one is checked."""
    meeting = min(meetings, key=abs)
    if abs(meeting - length) > _nearest(meetings, length) + 1e-9:
        raise AssertionError("the nearest facility changes with the offset")
    return meeting


def linear(length: float, meetings: list[float]) -> float:
    return (_nearest(meetings, 0) + _nearest(meetings, length)) / 2


def exponential(length: float, meetings: list[float]) -> float:
    meeting = _always_nearest(length, meetings)
    left, right = math.exp(-abs(meeting)), math.exp(-abs(length - meeting))
    spread = 2 - left - right if 0 < meeting < length else abs(left - right)
    return 1 - (left + right + spread) / (length + 2)


_SHARE = float(beta(0.25, 1.5) / beta(0.25, 0.25))
_AT_END = float(beta(0.75, 0.25) / beta(0.25, 0.25))


def sqrt(length: float, meetings: list[float]) -> float:
    """Euler's integral for Beta(1/4, 1/4), on each side of the point."""
    meeting = _always_nearest(length, meetings)
    far = max(meeting, length - meeting)
    if far == length:
        return math.sqrt(length) * _AT_END
    if far > length:
        return math.sqrt(far) * float(hyp2f1(-0.5, 0.25, 0.5, length / far))
    sides = (far / length, 1 - far / length)
    return math.sqrt(length) * _SHARE * sum(z**0.75 * hyp2f1(0.75, 0.25, 1.75, z) for z in sides)


@cache
def _weights(pieces: int) -> list[float]:
    root, powers = 2 + math.sqrt(3), np.arange(pieces + 1, 0, -1)
    weights = root**powers - root**-powers
    return list(map(float, weights / (2 * weights.sum())))


def two_piece(length: float, meetings: list[float]) -> float:
    """Slopes 2 and 1."""
    total = 0.0
    for i, p in enumerate(_weights(int(length))):
        for distance in (_nearest(meetings, i), _nearest(meetings, length - i)):
            total += p * (distance + min(distance, 1))
    return total


def pick_the_loser(reports: list[float], points: list[float]) -> list[float]:
    line = sorted(reports)
    gaps = [math.inf, *(b - a for a, b in pairwise(line)), math.inf]
    stakes = sorted((min(gaps[i], gaps[i + 1]), i) for i in range(1, len(line), 2))
    among = [1.0]
    for r in range(1, len(stakes)):
        among.append(among[-1] * (stakes[r - 1][0] / stakes[r][0]) ** r)
    among.append(0.0)
    costs, chance = [0.0] * len(points), 0.0
    for r in range(len(stakes), 0, -1):
        chance += (among[r - 1] - among[r]) / r
        loser = stakes[r - 1][1]
        served = line[:loser] + line[loser + 1 :]
        for i, x in enumerate(points):
            costs[i] += chance * min(abs(x - facility) for facility in served)
    return costs


def coordinate_median(reports: list[Point], points: list[Point]) -> list[float]:
    middle = (len(reports) - 1) // 2
    facility = [sorted(axis)[middle] for axis in zip(*reports)]
    return [math.dist(point, facility) for point in points]


def rate(costs: Costs, n: int, seconds: float, *, plane: bool = False) -> float:
    """Evaluations a second of a loop that tries a dozen random lies on each random profile.

    On the line up to three agents lie at once. In the plane one does.
    """
    rng, evaluations, started = random.Random(0), 0, time.perf_counter()
    place: Callable[[], Any] = partial(rng.uniform, 0, 16)
    if plane:
        place = lambda: (rng.uniform(0, 16), rng.uniform(0, 16))  # noqa: E731
    while time.perf_counter() < started + seconds:
        truth = [place() for _ in range(n)]
        before = costs(truth, truth)
        for _ in range(12):
            liars, reports = rng.sample(range(n), 1 if plane else rng.randint(1, 3)), truth[:]
            for liar in liars:
                reports[liar] = place()
            after = costs(reports, truth)
            if all(after[liar] < before[liar] - 1e-9 for liar in liars):
                raise AssertionError(f"a sound mechanism fell to {truth} reporting {reports}")
        evaluations += 13
    return evaluations / (time.perf_counter() - started)
