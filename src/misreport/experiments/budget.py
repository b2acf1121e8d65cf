"""Cutting a budget into tasks."""

from collections.abc import Iterable, Iterator, Mapping
from itertools import count
from typing import TypeVar

from misreport.search.portfolio import MOST_EVALUATIONS, ROUNDS

_FIRST_NANOSECONDS = 2e6
_LONGEST_NANOSECONDS = 4e8
_GROWTH = 3
_FEWEST = 24
_FIRST_WAIT, _LONGEST_WAIT, _EXTRA_SHARE = 4000, 200_000, 1 / 12
"""In evaluations of profiles. Most flaws are found before the first extra task."""
_Name = TypeVar("_Name")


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
            if len(shares) > 1 and turn not in ROUNDS.get(name, [turn]):
                continue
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


def with_extras(plan: Iterable[tuple[str, int]], unit: int = 1) -> Iterator[tuple[str | None, int]]:
    """The plan with further tasks between its own, named None."""
    wait, since = _FIRST_WAIT, 0
    for name, evaluations in plan:
        yield name, evaluations
        since += evaluations
        if since >= wait * unit:
            yield None, int(since * _EXTRA_SHARE)
            wait, since = min(2 * wait, _LONGEST_WAIT), 0


def within(
    plan: Iterable[tuple[_Name, int]], budget: float, unit: int = 1
) -> Iterator[tuple[_Name, int]]:
    """As much of the plan as the budget pays for. A task needs at least two profiles."""
    for name, wanted in plan:
        if (granted := int(min(wanted, budget))) < 2 * unit:
            return
        budget -= granted
        yield name, granted
