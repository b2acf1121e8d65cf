"""The most profitable lie on one true profile, and the smallest coalition that can profit."""

import contextlib
from collections.abc import Iterator
from dataclasses import dataclass

import numpy as np

from misreport.attacks import recipes
from misreport.attacks.recipes import Recipe
from misreport.attacks.refine import climb
from misreport.attacks.search import Search, Stop
from misreport.judge.judge import Judge
from misreport.judge.witness import Witness
from misreport.model.compiled import Flags, Floats, floats

_ROUND = 6000
"""Evaluations for one sample and the climb from it. A larger budget starts more of them."""
_POPULATION = 16
_MOST_POPULATIONS = 12
_GENERATIONS = 14
_MOST_SIZES_HEARD = 4
_USELESS = -3.0


@dataclass(frozen=True)
class _Lead:
    profit: float
    liars: int
    reports: Floats


def best_lies(
    search: Search, judge: Judge, rows: int, fewest: int | None = None, profit: float = 0.0
) -> list[Witness]:
    """Confirmed lies with fewer liars than `fewest` or more than `profit`, from `rows` tries."""
    leads: list[_Lead] = []
    with contextlib.suppress(Stop):
        rating = _Rating(search, leads)
        rounds = max(1, round(rows / _ROUND))
        for _ in range(rounds if rating.paid > 0 else 0):
            _explore(search, rating, (rows - 1) // rounds)
    leads.sort(key=lambda lead: -lead.profit)
    found = list(_first_confirmed(judge, [lead for lead in leads if lead.profit > profit * 1.001]))
    limit = min([fewest or np.inf, *(len(witness.coalition) for witness in found)])
    for size in sorted({lead.liars for lead in leads if lead.liars < limit})[:_MOST_SIZES_HEARD]:
        if smaller := list(_first_confirmed(judge, [x for x in leads if x.liars == size])):
            return found + smaller
    return found


class _Rating:
    """A lie's profit if all its liars gain in floats; else, below 0, how near it comes to that."""

    def __init__(self, search: Search, leads: list[_Lead]):
        assert search.truth is not None
        self.search, self.truth, self.leads = search, search.truth, leads
        self.before = search.costs(self.truth[None], self.truth[None])[0]
        self.paid = self.before.sum()

    def __call__(self, reports: Floats) -> Floats:
        search, mechanism = self.search, self.search.mechanism
        after = search.costs(reports, np.tile(self.truth, (len(reports), 1)))
        gains, lying = self.before - after, reports != self.truth
        place = 2.0**-48 * search.terrain.slope * np.abs(reports).max(axis=1, keepdims=True)
        noise = mechanism.tolerance * (self.before + after) + place
        clear = np.where(lying, gains - noise - float(mechanism.allowance()), np.inf).min(axis=1)
        liars, change = lying.sum(axis=1), np.abs(gains).max(axis=1)
        profits = np.where(lying, gains, 0).sum(axis=1) / self.paid
        # A liar who is left exactly as it was stands on a plateau, with no slope to climb.
        idle = np.where(lying, np.abs(gains) - noise, np.inf).min(axis=1) <= 0
        ratings = np.where(clear > 0, profits, np.maximum(clear / (change + 1e-300), -1) - idle)
        ratings = np.where((liars > 0) & np.isfinite(after).all(axis=1), ratings, _USELESS)
        for size in np.unique(liars[ratings > 0]):
            row = int(np.where(liars == size, ratings, 0).argmax())
            self.leads.append(_Lead(float(ratings[row]), int(size), reports[row].copy()))
        return ratings


def _explore(search: Search, rate: _Rating, rows: int) -> None:
    """Sample lies of every size, then climb from the best of each size, profitable or not."""
    truth, n = rate.truth, len(rate.truth)
    largest = search.largest(n)
    populations = min(_MOST_POPULATIONS, rows // 2 // (_POPULATION * 10))
    generations = min(_GENERATIONS, rows // 2 // (_POPULATION * max(1, populations)) - 1)
    left = rows - populations * _POPULATION * (generations + 1)
    if left < 1:
        return
    parts = [_sweep(search, truth, left // 6)]
    if largest > 1:
        parts.append(recipes.huddles(search, truth, left // 4))
        for recipe in (Recipe(liars=2), Recipe()):
            parts.append(recipes.lies(search, truth[None], left // 5, recipe)[0])
    rest = left - sum(map(len, parts))
    parts.append(recipes.lies(search, truth[None], rest, Recipe(liars=1))[0])
    sample = floats(np.vstack(parts))
    ratings = rate(sample)
    if populations:
        starts = sample[_starts(sample != truth, ratings, populations)]
        truths = np.tile(truth, (len(starts), 1))
        climb(search, truths, starts, lambda _, reports: rate(floats(reports)), generations)


def _sweep(search: Search, truth: Floats, rows: int) -> Floats:
    """Each agent in turn, across the profile and as far again on either side."""
    steps = -(-rows // len(truth)) or 1
    turn, shift = np.arange(rows), search.rng.integers(1, 16) / 16
    shares = np.round(1024 * (3 * (turn // len(truth) + shift) / steps - 1)) / 1024
    places = truth.min() + (np.ptp(truth) or search.terrain.unit) * shares
    reports = np.tile(truth, (rows, 1))
    reports[turn, turn % len(truth)] = search.space.project(
        search.terrain.within_reach(places, truth)
    )
    return reports


def _starts(lying: Flags, ratings: Floats, count: int) -> list[int]:
    """The best rows for different coalitions: of one agent, two and more in turn."""
    queues: list[dict[bytes, int]] = [{}, {}, {}]
    sizes = np.minimum(lying.sum(axis=1), 3)
    for size, queue in enumerate(queues, 1):
        rows = np.flatnonzero(sizes == size)
        for row in rows[np.argsort(-ratings[rows], kind="stable")[:64]].tolist():
            queue.setdefault(lying[row].tobytes(), row)
    ranked = [(rank, row) for queue in queues for rank, row in enumerate(queue.values())]
    return [row for _, row in sorted(ranked, key=lambda entry: entry[0])[:count]] or [0]


def _first_confirmed(judge: Judge, leads: list[_Lead]) -> Iterator[Witness]:
    """A climb often ends on the edge of a jump, where floats mislead, so fall back down it."""
    truth = [float(at) for at in judge.scope.truth or ()]
    places = [0] if judge.mechanism.sampler else [0, 1, len(leads) // 2, len(leads) - 1]
    for place in sorted({place for place in places if 0 <= place < len(leads)}):
        if witness := judge.confirm_floats(truth, leads[place].reports.tolist(), [1] * len(truth)):
            yield witness
            return
