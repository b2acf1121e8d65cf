"""The best outcome under any model and objective: known to the space, listed, or searched for."""

import math
from collections.abc import Iterable
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from functools import cached_property, lru_cache, partial
from itertools import pairwise
from typing import Any

import numpy as np

from misreport.declared.built_in import Capacitated, Farthest, Nearest, Obnoxious
from misreport.declared.outcome_search import TRIES, OutcomeSearch
from misreport.declared.outcomes import FeasibleOutcomes
from misreport.declared.own_objective import OwnObjective
from misreport.declared.preferences import value_of
from misreport.errors import DoesNotApply
from misreport.model import preferences
from misreport.model.codes import per_number
from misreport.model.fields import agents_in
from misreport.model.locations import map_numbers, shown
from misreport.model.lotteries import Placement
from misreport.model.model import Model
from misreport.model.objectives import Objective
from misreport.model.objectives.aggregate import Aggregate, sign_of
from misreport.model.outcomes import Outcomes
from misreport.model.own_outcome import map_value, numbers_of
from misreport.model.profiles import Profile
from misreport.model.space import Optimum
from misreport.numeric.compiled import Floats
from misreport.numeric.numerals import is_round
from misreport.numeric.reals import Undecided
from misreport.spaces import LINE_KINDS
from misreport.spaces.siting.space import Sited

_NEAR = 1e-9
"""Floats discard an outcome only if it is worse by this share of the values. Fractions decide."""
_MOST_TIES = 64
_ROUNDS = 3
"""Those of the quick search that rates a profile."""
_CELLS = 2**20
_CALL_NANOSECONDS, _CELL_NANOSECONDS = 900, 25
"""Roughly what pricing one agent takes, by a call of a model's cost and in an array."""


class Optima:
    """Those of one objective in one model. Raises DoesNotApply if there is none to find.

    Every optimum has a feasible outcome with just that value, so a ratio to it is never too high.
    """

    def __init__(self, model: Model, objective: Objective, k: int):
        objective.require(model)
        self.model, self.objective, self.k = model, objective, k
        self.feasible = FeasibleOutcomes(model, k)
        self.sign = -1 if objective.is_maximised(model) else 1
        self.plain = self._plain()
        """The model and the k in which the space knows the same optimum, if there are such."""
        declared = self.feasible.declared
        self._kind = declared.kind if declared else None
        self._is_own = isinstance(objective, OwnObjective)
        self._last: tuple[Profile | None, list[Placement]] = None, []
        if not (self.plain or isinstance(objective, Aggregate)):
            objective.optimum(model, Profile.of([model.space.along(Fraction(0))]), k)
        if declared and self._kind is Obnoxious and not declared.sites:
            space = declared.space
            if space.has_coordinates and space.length == math.inf:
                raise DoesNotApply(
                    f"In the space {space} an obnoxious facility can always be further away, so "
                    "there is no optimum. Use a bounded space, such as interval:0,1, or --sites."
                )

    def _plain(self) -> tuple[Model, int] | None:
        model, declared = self.model, self.feasible.declared
        if declared and declared.kind in (Nearest, Farthest) and not declared.sites:
            model = Model(preferences.Nearest(declared.space, model.cost))
        with suppress(DoesNotApply):
            self.objective.optimum(model, Profile.of([model.space.along(Fraction(0))]), 1)
            # Where the farthest facility counts, all do best to stand on one spot.
            return model, 1 if declared and declared.kind is Farthest else self.k
        return None

    # Exactly

    def of(self, truth: Profile, rivals: Iterable[Placement] = ()) -> Optimum:
        """`rivals` are outcomes that are known to be feasible, such as a mechanism's."""
        if self.plain:
            model, k = self.plain
            agents = (
                replace(truth, locations=agents_in(truth)) if model is not self.model else truth
            )
            best = self.objective.optimum(model, agents, k)
            return replace(best, facilities=best.facilities * (self.k // k))
        listed, reason = self.feasible.listed(truth), self.why_searched
        if listed is None and (listed := self._furthest(truth)):
            reason = ""
        if listed is None:
            listed = self._searched(truth)
        if not (every := [*listed, *rivals]):
            raise DoesNotApply(f"No feasible outcome was found on {shown(truth.locations):.200}.")
        near = self._near_best(truth, every)
        values = [(self._value(truth, every[j]), j) for j in near[:_MOST_TIES]]
        value, j = values[0]
        for other, place in values[1:]:
            with suppress(Undecided):
                value, j = (other, place) if self.sign * (other - value) < 0 else (value, j)
        if j >= len(listed) and not reason and self.feasible.listing:
            reason = f"the mechanism beats all that {self.feasible.listing.title} lists"
        numbers = numbers_of(value_of(every[j]))
        is_rounded = any(isinstance(x, float) and not is_round(x) for x in numbers)
        exact = not (reason or is_rounded or len(near) > _MOST_TIES)
        return Optimum(value, _in_fractions(every[j]), exact, searched=reason)

    def _searched(self, truth: Profile) -> list[Placement]:
        """Given data that only the mechanism reads changes nothing, so the search is not redone."""
        declared = self.feasible.declared
        is_read = declared and (self._is_own or any(map(declared.names, declared.given)))
        key = truth if is_read else replace(truth, locations=agents_in(truth))
        if self._last[0] != key:
            loss = partial(self.losses, counts=np.array([truth.counts], float))
            self._last = key, list(self._search.candidates(truth, loss))
        return self._last[1]

    def _furthest(self, truth: Profile) -> list[Placement] | None:
        """On an interval, the places among which an obnoxious facility does best.

        A sum of distances is convex, so it is largest at an end. The least of them is largest at
        an end or midway between two neighbours. Further facilities do best to stand with it.
        """
        space = self.model.facility_space
        if not (self._kind is Obnoxious and space and space.kind == "interval"):
            return None
        places = [space.along(Fraction(0)), space.along(space.length)]
        if self.objective == "min":
            places += [(a + b) / 2 for a, b in pairwise(sorted(set(agents_in(truth))))]
        elif not (self.objective == "social" and self.model.cost.linear):
            return None
        return [(at,) * self.k for at in places]

    @cached_property
    def why_searched(self) -> str:
        """Empty if the outcomes that are listed include an optimum."""
        declared = self.feasible.declared
        if declared and self._kind is Capacitated:
            is_known = self.objective in ("max", "ex-ante-max") or (
                self.objective == "social" and self.model.cost.linear
            )
            if not (is_known and declared.space.kind in set(LINE_KINDS) - {"circle"}):
                return (
                    "the listed outcomes hold an optimum only for social and max cost on the line"
                )
        return "" if self._is_listed else "the outcomes are too many to list"

    @property
    def _is_listed(self) -> bool:
        return bool(self.feasible.listing or self.feasible.locations)

    def _value(self, truth: Profile, outcome: Placement) -> Any:
        assert isinstance(self.objective, Aggregate)
        return self.objective.of_outcome(self.model, truth, _in_fractions(outcome))

    def _near_best(self, truth: Profile, outcomes: list[Placement]) -> list[int]:
        """The places of those that floats cannot tell from the best."""
        if space := self.model.facility_space:
            placed = np.full((len(outcomes), max(map(len, outcomes)), *space.shape), np.inf)
            for codes, outcome in zip(placed, outcomes):
                codes[:] = space.encode((outcome * len(codes))[: len(codes)])
        else:
            placed = np.fromiter((map_value(float, value_of(x)) for x in outcomes), object)
        batch = Outcomes(np.zeros(len(outcomes), int), np.ones(len(outcomes)), placed)
        row = self.model.space.encode(truth)[None]
        losses = self.losses(batch, row, np.array([truth.counts], float))
        size = np.abs(losses[np.isfinite(losses)]).max(initial=0)
        return np.flatnonzero(~(losses > np.fmin.reduce(losses) + _NEAR * size)).tolist()

    # In floats

    def losses(self, outcomes: Outcomes, profiles: Floats, counts: Floats | None = None) -> Floats:
        """The value of each outcome, with its sign turned if more is better."""
        assert isinstance(self.objective, Aggregate)
        amounts = sign_of(self.model) * self.feasible.costs(outcomes, profiles)
        sizes = np.ones(amounts.shape) if counts is None else counts[outcomes.owners % len(counts)]
        return self.sign * self.objective.of_rows(amounts, sizes, profiles[outcomes.owners])

    def values(self, profiles: Floats, counts: Floats | None = None) -> Floats:
        """The optimum of each row, or NaN where no feasible outcome was met."""
        if not self.plain:
            return self.placed(profiles, counts)[0]
        (model, k), places = self.plain, self.feasible.places(profiles)
        if counts is None:
            return self.objective.batch_optima(model, places, k)
        return self.objective.crowd_optima(model, places, counts, k)

    def placed(
        self, profiles: Floats, counts: Floats | None = None, rounds: int = _ROUNDS
    ) -> tuple[Floats, Floats]:
        """The best value that listing or searching gives for each row, and an outcome with it."""
        step = max(1, _CELLS // (self._tried(profiles.shape[1]) * profiles[0].size * self.k))
        if len(profiles) > step:
            parts = [slice(start, start + step) for start in range(0, len(profiles), step)]
            each = [
                self.placed(profiles[x], None if counts is None else counts[x], rounds)
                for x in parts
            ]
            return np.concatenate([x for x, _ in each]), np.concatenate([x for _, x in each])
        loss, every = partial(self.losses, counts=counts), np.arange(len(profiles))
        if (listed := self.feasible.batch_listed(profiles)) is None:
            codes, least = self._search.best(profiles, loss, rounds)
            placed = self.feasible.batch(codes, every).facilities
        else:
            least = np.full(len(profiles), np.inf)
            kind, blank = listed.facilities.dtype, 0 if self.model.facility_space else np.nan
            placed = np.full((len(least), *listed.facilities.shape[1:]), blank, kind)
            if len(listed.owners):
                order = np.lexsort((losses := loss(listed, profiles), listed.owners))
                rows, firsts = np.unique(listed.owners[order], return_index=True)
                least[rows], placed[rows] = losses[order[firsts]], listed.facilities[order[firsts]]
        return self.sign * np.where(np.isfinite(least), least, np.nan), placed

    def placements(self, profiles: Floats) -> Floats:
        """An optimal outcome for each row, as `Outcomes` holds them."""
        if not self.plain:
            return self.placed(profiles)[1]
        (model, k), places = self.plain, self.feasible.places(profiles)
        if isinstance(space := model.space, Sited):
            name, cost = self.objective.for_space(model)
            found = space.batch_placements(name, places, None, k, cost)
            is_open = np.isfinite(found).reshape(*found.shape[:2], -1).all(axis=2)
            found = np.where(per_number(is_open, space), found, found[:, :1])
        else:
            each = (
                self.objective.optimum(model, Profile.of(space.decode(row)), k) for row in places
            )
            found = np.array([space.encode((best.facilities * k)[:k]) for best in each])
        return np.repeat(found, self.k // k, axis=1)

    def effort(self, n: int) -> float:
        """Roughly the nanoseconds that `values` takes for a row."""
        if self.plain:
            model, k = self.plain
            return self.objective.optimum_effort(model, n, k)
        is_quick = self.feasible.is_built_in and self.model.facility_space
        each = (
            _CELL_NANOSECONDS * self.k * self.model.space.effort if is_quick else _CALL_NANOSECONDS
        )
        return self._tried(n) * (n * each + _CALL_NANOSECONDS * self._is_own)

    def _tried(self, n: int) -> int:
        """About how many outcomes are priced for a profile."""
        if self.feasible.space is None:
            return 2 * n
        if self.feasible.locations:
            return len(self.feasible.locations)
        return len(self.feasible.space.leaves) * (2 * n + TRIES) + _ROUNDS * TRIES

    @cached_property
    def _search(self) -> OutcomeSearch:
        return OutcomeSearch(self.feasible)


def optima_of(model: Model, objective: Objective, k: int) -> Optima:
    """It is remembered, since setting one up takes longer than most optima do."""
    return _remembered(model, objective, type(objective), k)


@lru_cache(maxsize=32)
def _remembered(model: Model, objective: Objective, _: type, k: int) -> Optima:
    return Optima(model, objective, k)


def _in_fractions(outcome: Placement) -> Placement:
    return map_numbers(lambda x: Fraction(x) if isinstance(x, float) else x, tuple(outcome))
