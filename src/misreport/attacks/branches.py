"""Run the function on numbers that record its comparisons, and solve for the other branch.

A profile that takes a rare branch is attacked on a lattice around it, and is the start for going
one branch deeper. Nested conditions are so opened one at a time, however thin each is.
"""

from collections import Counter
from dataclasses import dataclass

import numpy as np

from misreport.attacks import recipes
from misreport.attacks.lattice import around
from misreport.attacks.recipes import Recipe
from misreport.attacks.search import Search
from misreport.attacks.tracing import Comparison, trace
from misreport.model.compiled import Floats
from misreport.model.watch import guarded

MOST_AGENTS = 64
_REPAIRS = 5

_Branch = tuple[tuple[str, int, int], int, int]
"""A site, which visit to it (the later ones are lumped together), and the sign seen."""


def attack(search: Search) -> None:
    explorers: dict[int, _Explorer] = {}
    while True:
        n = search.size()
        n = n if n <= MOST_AGENTS else search.scope.sizes[0]
        explorers.setdefault(n, _Explorer(search, n)).round()


@dataclass
class _Run:
    profile: Floats
    comparisons: list[Comparison]
    branches: list[_Branch]


class _Explorer:
    def __init__(self, search: Search, n: int):
        self.search, self.n = search, n
        self.seen: Counter[_Branch] = Counter()
        self.attempts: Counter[_Branch] = Counter()
        self.rare: list[_Run] = []

    def round(self) -> None:
        """From a fresh or a rare profile, flip the branches that have been taken least."""
        search, rng = self.search, self.search.rng
        if self.rare and rng.random() < 0.4:
            run = self.rare[int(rng.integers(len(self.rare)))]
        else:
            recipe = (
                Recipe(layout=1, ties=0, octave=int(rng.integers(28, 35)))
                if rng.random() < 0.7
                else Recipe()
            )
            run = self._run(recipes.profiles(search, 1, self.n, recipe)[0])
        for _ in range(6):
            choice = self._rarest_flip(run)
            if choice is None:
                break
            index, branch = choice
            fresh = self.seen[branch] < 2
            flipped = self._solve(run, index, branch)
            if flipped is None:
                continue
            self._attack(flipped, run, flipped.comparisons[index].gradient)
            if fresh:
                self.rare.append(flipped)
            run = flipped if fresh or rng.random() < 0.5 else run

    def _run(self, profile: Floats) -> _Run:
        user = self.search.user
        assert user is not None, "only a user's function is traced"
        self.search.spend(1)
        container = "tuple" if user.habits.container == "tuple" else None
        comparisons: list[Comparison] = []
        for _ in guarded(profile[None], [None]) if self.search.is_safe(profile[None])[0] else ():
            user.caller.clear_caches()
            comparisons = trace(
                lambda reports: user.call(reports, exact=False, container=container), profile
            )
            user.caller.clear_caches()
        visits: Counter[tuple[str, int, int]] = Counter()
        branches = []
        for comparison in comparisons:
            visits[comparison.site] += 1
            side = (comparison.value > 0) - (comparison.value < 0)
            branches.append(
                (
                    comparison.site,
                    min(visits[comparison.site], 8),
                    abs(side) if comparison.equality else side,
                )
            )
        self.seen.update(set(branches))
        return _Run(profile, comparisons, branches)

    def _rarest_flip(self, run: _Run) -> tuple[int, _Branch] | None:
        repeats = Counter(comparison.site for comparison in run.comparisons)
        options = [
            (index, (site, visit, side))
            for index, (comparison, (site, visit, taken)) in enumerate(
                zip(run.comparisons, run.branches)
            )
            for side in ((0, 1) if comparison.equality else (-1, 0, 1))
            if side != taken
        ]
        if not options:
            return None
        # Sorting compares often and tells little, and so does a boundary that is not an equality.
        worn = [
            (1 + self.seen[branch] + self.attempts[branch])
            * repeats[branch[0]]
            * (6 if branch[2] == 0 and not run.comparisons[index].equality else 1)
            for index, branch in options
        ]
        choice = options[int(np.argmin(np.array(worn) * self.search.rng.uniform(1, 2, len(worn))))]
        self.attempts[choice[1]] += 1
        return choice

    def _solve(self, run: _Run, index: int, branch: _Branch) -> _Run | None:
        """Newton steps towards the branch. An earlier comparison that flips is then held."""
        rng, goal = self.search.rng, run.comparisons[index]
        size = max(abs(goal.value), 1e-300)
        side = branch[2] or 0
        targets = {
            index: side * size * 2.0 ** -float(rng.choice([0, 2, 6, 12, 20, 28, 36]))
            if goal.value
            else side * 2.0**-8
        }
        # Ties that the profile has are usually why it is of interest, so they are kept.
        targets |= {
            i: 0.0 for i, c in enumerate(run.comparisons[:index]) if c.value == 0 and c.equality
        }
        current = run
        for _ in range(_REPAIRS):
            moved = self._step(current, targets)
            if moved is None:
                return None
            attempt = self._run(moved)
            stray = next(
                (i for i in range(index) if attempt.branches[i : i + 1] != run.branches[i : i + 1]),
                None,
            )
            if stray is None and len(attempt.branches) > index:
                if attempt.branches[index] == branch:
                    return attempt
                current = attempt
            elif stray is not None and stray not in targets:
                targets[stray] = run.comparisons[stray].value * 2.0 ** -float(rng.integers(0, 3))
            elif branch in attempt.branches and attempt.branches.index(branch) == index:
                return attempt
        return None

    def _step(self, run: _Run, targets: dict[int, float]) -> Floats | None:
        """Move as few agents as will do: a single one lands on an equality without rounding."""
        gradients = np.array([run.comparisons[i].gradient for i in targets])
        gaps = np.array([target - run.comparisons[i].value for i, target in targets.items()])
        scales = np.abs(gradients).max(axis=1)
        usable = np.isfinite(scales) & (scales > 0)
        if not usable[0]:
            return None
        gradients, gaps = gradients[usable] / scales[usable, None], gaps[usable] / scales[usable]
        agents = self.search.rng.permutation(self.n)
        agents = agents[np.argsort(gradients[0, agents] == 0, kind="stable")]
        moved = run.profile.copy()
        if not gradients[1:, agents[0]].any() and not gaps[1:].any():
            moved[agents[0]] += gaps[0] / gradients[0, agents[0]]
        else:
            from scipy.linalg import qr

            pivots = qr(gradients[:, agents], mode="r", pivoting=True, check_finite=False)[1][
                : len(gaps)
            ]
            steps = np.linalg.lstsq(gradients[:, agents[pivots]], gaps, rcond=1e-13)[0]
            mantissas, exponents = np.frexp(steps)
            moved[agents[pivots]] += np.ldexp(np.round(mantissas * 2**44), exponents - 44)
        if not (np.abs(moved) < 1e30).all():
            return None
        return self.search.space.project(self.search.terrain.within_reach(moved, run.profile))

    def _attack(self, run: _Run, origin: _Run, gradient: Floats) -> None:
        """Each agent in turn enters and leaves the branch; then coalitions do."""
        search, n = self.search, self.n
        rng = search.rng
        involved = np.argsort((gradient == 0) + rng.random(n))
        singles = np.append(involved[: min(3, n - 1)], involved[-1:])[:, None]
        base = np.tile(run.profile, (len(singles), 1))
        options = recipes.places(search, base, singles, 6)
        options[:, 0, 1] = np.where(
            origin.profile != run.profile, origin.profile, options[0, 0, 2]
        )[singles[:, 0]]
        search.cross(base, singles, options)
        if search.largest(n) > 1:
            search.score(base[:1], origin.profile[None])
            search.score(base[:1], recipes.lies(search, base[:1], 12))
            around(
                search,
                base[:1],
                involved[None, : min(n, search.largest(n), 2 + int(rng.integers(2)))],
                2,
            )
