"""Charts under a declared model: a liar's cost by field, and a ratio by a prediction's error."""

import math
from decimal import ROUND_FLOOR, Context
from fractions import Fraction
from typing import Any

import numpy as np
from matplotlib.figure import Figure

from misreport.drawing.canvas import chart
from misreport.drawing.labels import FINEST_ON_AN_AXIS, amount, shortened
from misreport.drawing.scene import BLUE, FAINT, GAINS, GREY, RED
from misreport.judge.witness import Witness
from misreport.results.ratio import Ratio, as_float
from misreport.results.report.charts import LIE, NO_ANSWER, TRUTH, curve_chart, name_of
from misreport.results.report.sketch import Curve, FieldGains

_LONGEST_CHOICE = 24
_LONGEST_NAMES = 40


def field_chart(witness: Witness, field: FieldGains) -> Figure:
    names = shortened(", ".join(filter(None, field.names)), _LONGEST_NAMES)
    who, gains = name_of(witness, field.agent), np.array(field.gains, float)
    label = f"{names} reported by {who}" if names else f"report of {who}"
    if field.labels:
        return _bars(witness, field, label)
    curve = Curve((field.agent,), np.array(field.moves), gains[None], field.draws)
    return curve_chart(witness, curve, *field.ends, label + field.ending, fixed=bool(field.fixed))


def _bars(witness: Witness, field: FieldGains, label: str) -> Figure:
    """Each bar starts at the truthful cost, so that its length is the gain or the loss."""
    gains, rows = np.array(field.gains, float), np.arange(len(field.labels))
    choices = [shortened(text, _LONGEST_CHOICE) for text in field.labels]
    left = max(0.68, 0.2 + 0.07 * max(map(len, choices)))
    figure, axes = chart(4, height=0.3 + 0.2 * len(rows), titles=2.5, left=left)
    word, sign = ("utility", -1) if witness.in_utilities else ("cost", 1)
    truthful, gain = (
        sign * as_float(witness.truthful_costs[field.agent]),
        witness.gains[field.agent],
    )
    relative = abs(as_float(gain)) < FINEST_ON_AN_AXIS * abs(truthful)
    level, alone = 0.0 if relative else truthful, len(witness.deviation.liars) == 1
    colours = [GAINS["gain3"] if each > 0 else "#9cc3dd" for each in gains]
    axes.use_sticky_edges = False
    axes.barh(rows, -sign * np.nan_to_num(gains), 0.6, left=level, color=colours)
    axes.axvline(level, color=GREY, lw=0.8, ls=":", label="if all are truthful")
    if alone:
        axes.plot(level, field.ends[0], label="the truth", **TRUTH)
    fate = f"the lie, which gains {amount(gain)}" if gain else "the lie, which ties"
    axes.plot(level - sign * as_float(gain), field.ends[1], label=fate, **LIE)
    if (missing := rows[np.isnan(gains)]).size:
        axes.plot(np.full(len(missing), level), missing, "x", color=GREY, label=NO_ANSWER)
    axes.set_yticks(rows, choices)
    axes.set_ylim(len(rows) - 0.4, -0.6)
    estimate = f", from {field.draws} draws" * bool(field.draws)
    axes.set_xlabel(f"{'change in ' * relative}expected {word}{estimate}")
    title = f"{word.capitalize()} for each choice" + ", other lies fixed" * (not alone)
    figure.suptitle(f"{title}\n{label}", size=8.5, weight="bold")
    axes.locator_params("x", nbins=5)
    axes.ticklabel_format(axis="x", scilimits=(-3, 5))
    figure.legend(loc="lower center", ncols=2, columnspacing=1.5, handletextpad=0.4)
    return figure


def prediction_chart(found: Ratio) -> Figure:
    """A point holds for every larger error too, so a step never rises before its evidence."""
    figure, axes = chart(4, titles=1.5)
    points = [point for point in found.curve if math.isfinite(point.ratio + point.error)]
    errors, ratios = [p.error for p in points], [p.ratio for p in points]
    style: dict[str, Any] = {"drawstyle": "steps-post", "marker": ".", "zorder": 3}
    axes.plot(errors, ratios, color=BLUE, label="worst found up to this error", **style)
    if found.consistency is not None:
        name = f"consistency {_at_least(found.consistency)}"
        axes.plot(0, as_float(found.consistency), label=name, **TRUTH)
    if found.ratio is not None:
        name = f"robustness {_at_least(found.ratio)}"
        axes.axhline(as_float(found.ratio), color=RED, lw=1, ls="--", label=name)
    elif found.unbounded:
        axes.plot([], [], " ", label="robustness: unbounded")
    if max(errors, default=0) > 20:
        axes.set_xscale("symlog", linthresh=1)
        axes.set_xlim(-0.1, 1.3 * max(errors))
    if max(ratios, default=1) > 20:
        axes.set_yscale("log")
    axes.grid(color=FAINT)
    axes.set_title("Ratio against the prediction's error", pad=12)
    axes.set_xlabel("error, in units of what an agent pays at the optimum")
    axes.set_ylabel(f"{shortened(found.objective, _LONGEST_CHOICE)} ratio")
    figure.legend(loc="lower center", ncols=2, columnspacing=1.5, handletextpad=0.4)
    return figure


def _at_least(ratio: Fraction) -> str:
    """A search only bounds a worst case from below, so its ratio is rounded down."""
    return f"≥ {Context(4, ROUND_FLOOR).divide(*ratio.as_integer_ratio()).normalize():f}"
