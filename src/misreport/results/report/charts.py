"""The charts of one row: a liar's cost, two liars' gain, and how close the attackers came."""

from collections.abc import Mapping
from textwrap import wrap
from typing import Any

import numpy as np
from matplotlib.colors import LinearSegmentedColormap
from matplotlib.figure import Figure
from matplotlib.ticker import EngFormatter, NullLocator

from misreport.drawing.canvas import chart, series
from misreport.drawing.illustrator import PathIllustrator
from misreport.drawing.labels import FINEST_ON_AN_AXIS, amount
from misreport.drawing.scene import BLUE, FAINT, GREY, INK, RED, WHITE
from misreport.judge.witness import Witness
from misreport.numeric.compiled import Floats
from misreport.results.ratio import as_float
from misreport.results.report.sketch import Curve, Pair
from misreport.results.reporting.escape import printable
from misreport.search.portfolio import PORTFOLIO
from misreport.search.scoring import NO_CHANGE

NO_ANSWER = "ruled out, or no answer"
TRUTH: dict[str, Any] = {
    "marker": "o",
    "mfc": WHITE,
    "mec": INK,
    "ms": 6,
    "ls": "",
    "zorder": 4,
    "clip_on": False,
}
LIE: dict[str, Any] = TRUTH | {"marker": "*", "mfc": RED, "ms": 11, "mew": 0.7}
# Every gain is darker than any loss, and a tie is white, so the sign survives printing in grey.
_SHADES = LinearSegmentedColormap.from_list(
    "gain",
    [(0, "#9cc3dd"), (0.498, "#e3eef6"), (0.5, WHITE), (0.502, "#e07b39"), (1, "#6e2600")],
    N=1001,
).with_extremes(bad=INK)


def name_of(witness: Witness, agent: int) -> str:
    count = witness.counts[agent]
    return f"agent {agent}" if count == 1 else f"group {agent} (×{count:,})"


def _reports(
    witness: Witness, illustrator: PathIllustrator, agent: int, moves: Floats
) -> tuple[float, float, str]:
    """Where the truth and the lie fall on an axis of an agent's reports, and its label."""
    truth, lie, ending = illustrator.axis(witness.truth[agent], witness.reports[agent], moves)
    return truth, lie, f"report of {name_of(witness, agent)}{ending}"


def cost_chart(witness: Witness, illustrator: PathIllustrator, curve: Curve) -> Figure:
    return curve_chart(
        witness, curve, *_reports(witness, illustrator, curve.agents[0], curve.moves)
    )


def curve_chart(
    witness: Witness, curve: Curve, truth: float, lie: float, label: str, *, fixed: bool = False
) -> Figure:
    """`fixed` says that the liar misstates other fields too, so that the truth is off the curve."""
    lines = wrap(label, 54, max_lines=3)
    has_gaps = bool(np.isnan(curve.gains).any())
    figure, axes = chart(4 + 2 * (len(lines) - 1), titles=1.5)
    liar = curve.agents[0]
    word, sign = ("utility", -1) if witness.in_utilities else ("cost", 1)
    reach = np.abs(curve.gains[np.isfinite(curve.gains)]).max(initial=0)
    relative = reach < FINEST_ON_AN_AXIS * abs(as_float(witness.truthful_costs[liar]))
    alone = len(witness.deviation.liars) == 1 and not fixed
    # A gain may be far too small to see.
    fates = [f"gains {amount(g)}" if (g := witness.gains[i]) else "ties" for i in curve.agents]
    gained = "the lie" if fates[1:] else f"the lie, which {fates[0]}"
    for turn, (agent, gains) in enumerate(zip(curve.agents, curve.gains)):
        level = 0.0 if relative else sign * as_float(witness.truthful_costs[agent])
        x, y, lone = _broken(truth + curve.moves, level - sign * gains)
        style: dict[str, Any] = {"color": (BLUE, GREY)[turn > 0], "ls": ("-", "-.")[turn > 0]}
        name = f"{name_of(witness, agent)}, who {fates[turn]}" if fates[1:] else None
        axes.plot(x, y, marker="." if any(lone) else "", markevery=lone, label=name, **style)
        first = not turn
        axes.axhline(level, color=GREY, lw=0.8, ls=":", label="if all are truthful" * first)
        if alone:
            axes.plot(truth, level, label="the truth" * first, **TRUTH)
        axes.plot(lie, level - sign * as_float(witness.gains[agent]), label=gained * first, **LIE)
    if has_gaps:
        missing = (truth + curve.moves)[np.isnan(curve.gains[0])]
        along: dict[str, Any] = {"transform": axes.get_xaxis_transform(), "color": GREY, "mew": 0.6}
        axes.plot(missing, np.full(len(missing), 0.02), "|", label=NO_ANSWER, **along)
    estimate = f", from {curve.draws} draws" * bool(curve.draws)
    title = f"{word.capitalize()} as one report moves" + ", other lies fixed" * (not alone)
    axes.set_title(title, pad=12)
    axes.set_xlabel("\n".join(lines))
    axes.set_ylabel(f"{'change in ' * bool(relative)}expected {word}{estimate}")
    axes.locator_params(nbins=6)
    axes.ticklabel_format(scilimits=(-3, 5))
    figure.legend(loc="lower center", ncols=2, columnspacing=1.5, handletextpad=0.4)
    return figure


def _broken(x: Floats, y: Floats) -> tuple[Floats, Floats, list[bool]]:
    """A line across a jump would show costs that no report gives. Also finds lone points."""
    steps = np.nan_to_num(np.abs(np.diff(y)))
    padded = np.pad(steps, 1, mode="reflect")
    tall = steps > np.ptp(y[np.isfinite(y)] if np.isfinite(y).any() else 0) / 20
    jumps = np.flatnonzero(tall & (steps > 6 * np.minimum(padded[:-2], padded[2:])))
    # Beside a flat stretch any slope looks like a jump, but a slope goes on.
    slopes = np.pad(np.diff(y) / np.maximum(np.diff(x), 1e-300), 1, constant_values=np.nan)
    goes_on = [np.isclose(slopes[[i, i + 2]], slopes[i + 1], 0.6, 0).any() for i in jumps]
    cuts = [i + 1 for i, smooth in zip(jumps, goes_on) if not smooth]
    x, y = np.insert(x, cuts, np.nan), np.insert(y, cuts, np.nan)
    gaps = np.pad(np.isnan(y), 1, constant_values=True)
    return x, y, (gaps[:-2] & gaps[2:] & ~gaps[1:-1]).tolist()


def pair_chart(witness: Witness, illustrator: PathIllustrator, pair: Pair, *, ties: bool) -> Figure:
    """`ties` says whether the property counts a lie in which some liars only tie."""
    figure, axes = chart(2, height=2.4, titles=1.5)
    (x, lie_x, across), (y, lie_y, up) = (
        _reports(witness, illustrator, *each) for each in zip(pair.agents, pair.moves)
    )
    edges = [
        start + np.concatenate([moves[:1], (moves[1:] + moves[:-1]) / 2, moves[-1:]])
        for start, moves in zip((x, y), pair.moves)
    ]
    mesh = axes.pcolormesh(*edges, pair.shades.T, cmap=_SHADES, vmin=-1, vmax=1, rasterized=True)
    axes.plot(x, y, label="the truth", **TRUTH)
    axes.plot(lie_x, lie_y, label="the lie", **LIE)
    if np.isnan(pair.shades).any():
        axes.plot([], [], "s", color=INK, label="no answer")
    bar = figure.colorbar(mesh, ax=axes, fraction=0.16, pad=0.03)
    ends = {-1: pair.least, 1: pair.most}
    shown = {place: f"{value:.2g}" for place, value in ends.items() if value} | {0: "0"}
    bar.set_ticks(list(shown), labels=list(shown.values()))
    meaning = "best gain, or a liar's worst loss" if ties else "gain of the liar who does worse"
    bar.set_label(meaning)
    bar.ax.yaxis.set_label_coords(3, 0.5)
    estimate = f", from {pair.draws} draws" * bool(pair.draws)
    axes.set_title(f"Dark where lying together pays{estimate}", pad=12)
    axes.set(xlabel=across, ylabel=up)
    axes.locator_params(nbins=5)
    axes.ticklabel_format(scilimits=(-3, 5))
    figure.legend(loc="lower center", ncols=3, handletextpad=0.2)
    return figure


def attackers_chart(
    attackers: Mapping[str, Mapping[str, Any]], evaluations: int, found_by: str | None
) -> Figure:
    scored = {name: record["closest"] for name, record in attackers.items() if record["closest"]}
    figure, axes = chart(len(scored) + bool(found_by), height=1.7)
    lines, names = [], []
    # A built-in attacker keeps its look from one chart to the next.
    for index, name in enumerate(dict.fromkeys([*PORTFOLIO, *attackers])):
        if name in scored:
            when, margins = map(list, zip(*scored[name]))
            steps = [*when, max(evaluations, when[-1])], [*margins, margins[-1]]
            rises = list(range(len(when)))
            lines += axes.plot(*steps, drawstyle="steps-post", markevery=rises, **series(index))
            names.append(printable(name)[-24:])
    if found_by:
        lines.append(axes.axvline(evaluations, color=RED, lw=3, alpha=0.35))
        names.append(f"found by {printable(found_by)[-24:]}")
    axes.axhline(0, color=GREY, lw=0.8, zorder=1)
    best = max(steps[-1][1] for steps in scored.values())
    ticks = {NO_CHANGE: "no\neffect", -1: "−1", 0: "tie", 1: "1"}
    axes.set_yticks(list(ticks), list(ticks.values()))
    least = min(steps[0][1] for steps in scored.values())
    first = max(1, min(steps[0][0] for steps in scored.values()))
    axes.set(ylim=(min(least, -1) - 0.15, max(best, 0.1) + 0.15), xscale="log")
    axes.set_xlim(min(first / 1.5, evaluations / 12), max(first, evaluations) * 1.3)
    axes.xaxis.set_major_formatter(EngFormatter(sep=""))
    axes.xaxis.set_minor_locator(NullLocator())
    axes.grid(color=FAINT)
    axes.set(title="How close each attacker came", xlabel="evaluations", ylabel="best margin")
    figure.legend(lines, names, loc="lower center", ncols=2)
    return figure
