"""An attacker only proposes. `search` scores its deviations, and stops it when it is done.

misreport audit mean --attack attacks/example.py:exaggerate
"""

import numpy as np


def exaggerate(search):
    """One agent moves its report away from the others' centre."""
    while True:
        n = search.size()
        rows = search.rows(n)
        truth = search.space.project(search.rng.uniform(0, 10, (rows, n)))
        if search.truth is not None:
            truth[:] = search.truth
        liar = np.arange(rows), search.rng.integers(n, size=rows)
        reports = truth.copy()
        reports[liar] += (truth[liar] - truth.mean(axis=1)) * search.rng.exponential(size=rows)
        search.score(truth, search.space.project(reports))
