"""Sample ties, equal gaps, reflections, landmarks and extreme scales directly."""

from misreport.attacks import recipes
from misreport.attacks.recipes import Recipe
from misreport.attacks.search import Search
from misreport.model.compiled import Floats


def attack(search: Search) -> None:
    while True:
        n = search.size()
        sample(search, n, search.rows(n), Recipe())
        # Where the truth is searched too, the lattice comes upon these lies by itself.
        if search.truth is not None and search.largest(n) > 1:
            huddles = recipes.huddles(search, search.truth, max(1, search.rows(n) // 3))
            search.score(search.truth[None], huddles[None])


def sample(search: Search, n: int, rows: int, recipe: Recipe) -> tuple[Floats, Floats, Floats]:
    """Score about `rows` deviations made to a recipe. Returns truth, reports and margins."""
    # A call to a user's function is dear and is read both ways, so fewer lies share a profile.
    each = max(1, min(rows - 1, rows if search.truth is not None else 4 if search.user else 12))
    truth = recipes.profiles(search, max(1, rows // (each + 1)), n, recipe)
    reports = recipes.lies(search, truth, each, recipe)
    return truth, reports, search.score(truth, reports)
