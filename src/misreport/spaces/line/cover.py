"""The shortest length at which k intervals cover sorted points."""

import math
from bisect import bisect_right
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import pairwise

from misreport.numeric.reals import Number

# With this few points it is quicker to walk up through the candidate lengths than to bisect.
_FEW = 8


@dataclass(frozen=True)
class Cover:
    """Intervals [start, start + length], from left to right."""

    length: Number
    starts: tuple[Number, ...]

    def padded(self, k: int, end: Number) -> "Cover":
        """Exactly k disjoint intervals that stop at `end`: the paper's shift for bounded spaces."""
        latest = [end - (k - i) * self.length for i in range(k)]
        shifted = [min(start, limit) for start, limit in zip(self.starts, latest)]
        return Cover(self.length, (*shifted, *latest[len(shifted) :]))


def shortest_cover(points: Sequence[Number], k: int, period: Number | None = None) -> Cover:
    """Cover greedily from the left; around a circle, from the smallest start that works."""
    numbers, restore = _as_integers([*points] if period is None else [*points, period])
    n = len(points)
    line = sorted(numbers[:n])
    if period is not None:
        line += [point + numbers[n] for point in line]

    def firsts(length: Number) -> range:
        # Some interval of a best cover starts by the first point beyond the leftmost one's reach.
        return range(1 if period is None else min(n, bisect_right(line, line[0] + length) + 1))

    # The answer is a difference of two points. Each probe moves a bound to such a difference.
    low, high = line[0] - line[0], line[n - 1] - line[0]
    while low < high:
        probe = (
            low if n <= _FEW else (low + high) // 2 if isinstance(low, int) else (low + high) / 2
        )
        longer = []
        for first in firsts(high):
            cuts = _greedy(line, first, first + n, k, probe)
            if cuts[-1] == first + n:
                high = low if n <= _FEW else max(line[b - 1] - line[a] for a, b in pairwise(cuts))
                break
            longer += [line[b] - line[a] for a, b in pairwise(cuts)]
        else:
            low = min(longer)
    for first in firsts(high):
        cuts = _greedy(line, first, first + n, k, high)
        if cuts[-1] == first + n:
            break
    return Cover(restore(high), tuple(restore(line[cut]) for cut in cuts[:-1]))


def _greedy(line: Sequence[Number], first: int, stop: int, k: int, length: Number) -> list[int]:
    """The index at which each of at most k intervals starts, then the first one uncovered."""
    cuts = [first]
    while cuts[-1] < stop and len(cuts) <= k:
        cuts.append(bisect_right(line, line[cuts[-1]] + length, cuts[-1] + 1, stop))
    return cuts


def _as_integers(numbers: list[Number]) -> tuple[list[Number], Callable[[Number], Number]]:
    """Many fractions compare much faster over a common denominator; floats must be made exact."""
    numbers = [Fraction(x) if isinstance(x, float | int) else x for x in numbers]
    if len(numbers) <= _FEW or not all(isinstance(number, Fraction) for number in numbers):
        return numbers, lambda number: number
    scale = 1
    for denominator in {number.denominator for number in numbers}:
        scale = math.lcm(scale, denominator)
        if scale.bit_length() > 2048:
            return numbers, lambda number: number
    integers = [number.numerator * (scale // number.denominator) for number in numbers]
    return integers, lambda number: Fraction(number, scale)
