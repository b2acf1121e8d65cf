"""The generators: each gives a shape its scale and its place in their space."""

import math
from dataclasses import replace
from fractions import Fraction

import numpy as np

from misreport.model.codes import widths
from misreport.model.generators import ANY, Hints, Recipe
from misreport.numeric.compiled import Floats, Ints, floats
from misreport.spaces.coalitions import MOVES, CoalitionGenerator
from misreport.spaces.euclidean.generators.lies import LIES, draw_targets
from misreport.spaces.euclidean.generators.shapes import SHAPES
from misreport.spaces.euclidean.geometry import EuclideanGeometry
from misreport.spaces.line.generators.generator import LineGenerator
from misreport.spaces.line.geometry import LineGeometry

LAYOUTS = ("axis by axis", *SHAPES, "landmarks", "one axis")
_BY_AXIS, _LANDMARKS, _ONE_AXIS = 0, len(LAYOUTS) - 2, len(LAYOUTS) - 1
_SHAPES = tuple(SHAPES.values())
_SPREADS = (0, 0, 0, 0, 2, 4, 4, 4, 12, 30)
"""The octaves by which a profile's scale may differ from the unit."""


class EuclideanGenerator(CoalitionGenerator):
    kinds = (("layout", LAYOUTS), ("lie", LIES), ("move", MOVES))
    space: EuclideanGeometry
    axis = LineGeometry()
    """Where one coordinate can be."""

    def __init__(self, space: EuclideanGeometry, rng: np.random.Generator, hints: Hints):
        super().__init__(space, rng, hints)
        own = filter(math.isfinite, (0.0, *self.axis.limits, float(self.axis.length) / 2))
        self._landmarks = floats(list(dict.fromkeys([*own, *hints.landmarks])))
        self._on_axis = LineGenerator(self.axis, rng, replace(hints, truth=None, anonymous=False))

    def layout(self, kind: int, count: int, n: int, recipe: Recipe) -> Floats:
        rng, size = self.rng, (count, n, self.space.dimension)
        on_axis = replace(recipe, layout=ANY, ties=ANY)
        if kind == _BY_AXIS:
            axes = self._on_axis.new_profiles(count * size[2], n, on_axis)
            return self.inside(axes.reshape(count, size[2], n).swapaxes(1, 2))
        shape = _SHAPES[kind - 1 if kind < _LANDMARKS else rng.integers(2)](rng, size)
        points = self.placed(shape, recipe.octave)
        if kind == _ONE_AXIS:
            points[:, :, rng.integers(size[2])] = self._on_axis.new_profiles(count, n, on_axis)
        elif kind == _LANDMARKS:
            every, agent = np.arange(count), np.zeros(count, np.int64)
            for i in range(min(n, int(rng.integers(1, 4)))):
                points[:, i] = self.targets(points, every, agent + i, LIES.index("landmark"))
        return self.near(self.inside(points), points[:, :1])

    def placed(self, shapes: Floats, octave: int) -> Floats:
        """Mostly at a scale near the unit or one of the rule's constants, and near the origin."""
        rng, each = self.rng, (len(shapes), 1, 1)
        spreads, marks = rng.choice(_SPREADS, each), rng.choice(self._landmarks, each)
        octaves = np.round(spreads * rng.uniform(-1, 1, each)) if octave == ANY else octave - 32
        width = np.maximum(widths(shapes), 2.0**-20)[:, None, None]
        to_mark = 2 ** (
            np.ceil(np.log2(np.abs(marks) / width + 1e-300)) + rng.integers(-1, 3, each)
        )
        by_mark = (marks != 0) & (rng.random(each) < 0.25) & (octave == ANY)
        scales = np.where(by_mark, to_mark, self.hints.unit * 2.0**octaves)
        scales = np.minimum(scales, 2 ** np.floor(np.log2(self.hints.reach / 8 / width)))
        anchor, places = rng.integers(6), (len(shapes), 1, shapes.shape[2])
        if anchor == 0:
            return scales * (shapes - shapes[:, :1])
        if anchor == 1:
            return scales * (shapes + rng.integers(-32, 17, places) * 2.0 ** rng.integers(-1, 3))
        if anchor == 2:
            return scales * (shapes - shapes[:, :1]) + rng.choice(self._landmarks, places)
        return floats(scales * shapes)

    def inside(self, points: Floats) -> Floats:
        return self.space.project(points)

    def targets(self, truth: Floats, rows: Ints, agents: Ints, kind: int) -> Floats:
        unit = self.hints.unit if self.space.length == math.inf else 1 / self.rng.choice([4, 8, 10])
        rng_state = self.rng.integers(2**62, size=1)
        drawn = draw_targets(floats(truth), rows, agents, kind, unit, self._landmarks, rng_state)
        if self.hints.reach < math.inf:
            return self.near(drawn[:, None], truth[rows])[:, 0]
        return self.space.project(drawn)


class CubeGenerator(EuclideanGenerator):
    axis = LineGeometry("interval", Fraction(0), Fraction(1))

    def placed(self, shapes: Floats, octave: int) -> Floats:
        """Often from face to face, or on a grid. Else smaller, in a corner or anywhere."""
        rng, each = self.rng, (len(shapes), 1, 1)
        shapes = shapes - shapes.min(axis=1, keepdims=True)
        width = np.maximum(widths(shapes), 2.0**-20)[:, None, None]
        spans = np.where(rng.random(each) < 0.4, width, 2 ** np.ceil(np.log2(width)))
        octaves = rng.choice(_SPREADS, each) * rng.random(each) if octave == ANY else 32 - octave
        shapes = shapes / spans / 2 ** np.floor(np.maximum(octaves, 0))
        room = 1 - shapes.max(axis=1, keepdims=True)
        shares = np.clip(rng.integers(-8, 25, room.shape) / 16, 0, 1)
        return floats(shapes + np.floor(room * shares * 2**12) / 2**12)


class SimplexGenerator(CubeGenerator):
    def inside(self, points: Floats) -> Floats:
        """From points of the cube, or else with whole parts of one budget, or all on one share."""
        rng, (count, n, dimension), way = self.rng, points.shape, self.rng.integers(6)
        if way == 0:
            budget = int(rng.choice([1, 2, 3, 4, 5, 6, 8, 10, 12, 20]))
            points = floats(rng.multinomial(budget, rng.dirichlet(np.ones(dimension), (count, n))))
        elif way == 1:
            corners = np.eye(dimension)[rng.integers(dimension, size=(count, n))]
            points = np.where(rng.random((count, n, 1)) < rng.random(), corners, points)
        elif way == 2:  # An affine map keeps parallels, midpoints and shared coordinates.
            points = points / 2 ** math.ceil(math.log2(dimension - 1))
            points[:, :, -1] = np.maximum(1 - points[:, :, :-1].sum(axis=2), 0)
            points = points[:, :, rng.permutation(dimension)]
        elif way == 3:
            points = points * (rng.random(points.shape) < 0.7)
        sums = points.sum(axis=2, keepdims=True)
        return self.space.project(points / np.where(sums > 0, sums, 1))
