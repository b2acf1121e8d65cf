"""The picture of any witness: who says what, both lotteries, and what each agent gains."""

from collections.abc import Sequence
from fractions import Fraction

from misreport.drawing import shapes
from misreport.drawing.illustrator import Outline
from misreport.drawing.legend import Legend, wrapped, write_below
from misreport.drawing.scene import Scene, text_width
from misreport.judge.witness import Witness
from misreport.model.properties import Axiom, property_named
from misreport.results.reporting import text
from misreport.results.reporting.ground import agent_lines, given_lines

_WIDTH = 380
_MOST_AGENTS = 10
_CERTAIN = 44
"""The length of the bar of a certain outcome, in pixels."""
_OUTCOMES_FROM = 112


def summary_scene(witness: Witness, lotteries: Sequence[Outline]) -> Scene:
    scene, legend = Scene(_WIDTH, -10), Legend(witness.in_utilities)
    _title(scene, "Who the agents are" + ", and what they report" * (not witness.axiom))
    write_below(scene, "line", [*given_lines(witness), *agent_lines(witness)])
    write_below(scene, "member", text.explanation(witness))
    for title, lottery in zip(lottery_titles(witness), lotteries):
        _title(scene, title.capitalize())
        _lottery(scene, lottery)
    columns = _columns(witness)
    _title(scene, " → ".join(columns).format(*[legend.word] * 2).capitalize())
    notes = ["Blue bars: the chance of each outcome."] if lotteries else []
    notes += _gains(scene, witness, legend, compares=len(columns) > 1)
    if lotteries and lotteries[0].draws:
        notes.append(f"Lotteries are estimated from {lotteries[0].draws:,} draws.")
    scene.height += 6
    for line in wrapped(" ".join([*notes, "≈ marks a rounded number."]), "note", _WIDTH - 4):
        write_below(scene, "note", [line])
    scene.height += 5
    return scene


def lottery_titles(witness: Witness) -> list[str]:
    """An axiom that is about one profile has one lottery."""
    if not witness.axiom:
        return ["if truthful", "after the lie"]
    first = ["on this profile"]
    return first if witness.reports == witness.truth else [*first, "on the other profile"]


def _columns(witness: Witness) -> tuple[str, ...]:
    axiom = property_named(witness.axiom) if witness.axiom else None
    return (
        axiom.columns if isinstance(axiom, Axiom) else ("expected {} if truthful", "after the lie")
    )


def _title(scene: Scene, words: str) -> None:
    scene.text("title", (2, scene.height + 22), words)
    scene.height += 25


def _lottery(scene: Scene, lottery: Outline) -> None:
    for chance, outcome in lottery.lines():
        y = scene.height + 13
        if chance:
            length = _CERTAIN * min(1.0, float(Fraction(chance.lstrip("≈"))))
            scene.stroke("site", shapes.rectangle(2, y - 8, 2 + max(length, 0.5), y))
            scene.text("line", (_CERTAIN + 6, y), chance)
        left = max(_OUTCOMES_FROM, _CERTAIN + 14 + text_width(chance, "line"))
        for line in wrapped(f"outcome {outcome}" if chance else outcome, "line", _WIDTH - left - 2):
            scene.height += 13
            scene.text("line", (left, scene.height), line)


def _gains(scene: Scene, witness: Witness, legend: Legend, *, compares: bool) -> list[str]:
    """Draw a bar for each agent, and return the notes on them."""
    everyone = range(len(witness.truth))
    listed = sorted(sorted(everyone, key=lambda i: i not in witness.coalition)[:_MOST_AGENTS])

    def words(i: int) -> str:
        before, after, count = witness.truthful_costs[i], witness.costs[i], witness.counts[i]
        who = f"Agent {i}" if count == 1 else f"Group {i} (×{count:,})"
        if not compares:
            return f"{who}: {legend.amount(before)}"
        return f"{who}: {legend.amount(before, after)} → {legend.amount(after, before)}"

    left = min(max(text_width(words(i), "member") for i in listed) + 14, _WIDTH - 30)
    gains = [Fraction(0), *(witness.gains[i] for i in listed)]
    low, span = min(gains), max(gains) - min(gains) or 1

    def across(gain: Fraction) -> float:
        return left + (_WIDTH - 4 - left) * float((gain - low) / span)

    top, zero = scene.height + 2, across(Fraction(0))
    for i in listed:
        scene.height += 14
        y, gain = scene.height, witness.gains[i]
        scene.text("member" if i in witness.coalition else "line", (2, y), words(i))
        if gain and compares:
            bar = shapes.rectangle(zero, y - 8, across(gain), y)
            scene.stroke("gain4" if gain > 0 else "rim", bar)
    notes = []
    if compares and any(gains):
        scene.stroke("axis", [(zero, top), (zero, scene.height + 4)])
        notes.append("Orange bars: gains. Grey bars: losses.")
    if len(listed) < len(everyone):
        notes.append(f"Only {len(listed)} of {len(everyone):,} agents are drawn.")
    return notes
