"""Making a deviation as simple as it can be while it still shows the same thing."""

import math
import time
from collections.abc import Callable, Iterator
from dataclasses import replace
from fractions import Fraction
from itertools import pairwise

from misreport.model.numerals import in_full, simplest_between
from misreport.model.profiles import Deviation


def simplicity(deviation: Deviation) -> tuple[object, ...]:
    """Smaller is simpler."""
    values = {*deviation.truth, *deviation.reports}
    return (
        # Each agent is a row to check, and each liar an inequality.
        deviation.n,
        len(deviation.truth),
        deviation.liar_count,
        # Then numbers for mental arithmetic: whole before fractional, small before large.
        round(sum(map(_difficulty, values)), 9),
        # Last, agents in order from the left, so that the same flaw reads the same.
        deviation.truth,
        deviation.reports,
    )


def _difficulty(number: Fraction) -> float:
    return (
        math.log2(1 + abs(number.numerator)) + 3 * math.log2(number.denominator) + 2 * (number < 0)
    )


def shrink(
    deviation: Deviation, holds: Callable[[Deviation], bool], seconds: float, attempts: int
) -> Deviation:
    """Greedy descent by `simplicity`. `holds` must refuse whatever is out of scope."""
    attempts = max(40, min(attempts, 12 * attempts // len(deviation.truth)))
    deadline, tried = time.monotonic() + seconds, {deviation}
    improved = True
    while improved:
        improved = False
        for candidates in _PASSES:
            again = True
            while again:
                again, best = False, simplicity(deviation)
                for candidate in candidates(deviation):
                    if time.monotonic() > deadline or len(tried) > attempts:
                        return deviation
                    if candidate not in tried and simplicity(candidate) < best:
                        tried.add(candidate)
                        if holds(candidate):
                            deviation, again, improved = candidate, True, True
                            break
    return deviation


def shrink_lies(
    deviation: Deviation, holds: Callable[[Deviation], bool], seconds: float, attempts: int
) -> Deviation:
    """The same where the truth is given, and may be long: lies become round and come near it."""
    deadline, truth = time.monotonic() + seconds, deviation.truth
    low, high = min(truth), max(truth)
    span = high - low or max(abs(low), Fraction(1))
    tried: set[frozenset[tuple[int, Fraction]]] = set()

    def burden(lies: dict[int, Fraction]) -> float:
        """A digit to read weighs as much as going twice as far from the profile."""
        return sum(
            len(in_full(x).replace(".", "").strip("-0"))
            + _magnitude(1 + max(low - x, x - high, Fraction(0)) / span) / math.log10(2)
            + (x.denominator > 1) / 2
            + 1
            for liar, x in lies.items()
            if x != truth[liar]
        )

    # A first pass with few tries for each liar leaves no lie untouched when the attempts run out.
    for most in (8, attempts, attempts):
        # Liars who must agree, or cancel each other out, can only move together.
        groups: dict[Fraction, list[int]] = {}
        for liar in deviation.liars:
            groups.setdefault(deviation.reports[liar], []).append(liar)
        singles = ((liar,) for liar in deviation.liars)
        for group in dict.fromkeys(
            (tuple(deviation.liars), *map(tuple, groups.values()), *singles)
        ):
            lies = {i: deviation.reports[i] for i in group if deviation.reports[i] != truth[i]}
            limit = burden(lies)
            others = ((burden(x), x) for x in _other_lies(lies, truth, span)) if lies else ()
            better = [x for load, x in sorted(others, key=lambda pair: pair[0]) if load < limit]
            for other in better[:: 1 + len(better) // most]:
                if len(tried) >= attempts or time.monotonic() > deadline:
                    return deviation
                reports = tuple(other.get(i, x) for i, x in enumerate(deviation.reports))
                if (mark := frozenset((i, reports[i]) for i in deviation.liars)) not in tried:
                    tried.add(mark)
                    if holds(candidate := replace(deviation, reports=reports)):
                        deviation = candidate
                        break
    return deviation


def _magnitude(x: Fraction) -> float:
    return math.log10(x.numerator) - math.log10(x.denominator)


def _other_lies(
    lies: dict[int, Fraction], truth: tuple[Fraction, ...], span: Fraction
) -> Iterator[dict[int, Fraction]]:
    """The truth, round numbers around it, and the lies rounded or drawn towards it."""
    liar, said = max(lies.items(), key=lambda lie: abs(lie[1] - truth[lie[0]]))
    at, length = truth[liar], abs(said - truth[liar])
    own, near = (math.floor(_magnitude(x)) for x in (length, span))
    yield {i: truth[i] for i in lies}
    places = [*_nearby(said), *sorted(truth, key=lambda x: abs(x - said))[:2]]
    for power in sorted({*range(near - 2, near + 4), *range(own - 9, own + 2)}, reverse=True):
        unit = Fraction(10) ** power
        places += [(said // unit + step) * unit for step in (0, 1)]
        if power >= min(own, near) - 1:
            places += [
                (round(at / unit) + step * (1 if said > at else -1)) * unit
                for step in (0, 1, 2, 3, 5, 7)
            ]
        for share in {Fraction(1), min(10 * unit / length, Fraction(1))}:
            drawn = {i: truth[i] + share * (x - truth[i]) for i, x in lies.items()}
            yield {i: round(x / unit) * unit for i, x in drawn.items()}
    yield from (dict.fromkeys(lies, x) for x in dict.fromkeys(places))


def _nearby(x: Fraction) -> list[Fraction]:
    """The simplest number in each of ever narrower ranges around x."""
    size = max(abs(x), Fraction(1, 2))
    return [simplest_between(x - size / 4**i, x + size / 4**i) for i in range(24)]


def _values(deviation: Deviation) -> list[Fraction]:
    return sorted({*deviation.truth, *deviation.reports})


def _keeping(deviation: Deviation, entries: list[int]) -> Deviation:
    columns = (deviation.truth, deviation.reports, deviation.counts)
    truth, reports, counts = ([column[i] for i in entries] for column in columns)
    return Deviation(tuple(truth), tuple(reports), tuple(counts))  # type: ignore[arg-type]


def _blocks(size: int) -> Iterator[range]:
    """Halves, then quarters, down to single places; at most 32 of each size."""
    width = max(1, size // 2)
    while width:
        yield from [range(start, min(size, start + width)) for start in range(0, size, width)][
            ::-1
        ][:32]
        width //= 2


def _fewer_agents(deviation: Deviation) -> Iterator[Deviation]:
    size = len(deviation.truth)
    for block in _blocks(size) if size > 1 else ():
        yield _keeping(deviation, [i for i in range(size) if i not in block])


def _fewer_liars(deviation: Deviation) -> Iterator[Deviation]:
    liars = deviation.liars
    for block in _blocks(len(liars)):
        honest = {liars[i] for i in block}
        both = list(enumerate(zip(deviation.truth, deviation.reports)))
        yield replace(
            deviation, reports=tuple(at if i in honest else said for i, (at, said) in both)
        )
        yield replace(deviation, truth=tuple(said if i in honest else at for i, (at, said) in both))


def _smaller_crowds(deviation: Deviation) -> Iterator[Deviation]:
    counts = deviation.counts
    if max(counts) == 1:
        return
    for cut in range(max(counts).bit_length()):
        fewer = [max(1, count - max(1, count >> cut)) for count in counts]
        yield replace(deviation, counts=tuple(fewer))
        for i in range(len(counts)):
            yield replace(deviation, counts=(*counts[:i], fewer[i], *counts[i + 1 :]))


def _whole_picture(deviation: Deviation) -> Iterator[Deviation]:
    """Move all locations at once: to their ranks, or shifted, mirrored, scaled and rounded."""
    values = _values(deviation)
    low, high = values[0], values[-1]
    for step in (1, 2):
        yield deviation.moved({x: Fraction(step * rank) for rank, x in enumerate(values)})
    if low == high:
        return
    least = min(b - a for a, b in pairwise(values))
    grain = Fraction(1, math.lcm(*(x.denominator for x in values)))
    units = [
        (high - low) / parts for parts in (2, 3, 4, 5, 6, 8, 10, 12, 16, 24, 32, 64, 100, 1000)
    ]
    for unit in (*units, least, least / 2, least / 4, least / 16, least / 256, grain):
        yield deviation.moved({x: Fraction(round((x - low) / unit)) for x in values})
    yield deviation.moved({x: x - low for x in values})
    yield deviation.moved({x: high - x for x in values})
    for factor in (Fraction(1, 2), Fraction(1, 10), Fraction(2), Fraction(-1), 1 / grain):
        yield deviation.moved({x: x * factor for x in values})
    for denominator in (1, 2, 4, 10, 16, 100, 1000):
        yield deviation.moved({x: Fraction(round(x * denominator), denominator) for x in values})


def _one_location(deviation: Deviation) -> Iterator[Deviation]:
    values = _values(deviation)
    lies = {deviation.reports[i] for i in deviation.liars} - set(deviation.truth)
    for x in sorted(values, key=lambda x: (x not in lies, -_difficulty(x)))[:24]:
        neighbours = sorted(values, key=lambda y: abs(y - x))[1:3]
        steps = [y + step for y in neighbours for step in (0, 1, -1)]
        for simpler in dict.fromkeys((*_nearby(x), *steps, Fraction(x // 2), x - 1, x + 1)):
            if _difficulty(simpler) < _difficulty(x):
                yield deviation.moved({x: simpler})
                if x in deviation.truth and x in (deviation.reports[i] for i in deviation.liars):
                    said = tuple(
                        simpler if r == x != at else r
                        for at, r in zip(deviation.truth, deviation.reports)
                    )
                    yield replace(deviation, reports=said)


def _closer_gaps(deviation: Deviation) -> Iterator[Deviation]:
    values = _values(deviation)
    for low, high in list(pairwise(values))[:24]:
        for cut in dict.fromkeys((high - low - 1, Fraction((high - low) // 2), Fraction(1))):
            if 0 < cut < high - low:
                yield deviation.moved({x: x - cut for x in values if x >= high})


def _in_order(deviation: Deviation) -> Iterator[Deviation]:
    entries = range(len(deviation.truth))
    yield _keeping(
        deviation, sorted(entries, key=lambda i: (deviation.truth[i], deviation.reports[i]))
    )


_PASSES = (
    _fewer_agents,
    _fewer_liars,
    _whole_picture,
    _smaller_crowds,
    _one_location,
    _closer_gaps,
    _in_order,
)
