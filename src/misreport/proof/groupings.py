"""The values of `counts` that a proof must cover: how many agents stand behind each report."""

from collections.abc import Iterator
from itertools import combinations, combinations_with_replacement, pairwise

MOST_AGENTS = 12
"""The most entries of a profile that a proof takes on."""


def groupings(n: int) -> Iterator[tuple[int, ...]]:
    """Every value of `counts` for n agents, from one agent a report to one report for all."""
    for cuts in range(n - 1, -1, -1):
        for places in combinations(range(1, n), cuts):
            yield tuple(b - a for a, b in pairwise((0, *places, n)))


def row_splits(rows: tuple[int, ...], liars: int) -> list[tuple[int, ...]]:
    """Ways to split crowded rows into single agents and a rest, which hold every coalition.

    There are none if one would be too long.
    """
    if not rows or max(len(rows), liars) >= MOST_AGENTS:
        return []
    found: dict[tuple[int, ...], None] = {}
    for homes in combinations_with_replacement(range(len(rows)), liars):
        singles = [min(homes.count(i), size) for i, size in enumerate(rows)]
        parts = tuple(x for m, size in zip(singles, rows) for x in [1] * m + [size - m] if x)
        if len(parts) > MOST_AGENTS:
            return []
        found[parts] = None
    return list(found)
