"""Searching a domain of outcomes, for many profiles at once, for the one with the least loss."""

import math
from collections.abc import Callable, Iterator
from fractions import Fraction
from importlib import import_module

import numpy as np

from misreport.declared.outcomes import FeasibleOutcomes, only
from misreport.model.codes import per_number
from misreport.model.locations import map_numbers
from misreport.model.lotteries import Placement
from misreport.model.outcomes import Outcomes
from misreport.model.profiles import Profile
from misreport.numeric.compiled import Floats, floats
from misreport.spaces.product.geometry import Part, Role
from misreport.spaces.product.space import Product
from misreport.usercode.calling.inspected import Inspected

Loss = Callable[[Outcomes, Floats], Floats]
"""From outcomes, and the profiles that own them, to a number for each outcome."""

TRIES = 8
"""The outcomes that each profile tries in a round."""
_MOST_MARKS = 24
_STARTS, _ROUNDS, _POLISHING = 3, 24, 120
"""The effort for one profile whose ratio is to be reported."""
_DENOMINATORS = (12, 1000)
_MOST_POLISHED = 6
"""A simplex is of little use among more numbers."""
_FAR, _WORST = 1e6, 1e300


class OutcomeSearch:
    """It starts where the agents are and where the domain ends, and then takes ever smaller steps.

    Its seed is fixed, so the same profiles always give the same outcomes.
    """

    def __init__(self, feasible: FeasibleOutcomes):
        assert feasible.space
        self.feasible, self.space = feasible, feasible.space
        declared = feasible.declared
        is_own = declared and not feasible.is_built_in
        # A cost that jumps is often least at a number that is written in it.
        self._constants = Inspected(declared.values).constants()[:8] if declared and is_own else ()
        each = ((leaf, feasible.options(leaf)) for leaf in self.space.leaves)
        self._sites = {
            leaf: leaf.space.encode(sites) for leaf, sites in each if sites is feasible.sites
        }

    def best(
        self, profiles: Floats, loss: Loss, rounds: int, apart: bool = False
    ) -> tuple[Floats, Floats]:
        """For each profile a code, and its loss, which is inf if nothing feasible was met.

        With `apart`, all rows but the first start at random, as copies of one profile should.
        """
        rng, leaves, rows = np.random.default_rng(0), self.space.leaves, len(profiles)
        every = np.arange(rows)
        marks = [self._marks(rng, leaf, profiles) for leaf in leaves]
        best, least = np.zeros((rows, *self.space.shape)), np.full(rows, np.inf)

        def drawn(leaf: int, tries: int) -> Floats:
            return marks[leaf][
                every[:, None], rng.integers(marks[leaf].shape[1], size=(rows, tries))
            ]

        def attempt(tried: Floats) -> Floats:
            """Keep each row's best, and return where that is an improvement."""
            flat = self._on_sites(tried.reshape(-1, *self.space.shape))
            outcomes = self.feasible.batch(flat, np.repeat(every, tried.shape[1]))
            allowed, known = (
                self.feasible.are_allowed(outcomes, profiles),
                np.full(len(flat), np.inf),
            )
            if allowed.any():
                known[allowed] = loss(only(outcomes, allowed), profiles)
            losses = np.where(np.isnan(known), np.inf, known).reshape(rows, -1)
            pick = losses.argmin(axis=1)
            better = losses[every, pick] < least
            moves = better | np.isinf(least)
            best[moves] = flat.reshape(tried.shape)[every, pick][moves]
            least[better] = losses[every, pick][better]
            return better

        if len(leaves) > 1:
            tried = np.empty((rows, 2 * TRIES, *self.space.shape))
            for number, leaf in enumerate(leaves):
                leaf.put(tried, drawn(number, 2 * TRIES))
            attempt(tried)
        for leaf, places in list(zip(leaves, marks)) * (1 + (len(leaves) > 1 and apart)):
            tried = np.repeat(best[:, None], places.shape[1], axis=1)
            leaf.put(tried, places)
            attempt(tried)
        step = np.full((rows, 1), 0.5)
        for _ in range(rounds):
            tried, size = np.repeat(best[:, None], TRIES, axis=1), (rows, TRIES)
            first, together = rng.integers(len(leaves), size=size), rng.random(size) < 0.4
            shares = step * rng.choice([-1, 1], size) * 2.0 ** rng.uniform(-2, 1, size)
            for number, leaf in enumerate(leaves):
                own, goals = leaf.codes(tried), drawn(number, TRIES)
                if leaf.space.has_coordinates and leaf.space.shape:
                    reach = np.abs(goals - own).max(axis=-1, keepdims=True)
                    aside = own + reach * rng.standard_normal(own.shape)
                    goals = np.where(rng.random((*size, 1)) < 0.6, aside, goals)
                if not (leaf.space.discrete or leaf in self._sites):
                    goals = leaf.space.between(floats(own), floats(goals), shares)
                moves = per_number((first == number) | together, leaf.space)
                leaf.put(tried, np.where(moves, goals, own))
            step *= np.where(attempt(tried), 1.0, 0.4)[:, None]
            step[step < 2.0**-36] = 0.5
        return best, least

    def candidates(self, truth: Profile, loss: Loss) -> Iterator[Placement]:
        """Feasible outcomes near the best that a long search finds, the simplest first."""
        profiles = np.repeat(self.feasible.model.space.encode(truth)[None], _STARTS, axis=0)
        codes, losses = self.best(profiles, loss, _ROUNDS, apart=True)
        code = self._polished(codes[losses.argmin()], profiles[:1], loss)[None]
        (meant,), (held,) = self.space.meant(code), self.space.decode(code)
        near = [map_numbers(lambda x, d=d: x.limit_denominator(d), held) for d in _DENOMINATORS]  # type: ignore[misc]
        for location in dict.fromkeys(map(self._exactly_on_sites, (*near, meant, held))):
            if (inside := self.space.clamped(location)) in self.space:
                outcome = self.feasible.placement(self.space.wrap(inside))
                if self.feasible.allows(truth, outcome):
                    yield outcome

    def _polished(self, code: Floats, profile: Floats, loss: Loss) -> Floats:
        """Random steps stall where two agents are worst off together, and a simplex does not."""
        free, owner = np.zeros(code.shape, bool), np.zeros(1, int)
        for leaf in self.space.leaves:
            free[leaf.columns] = leaf.space.has_coordinates and leaf not in self._sites
        if not 1 < (size := int(free.sum())) <= _MOST_POLISHED:
            return code

        def moved(numbers: Floats) -> Floats:
            whole = code.copy()
            whole[free] = numbers
            return self.space.project(whole[None])

        def value(numbers: Floats) -> float:
            outcome = self.feasible.batch(moved(numbers), owner)
            is_allowed = self.feasible.are_allowed(outcome, profile)[0]
            return (
                float(np.nan_to_num(loss(outcome, profile)[0], nan=_WORST))
                if is_allowed
                else _WORST
            )

        step = (np.ptp(profile, axis=1).max() or 1.0) / 64
        simplex = code[free] + step * np.eye(size + 1, size, -1)
        options = {
            "initial_simplex": simplex,
            "maxfev": _POLISHING * size // 2,
            "xatol": step * 1e-7,
            "fatol": np.inf,
        }
        found = import_module("scipy.optimize").minimize(
            value, code[free], method="Nelder-Mead", options=options
        )
        return moved(found.x)[0]

    def _marks(self, rng: np.random.Generator, leaf: Part, profiles: Floats) -> Floats:
        """Where one part of an outcome may well be best, as (profiles, marks, …)."""
        space, agents, rows = leaf.space, self.feasible.model.space, len(profiles)
        if (options := self.feasible.options(leaf)) is not None and len(options) <= _MOST_MARKS:
            return np.repeat(space.encode(options)[None], rows, axis=0)
        fields = agents.leaves if isinstance(agents, Product) else []
        kin = [
            field.codes(profiles)[:, : 1 if field.role is Role.GIVEN else None]
            for field in fields
            if field.space is space
        ] or [profiles] * (agents is space)
        found = [space.sample(rng, (rows, 2 if kin else TRIES))]
        if kin:
            known = floats(np.hstack(kin))
            if known.shape[1] > _MOST_MARKS:
                known = known[:, rng.permutation(known.shape[1])[:_MOST_MARKS]]
            found.append(known)
            if space.has_coordinates:
                line = np.sort(known, axis=1)
                middles = [(line[:, :1] + line[:, -1:]) / 2, known.mean(axis=1, keepdims=True)]
                found += map(space.project, (*middles, (line[:, 1:] + line[:, :-1]) / 2))
            elif not space.discrete:
                found.append(space.between(known, floats(np.roll(known, 1, axis=1)), 0.5))
        fixed = [floats(self._constants)] * space.is_numbers
        if space.has_coordinates and space.length < math.inf:
            signs = np.unique(rng.choice([-_FAR, _FAR], (4 * TRIES, *space.shape)), axis=0)
            fixed.append(signs[:_MOST_MARKS])
        elif space.is_numbers:
            fixed.append(np.zeros(1))
        found += (np.repeat(space.project(each)[None], rows, axis=0) for each in fixed if len(each))
        return floats(np.hstack(found))

    def _on_sites(self, codes: Floats) -> Floats:
        for leaf, sites in self._sites.items():
            distances = leaf.space.batch_distance(floats(leaf.codes(codes))[:, None], sites[None])
            leaf.put(codes, sites[distances.argmin(axis=1)])
        return codes

    def _exactly_on_sites(self, location: tuple[Fraction, ...]) -> tuple[Fraction, ...]:
        for leaf, sites in self._sites.items():
            distances = leaf.space.batch_distance(leaf.space.encode([leaf.of(location)]), sites)
            location = leaf.replaced(location, self.feasible.sites[distances.argmin()])
        return location
