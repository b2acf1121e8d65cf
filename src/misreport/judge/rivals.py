"""Looking for a feasible outcome that the agents prefer to the mechanism's.

One such outcome refutes, so no optimum is needed. Floats only nominate it.
"""

from collections.abc import Iterator, Sequence
from contextlib import suppress
from fractions import Fraction
from functools import partial
from typing import Any

import numpy as np

from misreport.declared.outcomes import FeasibleOutcomes
from misreport.model.codes import per_number
from misreport.model.locations import Location, map_numbers, numbers_in
from misreport.model.lotteries import Placement
from misreport.model.model import Model
from misreport.model.outcomes import Lotteries, Outcomes
from misreport.model.own_outcome import map_value
from misreport.model.profiles import Profile
from misreport.model.properties.cases import NOISE
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.numeric.numerals import difficulty, intended
from misreport.spaces.product.geometry import named_loosely

_SCREENED, _JUDGED, _MOST_OFFERED = 12, 256, 6
"""The rivals of an outcome that a search draws, that the judge draws, and that it judges."""
_MOST_COSTS = 2**19
_STEPS = 2.0 ** -np.array([0, 0, 0, 0, 1, 1, 2, 3, 5, 8, 13])
"""How far a facility goes towards a target. Only a short step may leave every agent better off."""


class Rivals:
    """Raises DoesNotApply if the model does not say which outcomes there are."""

    def __init__(self, model: Model, k: int):
        self.model, self.feasible = model, FeasibleOutcomes(model, k)

    def dominance(
        self, profiles: Floats, lotteries: Lotteries, rng: np.random.Generator, *, by_all: bool
    ) -> Floats:
        chosen = np.flatnonzero(lotteries.probabilities > NOISE)
        chosen = rng.permutation(chosen)[: max(1, _MOST_COSTS // _SCREENED // profiles.shape[1])]
        own = Outcomes(lotteries.owners[chosen], np.ones(len(chosen)), lotteries.facilities[chosen])
        scores = np.zeros(len(profiles))
        if not len(chosen):
            return scores
        if self.feasible.space:
            which, codes = self._near(profiles, own, _SCREENED, rng)
            rivals = self.feasible.batch(codes, own.owners[which])
            allowed = self.feasible.are_allowed(rivals, profiles)
            rivals, which = _some(rivals, allowed), which[allowed]
            other = self.feasible.costs(rivals, profiles)
        else:
            listed = self.feasible.batch_listed(profiles)
            assert listed
            which, partner = np.nonzero(own.owners[:, None] == listed.owners)
            other = self.feasible.costs(listed, profiles)[partner]
        paid, owners = self.feasible.costs(own, profiles)[which], own.owners[which]
        sizes = np.abs(profiles).reshape(len(profiles), -1).max(axis=1)[owners, None]
        np.fmax.at(scores, owners, _scores(paid, other, sizes, by_all))
        return scores

    def of(self, truth: Sequence[Location], outcome: Placement) -> Iterator[Placement]:
        """They depend on nothing but the arguments, so a replay finds the same ones."""
        profile, space = Profile.of(truth), self.feasible.space
        if (listed := self.feasible.listed(profile)) is not None:
            exact = [map_numbers(_as_fraction, each) for each in listed]
            found = [each for each in exact if each != outcome]
            if not found:
                return
            scores = self._scored(truth, outcome, self._in_floats(found))
            yield from (
                found[j]
                for j in np.argsort(-scores, kind="stable")[:_MOST_OFFERED]
                if scores[j] > 0
            )
            return
        assert space
        rows, own = self.model.space.encode(truth)[None], self._in_floats([outcome])
        _, codes = self._near(rows, own, _JUDGED * len(space.leaves), np.random.default_rng(0))
        codes = np.unique(codes, axis=0)
        batch = self.feasible.batch(codes, np.zeros(len(codes), int))
        allowed = self.feasible.are_allowed(batch, rows)
        scores, codes = self._scored(truth, outcome, _some(batch, allowed)), codes[allowed]
        # A number that the profile or the outcome has stays exactly what it is there.
        known = {float(x): x for x in numbers_in([*truth, outcome, self.feasible.sites])}
        meant = partial(map_numbers, lambda x: known.get(float(x)) or intended(float(x)))
        best = space.decode(codes[np.argsort(-scores, kind="stable")[: min(64, sum(scores > 0))]])
        simplest = sorted(
            best, key=lambda at: sum(difficulty(known.get(float(x), x)) for x in numbers_in(at))
        )
        for rounded in dict.fromkeys([*simplest[:_MOST_OFFERED], *best[:2]]):
            at = space.clamped(meant(rounded))
            if at in space and self.feasible.allows(profile, rival := self.feasible.placement(at)):
                yield rival

    def _scored(self, truth: Sequence[Location], outcome: Placement, rivals: Outcomes) -> Floats:
        rows = self.model.space.encode(truth)[None]
        if not len(rivals.owners):
            return np.zeros(0)
        paid, other = (self.feasible.costs(x, rows) for x in (self._in_floats([outcome]), rivals))
        return np.nan_to_num(_scores(paid, other, np.abs(rows).max(), by_all=False))

    def _in_floats(self, outcomes: Sequence[Placement]) -> Outcomes:
        """As outcomes of one profile."""
        if space := self.model.facility_space:
            placed: Any = np.full((len(outcomes), self.feasible.k, *space.shape), np.inf)
            for codes, outcome in zip(placed, outcomes):
                kept = outcome if len(outcome) <= len(codes) else tuple(dict.fromkeys(outcome))
                codes[: len(kept)] = space.encode(kept) if kept else codes[:0]
        else:
            values = (map_value(float, own.value) for (own,) in outcomes)
            placed = np.fromiter(values, object, len(outcomes))
        return Outcomes(np.zeros(len(outcomes), int), np.ones(len(outcomes)), placed)

    def _near(
        self, profiles: Floats, own: Outcomes, count: int, rng: np.random.Generator
    ) -> tuple[Ints, Floats]:
        """For each outcome, `count` codes of others. Most differ from it in one part only."""
        space = self.feasible.space
        assert space
        which = np.repeat(np.arange(len(own.owners)), count)
        codes, rows = self._codes(own)[which], own.owners[which]
        changed = rng.integers(len(space.leaves) * 4 // 3 + 1, size=len(which))
        home, places = self._places(profiles)
        for place, leaf in enumerate(space.leaves):
            part, at = leaf.space, leaf.codes(codes)
            a, b = (
                places[rows, rng.integers(places.shape[1], size=len(rows))]
                if str(part) == str(home)
                else part.sample(rng, (len(rows),))
                for _ in range(2)
            )
            is_open = np.isfinite(at).reshape(len(rows), -1).all(axis=1)
            at = np.where(per_number(is_open, part), at, a)
            if (options := self.feasible.options(leaf)) is None:
                moved = _moved(part, at, a, b, rng)
            else:
                moved = rng.choice(part.encode(options), len(rows))
            moves = (changed == place) | (changed >= len(space.leaves))
            leaf.put(codes, np.where(per_number(moves, part), moved, at))
        return which, codes

    def _codes(self, own: Outcomes) -> Floats:
        """In the space of outcomes. One that has no place there gets infinite codes."""
        space = self.feasible.space
        assert space
        if own.facilities.dtype != object:
            placed = own.facilities[:, : self.feasible.k].reshape(len(own.owners), -1)
            gap = space.shape[0] - placed.shape[1]
            return np.pad(placed, ((0, 0), (0, gap)), constant_values=np.inf)
        codes, part = np.full((len(own.owners), *space.shape), np.inf), space.parts[0].space
        for row, value in zip(codes, own.facilities):
            with suppress(TypeError, ValueError, ArithmeticError):
                if (at := named_loosely(part, _as_location(value))) is not None:
                    row[:] = part.encode([at]).ravel()
        return codes

    def _places(self, profiles: Floats) -> tuple[Space | None, Floats]:
        """The space that the agents stand in, if they do, and their codes there."""
        declared, agents = self.feasible.declared, self.feasible.places(profiles)
        if not declared:
            return self.model.space, agents
        if declared.location_field is None:
            return None, agents
        if declared.has_several_fields:
            agents = declared.agent.parts[declared.location_field].codes(agents)  # type: ignore[attr-defined]
        return declared.space, floats(agents)


def _moved(space: Space, at: Floats, a: Floats, b: Floats, rng: np.random.Generator) -> Floats:
    """Some way towards the agent a, a point between a and b, or anywhere; or else away from a."""
    size = len(at)
    targets = [a, space.between(a, b, rng.integers(9, size=size) / 8), space.sample(rng, (size,))]
    if space.has_coordinates:
        axes, length = tuple(range(1, at.ndim)), (b - a) ** 2
        along = ((at - a) * (b - a)).sum(axes) / np.maximum(length.sum(axes), 1e-300)
        corners = rng.choice([-1.0, 1.0], at.shape) * min(float(space.length), 1.0)
        targets += [space.between(a, b, along.clip(0, 1)), 2 * at - a, at + corners]
    goal = space.project(
        np.choose(per_number(rng.integers(len(targets), size=size), space), targets)
    )
    steps = rng.choice(_STEPS, size)
    return np.where(per_number(steps == 1, space), goal, space.between(at, goal, steps))


def _scores(paid: Floats, other: Floats, sizes: Any, by_all: bool) -> Floats:
    """Above 0 if someone gains and nobody loses, and above 1 if everyone gains."""
    size = np.abs(paid) + np.abs(other)
    gains = (paid - other) / (size.max(axis=1, keepdims=True) + 1e-300)
    clear = paid - other > NOISE * size + NOISE / 256 * sizes
    for_some = clear.any(axis=1) & (other <= paid + NOISE / 1024 * size).all(axis=1) & (not by_all)
    return np.where(clear.all(axis=1), 1 + gains.min(axis=1), for_some * gains.max(axis=1))


def _some(outcomes: Outcomes, kept: Any) -> Outcomes:
    return Outcomes(outcomes.owners[kept], outcomes.probabilities[kept], outcomes.facilities[kept])


def _as_fraction(number: Any) -> Any:
    return Fraction(number) if isinstance(number, float) else number


def _as_location(value: Any) -> Any:
    value = value.tolist() if isinstance(value, np.ndarray | np.generic) else value
    is_several = isinstance(value, list | tuple)
    return tuple(map(_as_location, value)) if is_several else _as_fraction(value)
