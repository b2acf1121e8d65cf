"""Run the function on numbers that record its comparisons, and solve for the other branch.

A profile that takes a rare branch is attacked on a lattice around it, and is the start for going
one branch deeper. Nested conditions are so opened one at a time, however thin each is.
"""

from collections import Counter

import numpy as np

from misreport.attacks import recipes
from misreport.attacks.flipping import Branch, Run, flip
from misreport.attacks.lattice import around
from misreport.attacks.recipes import Recipe
from misreport.attacks.search import Search
from misreport.attacks.stand_ins import StandIns, as_array
from misreport.attacks.tracing import Comparison, Traced, trace
from misreport.mechanisms.users.references import reachable
from misreport.model.compiled import Floats
from misreport.model.watch import guarded

MOST_AGENTS = 64
_LUMPED_VISITS = 8


def attack(search: Search) -> None:
    assert search.user, "only a user's function is traced"
    stand_ins = StandIns(reachable(search.user.caller.function))
    explorers: dict[int, _Explorer] = {}
    while True:
        n = search.size()
        n = n if n <= MOST_AGENTS else search.scope.sizes[0]
        explorers.setdefault(n, _Explorer(search, n, stand_ins)).round()


def _lumped(branch: Branch) -> Branch:
    """The later visits to a site count as one, or a loop would be rare for ever."""
    return branch._replace(visit=min(branch.visit, _LUMPED_VISITS))


class _Explorer:
    def __init__(self, search: Search, n: int, stand_ins: StandIns):
        self.search, self.n, self.stand_ins = search, n, stand_ins
        self.colliding = bool(search.rng.random() < 0.7)
        self.seen: Counter[Branch] = Counter()
        self.attempts: Counter[Branch] = Counter()
        self.rare: list[Run] = []

    def round(self) -> None:
        """From a fresh or a rare profile, flip the branches that have been taken least."""
        search, rng = self.search, self.search.rng
        if self.rare and rng.random() < 0.4:
            run = self.rare[int(rng.integers(len(self.rare)))]
        else:
            generic = Recipe(layout=1, ties=0, octave=int(rng.integers(28, 35)))
            drawn = recipes.profiles(search, 3, self.n, generic if rng.random() < 0.5 else Recipe())
            run = min(map(self._run, drawn), key=self._commonness)
        for _ in range(6):
            choice = self._rarest_flip(run)
            if choice is None:
                break
            index, branch = choice
            fresh = self.seen[_lumped(branch)] < 2
            flipped = flip(run, index, branch, self._run, rng)
            if flipped is None:
                continue
            self._attack(flipped, run, run.comparisons[index].gradient)
            if fresh:
                self.rare.append(flipped)
            run = flipped if fresh or rng.random() < 0.5 else run

    def _run(self, wanted: Floats) -> Run:
        search, user = self.search, self.search.user
        assert user is not None

        def call(reports: list[Traced]) -> None:
            user.call(
                as_array(reports) if user.habits.container == "array" else reports, exact=False
            )

        search.spend(1)
        profile = search.space.project(
            search.terrain.within_reach(wanted, np.median(wanted, keepdims=True))
        )
        comparisons: list[Comparison] = []
        for _ in guarded(profile[None], [None]) if search.is_safe(profile[None])[0] else ():
            # A cache would answer without comparing, and must not keep traced numbers.
            user.caller.clear_caches()
            with self.stand_ins.applied():
                comparisons = trace(call, profile, self.colliding)
            user.caller.clear_caches()
        run = Run.of(profile, comparisons)
        self.seen.update({_lumped(b) if b.visit > _LUMPED_VISITS else b for b in run.branches})
        return run

    def _commonness(self, run: Run) -> int:
        return min((self.seen[_lumped(branch)] for branch in run.branches), default=0)

    def _rarest_flip(self, run: Run) -> tuple[int, Branch] | None:
        repeats = Counter(branch.site for branch in run.branches)
        options, worn = [], []
        for index, (comparison, taken) in enumerate(zip(run.comparisons, run.branches)):
            site, visit = taken.site, min(taken.visit, _LUMPED_VISITS)
            for side in (0, 1) if comparison.equality else (-1, 0, 1):
                if side != taken.side:
                    key = Branch(site, visit, side)
                    # Sorting compares often and tells little, and so does a mere boundary.
                    dull = repeats[site] * (6 if side == 0 and not comparison.equality else 1)
                    options.append((index, key))
                    worn.append(dull * (1 + self.seen[key] + self.attempts[key]))
        if not options:
            return None
        index, key = options[
            int(np.argmin(np.array(worn) * self.search.rng.uniform(1, 2, len(worn))))
        ]
        self.attempts[key] += 1
        return index, run.branches[index]._replace(side=key.side)

    def _attack(self, run: Run, origin: Run, gradient: Floats) -> None:
        """Each agent in turn enters and leaves the branch; then coalitions do."""
        search, n = self.search, self.n
        rng = search.rng
        involved = np.argsort((gradient == 0) + rng.random(n))
        singles = np.append(involved[: min(3, n - 1)], involved[-1:])[:, None]
        base = np.tile(run.profile, (len(singles), 1))
        options = recipes.places(search, base, singles, 6)
        before = np.where(origin.profile != run.profile, origin.profile, options[0, 0, 2])
        options[:, 0, 1] = before[singles[:, 0]]
        search.cross(base, singles, options)
        if search.largest(n) > 1:
            search.score(base[:1], origin.profile[None])
            search.score(base[:1], recipes.lies(search, base[:1], 12))
            party = min(n, search.largest(n), 2 + int(rng.integers(2)))
            around(search, base[:1], involved[None, :party], 2)
