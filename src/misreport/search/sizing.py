"""Which numbers of agents are searched, and how many profiles of each make a batch."""

from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism

MOST_PLAIN_AGENTS = 100_000
"""Larger profiles are searched as crowds."""
_BATCH_NANOSECONDS = 1.5e6
_DEAREST_NANOSECONDS = 5e7
"""A profile that takes longer than this to evaluate is searched as a crowd, if it can be."""
_MOST_ROWS = 8192


def is_too_large(mechanism: Mechanism, n: int) -> bool:
    """Whether a profile of this size is past searching agent by agent."""
    too_dear = mechanism.takes_counts and mechanism.effort(n) > _DEAREST_NANOSECONDS
    return n > MOST_PLAIN_AGENTS or too_dear


def plain_sizes(mechanism: Mechanism, sizes: range) -> list[int]:
    """The sizes that are searched agent by agent: the first sixteen, and a few larger ones."""
    larger = {int(sizes.start * 1.5**i) + 16 for i in range(1, 30)} | {sizes[-1]}
    limit = min(max(128, 4 * sizes.start), max(MOST_PLAIN_AGENTS, sizes.start))
    dearest = max(_BATCH_NANOSECONDS / 4, 20 * mechanism.effort(sizes.start))
    extra = [n for n in larger if n in sizes[16:] and n <= limit and mechanism.effort(n) < dearest]
    return [*sizes[:16], *sorted(extra)[::-2][:4][::-1]]


def listed_size(mechanism: Mechanism, scope: Scope) -> int:
    """How many reports the mechanism is handed for a given profile with counts. 0 for any other."""
    if not (scope.truth and scope.counts):
        return 0
    return len(scope.entries().counts) if mechanism.takes_counts else scope.sizes[0]


def batch_rows(mechanism: Mechanism, n: int) -> int:
    """Enough to hide NumPy's overhead, and few enough to stay in the processor's cache."""
    nanoseconds = _BATCH_NANOSECONDS * (1 if mechanism.has_kernel else 4)
    return int(min(max(nanoseconds / mechanism.effort(n), 8), _MOST_ROWS))


def typical_effort(mechanism: Mechanism, sizes: list[int]) -> float:
    """The nominal nanoseconds of an evaluation, when the sizes take turns with a batch each."""
    rows = [batch_rows(mechanism, n) for n in sizes]
    return sum(each * mechanism.effort(n) for each, n in zip(rows, sizes)) / sum(rows)
