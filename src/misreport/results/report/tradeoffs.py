"""The charts of a comparison: efficiency against manipulability, and cost against n."""

import math
import re
from collections import Counter, defaultdict
from collections.abc import Callable, Iterable, Iterator, Sequence
from dataclasses import dataclass, replace
from functools import partial
from textwrap import wrap
from typing import Any

from matplotlib.axes import Axes
from matplotlib.figure import Figure
from matplotlib.lines import Line2D
from matplotlib.ticker import MaxNLocator, NullLocator, PercentFormatter, StrMethodFormatter

from misreport.drawing.canvas import chart, series
from misreport.drawing.labels import shortened
from misreport.drawing.scene import GREY, WHITE
from misreport.model.objectives.base import noun
from misreport.results.comparison import Comparison, Ratios
from misreport.results.report.contents import PageRow
from misreport.results.reporting import text
from misreport.results.reporting.escape import printable


@dataclass(frozen=True)
class Tradeoff:
    name: str
    title: str
    draw: Callable[[], Figure]


@dataclass(frozen=True)
class _Cell:
    mechanism: str
    look: int
    """The number of its colour and marker, which a mechanism keeps in every chart."""
    n: int
    finding: Comparison

    def ratios(self, objective: str) -> tuple[float, float]:
        """When all are truthful, and after the lie. NaN if unbounded or not measured."""
        found = self.means(objective)
        before, after = (x if x is not None and math.isfinite(x) else math.nan for x in found)
        return before, after

    def means(self, objective: str) -> tuple[float | None, float | None]:
        found = self.finding.ratios().get(objective, Ratios())
        return found.ratio, found.ratio_after_lie

    def noun(self, objective: str) -> str:
        return printable(noun(objective, maximised=self.finding.in_utilities))


def tradeoffs(rows: Iterable[PageRow]) -> Iterator[Tradeoff]:
    """Only cells of one table, distribution and setting share a chart."""
    looks: dict[str, int] = {}
    sweeps: dict[tuple[Any, ...], dict[Any, _Cell]] = defaultdict(dict)
    for row in rows:
        finding, problem = row.finding, row.finding.problem
        if isinstance(finding, Comparison) and row.verdict == "measured" and problem.sizes:
            subject = problem.subject
            name = " ".join([row.mechanism, *(f"{key}={value}" for key, value in subject.params)])
            bare = replace(problem, subject=replace(subject, k=None, params=()), sizes=None)
            key = finding.name, finding.distribution, text.setting(bare), finding.seed
            cell = _Cell(name, looks.setdefault(name, len(looks)), problem.sizes[0], finding)
            sweeps[key][name, cell.n, subject.k] = cell  # Of repeats, the last stands.
    numbers: Counter[str] = Counter()
    for (_, distribution, setting, _), cells in sweeps.items():
        for size, group, is_series in _groups(cells.values()):
            where = printable(", ".join(filter(None, [distribution, setting, size])))
            kind, draw = ("growth", _growth) if is_series else ("efficiency", _efficiency)
            about = "against n" if is_series else "against manipulability"
            numbers[kind] += 1
            for objective in dict.fromkeys(name for c in group for name in c.finding.ratios()):
                if any(math.isfinite(cell.ratios(objective)[0]) for cell in group):
                    what = group[0].noun(objective)
                    title = f"{what[0].upper()}{what[1:]} {about}: {where}"
                    safe = re.sub(r"[^A-Za-z0-9]+", "-", objective)[-40:]
                    name = f"{kind}-{numbers[kind]}-{safe}"
                    yield Tradeoff(name, title, partial(draw, group, objective, title))


def _groups(cells: Iterable[_Cell]) -> Iterator[tuple[str, list[_Cell], bool]]:
    """Each run of n at one k, or at n = k + 1, and then each single n and k."""
    runs, points = defaultdict(list), defaultdict(list)
    for cell in cells:
        k = cell.finding.problem.subject.k or cell.n - 1
        points[cell.n, k].append(cell)
        runs[f"k = {k}"].append(cell)
        if cell.n == k + 1:
            runs["n = k + 1"].append(cell)
    yield from ((size, run, True) for size, run in runs.items() if len({c.n for c in run}) > 1)
    yield from ((f"n = {n}, k = {k}", at, False) for (n, k), at in sorted(points.items()))


def _efficiency(cells: Sequence[_Cell], objective: str, title: str) -> Figure:
    figure, axes = _frame(cells, objective, title)
    placed = []
    for cell in cells:
        if shares := cell.finding.manipulable():
            (share, low, high), (before, after) = shares, cell.ratios(objective)
            colour = series(cell.look)["color"]
            axes.plot([low, high], [before, before], color=colour, lw=0.9)
            axes.plot([share, share], [before, after], color=colour, lw=0.9, ls=":")
            placed.append((share, cell))
    _mark(axes, placed, objective)
    axes.set_xlim(-0.05, 1.05)
    axes.xaxis.set_major_formatter(PercentFormatter(1))
    axes.set_xlabel("profiles with a lie found (a lower bound), 95% interval")
    _legend(figure, cells, objective, {"linestyle": ""})
    return figure


def _mark(axes: Axes, placed: list[tuple[float, _Cell]], objective: str) -> None:
    """Mechanisms often tie exactly, so a marker grows behind each one that would hide it."""
    covered: Counter[tuple[float, float]] = Counter()
    for after_lie in (False, True):
        for x, cell in reversed(placed):
            before, after = cell.ratios(objective)
            y = after if after_lie else before
            if math.isnan(y) or (after_lie and after == before):
                continue
            depth, look = covered[x, round(y, 2)], series(cell.look)
            covered[x, round(y, 2)] += 1
            face, edge = (WHITE, look["color"]) if after_lie else (look["color"], WHITE)
            look |= {
                "mfc": face,
                "mec": edge,
                "mew": 0.8 if after_lie else 0.3,
                "ms": 6 + 4.5 * depth,
            }
            axes.plot(x, y, zorder=4 - after_lie - depth / 20, clip_on=False, **look)


def _growth(cells: Sequence[_Cell], objective: str, title: str) -> Figure:
    figure, axes = _frame(cells, objective, title)
    for index in dict.fromkeys(cell.look for cell in cells):
        own = sorted((cell for cell in cells if cell.look == index), key=lambda cell: cell.n)
        sizes, look = [cell.n for cell in own], series(index)
        del look["marker"]
        before, after = zip(*(cell.ratios(objective) for cell in own))
        axes.plot(sizes, before, **look)
        if after != before:
            axes.plot(sizes, after, lw=0.6, **look)
    _mark(axes, [(cell.n, cell) for cell in cells], objective)
    sizes = sorted({cell.n for cell in cells})
    if sizes[-1] > 8 * sizes[0] and len(sizes) <= 10:
        axes.set_xscale("log")
        axes.set_xticks(sizes, map(str, sizes))
        axes.xaxis.set_minor_locator(NullLocator())
    else:
        axes.xaxis.set_major_locator(MaxNLocator(8, integer=True))
    axes.set_xlabel("agents, n")
    _legend(figure, cells, objective, {})
    return figure


def _frame(cells: Sequence[_Cell], objective: str, title: str) -> tuple[Figure, Axes]:
    lines = [line for part in title.split(": ", 1) for line in wrap(part, 42, max_lines=3)]
    figure, axes = chart(len({cell.look for cell in cells}) + 2, titles=len(lines))
    axes.set_title("\n".join(lines))
    what = shortened(cells[0].noun(objective).removeprefix("value of "), 20)
    ratio = f"optimum / {what}" if cells[0].finding.in_utilities else f"{what} / optimum"
    axes.set_ylabel("mean incentive ratio" if objective == "incentive" else f"mean {ratio}")
    axes.axhline(1, color=GREY, lw=0.8, zorder=1)
    axes.grid(axis="y")
    axes.margins(0.06, 0.08)
    if any(ratio > 20 for cell in cells for ratio in cell.ratios(objective)):
        axes.set_yscale("log")
        axes.yaxis.set_major_formatter(StrMethodFormatter("{x:g}"))
        axes.yaxis.set_minor_locator(NullLocator())
    return figure, axes


def _legend(figure: Figure, cells: Sequence[_Cell], objective: str, style: dict[str, Any]) -> None:
    names = {cell.look: printable(cell.mechanism) for cell in cells}
    handles = [Line2D([], [], **series(index) | style) for index in names]
    labels = [name if len(name) <= 26 else f"…{name[-25:]}" for name in names.values()]
    if objective != "incentive" and any(cell.finding.verdict == "refuted" for cell in cells):
        handles.append(Line2D([], [], color=GREY, marker="o", mfc=WHITE, ls=""))
        labels.append("hollow: after the best lie")
    if any(math.inf in cell.means(objective) for cell in cells):
        handles.append(Line2D([], [], ls=""))
        labels.append("not drawn: unbounded ratios")
    figure.legend(handles, labels, loc="lower center", ncols=2)
