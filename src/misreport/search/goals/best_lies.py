"""The most profitable lie on one true profile, and the smallest coalition that can profit."""

import contextlib
from dataclasses import dataclass

import numpy as np

from misreport.judge.judge import Judge
from misreport.judge.witness import Witness
from misreport.model.codes import as_numbers, per_number, widths
from misreport.model.generators import Recipe
from misreport.numeric.compiled import Flags, Floats, floats
from misreport.search.climbing import climb
from misreport.search.evolution import POPULATION
from misreport.search.scoring import INVALID
from misreport.search.search import Search, Stop

_ROUND = 6000
"""Evaluations for one sample and the climb from it. A larger budget starts more of them."""
_MOST_POPULATIONS = 12
_GENERATIONS = 14
_MOST_SIZES_JUDGED = 4
_PLACE_ERROR = 2.0**-48
"""How far rounding may move a facility, as a share of the largest report."""
_MORE_PROFIT = 1.001
"""A lie must beat the known profit by this factor to be worth a call of the judge."""


@dataclass(frozen=True)
class _Lead:
    profit: float
    liars: int
    reports: Floats
    factor: float = 0.0
    """For one liar whose factor is sought: how many times better off it is."""


def best_lies(
    search: Search,
    judge: Judge,
    rows: int,
    fewest: int | None = None,
    profit: float = 0.0,
    factor: float = np.inf,
) -> list[Witness]:
    """Confirmed lies with fewer liars than `fewest` or more than `profit`, from `rows` tries.

    Also one by which a single liar improves its lot by more than `factor`, if that is finite.
    """
    leads: list[_Lead] = []
    with contextlib.suppress(Stop):
        rating = _Rating(search, leads, seeks_factor=factor < np.inf)
        rounds = max(1, round(rows / _ROUND))
        for _ in range(rounds if rating.paid > 0 or not judge.model.is_nearest else 0):
            _explore(search, rating, (rows - 1) // rounds)
    leads.sort(key=lambda lead: -lead.factor)
    found = _first_confirmed(judge, [x for x in leads if x.factor > factor * _MORE_PROFIT])
    leads.sort(key=lambda lead: -lead.profit)
    found += _first_confirmed(judge, [x for x in leads if x.profit > profit * _MORE_PROFIT])
    limit = min([fewest or np.inf, *(len(witness.coalition) for witness in found)])
    for size in sorted({lead.liars for lead in leads if lead.liars < limit})[:_MOST_SIZES_JUDGED]:
        if smaller := _first_confirmed(judge, [x for x in leads if x.liars == size]):
            return found + smaller
    return found


class _Rating:
    """A lie's profit if all its liars gain in floats; else, below 0, how near it comes to that."""

    def __init__(self, search: Search, leads: list[_Lead], *, seeks_factor: bool):
        assert search.truth is not None
        self.search, self.truth, self.leads = search, search.truth, leads
        self.before = search.costs(self.truth[None], self.truth[None])[0]
        self.paid, self._seeks_factor = np.abs(self.before).sum(), seeks_factor
        self._known: dict[bytes, Floats] = {}

    def _after(self, reports: Floats) -> Floats:
        """The costs after each lie, or NaN if the model does not allow it."""
        search, model = self.search, self.search.mechanism.game
        truth = search.generator.profiles(len(reports), len(self.truth))
        if not (model.is_restricted or search.space.has_fields):
            return search.costs(reports, truth)
        # Among a few choices most lies are drawn again and again, and each is run only once.
        keys = [row.tobytes() for row in reports]
        rows = [*{key: row for row, key in enumerate(keys) if key not in self._known}.values()]
        costs = np.full((len(rows), len(self.truth)), np.nan)
        if rows and (allowed := model.may_report(truth[rows], reports[rows]).all(axis=1)).any():
            costs[allowed] = search.costs(reports[rows][allowed], truth[rows][allowed])
        self._known |= {keys[row]: each for row, each in zip(rows, costs)}
        return floats([self._known[key] for key in keys])

    def __call__(self, reports: Floats) -> Floats:
        search, mechanism = self.search, self.search.mechanism
        reports = search.space.conformed(reports, self.truth[None])
        after = self._after(reports)
        gains, lying = self.before - after, search.space.differ(reports, self.truth)
        size = np.abs(as_numbers(reports, search.space)).max(axis=1, keepdims=True)
        noise = mechanism.tolerance * (np.abs(self.before) + np.abs(after))
        noise += _PLACE_ERROR * search.hints.slope * size
        clear = np.where(lying, gains - noise - float(mechanism.allowance()), np.inf).min(axis=1)
        liars, change = lying.sum(axis=1), np.abs(gains).max(axis=1)
        paid, in_utilities = self.paid, mechanism.game.in_utilities
        if in_utilities or not paid or (after < 0).any():  # As in `Witness.profit`.
            paid = np.maximum(paid, np.abs(after).sum(axis=1)) + 1e-300
        profits = np.where(lying, gains, 0).sum(axis=1) / paid
        # A liar who is left exactly as it was stands on a plateau, with no slope to climb.
        idle = np.where(lying, np.abs(gains) - noise, np.inf).min(axis=1) <= 0
        ratings = np.where(clear > 0, profits, np.maximum(clear / (change + 1e-300), -1) - idle)
        ratings = np.where((liars > 0) & np.isfinite(after).all(axis=1), ratings, INVALID)
        for size in np.unique(liars[ratings > 0]):
            row = int(np.where(liars == size, ratings, 0).argmax())
            self.leads.append(_Lead(float(ratings[row]), int(size), reports[row].copy()))
        if self._seeks_factor and len(alone := np.flatnonzero((liars == 1) & (ratings > 0))):
            old, new = (np.where(lying, x, 0)[alone].sum(axis=1) for x in (self.before, after))
            top, bottom = (-new, -old) if in_utilities else (old, new)
            factors = np.where(bottom < 0, 0, top / (np.abs(bottom) + 1e-300))
            row = alone[factors.argmax()]
            self.leads.append(_Lead(float(ratings[row]), 1, reports[row].copy(), factors.max()))
        return ratings


def _explore(search: Search, rate: _Rating, rows: int) -> None:
    """Sample lies of every size, then climb from the best of each size, profitable or not."""
    truth, n = rate.truth, len(rate.truth)
    generator = search.generator
    populations = min(_MOST_POPULATIONS, rows // 2 // (POPULATION * 10))
    generations = min(_GENERATIONS, rows // 2 // (POPULATION * max(1, populations)) - 1)
    left = rows - populations * POPULATION * (generations + 1)
    if left < 1:
        return
    parts = [_sweep(search, truth, left // 6)]
    if search.largest(n) > 1:
        parts.append(generator.group_lies(truth, left // 4, search.mechanism.facilities(n)))
        for recipe in (Recipe(liars=2), Recipe()):
            parts.append(generator.lies(truth[None], left // 5, recipe)[0])
    rest = left - sum(map(len, parts))
    parts.append(generator.lies(truth[None], rest, Recipe(liars=1))[0])
    sample = floats(search.space.conformed(np.vstack(parts), truth[None]))
    ratings = rate(sample)
    if populations:
        starts = sample[_starts(search.space.differ(sample, truth), ratings, populations)]
        truths = generator.profiles(len(starts), n)
        climb(search, truths, starts, lambda _, reports: rate(floats(reports)), generations)


def _sweep(search: Search, truth: Floats, rows: int) -> Floats:
    """Each agent in turn, across the profile and as far again on either side."""
    steps = -(-rows // len(truth)) or 1
    turn, shift = np.arange(rows), search.rng.integers(1, 16) / 16
    shares = np.round(1024 * (3 * (turn // len(truth) + shift) / steps - 1)) / 1024
    space, width = search.space, widths(truth[None])[0] or search.hints.unit
    if space.has_fields:
        every = np.arange(len(truth))[None]
        options = search.generator.places(truth[None], every, steps + 1)[0]
        places = options[turn % len(truth), 1 + turn // len(truth)]
    elif space.is_numbers:
        places = truth.min(axis=0) + width * shares
    else:
        # There is no one way across, so each try heads for, or away from, another place.
        own, others = truth[turn % len(truth)], truth[search.rng.integers(len(truth), size=rows)]
        anywhere = space.sample(search.rng, (rows,))
        if space.has_coordinates:
            anywhere = own + width * np.round(1024 * search.rng.normal(size=own.shape)) / 1024
        goals = np.where(per_number(search.rng.random(rows) < 1 / 3, space), others, anywhere)
        places = space.between(own, goals, 2 * shares if space.has_coordinates else abs(shares))
    reports = search.generator.profiles(rows, len(truth))
    reports[turn, turn % len(truth)] = search.generator.near(places, truth)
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


def _first_confirmed(judge: Judge, leads: list[_Lead]) -> list[Witness]:
    """A climb often ends on the edge of a jump, where floats mislead, so fall back down it."""
    truth = judge.model.space.encode(judge.scope.truth or ())
    places = [0] if judge.mechanism.sampler else [0, 1, len(leads) // 2, len(leads) - 1]
    for place in sorted({place for place in places if 0 <= place < len(leads)}):
        if witness := judge.confirm_floats(truth, leads[place].reports, [1] * len(truth)):
            return [witness]
    return []
