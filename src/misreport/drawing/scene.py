"""A drawing as a list of shapes, which the page writes as SVG and a paper gets from Matplotlib.

Matplotlib's own SVG is several times too large and slow for a page with a thousand witnesses.
Lengths are in CSS pixels, with y running down.
"""

from collections.abc import Iterable, Sequence
from dataclasses import dataclass, field

Point = tuple[float, float]

# Blue and vermilion are from Okabe and Ito's palette. Shape repeats whatever colour says.
INK, GREY, FAINT, BLUE, RED, WHITE = "#1f2328", "#5d6670", "#c9ced4", "#0072b2", "#c24f00", "#fff"


@dataclass(frozen=True)
class Style:
    fill: str = "none"
    stroke: str = "none"
    width: float = 1.0
    size: float = 0.0
    """Of a font."""
    bold: bool = False
    anchor: str = "middle"


STYLES = {
    "axis": Style(stroke=GREY),
    "stem": Style(stroke=BLUE, width=1.6),
    "site": Style(fill=BLUE),
    "band": Style(fill="#cde3f0", stroke=BLUE, width=0.8),
    "arrow": Style(stroke=RED, width=1.4),
    "head": Style(fill=RED),
    "agent": Style(fill=WHITE, stroke=INK, width=1.2),
    "liar": Style(fill=RED, stroke=INK, width=0.8),
    "title": Style(fill=INK, size=11, bold=True, anchor="start"),
    "note": Style(fill=GREY, size=9, anchor="start"),
    "plain": Style(fill=INK, size=10),
    "faint": Style(fill=GREY, size=10),
    "chance": Style(fill=BLUE, size=10),
    "strong": Style(fill=RED, size=10, bold=True),
}


@dataclass
class Scene:
    width: float
    height: float = 0.0
    strokes: dict[str, dict[tuple[Point, ...], None]] = field(default_factory=dict)
    """By style. Lines that fall on each other are kept once."""
    dots: dict[tuple[float, float, str], None] = field(default_factory=dict)
    texts: list[tuple[float, float, str, str]] = field(default_factory=list)
    _taken: list[tuple[float, float, float, float]] = field(default_factory=list)

    @property
    def bottom(self) -> float:
        """The lowest point of all that is drawn."""
        lines = (line for lines in self.strokes.values() for line in lines)
        heights = [*(y for line in lines for _, y in line), *(text[1] for text in self.texts)]
        return max(heights, default=0.0)

    def stroke(self, style: str, points: Iterable[Point]) -> None:
        rounded = tuple((round(x, 1), round(y, 1)) for x, y in points)
        self.strokes.setdefault(style, {})[rounded] = None

    def dot(self, style: str, at: Point) -> None:
        self.dots[round(at[0], 1), round(at[1], 1), style] = None

    def text(self, style: str, at: Point, words: str) -> None:
        self.texts.append((round(at[0], 1), round(at[1], 1), words, style))

    def label(self, style: str, places: Sequence[Point], words: str) -> bool:
        """Centre the words on the first place that is free. Earlier labels take precedence."""
        half = text_width(words, style) / 2
        for x, y in places:
            x = min(max(x, half + 3), self.width - half - 3)
            left, right, top, bottom = x - half - 2, x + half + 2, y - 5, y + 5
            if not any(
                a < right and left < b and c < bottom and top < d for a, b, c, d in self._taken
            ):
                self._taken.append((left, right, top, bottom))
                self.text(style, (x, y + 3.5), words)
                return True
        return False

    def layers(self) -> list[tuple[str, list[tuple[Point, ...]]]]:
        """From the back to the front."""
        order = ("band", "axis", "stem", "site", "arrow", "head")
        return [(style, list(self.strokes[style])) for style in order if style in self.strokes]


def text_width(words: str, style: str) -> float:
    """In DejaVu Sans, which is wider than the fonts that stand in for it."""
    ems = sum(0.33 if char in " .,/-il" else 0.95 if char in "%≈×" else 0.64 for char in words)
    return ems * STYLES[style].size * (1.1 if STYLES[style].bold else 1)
