"""Run the function on numbers that record its comparisons, and solve for the other branch.

A profile that takes a rare branch is attacked on a lattice around it, and is the start for going
one branch deeper. Nested conditions are so opened one at a time, however thin each is.

Each report is traced as one number, so this needs a continuous space with `shape == ()`.
"""

from collections import Counter

import numpy as np

from misreport.model.generators import Recipe
from misreport.numeric.compiled import Floats
from misreport.search.concolic.flipping import TracedBranch, TracedRun, flip
from misreport.search.concolic.look_alikes import as_array, look_alikes
from misreport.search.concolic.tracing import Traced, TracedComparison, trace
from misreport.search.portfolio import FEW_AGENTS
from misreport.search.sampling import around
from misreport.search.search import Search
from misreport.usercode.calling.references import reachable
from misreport.usercode.heartbeat import guarded
from misreport.usercode.rebinding import Names, rebound

_LUMPED_VISITS = 8
"""From this visit to a site on, all count as one, or a loop would be rare for ever."""


def attack(search: Search) -> None:
    replacements = look_alikes(reachable(search.mechanism.definition_parts[0]))
    explorers: dict[int, _Explorer] = {}
    while True:
        n = search.size()
        n = n if n <= FEW_AGENTS else search.scope.sizes[0]
        explorers.setdefault(n, _Explorer(search, n, replacements)).round()


def _lumped(branch: TracedBranch) -> TracedBranch:
    return branch._replace(visit=min(branch.visit, _LUMPED_VISITS))


class _Explorer:
    def __init__(self, search: Search, n: int, replacements: list[tuple[Names, Names]]):
        self.search, self.n, self.replacements = search, n, replacements
        self.colliding = bool(search.rng.random() < 0.7)
        self.seen: Counter[TracedBranch] = Counter()
        self.attempts: Counter[TracedBranch] = Counter()
        self.rare: list[TracedRun] = []

    def round(self) -> None:
        """From a fresh or a rare profile, flip the branches that have been taken least."""
        search, rng = self.search, self.search.rng
        if self.rare and rng.random() < 0.4:
            run = self.rare[int(rng.integers(len(self.rare)))]
        else:
            generic = Recipe(layout=1, ties=0, octave=int(rng.integers(28, 35)))
            drawn = search.generator.profiles(
                3, self.n, generic if rng.random() < 0.5 else Recipe()
            )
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

    def _run(self, wanted: Floats) -> TracedRun:
        search, mechanism = self.search, self.search.mechanism

        def call(reports: list[Traced]) -> None:
            given = as_array(reports) if mechanism.traced_as == "array" else reports
            mechanism.bare_call(given, exact=False)

        search.spend(1)
        profile = search.generator.near(wanted, np.median(wanted, keepdims=True))
        comparisons: list[TracedComparison] = []
        for _ in guarded(profile[None], [None]) if search.is_safe(profile[None])[0] else ():
            # A cache would answer without comparing, and must not keep traced numbers.
            mechanism.clear_caches()
            with rebound(self.replacements):
                comparisons = trace(call, profile, self.colliding)
            mechanism.clear_caches()
        run = TracedRun.of(profile, comparisons)
        self.seen.update(set(map(_lumped, run.branches)))
        return run

    def _commonness(self, run: TracedRun) -> int:
        return min((self.seen[_lumped(branch)] for branch in run.branches), default=0)

    def _rarest_flip(self, run: TracedRun) -> tuple[int, TracedBranch] | None:
        """One of the run's comparisons, and a side of it that has seldom been seen or tried."""
        repeats = Counter(branch.site for branch in run.branches)
        options, familiarity = [], []
        for index, (comparison, taken) in enumerate(zip(run.comparisons, run.branches)):
            for side in (0, 1) if comparison.equality else (-1, 0, 1):
                if side != taken.side:
                    key = _lumped(taken)._replace(side=side)
                    # Sorting compares often and tells little, and so does a mere boundary.
                    weight = repeats[taken.site] * (
                        6 if side == 0 and not comparison.equality else 1
                    )
                    options.append((index, key))
                    familiarity.append(weight * (1 + self.seen[key] + self.attempts[key]))
        if not options:
            return None
        noise = self.search.rng.uniform(1, 2, len(familiarity))
        index, key = options[int(np.argmin(familiarity * noise))]
        self.attempts[key] += 1
        return index, run.branches[index]._replace(side=key.side)

    def _attack(self, run: TracedRun, origin: TracedRun, gradient: Floats) -> None:
        """Each agent in turn enters and leaves the branch; then coalitions do."""
        search, n = self.search, self.n
        rng = search.rng
        involved = np.argsort((gradient == 0) + rng.random(n))
        singles = np.append(involved[: min(3, n - 1)], involved[-1:])[:, None]
        base = np.tile(run.profile, (len(singles), 1))
        options = search.generator.places(base, singles, 6)
        before = np.where(origin.profile != run.profile, origin.profile, options[0, 0, 2])
        options[:, 0, 1] = before[singles[:, 0]]
        search.cross(base, singles, options)
        if search.largest(n) > 1:
            search.score(base[:1], origin.profile[None])
            search.score(base[:1], search.generator.lies(base[:1], 12))
            party = min(n, search.largest(n), 2 + int(rng.integers(2)))
            around(search, base[:1], involved[None, :party], 2)
