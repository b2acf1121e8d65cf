"""Making and saving Matplotlib figures, without pyplot."""

import io
import math
import warnings
from collections.abc import Iterator
from contextlib import contextmanager
from typing import Any

import matplotlib.style
from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.patches import Circle, PathPatch
from matplotlib.path import Path

from misreport.drawing.scene import BLUE, FAINT, GREY, INK, RED, STYLES, Scene

FORMATS = ("svg", "pdf", "png")
_POINTS = 0.75
"""In a CSS pixel."""
_STYLE = {
    "font.size": 8,
    "axes.titlesize": 8.5,
    "axes.titleweight": "bold",
    "axes.titley": 1.0,
    "axes.edgecolor": GREY,
    "axes.spines.top": False,
    "axes.spines.right": False,
    "axes.formatter.useoffset": False,
    "grid.color": FAINT,
    "grid.linewidth": 0.4,
    "legend.frameon": False,
    "legend.fontsize": 7.5,
    "lines.linewidth": 1.4,
    "lines.markersize": 4.5,
    "text.color": INK,
    "text.parse_math": False,  # A dollar sign in a name is a dollar sign.
    "pdf.fonttype": 42,  # Publishers refuse Type 3 fonts.
    "svg.hashsalt": "misreport",
}
_COLOURS = (BLUE, RED, "#009e73", INK, "#cc79a7", "#e69f00", "#56b4e9")
_MARKERS = "os^DvPX<>*h"
_DASHES = ("-", "--", "-.", ":")


class Picture(Figure):
    """A figure that a notebook shows even if pyplot was never imported."""

    def _repr_svg_(self) -> str:
        return saved(self, "svg").decode()


@contextmanager
def styled(extra: dict[str, Any] | None = None) -> Iterator[None]:
    """The caller's own settings neither apply inside nor change."""
    with matplotlib.style.context(["default", _STYLE, extra or {}]), warnings.catch_warnings():
        warnings.filterwarnings("ignore", "Glyph .* missing from")
        yield


def chart(
    entries: int, *, height: float = 2.0, titles: float = 1, left: float = 0.68
) -> tuple[Figure, Axes]:
    """As wide as a phone, or a column of a paper, with room below for a legend in two columns.

    Margins are fixed, in inches, since Matplotlib's automatic layout draws everything twice.
    """
    width, right = 3.96, 0.14
    below, above = 0.56 + 0.16 * math.ceil(entries / 2), 0.12 + 0.15 * titles
    whole = below + height + above
    figure = Picture((width, whole))
    box = left / width, below / whole, 1 - (left + right) / width, height / whole
    return figure, figure.add_axes(box)


def series(index: int) -> dict[str, Any]:
    """Marker and dashes tell series apart without their colours."""
    styles = {"color": _COLOURS, "marker": _MARKERS, "linestyle": _DASHES}
    return {key: values[index % len(values)] for key, values in styles.items()}


def painted(scene: Scene) -> Figure:
    figure = Picture((scene.width / 96, scene.height / 96))
    axes = figure.add_axes((0, 0, 1, 1), xlim=(0, scene.width), ylim=(scene.height, 0))
    axes.set_axis_off()

    def paint(name: str) -> dict[str, Any]:
        style = STYLES[name]
        return {"fc": style.fill, "ec": style.stroke, "lw": style.width * _POINTS}

    for name, lines in scene.layers():
        closed = STYLES[name].fill != "none"
        parts = (Path([*line, *line[:closed]], closed=closed) for line in lines if line)
        axes.add_artist(PathPatch(Path.make_compound_path(*parts), **paint(name)))
    for x, y, name in scene.dots:
        axes.add_artist(Circle((x, y), 4, **paint(name)))
    for x, y, words, name in scene.texts:
        style = STYLES[name]
        weight, side = "bold" if style.bold else "normal", style.anchor == "start"
        axes.text(
            x,
            y,
            words,
            color=style.fill,
            size=style.size * _POINTS,
            weight=weight,
            ha="left" if side else "center",
        )
    return figure


def saved(figure: Figure, form: str, *, for_page: bool = False) -> bytes:
    """The same bytes every time. On the page, text stays text, which is far smaller."""
    stamps = {"svg": ("Date", "Creator", "Format", "Type"), "pdf": ("CreationDate",)}
    buffer = io.BytesIO()
    with styled({"svg.fonttype": "none" if for_page else "path"}):
        metadata = dict.fromkeys(stamps.get(form, ()))
        figure.savefig(buffer, format=form, dpi=150 if for_page else 300, metadata=metadata)
    return buffer.getvalue()
