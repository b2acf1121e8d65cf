"""Searching for the lie that improves one liar's lot by the largest factor."""

import contextlib
from collections.abc import Sequence
from functools import partial

import numpy as np

from misreport.model.profiles import Deviation
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.search.evolution import POPULATION
from misreport.search.goals.rating import KEPT, trusted
from misreport.search.goals.roaming import Roaming
from misreport.search.goals.worst_ratio import GENERATIONS
from misreport.search.search import Search, Stop
from misreport.spaces.product.geometry import ProductGeometry, Role

_STAGES = 6


def worst_lies(search: Search, known: Sequence[Deviation] = ()) -> list[tuple[Floats, Floats]]:
    """Spend the budget, and return the best lies as rows of codes: the truth and the reports.

    Here a profile has one more entry, which is what its liar says. `known` lies are improved first.
    """
    best: list[tuple[float, Floats, Floats]] = []
    space, model, roaming = search.space, search.mechanism.game, Roaming(search)

    def rate(liars: Ints, rows: Floats) -> Floats:
        every, liars = np.arange(len(rows)), np.repeat(liars, len(rows) // len(liars))
        if search.truth is not None:
            is_free = space.columns(Role.GIVEN) if isinstance(space, ProductGeometry) else False
            rows[:, :-1] = np.where(is_free, rows[:, :-1], search.truth)
        truth = floats(space.conformed(rows)[:, :-1])
        reports = truth.copy()
        rows[:, :-1], rows[:, -1] = truth, space.conformed(rows[:, -1], truth[every, liars])
        reports[every, liars] = rows[:, -1]
        before, after = (search.costs(told, truth)[every, liars] for told in (truth, reports))
        after = np.where(model.may_report(truth[every, liars], rows[:, -1]), after, np.nan)
        values = trusted(
            search, rows, *((-after, -before) if model.in_utilities else (before, after))
        )
        # A lie that changes nothing scores 1, and would otherwise beat every lie that nearly pays.
        values = np.where(np.abs(values - 1) < 1e-9, 0.5, values)
        row = int(values.argmax())
        best.append((float(values[row]), truth[row], reports[row]))
        return values

    budget = search.budget // (2 * search.mechanism.calls_each)
    with contextlib.suppress(Stop):
        for lie in known:
            truth, reports = (space.encode(profile.expanded()) for profile in lie.profiles)
            liars = np.flatnonzero(space.differ(truth, reports))[:1]
            roaming.raised(
                np.vstack([truth[:, None], reports[liars, None]]).swapaxes(0, 1),
                partial(rate, liars),
                GENERATIONS // 2,
            )
        while True:
            starts = []
            for n in search.sizes:
                rows = max(4, min(search.rows(n), budget // (_STAGES * len(search.sizes))))
                truth, liars = search.generator.profiles(rows, n), search.rng.integers(n, size=rows)
                said = search.generator.places(truth, liars[:, None], 2)[:, :, 1]
                values = rate(liars, sample := floats(np.hstack([truth, said])))
                populations = max(1, min(rows, budget // (_STAGES * GENERATIONS)) // POPULATION)
                chosen = np.argsort(-values)[:populations]
                starts.append((values.max(), sample[chosen], liars[chosen]))
            for _, sample, liars in sorted(starts, key=lambda start: -start[0]):
                roaming.raised(sample, partial(rate, liars), GENERATIONS)
    best.sort(key=lambda entry: -entry[0])
    distinct = {(at.tobytes(), said.tobytes()): (at, said) for x, at, said in best if x > 1}
    return list(distinct.values())[:KEPT]
