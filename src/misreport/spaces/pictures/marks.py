"""Arrows and labels that keep off each other, and the key to a heat map's colours."""

import math
from collections.abc import Iterator
from fractions import Fraction

from misreport.drawing import shapes
from misreport.drawing.heat import Heat
from misreport.drawing.legend import Legend
from misreport.drawing.scene import GAINS, LOSSES, Point, Scene, text_width
from misreport.model.locations import Location
from misreport.numeric.numerals import Approximate
from misreport.spaces.pictures.view import Panel

_WAYS = ((0, -1), (0, 1), (1, 0), (-1, 0), (0.7, -0.7), (-0.7, -0.7), (0.7, 0.7), (-0.7, 0.7))
_BESIDE, _APART = (7, 10, 13, 16), (24, 34, 46)
"""Pixels from a mark to its label. One that stands apart is joined to it by a line."""


class Marks:
    """Those of one panel. `remarks` collects what the picture must say about them."""

    def __init__(self, scene: Scene, panel: Panel, remarks: dict[str, None]):
        self.scene, self.panel, self.remarks = scene, panel, remarks
        self.marked: dict[Location, Point] = {}

    def keep(self, point: Point, radius: float, at: Location) -> None:
        """Note a mark for this location, and point on from it if the location is further out."""
        self.scene.reserve(point, radius)
        self.marked[at] = point
        if self.panel.is_beyond(at):
            centre = self.panel.box.point(0.5, 0.5)
            tip = shapes.between(centre, point, 1 + (radius + 8) / math.dist(centre, point))
            self.scene.stroke("speck", shapes.head(centre, tip, 7))
            self.remarks["A mark with a grey tip lies far out that way."] = None

    def arrow(self, start: Point, stop: Point) -> None:
        length = math.dist(start, stop)
        if length < 2:
            self.remarks["A lie that does not show at this scale has no arrow."] = None
            return
        # A short arrow is bent far enough to be seen beside the marks at its ends.
        bulge = max(min(self.panel.bend * length, 34), 18 * (length < 24))
        points = shapes.bow(start, stop, bulge)
        points = points[:2] + [p for p in points[2:] if math.dist(p, stop) > 6]
        for point in points[::2]:
            self.scene.reserve(point, 1)
        self.scene.stroke("lie", points[:-1] if bulge else [start, points[-2]])
        self.scene.stroke("tip", shapes.head(points[-3:][0], points[-1]))

    def shift(self, start: Point, stop: Point, clear: float) -> None:
        """From where a facility was to where it is, if there is room between their marks."""
        if (length := math.dist(start, stop)) > 2 * clear + 8:
            shares = clear / length, 1 - clear / length
            tail, tip = (shapes.between(start, stop, share) for share in shares)
            self.scene.stroke("former", [tail, tip])
            self.scene.stroke("facility", shapes.head(tail, tip, 6))

    def lacks_room(self) -> None:
        self.remarks["Not every label has room."] = None

    def label(self, point: Point, style: str, *wordings: str) -> None:
        """The first of the wordings that has room near the point."""
        tries = ((words, gaps) for words in wordings if words for gaps in (_BESIDE, _APART))
        for words, gaps in tries:
            half = text_width(words, style) / 2
            if at := self.scene.label(style, self._places(point, half, gaps), words):
                (x, y), box = at, (at[0] - half, at[1] - 5.5, at[0] + half, at[1] + 5.5)
                self.scene.stroke("plate", shapes.rectangle(*box))
                end = min(max(point[0], x - half), x + half), min(max(point[1], y - 6), y + 6)
                if math.dist(point, end) > _BESIDE[-1] + 2:
                    self.scene.stroke("axis", [point, end])
                return
        self.lacks_room()

    def captions(self) -> None:
        for point, words in self.panel.captions(self.marked):
            half = text_width(words, "small") / 2
            self.scene.label("small", self._places(point, half, _BESIDE), words)

    def _places(self, point: Point, half: float, gaps: tuple[int, ...]) -> Iterator[Point]:
        left, top, width, height = self.panel.box
        for gap in gaps if 2 * half + 4 < width else ():
            for across, down in _WAYS:
                x = point[0] + across * gap + round(across) * (half + 2)
                y = point[1] + down * gap + round(down) * 5
                if top + 6 <= y <= top + height - 6:
                    yield min(max(x, left + half + 2), left + width - half - 2), y


def heat_key(
    scene: Scene, heat: Heat, top: float, title: str, cost: Fraction | None, legend: Legend
) -> float:
    """Draw it below `top`, and return its bottom. It shows costs if given the truthful `cost`."""
    least, most = heat.range
    failed = any(scene.strokes.get("unanswered", ()))
    scene.text("plain", (scene.width / 2, top + 15), title)
    styles = [*reversed(GAINS), "tie", *LOSSES]
    side = 27 if failed else 32
    left, y = (scene.width - side * len(styles) - 66 * failed) / 2, top + 21
    right, middle = left + side * len(styles), left + side * len(styles) / 2
    for i, style in enumerate(styles):
        scene.stroke(style, shapes.rectangle(left + side * i, y, left + side * (i + 1), y + 12))
    scene.stroke("axis", shapes.closed(shapes.rectangle(left, y, right, y + 12)))
    for x, words in ((left + 2 * side, "lying gains"), (right - 2 * side, "lying loses")):
        scene.text("plain", (x, y + 9.6), words)
    if failed:
        scene.stroke("unanswered", shapes.square((right + 46, y + 6), 12))
        scene.text("faint", (right + 50, y + 24), "no answer")
    for x, words in zip((middle, left, right), _key_numbers(most, least, cost, legend)):
        if words:
            scene.label("plain", [(x, y + 20.5)], words.replace("-", "−"))
    return y + 26


def _key_numbers(most: float, least: float, cost: Fraction | None, legend: Legend) -> Iterator[str]:
    """For a tie, the best gain and the worst loss."""
    yield "0" if cost is None else f"{legend.amount(cost)} if truthful"
    for gain in (most, least):
        if not gain:
            yield ""
        elif cost is None:
            yield f"{gain:+.3g}"
        elif abs(gain) < abs(cost) / 50:
            # The change says more than the digits of a cost that hardly changes.
            yield f"{abs(gain):.2g} {'less' if (gain > 0) != legend.in_utilities else 'more'}"
        else:
            # The gain was stored to a few digits, and no more of the cost is known.
            digits = 4 - math.floor(math.log10(abs(gain)))
            yield legend.amount(Approximate(round(cost - Fraction(gain), digits)))
