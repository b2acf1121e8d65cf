"""The true profiles of a comparison under a model, which only a worker can draw."""

import math
from collections.abc import Callable, Iterator
from dataclasses import dataclass
from fractions import Fraction
from itertools import chain

import numpy as np

from misreport.declared.model import declaration_of
from misreport.errors import DoesNotApply
from misreport.experiments.compare import distributions
from misreport.experiments.compare.distributions import SHARES
from misreport.judge.problem import parse_profile
from misreport.model.locations import Location, in_order
from misreport.model.model import Model
from misreport.model.profiles import Profile
from misreport.model.space import Space
from misreport.options.table import FILE
from misreport.spaces.product.choices import Choices
from misreport.spaces.product.formulas import leaves_of
from misreport.spaces.product.geometry import Part, Role

_MOST_DRAWS = 2000
"""A model's `valid` must accept one of so many profiles."""
_Law = Callable[[np.random.Generator, int], tuple[Location, ...]]


def laws_in(model: Model, width: Fraction) -> list[str]:
    """The distributions that some field of an agent has. The other fields are then uniform."""
    spaces = [x.space for x in leaves_of(model.space) if x.role is not Role.GIVEN]
    each = [_laws(model, space, width) for space in spaces]
    return list(dict.fromkeys(chain(*each))) if all(each) else []


@dataclass(frozen=True)
class Sample:
    """Each field is drawn by itself, and the given data last.

    So the first field is just what the plain model draws, and models can be set side by side.
    """

    distribution: str
    n: int
    seed: int
    width: Fraction
    population: str = ""
    """The agents of the user's file, as `profile_text` writes them."""

    def profile(self, model: Model, index: int) -> Profile:
        rng, declared = distributions.generator(self.n, self.seed, index), declaration_of(model)
        if not (declared and declared.valid):
            return Profile.of(self._drawn(model, rng))
        for _ in range(_MOST_DRAWS):
            for profile in _orders(model.space, self._drawn(model, rng)):
                if model.exists(profile):
                    return profile
        raise DoesNotApply(
            f"{declared.valid.title} accepts none of {_MOST_DRAWS:,} profiles of {self.n} agents "
            f"from the distribution {self.distribution!r}. Choose another n or distribution."
        )

    def _drawn(self, model: Model, rng: np.random.Generator) -> list[Location]:
        leaves, agents = leaves_of(model.space), [model.space.along(Fraction(0))] * self.n
        population = parse_profile(self.population)
        if self.distribution == FILE:
            agents = list(distributions.chosen_from(population, self.n, rng))
        for leaf in leaves:
            if leaf.role is not Role.GIVEN and self.distribution == FILE:
                continue
            if leaf.role is not Role.GIVEN:
                values = self._law(model, leaf.space)(rng, self.n)
            elif self.distribution == FILE and (kin := _kin(leaves, leaf)):
                # The file may be on any scale, so a prediction is where one of its agents is.
                values = (kin.of(distributions.chosen_from(population, 1, rng)[0]),) * self.n
            else:
                values = self._law(model, leaf.space)(rng, 1) * self.n
            agents = list(map(leaf.replaced, agents, values))
        return agents

    def _law(self, model: Model, space: Space) -> _Law:
        laws = _laws(model, space, self.width)
        law = laws.get(self.distribution) or laws.get("uniform")
        return law or (lambda rng, n: space.meant(space.sample(rng, (n,))))


def _kin(leaves: list[Part], leaf: Part) -> Part | None:
    return next((x for x in leaves if x.role is not Role.GIVEN and x.space is leaf.space), None)


def _laws(model: Model, space: Space, width: Fraction) -> dict[str, _Law]:
    if isinstance(space, Choices):
        return {"uniform": lambda rng, n: space.decode(space.sample(rng, (n,)))}
    if (window := space.window(width)) is None:
        own = space.distributions().items()
        return {name: lambda rng, n, law=law: law(rng, n, width) for name, law in own}  # type: ignore[misc]
    declared = declaration_of(model)
    if (
        declared
        and len(declared.sites) > 1
        and space is declared.space
        and space.length == math.inf
    ):
        window = min(declared.sites), max(declared.sites) - min(declared.sites)
    return {name: distributions.on_window(name, *window) for name in SHARES}


def _orders(space: Space, agents: list[Location]) -> Iterator[Profile]:
    """As drawn, and then sorted by each field, since a model may ask for its agents in order."""
    yield Profile.of(agents)
    for leaf in leaves_of(space):
        if leaf.role is not Role.GIVEN:
            yield Profile.of(in_order(agents, leaf.of))
