import numpy as np

from misreport.attacks.search import Search
from misreport.model.compiled import Floats


def outwards(search: Search) -> None:
    """The last agent reports further out."""
    while True:
        n = search.size()
        assert search.largest(n) >= 1 and search.truth is None
        low = max(search.space.limits[0], 0)
        truth: Floats = np.sort(low + search.rng.integers(9, size=(search.rows(n), n)), axis=1)
        reports = truth + (np.arange(n) == n - 1)
        margins = search.score(search.space.project(truth), search.space.project(reports))
        assert margins.shape == (len(truth),)
