"""Drawing the profiles and lies that a search tries, in any space."""

import math
from collections.abc import Callable
from dataclasses import dataclass
from typing import ClassVar

import numpy as np

from misreport.model.codes import per_number
from misreport.model.space import Space
from misreport.numeric.compiled import Flags, Floats, Ints, floats

ANY = -1
_MOST_REDRAWS = 8


@dataclass(frozen=True)
class Recipe:
    """What to draw. A field that is ANY is drawn afresh each time. Only `liars` must be obeyed."""

    layout: int = ANY
    lie: int = ANY
    move: int = ANY
    """These three are places in the lists of `Generator.kinds`."""
    liars: int = ANY
    ties: int = ANY
    """In eighths: the chance that an agent stands on another."""
    unevenness: int = ANY
    """Octaves between the smallest gap and the largest."""
    octave: int = ANY
    """The profile's scale, counted from 2^-32."""


ANY_RECIPE = Recipe()


@dataclass(frozen=True)
class Hints:
    """What is known about where to look, before anything is evaluated."""

    unit: float
    """The scale at which the cost bends."""
    reach: float
    """The furthest apart that two locations may be."""
    slope: float
    """The cost of a unit of distance near `unit`. It is 0 where codes are never rounded."""
    landmarks: tuple[float, ...]
    """Places and distances of note: the cost's kinks and the mechanism's constants."""
    truth: Floats | None
    most_liars: int
    anonymous: bool
    labels: tuple[str, ...] = ()
    """The texts in the mechanism, which may name locations."""
    accepts: Callable[[Floats], Flags] | None = None
    """Which rows are profiles that exist, where the model says that some do not."""


class Generator:
    """It needs only `sample`, `project` and `batch_along` of its space, and works on codes.

    A space that knows where flaws hide in it names a subclass as its `generator`.
    """

    kinds: ClassVar[tuple[tuple[str, tuple[str, ...]], ...]] = ()
    """Fields of a recipe, each with the names of what it chooses among."""

    def __init__(self, space: Space, rng: np.random.Generator, hints: Hints):
        self.space, self.rng, self.hints = space, rng, hints

    def profiles(self, count: int, n: int, recipe: Recipe = ANY_RECIPE) -> Floats:
        """True profiles, as (count, n, …): copies of the given one, if there is one."""
        if self.hints.truth is not None:
            return np.repeat(self.hints.truth[None], count, axis=0)
        drawn = self.new_profiles(count, n, recipe)
        if (accepts := self.hints.accepts) is None:
            return drawn
        kept = [drawn[accepts(drawn)]]
        while sum(map(len, kept)) < count and len(kept) < _MOST_REDRAWS:
            more = self.new_profiles(max(count, 16), n, recipe)
            more = self.in_order(more) if len(kept) % 2 else more
            kept.append(more[accepts(more)])
        # Those that are still missing are filled in with others, on which nothing will be run.
        return np.vstack([*kept, drawn])[:count]

    def in_order(self, profiles: Floats) -> Floats:
        """Sorted by one number of their codes, as a model may demand of its agents."""
        numbers = profiles.reshape(*profiles.shape[:2], -1)
        order = numbers[:, :, self.rng.integers(numbers.shape[2])].argsort(axis=1)
        return profiles[np.arange(len(profiles))[:, None], order]

    def with_other_given(self, profile: Floats) -> Floats:
        """The same agents with given data that is drawn afresh, if the model has any."""
        return profile

    def new_profiles(self, count: int, n: int, recipe: Recipe) -> Floats:
        """Samples of the space. In half of the rows, some agents stand where others do."""
        rng, drawn = self.rng, self.space.sample(self.rng, (count, n))
        copies = rng.random((count, n)) < rng.uniform(-0.75, 0.75, (count, 1))
        agents = np.where(copies, rng.integers(n, size=(count, n)), np.arange(n))
        return drawn[np.arange(count)[:, None], agents]

    def lies(self, truth: Floats, each: int, recipe: Recipe = ANY_RECIPE) -> Floats:
        """`each` reported profiles for every true one, as (profiles, each, n, …)."""
        rng, (count, n) = self.rng, truth.shape[:2]
        largest, lie = min(n, self.hints.most_liars), (count, each, 1)
        said = self._targets(truth, np.tile(np.arange(n), (count, each, 1)))
        # A third of the coalitions all say the same.
        said = np.where(per_number(rng.random(lie) < 1 / 3, self.space), said[:, :, :1], said)
        party = recipe.liars if recipe.liars > 0 else (largest + 1) ** rng.random(lie) // 1
        lying = rng.random((count, each, n)).argsort(axis=2) < np.minimum(party, largest)
        return np.where(per_number(lying, self.space), said, truth[:, None])

    def group_lies(self, truth: Floats, rows: int, k: int) -> Floats:
        """Lies about one profile that the agents around each of k facilities tell together."""
        return self.lies(truth[None], rows, Recipe(liars=self.hints.most_liars))[0]

    def places(self, truth: Floats, movers: Ints, choices: int) -> Floats:
        """Each mover's own location and then others, as (profiles, movers, choices, …)."""
        options = self._targets(truth, np.repeat(movers[:, :, None], choices, axis=2))
        options[:, :, 0] = truth[np.arange(len(truth))[:, None], movers]
        return options

    def near(self, codes: Floats, around: Floats) -> Floats:
        """Codes of the space, close enough to `around` for a mechanism with a limit on distance."""
        if (slack := self.hints.reach / 4) < math.inf:
            agents = -1 - len(self.space.shape)
            low, high = around.min(agents, keepdims=True), around.max(agents, keepdims=True)
            codes = np.clip(codes, low - slack, high + slack)
        return self.space.project(codes)

    def _targets(self, truth: Floats, agents: Ints) -> Floats:
        """A place for each agent: another's, any, a whole step, or a move to or from such."""
        rng, space, n = self.rng, self.space, truth.shape[1]
        rows, size = np.arange(len(truth))[:, None, None], agents.shape
        own, other = truth[rows, agents], truth[rows, rng.integers(n, size=size)]
        step = space.batch_along(floats(self.hints.unit * rng.integers(n + 2, size=size)))
        kind = per_number(rng.choice(3, size, p=[0.4, 0.5, 0.1]), space)
        goal = np.choose(kind, [other, space.sample(rng, size), step])
        if space.discrete:
            return goal
        share = per_number(rng.choice([-1, 1], size) * 2.0 ** rng.integers(-10, 5, size), space)
        # Some coordinates stay true, since a mechanism often treats each by itself.
        moved = own + share * (goal - own) * (rng.random(own.shape) < 0.8)
        goal = np.where(per_number(rng.random(size) < 0.5, space), goal, moved)
        return self.near(goal, truth[:, None])
