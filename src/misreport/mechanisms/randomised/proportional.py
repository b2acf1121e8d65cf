"""Proportional (Lu, Sun, Wang and Zhu)."""

import math
from collections import defaultdict
from fractions import Fraction
from functools import cache
from itertools import combinations

import numpy as np

from misreport.errors import DoesNotApply
from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import Lottery
from misreport.model.objectives import Objective
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.model.properties import Property
from misreport.numeric.compiled import Floats, Ints, compiled, floats
from misreport.numeric.reals import Number

MOST_PLACEMENTS = 50_000


class Proportional(Mechanism):
    name = "proportional"
    rule = "Open at a uniform agent, then at agents drawn in proportion to how far they must go"
    applies = "any k and space"
    holds = "sp and social cost 4 for k = 2 under linear cost"
    fails = "gsp for k = 2; sp for k = 3, with a crowd"
    spaces = None
    anonymous = True

    def lottery(self, reports: Profile) -> Lottery:
        sites = reports.merged()
        at, counts = sites.locations, sites.counts
        self._check(len(at))
        chances: dict[frozenset[int], Number] = {
            frozenset([i]): Fraction(c, sites.n) for i, c in enumerate(counts)
        }
        for _ in range(min(self.k, len(at)) - 1):
            following: dict[frozenset[int], Number] = defaultdict(Fraction)
            for opened, chance in chances.items():
                facilities = [at[i] for i in sorted(opened)]
                pulls = {
                    i: counts[i] * self.space.nearest(at[i], facilities)
                    for i in range(len(at))
                    if i not in opened
                }
                everyone = sum(pulls.values())
                for i, pull in pulls.items():
                    following[opened | {i}] += chance * pull / everyone
            chances = following
        return Lottery(
            (chance, [at[i] for i in sorted(opened)]) for opened, chance in chances.items()
        )

    def outcomes(self, reports: Floats, counts: Floats | None) -> Outcomes:
        n = reports.shape[1]
        self._check(n)
        weights = np.ones(reports.shape[:2]) if counts is None else counts
        if self.k == 1:  # No distance matters, and a table of them may not fit in memory.
            return Outcomes.table(weights / weights.sum(axis=1, keepdims=True), reports[:, :, None])
        members, successors = _subsets(n, min(self.k, n))
        distances = floats(self.space.batch_distance(reports[:, :, None], reports[:, None, :]))
        chances = _chances(distances, floats(weights), members, successors)
        return Outcomes.table(chances[:, len(successors) :], reports[:, members[len(successors) :]])

    def _check(self, sites: int) -> None:
        if self._placements(sites) > MOST_PLACEMENTS:
            raise DoesNotApply(
                f"proportional is computed exactly, over at most {MOST_PLACEMENTS:,} sets of "
                f"facilities; {sites} locations and k = {self.k} give more."
            )

    def _placements(self, sites: int) -> int:
        return math.comb(sites, min(self.k, sites // 2))

    def effort(self, n: int) -> float:
        work = 10 * n * n + 8 * n * self.k * min(self._placements(n), 10**9)
        return 200 + work * self.space.effort

    def claim(self) -> Property | None:
        return Property.SP if self.k == 1 or (self.k == 2 and self.cost.linear) else None

    def proven_ratios(self, n: int) -> dict[Objective, int]:
        return {Objective.SOCIAL: 4} if self.k == 2 and self.cost.linear else {}


@cache
def _subsets(n: int, k: int) -> tuple[Ints, Ints]:
    """All sets of 1 to k agents, smallest first, and which set each becomes with one more agent."""
    subsets = [s for size in range(1, k + 1) for s in combinations(range(n), size)]
    index = {frozenset(s): i for i, s in enumerate(subsets)}
    members = [s + s[:1] * (k - len(s)) for s in subsets]
    successors = [[index[frozenset((*s, i))] for i in range(n)] for s in subsets if len(s) < k]
    return np.array(members, np.int64), np.array(successors, np.int64).reshape(-1, n)


@compiled
def _chances(distances: Floats, weights: Floats, members: Ints, successors: Ints) -> Floats:
    rows, n = weights.shape
    chances, pulls = np.zeros((rows, len(members))), np.empty(n)
    for row in range(rows):
        agents = weights[row].sum()
        for i in range(n):
            chances[row, i] = weights[row, i] / agents
        for subset in range(len(successors)):
            everyone, outsider = 0.0, 0
            for i in range(n):
                nearest = np.inf
                for j in range(members.shape[1]):
                    nearest = min(nearest, distances[row, i, members[subset, j]])
                pulls[i] = weights[row, i] * nearest
                everyone += pulls[i]
                outsider = i if successors[subset, i] != subset else outsider
            if everyone == 0:  # Everyone is served, so a spare facility changes nothing.
                pulls[outsider] = everyone = 1.0
            chance = chances[row, subset] / everyone
            for i in range(n):
                chances[row, successors[subset, i]] += chance * pulls[i]
    return chances
