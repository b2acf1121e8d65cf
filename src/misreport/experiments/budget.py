"""Cutting a budget into tasks."""

from collections.abc import Iterator, Mapping
from itertools import count

from misreport.search.portfolio import MOST_EVALUATIONS

_FIRST_NANOSECONDS = 2e6
_LONGEST_NANOSECONDS = 4e8
_GROWTH = 3
_FEWEST = 24


def allotments(
    shares: Mapping[str, float], effort: float, budget: float, unit: int = 1
) -> Iterator[tuple[str, int]]:
    """(attacker, evaluations) for each task, in rounds that grow to under half a second.

    Small first rounds try every attacker at once and find easy flaws early. The sequence does not
    depend on the budget, but for where it ends, so a larger budget extends a run. `effort` is the
    nominal cost of an evaluation and `unit` the number of them that one profile takes.
    """
    whole, largest = sum(shares.values()), max(shares.values())
    longest = _LONGEST_NANOSECONDS / effort * whole / largest
    size = min(max(_FIRST_NANOSECONDS / effort, 400 * unit), budget)
    for turn in count():
        for name, share in shares.items():
            fewest = min(
                _FEWEST * unit * (1 + min(turn, 3)), budget / len(shares) if not turn else size
            )
            evaluations = int(min(max(size * share / whole, fewest, 2 * unit), budget))
            if len(shares) > 1:
                evaluations = min(evaluations, MOST_EVALUATIONS.get(name, evaluations))
            if evaluations < 2 * unit:
                return
            budget -= evaluations
            yield name, evaluations
        size = max(size, min(size * _GROWTH, longest))
