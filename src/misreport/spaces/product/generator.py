"""Profiles and lies for agents with several fields, from the generators of the fields' spaces."""

import math
from dataclasses import replace

import numpy as np

from misreport.model.codes import per_number
from misreport.model.generators import ANY_RECIPE, Generator, Hints, Recipe
from misreport.model.space import Space
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.spaces.product.geometry import Part, ProductGeometry, Role

_GRIDS = (1, 2, 2, 3, 4, 4, 6, 8, 10, 12)
_MOST_PARTS = 3
"""A batch is drawn in this many parts, each in one way."""
_MOST_KIN = 24
"""A lie is placed in relation to at most this many values of other fields."""


class ProductGenerator(Generator):
    """Fields in one space, such as a report and a prediction, are often drawn in relation."""

    space: ProductGeometry

    def __init__(self, space: ProductGeometry, rng: np.random.Generator, hints: Hints):
        super().__init__(space, rng, hints)
        own = replace(hints, truth=None, anonymous=False, accepts=None)
        self._kin: dict[Space, list[Part]] = {}
        for leaf in space.leaves:
            self._kin.setdefault(leaf.space, []).append(leaf)
        self._of = {each: (each.generator or Generator)(each, rng, own) for each in self._kin}
        self._private = [leaf for leaf in space.leaves if leaf.role is Role.PRIVATE]

    def new_profiles(self, count: int, n: int, recipe: Recipe) -> Floats:
        rng, profiles = self.rng, np.empty((count, n, *self.space.shape))
        recipe = Recipe(ties=recipe.ties, octave=recipe.octave)
        for rows in np.array_split(profiles, min(_MOST_PARTS, max(1, count))):
            steps = int(rng.choice(_GRIDS)) if rng.random() < 0.25 else 0
            for space, leaves in self._kin.items():
                self._fill(rows, space, leaves, recipe, steps)
        # Fields tie one by one already. In some profiles, agents also agree in all of them.
        copies = rng.random((count, n)) < rng.uniform(-1.2, 0.6, (count, 1))
        agents = np.where(copies, rng.integers(n, size=(count, n)), np.arange(n))
        return self.space.conformed(profiles)[np.arange(count)[:, None], agents]

    def _fill(
        self, rows: Floats, space: Space, leaves: list[Part], recipe: Recipe, steps: int
    ) -> None:
        rng, (count, n), generator = self.rng, rows.shape[:2], self._of[space]
        sizes = [1 if leaf.role is Role.GIVEN else n for leaf in leaves]
        if steps and space.has_coordinates and not space.has_fields:
            step = float(space.length) / steps if space.length < math.inf else self.hints.unit
            grid = floats(step * rng.integers(steps + 1, size=(count, sum(sizes), *space.shape)))
            drawn = space.project(grid) if space.shape else space.batch_along(grid)
        elif len(leaves) > 1 and rng.random() < 0.6:
            order = rng.random((count, sum(sizes))).argsort(axis=1)
            drawn = generator.new_profiles(count, sum(sizes), recipe)
            drawn = drawn[np.arange(count)[:, None], order]
        else:
            drawn = np.hstack([generator.new_profiles(count, size, recipe) for size in sizes])
        for leaf, codes in zip(leaves, np.split(drawn, np.cumsum(sizes)[:-1], axis=1)):
            leaf.put(rows, codes)
        if sizes[0] == n and rng.random() < 0.4:
            self._give_nearby(rows, leaves)

    def _give_nearby(self, rows: Floats, leaves: list[Part]) -> None:
        """Put given data where an agent might claim to be: between the others, beside one, far."""
        for leaf in (leaf for leaf in leaves if leaf.role is Role.GIVEN):
            movers = self.rng.integers(rows.shape[1], size=(len(rows), 1))
            places = self._of[leaf.space].places(floats(leaves[0].codes(rows)), movers, 2)
            leaf.put(rows, places[:, :, 1])

    def with_other_given(self, profile: Floats) -> Floats:
        rows = self.new_profiles(1, len(profile), ANY_RECIPE)
        rows = np.where(self.space.columns(Role.GIVEN), rows, profile)
        for leaves in self._kin.values():
            if leaves[0].role is not Role.GIVEN and self.rng.random() < 0.7:
                self._give_nearby(rows, leaves)
        return rows[0]

    def lies(self, truth: Floats, each: int, recipe: Recipe = ANY_RECIPE) -> Floats:
        """One field's generator picks the liars. Some of them then misstate other fields too."""
        rng, (count, n) = self.rng, truth.shape[:2]
        reports, recipe = np.repeat(truth[:, None], each, axis=1), Recipe(liars=recipe.liars)
        for leaf in self._private:
            drawn = self._of[leaf.space].lies(floats(leaf.codes(truth)), each, recipe)
            leaf.put(reports, drawn)
        widths = [math.prod(leaf.space.shape) for leaf in self.space.leaves]
        owners = np.repeat(np.arange(len(widths)), widths)
        first = rng.choice(owners[self.space.columns(Role.PRIVATE)], (count, each, 1, 1))
        reports = np.where(owners == first, reports, truth[:, None])
        lying = self.space.differ(reports, truth[:, None])
        # A short list of choices often gives back the truth, and a row needs a liar.
        lying |= ~lying.any(axis=2, keepdims=True) & (
            rng.integers(n, size=first.shape[:3]) == np.arange(n)
        )
        other = self.places(truth, np.tile(np.arange(n), (count, 1)), each + 1)[:, :, 1:]
        is_same = ~self.space.differ(reports, truth[:, None])
        is_redrawn = lying & (is_same | (rng.random((count, each, 1)) < 0.4))
        reports = np.where(is_redrawn[..., None], other.swapaxes(1, 2), reports)
        # In a quarter of the rows all liars say what the first of them does.
        leader = np.take_along_axis(reports, lying.argmax(axis=2)[..., None, None], axis=2)
        together = lying & (rng.random((count, each, 1)) < 0.25)
        return self.space.conformed(np.where(together[..., None], leader, reports), truth[:, None])

    def places(self, truth: Floats, movers: Ints, choices: int) -> Floats:
        rng, every = self.rng, np.arange(len(truth))[:, None]
        own = truth[every, movers][:, :, None]
        options, size = np.repeat(own, choices, axis=2), (*movers.shape, choices)
        first, more = rng.integers(len(self._private), size=size), rng.uniform(-0.5, 1.5, size)
        for number, leaf in enumerate(self._private):
            drawn = self._of[leaf.space].places(self._with_kin(truth, leaf), movers, choices)
            changes = per_number((first == number) | (rng.random(size) < more), leaf.space)
            leaf.put(options, np.where(changes, drawn, leaf.codes(options)))
        if len(self._private) > 1:  # Pose as another agent.
            others = truth[every[:, :, None], rng.integers(truth.shape[1], size=size)]
            options = np.where(rng.random((*size, 1)) < 0.1, others, options)
        options[:, :, :1] = own
        return self.space.conformed(options, own)

    def _with_kin(self, truth: Floats, leaf: Part) -> Floats:
        """The agents' values of one field, and after them other values in the same space."""
        others = [
            other.codes(truth)[:, : 1 if other.role is Role.GIVEN else _MOST_KIN]
            for other in self._kin[leaf.space]
            if other is not leaf
        ]
        return floats(np.hstack([leaf.codes(truth), *others]))
