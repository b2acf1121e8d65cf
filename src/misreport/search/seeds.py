"""Choosing which of a sampler's seeds to search with."""

from collections import defaultdict

import numpy as np

from misreport.judge.judge import Judge
from misreport.judge.scope import Scope
from misreport.judge.seeds import held
from misreport.mechanisms.base import Mechanism
from misreport.model.own_outcome import OwnOutcome
from misreport.search.search import Search

_FEWEST_EVALUATIONS, _MOST_SEARCHED = 100, 16
_TRIED_SHARE = 1 / 4


def seeds_to_search(
    mechanism: Mechanism, scope: Scope, seed: int, budget: int, *, first: bool
) -> tuple[list[int], int]:
    """The seeds, and the evaluations that choosing them took. The `first` task starts from 0.

    Many seeds are tried on one profile. Those whose outcome is the rarest come first, since they
    take the branches that a search with any seed would miss.
    """
    search = Search(Judge(mechanism, scope), seed, budget)
    row = search.generator.profiles(4, search.size())
    row = row[[np.argmax([len(np.unique(each, axis=0)) for each in row])]]
    start = 0 if first else int(search.rng.integers(2**31))
    tried = range(start, start + max(1, int(budget * _TRIED_SHARE)))
    alike: dict[object, list[int]] = defaultdict(list)
    for each in tried:
        with held(mechanism, each) as rule:
            drawn = rule.outcomes(row, None).facilities
        is_own = drawn.dtype == object
        alike[OwnOutcome(drawn.tolist()) if is_own else drawn.tobytes()].append(each)
    groups = sorted(alike.values(), key=len)
    ranked = [
        group[turn] for turn in range(_MOST_SEARCHED) for group in groups if turn < len(group)
    ]
    count = min(max(1, (budget - len(tried)) // _FEWEST_EVALUATIONS), _MOST_SEARCHED)
    return ranked[:count], len(tried)
