"""The linear programme for the best randomised strategyproof mechanism on a grid.

Its unknowns are the ratio, and the probability of each outcome on each profile. It starts from the
optimal outcomes alone. A lie joins it when that lie pays, a profile when one of its lies joins, and
an outcome when the dual solution says that it would help. A lie may pay at a price, so that the
programme is feasible at every stage. The price is raised until none does.
"""

import math
from collections import defaultdict
from dataclasses import dataclass, field
from typing import Any

import highspy
import numpy as np

from misreport import clock
from misreport.bounds.game import Game, Payer
from misreport.bounds.grid import Grid
from misreport.errors import DoesNotApply
from misreport.numeric.compiled import Floats, floats

FAR = -1
"""In place of an outcome: a vanishing chance of facilities so far off that everyone pays for it."""
_TOLERANCE = 1e-9
_FIRST_PRICE, _LAST_PRICE = 1.0, 1e6
_PRIMAL, _DUAL = 4, 1
"""The simplex methods of HiGHS. The first keeps a solution after new columns, the second rows."""
_NEW_OUTCOMES = 3
_MOST_ENTRIES = 6e7
"""Of the tables of costs, in floats."""
_INFINITY = highspy.kHighsInf


@dataclass(frozen=True)
class Dual:
    """The weights of the profiles and of the steps, by their numbers, in floats."""

    value: float = -math.inf
    profiles: dict[int, float] = field(default_factory=dict)
    steps: dict[int, float] = field(default_factory=dict)


class Programme:
    """Costs are divided by `unit`. Under utilities the first unknown is −1 over the ratio."""

    def __init__(self, game: Game, grid: Grid):
        self.game, self.grid = game, grid
        self._read_costs()
        self.highs = highspy.Highs()
        options: dict[str, Any] = {"output_flag": False, "threads": 1, "solver": "simplex"}
        tolerances = {f"{side}_feasibility_tolerance": _TOLERANCE for side in ("primal", "dual")}
        for option in (options | tolerances).items():
            self.highs.setOptionValue(*option)
        self.highs.addCol(1.0, -1.0 if game.is_maximised else 1.0, _INFINITY, 0, [], [])
        self.profile_rows: dict[int, int] = {}
        """The row for the sum of its probabilities. That for its ratio is the next."""
        self.step_rows: dict[int, int] = {}
        self.columns: list[dict[int, int]] = [{} for _ in grid.profiles]
        """For each profile, the column of each outcome."""
        self._entries: list[list[tuple[int, int, float]]] = [[] for _ in grid.profiles]
        """For each profile: the row of a step, the number of its payer there, and a sign."""
        self._slacks: list[int] = []
        self._price, self.excluded = _FIRST_PRICE, set[int]()
        self.best = Dual()
        """The best so far that holds for every outcome. It is optimal once `solve` is true."""

    @property
    def ratio(self) -> float:
        """The bound that `best` gives, in floats."""
        return -1 / min(self.best.value, -1e-9) if self.game.is_maximised else self.best.value

    def _read_costs(self) -> None:
        game, grid = self.game, self.grid
        self._payers: list[dict[Payer, int]] = [{} for _ in grid.profiles]
        ends = [
            (profile, self._payers[profile].setdefault(payer, len(self._payers[profile])))
            for step in grid.steps
            for profile, payer, _ in step.sides
        ]
        self._starts = np.cumsum([0, *map(len, self._payers)])
        terms = np.array([self._starts[profile] + row for profile, row in ends], int)
        self._truthful, self._lying = terms[::2], terms[1::2]
        self.menus = [game.menu(grid.profiles[0], grid.points)]
        if self.menus[0].size * (self._starts[-1] + len(grid.profiles)) > _MOST_ENTRIES:
            raise DoesNotApply(
                f"Its table of costs is past the limit of {_MOST_ENTRIES:,.0f} entries. "
                "Use fewer agents, fewer facilities or fewer --points."
            )
        self.menus += [game.menu(truth, grid.points) for truth in grid.profiles[1:]]
        values = [game.values(truth, menu) for truth, menu in zip(grid.profiles, self.menus)]
        optima = floats([each.min() for each in values])
        game.require_ratios(optima)
        costs = [
            floats([menu.costs(payer) for payer in payers]).reshape(len(payers), menu.size)
            for payers, menu in zip(self._payers, self.menus)
        ]
        self.unit, self.cost_unit = (
            _typical(optima),
            _typical(floats([c.max(initial=0) - c.min(initial=0) for c in costs])),
        )
        self._values, self._optima = [each / self.unit for each in values], optima / self.unit
        self._costs = [each / self.cost_unit for each in costs]

    def solve(self, deadline: float = math.inf) -> bool:
        """Whether it has reached the optimum."""
        while (left := deadline - clock.now()) > 0:
            self.highs.setOptionValue("time_limit", min(self.highs.getRunTime() + left, 1e9))
            if not self._run():
                return False
            solution = self.highs.getSolution()
            chances, prices = floats(solution.col_value), floats(solution.row_dual)
            outcomes = self._helpful_outcomes(prices, chances[0])
            # Lies wait until no outcome helps, since most that pay before then stop by themselves.
            steps = [] if outcomes else self._paying(chances)
            self.highs.setOptionValue("simplex_strategy", _PRIMAL if outcomes else _DUAL)
            for profile, outcome in outcomes:
                self._add_outcome(profile, outcome)
            self._add_steps(steps)
            if not (outcomes or steps):
                if self._price >= _LAST_PRICE or chances[self._slacks].sum() <= _TOLERANCE:
                    return True
                self._price *= 100
                for column in self._slacks:
                    self.highs.changeColCost(column, self._price)
        return False

    def _run(self) -> bool:
        self.highs.run()
        if self.highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit:
            return False
        if self.highs.getModelStatus() != highspy.HighsModelStatus.kOptimal:
            self.highs.clearSolver()  # Rounding has spoilt the basis.
            self.highs.run()
        return bool(self.highs.getModelStatus() == highspy.HighsModelStatus.kOptimal)

    def exclude(self, steps: list[int], *, excluded: bool = True) -> None:
        """Let these lies pay, or forbid that again."""
        self.excluded = self.excluded | {*steps} if excluded else self.excluded - {*steps}
        for row in (self.step_rows[step] for step in steps if step in self.step_rows):
            self.highs.changeRowBounds(row, -_INFINITY, _INFINITY if excluded else 0.0)
        self.best = Dual()

    def _paying(self, chances: Floats) -> list[int]:
        """For each agent of each profile, the lie that pays most."""
        paid = np.empty(self._starts[-1])
        for profile, (costs, columns) in enumerate(zip(self._costs, self.columns)):
            span = slice(*self._starts[profile : profile + 2])
            if not columns:
                paid[span] = costs[:, self._values[profile].argmin()]
                continue
            outcomes, shares = np.array(list(columns)), chances[list(columns.values())]
            paid[span] = np.where(outcomes == FAR, 1.0, costs[:, outcomes]) @ shares
        gains = paid[self._truthful] - paid[self._lying]
        gains[[*self.step_rows, *self.excluded]] = 0
        paying = np.flatnonzero(gains > 10 * _TOLERANCE)
        paying = paying[np.argsort(-gains[paying], kind="stable")]
        return paying[np.unique(self._truthful[paying], return_index=True)[1]].tolist()

    def _helpful_outcomes(self, prices: Floats, value: float) -> list[tuple[int, int]]:
        """It also keeps the dual solution, if that is the best yet for all outcomes."""
        found, weights = [], defaultdict[int, float](float)
        for profile, row in self.profile_rows.items():
            net = np.zeros(len(self._payers[profile]))
            for step_row, payer, sign in self._entries[profile]:
                net[payer] -= sign * prices[step_row]
            weights[profile] = weight = -prices[row + 1]
            if weight or net.any():
                reduced = weight * self._values[profile] + net @ self._costs[profile] - prices[row]
                best = np.argsort(reduced, kind="stable")[:_NEW_OUTCOMES].tolist()
                helpful = [x for x in best if reduced[x] < -_TOLERANCE]
                found += [(profile, x) for x in helpful if x not in self.columns[profile]]
                value += min(reduced[best[0]], 0)
        if value > self.best.value or not found:
            steps = {step: -prices[row] / self.cost_unit for step, row in self.step_rows.items()}
            self.best = Dual(
                value,
                {key: w / self.unit for key, w in weights.items() if w > _TOLERANCE / 100},
                {key: w for key, w in steps.items() if w * self.cost_unit > _TOLERANCE / 100},
            )
        return found

    def _add_profile(self, profile: int) -> None:
        self.profile_rows[profile] = self.highs.getNumRow()
        self.highs.addRow(1.0, 1.0, 0, [], [])
        self.highs.addRow(-_INFINITY, 0.0, 1, [0], [-abs(self._optima[profile])])
        self._add_outcome(profile, int(self._values[profile].argmin()))
        if self.game.far_value is not None:
            self._add_outcome(profile, FAR)

    def _add_outcome(self, profile: int, outcome: int) -> None:
        row, entries = self.profile_rows[profile], defaultdict[int, float](float)
        if outcome == FAR:
            entries[row + 1] = (self.game.far_value or 0) * self.cost_unit / self.unit
        else:
            entries[row], entries[row + 1] = 1.0, self._values[profile][outcome]
        for step_row, payer, sign in self._entries[profile]:
            entries[step_row] += sign * self._cost(profile, payer, outcome)
        self.columns[profile][outcome] = self.highs.getNumCol()
        self.highs.addCol(0.0, 0.0, _INFINITY, len(entries), [*entries], [*entries.values()])

    def _add_steps(self, steps: list[int]) -> None:
        """All at once, since HiGHS copies its matrix each time that it gets more rows."""
        if not steps:
            return
        ends = (profile for step in steps for profile, _, _ in self.grid.steps[step].sides)
        for profile in dict.fromkeys(ends):
            if profile not in self.profile_rows:
                self._add_profile(profile)
        count, first, slack = len(steps), self.highs.getNumRow(), self.highs.getNumCol()
        self._slacks += range(slack, slack + count)
        bounds = np.zeros(count), np.full(count, _INFINITY)
        self.highs.addCols(count, np.full(count, self._price), *bounds, 0, [], [], [])
        starts, columns, values = [], list[int](), list[float]()
        for offset, number in enumerate(steps):
            step, entries = self.grid.steps[number], defaultdict(float, {slack + offset: -1.0})
            self.step_rows[number] = first + offset
            for profile, who, sign in step.sides:
                payer = self._payers[profile][who]
                self._entries[profile].append((first + offset, payer, sign))
                for outcome, column in self.columns[profile].items():
                    entries[column] += sign * self._cost(profile, payer, outcome)
            starts.append(len(columns))
            columns += entries
            values += entries.values()
        self.highs.addRows(count, -bounds[1], bounds[0], len(columns), starts, columns, values)

    def _cost(self, profile: int, payer: int, outcome: int) -> float:
        return 1.0 if outcome == FAR else float(self._costs[profile][payer, outcome])


def _typical(sizes: Floats) -> float:
    return float(np.median(np.abs(sizes[sizes != 0]))) if sizes.any() else 1.0
