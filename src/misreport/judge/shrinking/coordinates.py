"""The steps of shrinking for points with several coordinates.

The first keep the shape of the picture, on which a flaw in the plane often turns.
"""

import math
from collections.abc import Callable, Iterable, Iterator
from fractions import Fraction
from itertools import combinations, islice, product

from misreport.model.profiles import Deviation
from misreport.numeric.numerals import difficulty, simple_numbers_near

Point = tuple[Fraction, ...]
_MOST_POINTS, _MOST_AXES = 12, 6
"""Only so many are tried one by one."""
_GRIDS = (2, 3, 4, 5, 6, 8, 10, 12, 16, 20, 32, 64, 100, 1000)


def _mapped(deviation: Deviation, move: Callable[[Point], Iterable[Fraction | int]]) -> Deviation:
    places = {at: tuple(map(Fraction, move(at))) for at in set(deviation.locations)}
    truth, reports = (tuple(map(places.get, profile)) for profile in deviation.profiles)
    return Deviation(truth, reports, deviation.counts)


def _on_axes(deviation: Deviation, moves: dict[int, Callable[[Fraction], Fraction]]) -> Deviation:
    return _mapped(
        deviation, lambda at: (moves[i](x) if i in moves else x for i, x in enumerate(at))
    )


def _axes(deviation: Deviation) -> list[list[Fraction]]:
    """The distinct values of each coordinate, in rising order."""
    return [sorted(set(values)) for values in zip(*deviation.locations)]


def _fewer_axes(deviation: Deviation) -> Iterator[Deviation]:
    """Set some coordinates to 0 everywhere, or tell the truth about them."""
    used = [i for i, values in enumerate(_axes(deviation)) if any(values)]
    width = len(used) // 2
    while width:
        for start in range(0, len(used), width)[::-1][:16]:
            block = used[start : start + width]
            yield _on_axes(deviation, dict.fromkeys(block, lambda x: 0 * x))
            pairs = zip(deviation.truth, deviation.reports)
            said = (tuple(at[i] if i in block else y for i, y in enumerate(to)) for at, to in pairs)
            yield Deviation(deviation.truth, tuple(said), deviation.counts)
        width //= 2


def _onto_a_grid(deviation: Deviation) -> Iterator[Deviation]:
    """Shift each axis to start at 0, and round all of them to one grid, or each to its own."""
    axes = _axes(deviation)
    spans = [values[-1] - values[0] for values in axes]
    lows, width = [values[0] for values in axes], max(spans)

    def rounded(units: Iterable[Fraction]) -> Deviation:
        each = [(low, unit or 1) for low, unit in zip(lows, units)]
        return _mapped(deviation, lambda at: (round((x - a) / b) for x, (a, b) in zip(at, each)))

    if not width:
        return
    ranks = [{x: rank for rank, x in enumerate(values)} for values in axes]
    yield _mapped(deviation, lambda at: (each[x] for each, x in zip(ranks, at)))
    for parts in _GRIDS:
        yield rounded([width / parts] * len(axes))
        yield rounded(span / parts for span in spans)
    # A thin flaw needs a fine grid, and a thin profile one that suits its narrowest axis.
    for parts in _GRIDS[:6]:
        yield rounded([min(filter(None, spans)) / (parts - 1)] * len(axes))
    for octave in range(11, 40, 2):
        yield rounded([width / 2**octave] * len(axes))
    offsets = [x - values[0] for values in axes for x in values]
    grain = Fraction(1, math.lcm(*(x.denominator for x in offsets)))
    yield rounded([grain * math.gcd(*(int(x / grain) for x in offsets))] * len(axes))
    # In a bounded space nothing can be shifted or stretched.
    for parts in _GRIDS:
        yield deviation.moved({x: Fraction(round(x * parts), parts) for x in deviation.numbers})


def _rigid_moves(deviation: Deviation) -> Iterator[Deviation]:
    """Put a point at the origin, shift or mirror an axis, swap two, or turn a side onto an axis."""
    points, axes = list(dict.fromkeys(deviation.locations))[:_MOST_POINTS], _axes(deviation)
    for origin in ([values[0] for values in axes], *points):
        yield _on_axes(deviation, {i: x.__rsub__ for i, x in enumerate(origin)})
    for i, values in islice(enumerate(axes), _MOST_AXES):
        for move in (
            values[0].__rsub__,
            values[-1].__sub__,
            Fraction.__neg__,
            Fraction(1, 2).__mul__,
        ):
            yield _on_axes(deviation, {i: move})
    yield _mapped(deviation, reversed)
    for (x, y), (u, v) in combinations(points[:6], 2) if len(axes) == 2 else ():
        a, b = u - x, v - y
        turned: dict[Point, Point] = {
            (p, q): (a * (p - x) + b * (q - y), a * (q - y) - b * (p - x))
            for p, q in deviation.locations
        }
        yield from islice(
            _onto_a_grid(_mapped(deviation, turned.__getitem__)), 1, 2 * len(_GRIDS) + 2, 2
        )


def _one_point(deviation: Deviation) -> Iterator[Deviation]:
    """Move all who are at one point, or say it: the lies first, then the hardest to read."""
    points, truth = list(dict.fromkeys(deviation.locations)), set(deviation.truth)
    points.sort(key=lambda at: (at in truth, -sum(map(difficulty, at))))
    for old in points[:_MOST_POINTS]:
        for new in dict.fromkeys(_simpler_points(old, points[-_MOST_POINTS:])):
            yield _mapped(deviation, ({at: at for at in points} | {old: new}).__getitem__)


def _simpler_points(at: Point, others: list[Point]) -> Iterator[Point]:
    yield from others
    nearby = [simple_numbers_near(x) for x in at]
    yield from zip(*nearby)
    hardest = sorted(range(len(at)), key=lambda i: -difficulty(at[i]))[:_MOST_AXES]
    for i in hardest:
        shared = sorted({other[i] for other in others}, key=lambda x: abs(x - at[i]))[1:3]
        for x in (*nearby[i], *shared, Fraction(at[i] // 2), at[i] - 1, at[i] + 1):
            yield (*at[:i], x, *at[i + 1 :])
    # Points on a line or a circle can only move in several coordinates at once.
    for (i, j), steps in product(combinations(hardest[:3], 2), product((-1, 1), repeat=2)):
        moves = dict(zip((i, j), steps))
        yield tuple(x + moves.get(axis, 0) for axis, x in enumerate(at))
    for other, share in product(others, (Fraction(1, 2), Fraction(-1), Fraction(2))):
        yield tuple(x + share * (y - x) for x, y in zip(at, other))


PASSES = (_fewer_axes, _onto_a_grid, _rigid_moves, _one_point)
