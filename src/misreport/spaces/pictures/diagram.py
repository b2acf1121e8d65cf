"""The picture of a witness on a map: the lies over a heat map, then each lottery with its costs."""

import math
import textwrap
from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction

from misreport.drawing import shapes
from misreport.drawing.heat import Heat
from misreport.drawing.labels import percent
from misreport.drawing.legend import mark_given, mark_site, write_below
from misreport.drawing.scene import Point, Scene
from misreport.model.locations import Location
from misreport.spaces.pictures.marks import Marks, heat_key
from misreport.spaces.pictures.view import Panel, View

WIDTH = 380
FEW_LOCATIONS = 12
"""Of more agents' locations than this, only the coalition's are named."""
_MOST_LIES = 24
_MOST_LABELLED = 12
_SIDE = 19
"""Of the square of a certain facility, in pixels."""
_TOGETHER = 4
"""Marks that are closer than so many pixels look like one, and share their label."""
_TITLE = 24
_Groups = dict[Point, list[int]]
_Label = tuple[Point, str, str, str]
"""A mark, a style, its words, and any shorter words for when those have no room."""


def scene_of(view: View) -> Scene:
    try:
        return _Diagram(view).finished()
    except ValueError:
        if not view.witness.heat:
            raise
    # A damaged heat map does not cost the rest of the picture.
    return _Diagram(replace(view, witness=replace(view.witness, heat=None))).finished()


class _Diagram:
    def __init__(self, view: View):
        self.view, self.witness, self.scene = view, view.witness, Scene(WIDTH)
        witness, self.legend = self.witness, self.witness.legend
        self.liars, self.members = witness.liars, set(witness.coalition)
        self.agents = list(
            dict.fromkeys([*self.liars, *witness.coalition, *range(len(witness.truth))])
        )
        self.few = len(set(witness.truth)) <= FEW_LOCATIONS
        self.remarks: dict[str, None] = {}

    def finished(self) -> Scene:
        scene, view, heat = self.scene, self.view, self.witness.heat
        scene.text("title", (2, 12), "Where agents are, and what they report")
        panel = view.lies_panel(20, WIDTH)
        panel.paint(scene, heat)
        self._lies(Marks(scene, panel, self.remarks))
        top = max(scene.bottom, panel.box.top + panel.box.height)
        top = self._key(heat, top) if heat else top
        panels = view.lottery_panels(top + _TITLE + 4, WIDTH, _TITLE)
        for turn, title in enumerate(("If all tell the truth", "After the lie")):
            panel = panels[turn]
            scene.text("title", (panel.box.left, panel.box.top - 6), title)
            panel.paint(scene, None)
            self._outcome(Marks(scene, panel, self.remarks), turn)
        scene.height = panel.box.top + panel.box.height + 3
        write_below(scene, "line", self.legend.lines)
        scene.height += 4 * bool(self.legend.lines)
        for line in textwrap.wrap(" ".join(self._notes()), 76):
            scene.height += 12
            scene.text("note", (2, scene.height), line)
        scene.height += 5
        return scene

    def _groups(self, panel: Panel, agents: Sequence[int], at: Sequence[Location]) -> _Groups:
        """Agents by where they fall in the picture. Earlier ones come first."""
        groups: _Groups = {}
        for i in agents:
            if point := panel.place(at[i]):
                near = (p for p in groups if math.dist(p, point) < _TOGETHER)
                groups.setdefault(next(near, point), []).append(i)
        return groups

    def _dots(self, marks: Marks) -> _Groups:
        """Draw all agents, and return those who are to be named."""
        truth, panel = self.witness.truth, marks.panel
        for at in self.legend.places:
            if point := panel.place(at):
                if at in self.legend.sites:
                    mark_site(self.scene, (point[0], point[1] - 4))
                if at in self.legend.given:
                    mark_given(self.scene, point)
                marks.keep(point, 7, at)
        named = [i for i in self.agents if self.few or i in self.members]
        groups = dict(list(self._groups(panel, named, truth).items())[:_MOST_LIES])
        for point, agents in groups.items():
            self.scene.dot("liar" if agents[0] in self.liars else "agent", point)
            marks.keep(point, 4, truth[agents[0]])
        for at in () if self.few else dict.fromkeys(truth):
            if spot := panel.place(at):
                self.scene.stroke("speck", shapes.disc((round(spot[0]), round(spot[1])), 1.6))
        return groups

    def _who(self, agents: list[int]) -> str:
        counts = self.witness.counts
        total = sum(counts[i] for i in agents)
        if max(counts) == 1 and total <= 3:
            return f"agent{'s' * (total > 1)} {', '.join(map(str, sorted(agents)))}"
        return f"{total:,} agent{'s' * (total > 1)}"

    def _name(self, agents: list[int], at: Sequence[Location]) -> str:
        """Nothing if they only look as if they were on one spot."""
        return self.view.name(at[agents[0]]) if len({at[i] for i in agents}) == 1 else ""

    def _lies(self, marks: Marks) -> None:
        truth, reports, panel = self.witness.truth, self.witness.reports, marks.panel
        groups = self._dots(marks)
        moving = [i for i in self.liars if truth[i] != reports[i]]
        lies = list(dict.fromkeys((truth[i], reports[i]) for i in moving))
        if len(lies) > _MOST_LIES:
            self.remarks[f"Only {_MOST_LIES} of {len(lies):,} lies are drawn."] = None
        lies = lies[:_MOST_LIES]
        drawn = [i for i in self.liars if (truth[i], reports[i]) in lies]
        targets = self._groups(panel, drawn, reports)
        for point, agents in targets.items():
            # Around an agent's dot, a star must be larger to be seen.
            radius = 10.5 if any(math.dist(point, p) < _TOGETHER for p in groups) else 6.5
            self.scene.stroke("star", shapes.star(point, radius))
            marks.keep(point, radius - 1, reports[agents[0]])
        for at, said in lies:
            if (start := panel.place(at)) and (stop := panel.place(said)):
                marks.arrow(start, stop)
        lying, honest = list[_Label](), list[_Label]()
        for point, agents in groups.items():
            for some, style in (
                ([i for i in agents if i in self.members], "strong"),
                ([i for i in agents if i not in self.members], "plain"),
            ):
                if some:
                    who, name = self._who(some), self._name(some, truth)
                    label = point, style, f"{who} at {name}" if name else who, who
                    (lying if style == "strong" else honest).append(label)
        said_by = []
        for point, agents in targets.items():
            many = sum(self.witness.counts[i] for i in agents) > 1
            who = f"{self._who(agents)} " * (len(targets) > 1)
            name, verb = self._name(agents, reports), "report" if many else "reports"
            short = f"{verb} {name or 'this'}"
            said_by.append((point, "strong", who + short, short))
        for i, words in self.legend.misstated.items():
            if spot := panel.place(reports[i]):
                said_by.append((spot, "strong", f"reports {words}", ""))
        said_by = list(dict.fromkeys(said_by))
        given = [
            (spot, "datum", name, "")
            for at, name in self.legend.given.items()
            if (spot := panel.place(at))
        ]
        first = [*lying[:1], *said_by[:1], *lying[1:_MOST_LABELLED], *said_by[1:_MOST_LABELLED]]
        if len(first) < len(lying) + len(said_by):
            marks.lacks_room()
        for label in (*first, *given, *honest):
            marks.label(*label)
        marks.captions()

    def _key(self, heat: Heat, top: float) -> float:
        who, cost = self._who([heat.agent]), self.witness.costs[0][heat.agent]
        if heat.measure == "own":
            fixed = ", other lies fixed" * (len(self.liars) > 1)
            title = f"True {self.legend.word} to {who}, for each report{fixed}"
        else:
            what = (
                "The least gain of a liar"
                if heat.measure == "least"
                else "Best gain, or worst loss"
            )
            title = f"{what} as the report of {who} moves"
            if len(self.liars) > 1:
                self.remarks["The other liars keep their lies."] = None
        if heat.agent in self.legend.misstated:
            self.remarks["Its other fields stay as in the lie."] = None
        if self.legend.is_restricted and None in heat.shades:
            self.remarks["A report that the model rules out has no answer."] = None
        own = cost if heat.measure == "own" else None
        return heat_key(self.scene, heat, top, title, own, self.legend)

    def _outcome(self, marks: Marks, turn: int) -> None:
        groups, lotteries = self._dots(marks), self.view.lotteries
        chances = self._facilities(marks, turn) if lotteries else []
        if lotteries and turn:
            self._former(marks)
        costs, others = self.witness.costs[turn], self.witness.costs[1 - turn]
        members, bystanders = [], []
        for point, agents in groups.items():
            # Agents on one spot share a label only if they pay alike, both before and after.
            payers: dict[tuple[Fraction, Fraction], list[int]] = {}
            for i in agents:
                payers.setdefault((costs[i], others[i]), []).append(i)
            for alike in payers.values():
                i, who = alike[0], self._who(alike)
                gains = i in self.members and self.witness.gains[i]
                paid = self.legend.amount(costs[i], others[i] if gains else None)
                words = f"{who}: {paid}" if len(payers) > 1 else f"{self.legend.verb} {paid}"
                if i in self.members:
                    members.append((point, "strong", words, ""))
                else:
                    bystanders.append((point, "faint", words, ""))
        if len(members) > _MOST_LABELLED:
            marks.lacks_room()
        for label in (*members[:_MOST_LABELLED], *chances, *bystanders):
            marks.label(*label)
        marks.captions()

    def _former(self, marks: Marks) -> None:
        """Outline the truthful lottery's sites, and join two certain facilities by an arrow."""
        before, after = (
            [(point, chance) for at, chance in lottery.sites if (point := marks.panel.place(at))]
            for lottery in self.view.lotteries
        )
        for point, chance in before:
            self.scene.stroke("former", shapes.closed(shapes.square(point, _side(chance))))
            self.scene.reserve(point, _side(chance) / 2)
        # Where lies are bent, a straight arrow would be taken for a path.
        if [chance for _, chance in (*before, *after)] == [1, 1] and not marks.panel.bend:
            marks.shift(before[0][0], after[-1][0], 0.7 * _SIDE)

    def _facilities(self, marks: Marks, turn: int) -> list[_Label]:
        """Draw them, and return their labels."""
        lottery = self.view.lotteries[turn]
        scene, panel, labels = self.scene, marks.panel, list[_Label]()
        spots: dict[Point, list[tuple[Location, float]]] = {}
        for at, chance in lottery.sites:
            if point := panel.place(at):
                scene.stroke("facility", shapes.square(point, _side(chance)))
                marks.keep(point, _side(chance) / 2, at)
                near = (p for p in spots if math.dist(p, point) < _TOGETHER)
                spots.setdefault(next(near, point), []).append((at, chance))
            else:
                self.remarks["Some facilities are outside the part that is drawn."] = None
        for point, sites in spots.items():
            name = self.view.name(sites[0][0]) if len(sites) == 1 and len(spots) <= 3 else ""
            chances = [self.legend.facility(turn, at, percent(p)) for at, p in sites[:3]]
            words = " + ".join(chances + ["…"] * (len(sites) > 3))
            if len(spots) <= _MOST_LABELLED or sites[0][1] >= 0.1:
                labels.append((point, "chance", f"{words} at {name}" if name else words, words))
        for at, chance in lottery.sample:
            if point := panel.place(at):
                scene.stroke("facility", shapes.square(point, _side(chance)))
        for locations, chance in sorted(lottery.curves, key=lambda curve: -curve[1]):
            points = [point for at in locations if (point := panel.place(at))]
            scene.stroke("track", points)
            for end in points[:1] + points[-1:]:
                scene.stroke("speck", shapes.disc(end, 2))
            for point in points:
                scene.reserve(point, 1)
            if chance >= 0.05 and points:
                labels.append((points[len(points) // 2], "chance", percent(chance), ""))
        if lottery.empty:
            corner = panel.box.point(0.5, 0.02)
            labels.insert(0, (corner, "chance", f"no facility: {percent(lottery.empty)}", ""))
        return labels

    def _notes(self) -> Iterator[str]:
        lotteries, heat = self.view.lotteries, self.witness.heat
        yield from self.view.notes()
        if heat:
            draws = f", from {heat.draws:,} draws each" * bool(heat.draws)
            yield f"Colours are sampled{draws}; only the lie at the star is confirmed."
        elif any(self.witness.truth[i] != self.witness.reports[i] for i in self.liars[:1]):
            yield "No heat map was stored."
        if any(each.sites or each.sample for each in lotteries):
            yield "■\N{NO-BREAK SPACE}A facility; its area is its chance."
        if lotteries and lotteries[0].sites:
            yield "□\N{NO-BREAK SPACE}Where it was before the lie."
        if any(each.sample for each in lotteries):
            yield "The smallest squares are a sample of many sites."
        if any(each.curves for each in lotteries):
            yield "Blue arcs: the chance of a facility somewhere on each."
        yield from self.legend.notes()
        if not lotteries:
            yield "The lotteries were not stored."
        elif lotteries[0].draws:
            yield f"Lotteries are estimated from {lotteries[0].draws:,} draws."
        if not self.few:
            yield f"Specks: the {sum(self.witness.counts):,} agents; only the coalition has labels."
        yield from self.remarks


def _side(chance: float) -> float:
    return max(2.0, _SIDE * math.sqrt(min(chance, 1)))
