"""Raising a score over profiles whose every field may move, and their given data too."""

from collections.abc import Callable
from dataclasses import replace

import numpy as np

from misreport.model.codes import per_number
from misreport.model.generators import Generator
from misreport.numeric.compiled import Floats, floats
from misreport.search.evolution import POPULATION, evolve
from misreport.search.search import Search
from misreport.spaces.product.geometry import Part, Role
from misreport.spaces.product.space import Product

Rate = Callable[[Floats], Floats]
"""Scores rows of codes, those of one population after those of another. It may adjust them."""

_MEMORY = 6
"""The way that a profile has come in so many generations is tried again, to follow a ridge."""


class Roaming:
    """The model need not look alike after a shift or a change of scale, as the plain one does."""

    def __init__(self, search: Search):
        self.search, self.rng = search, search.rng
        space = search.space
        self.space = space if isinstance(space, Product) else Product([space])
        hints = replace(search.hints, truth=None, anonymous=False, accepts=None)
        self._generators = {
            leaf.space: (leaf.space.generator or Generator)(leaf.space, search.rng, hints)
            for leaf in self.space.leaves
        }
        self._leaves = [x for x in self.space.leaves if len(x.space.all_locations() or "..") > 1]
        self._is_number = np.zeros(self.space.shape, bool)
        for leaf in self._leaves:
            self._is_number[leaf.columns] = leaf.space.has_coordinates

    def raised(self, starts: Floats, rate: Rate, generations: int) -> Floats:
        """For each start, the best profile that was reached from it."""
        if not self._leaves:
            return starts
        (populations, n), every = starts.shape[:2], np.arange(len(starts))

        def rated(tried: Floats) -> Floats:
            rows = floats(tried.reshape(-1, *starts.shape[1:]))
            values = rate(rows)
            tried[:] = rows.reshape(tried.shape)
            return values.reshape(populations, -1)

        past = [starts.reshape(populations, n, -1)]
        for _ in range(generations):
            tried = self._varied(past[-1], past[-min(_MEMORY, len(past))])
            # Of equally good profiles take the last, to cross plateaus.
            past.append(tried[every, POPULATION - 1 - rated(tried)[:, ::-1].argmax(axis=1)])
        best = self._polished(past[-1], rated, generations) if self._is_number.any() else past[-1]
        return best.reshape(starts.shape)

    def _varied(self, best: Floats, earlier: Floats) -> Floats:
        """Each profile itself, and then copies in which one or two things have changed."""
        rng, size = self.rng, (len(best), POPULATION)
        tried = np.repeat(best[:, None], POPULATION, axis=1)
        for share in (1, 0.3):
            chosen = np.where(
                rng.random(size) < share, rng.integers(len(self._leaves), size=size), -1
            )
            for number, leaf in enumerate(self._leaves):
                if (chosen == number).any():
                    self._move(tried, best, leaf, chosen == number)
        every, (movers, models) = (
            np.arange(len(best)),
            rng.integers(best.shape[1], size=(2, len(best))),
        )
        tried[:, 1] = best
        tried[every, 1, movers] = best[every, models]
        if self._is_number.any():
            onward = (best - earlier) * self._is_number * 2.0 ** rng.integers(-2, 3)
            tried[:, 2] = self._inside(best + onward, best)
        tried[:, 0] = best
        return tried

    def _move(self, tried: Floats, best: Floats, leaf: Part, where: Floats) -> None:
        """One agent's field takes another value, alone or with all who share the old one."""
        rng, space, size, n = self.rng, leaf.space, where.shape, best.shape[1]
        every, movers = np.arange(len(best))[:, None], rng.integers(n, size=size)
        others = (x for x in self.space.leaves if x.space is space and x is not leaf)
        kin = floats(np.hstack([x.codes(best) for x in (leaf, *others)]))
        own, goals = kin[every, movers], kin[every, rng.integers(kin.shape[1], size=size)]
        places = self._generators[space].places(kin, movers, 2)[:, :, 1]
        goals = np.where(per_number(rng.random(size) < 0.4, space), goals, places)
        if space.is_numbers and (marks := self.search.hints.landmarks):
            goals = np.where(rng.random(size) < 0.1, space.project(rng.choice(marks, size)), goals)
        if not space.discrete:
            towards = goals
            if space.has_coordinates and space.shape:
                aside = np.abs(goals - own).max(axis=-1, keepdims=True) * rng.standard_normal(
                    own.shape
                )
                towards = np.where(rng.random((*size, 1)) < 0.5, own + aside, goals)
            shares = rng.choice([-1, 1], size) * 2.0 ** rng.integers(-10, 2, size)
            steps = self._generators[space].near(space.between(own, floats(towards), shares), kin)
            goals = np.where(per_number(rng.random(size) < 0.35, space), goals, steps)
        together = ~space.differ(kin[:, None, :n], own[:, :, None]) & (rng.random((*size, 1)) < 0.5)
        moving = together | (np.arange(n) == movers[:, :, None]) | (leaf.role is Role.GIVEN)
        moving = per_number(moving & where[:, :, None], space)
        leaf.put(tried, np.where(moving, goals[:, :, None], leaf.codes(tried)))

    def _polished(self, best: Floats, rated: Rate, generations: int) -> Floats:
        """Evolve all numbers at once. Those that are equal start out moving together."""
        rng, flat = self.rng, best.reshape(len(best), -1)
        noise = rng.standard_normal((len(best), POPULATION, flat.shape[1]))
        for row, numbers in enumerate(flat):
            noise[row] = noise[row][:, np.unique(numbers, return_inverse=True)[1]]
        widths = np.ptp(best[:, :, self._is_number], axis=1).max(axis=1)[:, None, None, None]
        spread = widths * 2.0 ** rng.integers(-7, -1, (len(best), 1, 1, 1)) * self._is_number
        members = best[:, None] + spread * noise.reshape(len(best), POPULATION, *best.shape[1:])
        members[:, 0] = best

        def fitness(members: Floats) -> Floats:
            tried = self._inside(members.reshape(*noise.shape[:2], *best.shape[1:]), best[:, None])
            values = rated(tried)
            members[:] = tried.reshape(members.shape)
            return values

        return evolve(rng, members.reshape(noise.shape), fitness, generations).reshape(best.shape)

    def _inside(self, moved: Floats, before: Floats) -> Floats:
        """Codes that have been moved as plain numbers, back in their spaces and within reach."""
        slack = min(self.search.hints.reach / 4, 2.0**40)
        inside = self.space.project(np.clip(moved, before - slack, before + slack))
        return np.where(self._is_number, inside, before)
