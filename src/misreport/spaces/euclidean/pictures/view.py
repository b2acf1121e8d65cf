"""A witness laid out in the plane."""

import math
from collections.abc import Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from itertools import groupby, product
from typing import Any

from misreport.drawing import shapes
from misreport.drawing.heat import Heat
from misreport.drawing.labels import coordinate
from misreport.drawing.scene import Point, Scene, text_width
from misreport.model.locations import Location, shown
from misreport.numeric.numerals import rounded
from misreport.spaces.euclidean import norms
from misreport.spaces.euclidean.geometry import CubeGeometry, EuclideanGeometry
from misreport.spaces.euclidean.pictures.projection import Projection
from misreport.spaces.euclidean.pictures.window import Grid, Window
from misreport.spaces.pictures.diagram import WIDTH
from misreport.spaces.pictures.view import Box, Panel, View, two_boxes

_MOST_NUMBERS = 40_000
"""In all the reports of a heat map. Each is computed in fractions."""
_LONGEST_NAME = 26
_TICKS = 30
"""The room for the numbers left of the upright axis, in pixels."""
_RIM = 15
"""What lies beyond a panel is marked so many pixels inside its border."""


@dataclass
class PlaneView(View):
    space: EuclideanGeometry

    def __post_init__(self) -> None:
        witness = self.witness
        self.projection = flat = Projection(self.space, witness)
        self.corners = self._corners()
        self.facilities = [at for lottery in self.lotteries for at in lottery.locations]
        agents, corners = (
            list(map(flat, dict.fromkeys(witness.truth))),
            list(map(flat, self.corners)),
        )
        lies = [flat(row[i]) for i in witness.liars for row in (witness.truth, witness.reports)]
        places = list(map(flat, witness.legend.places))
        # A lie about another field has no length to set the scale.
        needed = lies[:2] if flat.said != flat.origin else [*agents, *places]
        window = Window.around(needed, lies, agents, places, corners)
        left = _TICKS if flat.coordinates else 2
        width = WIDTH - left - 2
        self._box = Box(left, 0, width, round(width * min(max(window.aspect + 0.2, 0.42), 0.8)))
        margin = (26, 24) if corners else (62, 44)
        self.lies_window = window.fitted(width, self._box.height, margin)
        # Each liar's cost is explained by the facilities near it, however small the lie.
        members = [flat(witness.truth[i]) for i in witness.coalition]
        served = [
            min(map(flat, lottery.locations), key=lambda point: math.dist(point, members[0]))
            for lottery in self.lotteries
            if lottery.locations
        ]
        needed = [members[0], *served]
        if len(set(needed)) == 1:
            needed = [*needed, *([lies[1]] if flat.said != flat.origin else agents)]
        sites = list(map(flat, self.facilities))
        self.lottery_window = Window.around(needed, members, sites, agents, places, corners)

    def _corners(self) -> list[Location]:
        if self.projection.is_triangle:
            return list(map(self.projection.corner, range(3)))
        is_square = isinstance(self.space, CubeGeometry) and self.space.dimension == 2
        return list(product((Fraction(0), Fraction(1)), repeat=2)) if is_square else []

    def probes(self, most: int) -> tuple[Any, list[Location | None]]:
        flat, most = self.projection, min(most, _MOST_NUMBERS // self.space.dimension)
        lie, limits = flat(flat.said), flat.limits()
        grid = Grid.over(self.lies_window, lie, most)
        columns = [(lie[0] + x, _plus(flat.said, flat.way(0, x))) for x in grid.offsets(0)]
        rows = [(lie[1] + y, flat.way(1, y)) for y in grid.offsets(1)]
        # A cell that the border of the space cuts is tried at a report on that border.
        near = [
            (a, b, c + (abs(a) * grid.steps[0] + abs(b) * grid.steps[1]) / 2) for a, b, c in limits
        ]
        return grid.model_dump(mode="json"), [
            self.space.clamped(_plus(start, way))
            if all(a * x + b * y + c >= 0 for a, b, c in near)
            else None
            for y, way in rows
            for x, start in columns
        ]

    def lies_panel(self, top: float, width: float) -> Panel:
        return _PlanePanel(self, self.lies_window, self._box._replace(top=top), is_main=True)

    def lottery_panels(self, top: float, width: float, gap: float) -> list[Panel]:
        window = self.lottery_window
        stacked = window.aspect < 0.4 or self.is_busy
        boxes = two_boxes(top, width, gap, window.aspect, stacked=stacked)
        fitted = window.fitted(boxes[0].width, boxes[0].height, (17 if self.corners else 28, 26))
        return [_PlanePanel(self, fitted, box) for box in boxes]

    def name(self, at: Location) -> str:
        name = shown(at[:_LONGEST_NAME], _briefly)
        return name if len(name) <= _LONGEST_NAME else ""

    def notes(self) -> Iterator[str]:
        yield from self.projection.notes(self.facilities)
        if self.space.norm != 2:
            yield f"Distance is by the norm {norms.norm_name(self.space.norm)}."
        above, below = self.lies_window.stretch, self.lottery_window.stretch
        parts = {"": above} if above == below else {" above": above, " below": below}
        for where, stretch in parts.items():
            if stretch != 1:
                way, times = ("heights", stretch) if stretch > 1 else ("widths", 1 / stretch)
                yield f"Not to scale: {way}{where} are stretched {times:,.7g} times."


def _plus(a: Location, b: Sequence[Fraction]) -> Location:
    return tuple(x + y if y else x for x, y in zip(a, b))


def _briefly(number: Fraction) -> str:
    whole = coordinate(number)
    is_brief = "≈" not in whole and ("/" not in whole or len(whole) <= 6)
    return whole if is_brief else "≈" + rounded(number, 3).replace("-", "−")


@dataclass
class _PlanePanel(Panel):
    view: PlaneView
    window: Window
    box: Box
    is_main: bool = False

    def _pixel(self, point: Point) -> Point:
        return self.box.point(*self.window.shares(point))

    def _excess(self, at: Location) -> float:
        """Above 1 for a location beyond the rim."""
        shares, sizes = self.window.shares(self.view.projection(at)), self.box[2:]
        return max(abs(x - 0.5) / (0.5 - _RIM / size) for x, size in zip(shares, sizes))

    def is_beyond(self, at: Location) -> bool:
        return self._excess(at) > 1

    def place(self, at: Location) -> Point:
        centre, point = self.box.point(0.5, 0.5), self._pixel(self.view.projection(at))
        return shapes.between(centre, point, 1 / max(1, self._excess(at)))

    def paint(self, scene: Scene, heat: Heat | None) -> None:
        (left, right), (low, high) = map(self.window.span, range(2))
        frame, limits = shapes.rectangle(left, low, right, high), self.view.projection.limits()
        region = shapes.clipped(frame, limits)
        # Off a projection's plane, the border of its cut through the space would mislead.
        border = region if self.is_main or self.view.corners else frame
        scene.stroke("axis" if self.is_main else "edge", shapes.closed([*map(self._pixel, border)]))
        if heat:
            inside = [(1, 0, -left), (-1, 0, right), (0, 1, -low), (0, -1, high)]
            cuts = [(a, b, c) for a, b, c in limits if any(a * x + b * y + c < 0 for x, y in frame)]
            for style, cells in self._runs(heat):
                if (cell := shapes.clipped(cells, [*inside, *cuts])) and style != "tie":
                    pixels = list(map(self._pixel, cell))
                    if min(max(each) - min(each) for each in zip(*pixels)) > 0.05:
                        scene.stroke(style, pixels)
        if self.is_main and self.view.projection.coordinates:
            self._ticks(scene)

    def _runs(self, heat: Heat) -> Iterator[tuple[str, list[Point]]]:
        """Neighbours of one colour in a row are one rectangle, with equal runs above them."""
        grid, styles = Grid.model_validate(heat.places), heat.styles
        (x, y), (dx, dy) = self.view.projection(self.view.projection.said), grid.steps
        columns, rows = grid.indices(0), grid.indices(1)
        if len(columns) * len(rows) != len(styles):
            raise ValueError("the shades do not fill the grid")
        started: dict[tuple[str, int, int], int] = {}
        for turn, j in enumerate([*rows, rows.stop]):
            row = zip(columns, styles[turn * len(columns) : (turn + 1) * len(columns)])
            groups = ((style, list(run)) for style, run in groupby(row, key=lambda cell: cell[1]))
            runs = [(style, cells[0][0], cells[-1][0]) for style, cells in groups]
            for (style, first, last), start in started.items():
                if (style, first, last) not in runs:
                    left, right = x + (first - 0.5) * dx, x + (last + 0.5) * dx
                    low, high = y + (start - 0.5) * dy, y + (j - 0.5) * dy
                    yield style, shapes.rectangle(left, low, right, high)
            started = {run: started.get(run, j) for run in runs}

    def _ticks(self, scene: Scene) -> None:
        flat = self.view.projection
        for axis, i in enumerate(flat.coordinates):
            low, high = (flat.origin[i] + Fraction(x) * flat.unit for x in self.window.span(axis))
            size = (high - low) * 36 / Fraction(self.box[2 + axis])
            power = Fraction(10) ** math.floor(
                math.log10(size.numerator) - math.log10(size.denominator)
            )
            step = next(power * m for m in (1, 2, 5, 10, 20) if power * m >= size)
            ticks = [step * j for j in range(math.ceil(low / step), math.floor(high / step) + 1)]
            ticks = [x for x in ticks if 0 <= x <= 1 or not isinstance(flat.space, CubeGeometry)]
            names = [rounded(x, 9).replace("-", "−") for x in ticks]
            if len(set(names)) < len(names) or any(
                text_width(x, "small") > _TICKS - 2 for x in names
            ):
                continue
            for tick, name in zip(ticks, names):
                share = float((tick - low) / (high - low))
                x, y = self.box.point(0, share) if axis else self.box.point(share, 0)
                scene.stroke("axis", [(x, y), (x - 2, y) if axis else (x, y + 2)])
                half = text_width(name, "small") / 2
                scene.label("small", [(x - 4 - half, y) if axis else (x, y + 8)], name)

    def captions(self, marked: Mapping[Location, Point]) -> Iterator[tuple[Point, str]]:
        for at in self.view.corners if self.is_main and self.view.projection.is_triangle else ():
            if at not in marked and not self.is_beyond(at):
                x, y = self.place(at)  # A caption goes above its point.
                yield (x, y if at[2] else y + 22), self.view.name(at)
