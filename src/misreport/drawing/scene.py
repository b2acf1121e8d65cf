"""A drawing as a list of shapes, which the page writes as SVG and a paper gets from Matplotlib.

Matplotlib's own SVG is several times too large and slow for a page with a thousand witnesses.
Lengths are in CSS pixels, with y running down.
"""

import unicodedata
from collections.abc import Iterable
from dataclasses import dataclass, field

Point = tuple[float, float]

# Blue and vermilion are from Okabe and Ito's palette. Shape repeats whatever colour says.
INK, GREY, FAINT, BLUE, RED, WHITE = "#1f2328", "#5d6670", "#c9ced4", "#0072b2", "#c24f00", "#fff"
GREEN = "#007a59"


@dataclass(frozen=True)
class Style:
    fill: str = "none"
    stroke: str = "none"
    width: float = 1.0
    size: float = 0.0
    """Of a font."""
    bold: bool = False
    anchor: str = "middle"


# Every gain is darker than any loss, and a tie is white, so the sign survives printing in grey.
GAINS = {"gain1": "#fbbf6b", "gain2": "#f7a845", "gain3": "#ef8f24", "gain4": "#e2750c"}
LOSSES = {"loss1": "#eaf1f8", "loss2": "#dde9f4", "loss3": "#cfe0ef", "loss4": "#c0d6ea"}
_HEAT = LOSSES | {"tie": WHITE} | GAINS | {"unanswered": "#8b939c"}

STYLES = {
    "edge": Style(stroke="#9aa3ac"),
    "rim": Style(fill="#9aa3ac"),
    # A hairline of its own colour closes the seams between cells.
    **{name: Style(fill=colour, stroke=colour, width=0.3) for name, colour in _HEAT.items()},
    "track": Style(stroke=BLUE, width=2.4),
    "facility": Style(fill="#0072b2b0", stroke=BLUE, width=0.5),
    "former": Style(stroke=BLUE, width=0.6),
    "speck": Style(fill=GREY),
    "lie": Style(stroke=INK, width=1.5),
    "tip": Style(fill=INK),
    "star": Style(fill="#ffe14d", stroke=INK, width=1.1),
    "plate": Style(fill="#ffffffd0"),
    "inside": Style(fill=INK, size=8.5),
    "small": Style(fill=GREY, size=8.5),
    "axis": Style(stroke=GREY),
    "stem": Style(stroke=BLUE, width=1.6),
    "site": Style(fill=BLUE),
    "band": Style(fill="#cde3f0", stroke=BLUE, width=0.8),
    "arrow": Style(stroke=RED, width=1.4),
    "head": Style(fill=RED),
    "agent": Style(fill=WHITE, stroke=INK, width=1.2),
    "liar": Style(fill=RED, stroke=INK, width=0.8),
    "given": Style(stroke=GREEN, width=1.6),
    "candidate": Style(fill=GREEN),
    "datum": Style(fill=GREEN, size=10),
    "line": Style(fill=INK, size=9.5, anchor="start"),
    "member": Style(fill=RED, size=9.5, bold=True, anchor="start"),
    "title": Style(fill=INK, size=11, bold=True, anchor="start"),
    "note": Style(fill=GREY, size=9, anchor="start"),
    "plain": Style(fill=INK, size=10),
    "faint": Style(fill=GREY, size=10),
    "chance": Style(fill=BLUE, size=10),
    "strong": Style(fill=RED, size=10, bold=True),
}
_ORDER = (
    *("edge", "rim", *_HEAT, "band", "axis", "stem", "site", "arrow", "head"),
    *("former", "track", "facility", "speck", "given", "candidate"),
    *("plate", "lie", "tip", "star"),
)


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

    def reserve(self, at: Point, radius: float) -> None:
        """Keep later labels off a mark."""
        self._taken.append((at[0] - radius, at[0] + radius, at[1] - radius, at[1] + radius))

    def label(self, style: str, places: Iterable[Point], words: str) -> Point | None:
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
                return x, y
        return None

    def layers(self) -> list[tuple[str, list[tuple[Point, ...]]]]:
        """From the back to the front."""
        return [(style, list(self.strokes[style])) for style in _ORDER if style in self.strokes]


def text_width(words: str, style: str) -> float:
    """In DejaVu Sans, which is wider than the fonts that stand in for it."""
    return sum(map(_ems, words)) * STYLES[style].size * (1.1 if STYLES[style].bold else 1)


def _ems(char: str) -> float:
    is_wide = char in "%≈×…@MWm" or unicodedata.east_asian_width(char) in "WF"
    return 0.33 if char in " .,/-il" else 0.95 if is_wide else 0.64
