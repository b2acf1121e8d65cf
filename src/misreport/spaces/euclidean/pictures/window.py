"""The rectangle of the plane that a panel shows, and the grid of a heat map on it."""

import math
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from typing import Annotated, Self

import numpy as np
from pydantic import BaseModel, Field

from misreport.drawing.scene import Point

_NEARBY = 9
"""A window takes in what is within this many times the size of what it must show."""
_THIN = 30
"""A profile that is this many times wider than it is high, or the reverse, is stretched."""
_Step = Annotated[float, Field(gt=0, allow_inf_nan=False)]
_Index = Annotated[int, Field(ge=-(10**9), le=10**9)]


@dataclass(frozen=True)
class Window:
    centre: Point
    size: Point
    stretch: float = 1.0
    """How many times longer a distance is drawn upwards than across."""

    @classmethod
    def around(cls, needed: Sequence[Point], *wanted: Sequence[Point]) -> Self:
        """It shows the needed points, and of each group in turn those that are nearby."""
        points = np.array(needed)
        reach = _NEARBY * (np.ptp(points, axis=0).max() or 1.0)
        middle = (points.min(axis=0) + points.max(axis=0)) / 2
        for others in map(np.array, filter(None, wanted)):
            points = np.concatenate([points, others[np.abs(others - middle).max(axis=1) <= reach]])
        (x, y), (width, height) = (points.min(axis=0) + points.max(axis=0)) / 2, np.ptp(points, 0)
        # A height of mere rounding is none.
        stretch = 1.0
        if 1e-12 * max(width, height) < min(width, height) < max(width, height) / _THIN:
            stretch = 10.0 ** round(math.log10(0.4 * width / height))
        size = (float(width), float(height)) if width or height else (1.0, 1.0)
        return cls((float(x), float(y)), size, stretch)

    @property
    def aspect(self) -> float:
        return self.size[1] * self.stretch / self.size[0] if self.size[0] else math.inf

    def fitted(self, width: float, height: float, margin: Point) -> "Window":
        """Grown to fill a box of pixels, with the margins left free."""
        across, up = self.size[0], self.size[1] * self.stretch
        pixel = max(across / (width - 2 * margin[0]), up / (height - 2 * margin[1]))
        return Window(self.centre, (pixel * width, pixel * height / self.stretch), self.stretch)

    def span(self, axis: int) -> Point:
        return self.centre[axis] - self.size[axis] / 2, self.centre[axis] + self.size[axis] / 2

    def shares(self, point: Point) -> Point:
        x, y = (0.5 + (a - b) / size for a, b, size in zip(point, self.centre, self.size))
        return x, y


class Grid(BaseModel):
    """Cell (i, j) is centred i and j `steps` from the lie. Shades are listed row by row."""

    steps: tuple[_Step, _Step]
    columns: tuple[_Index, _Index]
    rows: tuple[_Index, _Index]
    """The first and the last, as for `columns`."""

    @classmethod
    def over(cls, window: Window, lie: Point, most: int) -> Self:
        """Steps are powers of 2, so that the cells meet the ties at whole coordinates."""
        side = math.sqrt(window.size[0] * window.size[1] * window.stretch / most)
        x, y = (2.0 ** math.ceil(math.log2(length)) for length in (side, side / window.stretch))
        columns, rows = (
            tuple(math.floor((end - lie[axis]) / step + 0.5) for end in window.span(axis))
            for axis, step in enumerate((x, y))
        )
        return cls.model_validate({"steps": (x, y), "columns": columns, "rows": rows})

    def indices(self, axis: int) -> range:
        first, last = (self.columns, self.rows)[axis]
        return range(first, last + 1)

    def offsets(self, axis: int) -> Iterator[float]:
        return (i * self.steps[axis] for i in self.indices(axis))
