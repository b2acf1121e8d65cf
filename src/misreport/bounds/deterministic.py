"""Lower bounds on deterministic mechanisms, from z3.

Each profile has one outcome: one of a list, or k real numbers. z3 is asked for outcomes under which
no lie pays and every ratio is below r. If there are none, r is a lower bound. That rests on z3's
answer, which is exact but comes with no proof that could be checked without it.
"""

import math
from collections.abc import Sequence
from contextlib import suppress
from fractions import Fraction
from functools import cache, reduce
from itertools import pairwise
from typing import Any

import numpy as np
import z3

from misreport import clock
from misreport.bounds.argument import UNBOUNDED, Argument, Lie, WeightedProfile
from misreport.bounds.game import Game, Listed, Payer
from misreport.bounds.grid import Grid, Step
from misreport.model.lotteries import Placement
from misreport.numeric.numerals import simplest_between

_PRECISION = Fraction(1, 1000)
"""Where facilities can stand anywhere, the best ratio may be approached and never met."""
_MOST_SHRUNK = 400


class Undecided(Exception):
    """The solver ran out of time."""


class Question:
    """Whether some mechanism on these profiles has a ratio below a given one."""

    def __init__(self, game: Game, grid: Grid, deadline: float = math.inf):
        self.game, self.grid, self._deadline = game, grid, deadline
        self._context = z3.Context()
        self._solver = z3.Solver(ctx=self._context)
        zero = Fraction(0)
        self._outcomes = [list(game.outcomes(truth, zero, {})) for truth in grid.profiles]
        self._values = [
            [game.value_span(truth, outcome) for outcome in outcomes]
            for truth, outcomes in zip(grid.profiles, self._outcomes)
        ]
        self._optima = list(map(game.optimum, self._values))
        game.require_ratios(self._optima)
        self._unknowns = [self._declared(profile) for profile in range(len(grid.profiles))]
        self._cost = cache(self._distance)
        self._lies: dict[int, Any] = {}
        """A switch for each step that the solver has been told of."""
        self._asked, self._chosen_now = 0, list[Placement]()
        self.core: list[int] = []
        """The steps that the last refusal rests on."""
        self.best: list[Placement] = []
        """For each profile, the outcome of the last mechanism that was found."""

    def ratio_below(self, ratio: Fraction, only: Sequence[int] | None = None) -> Fraction | None:
        """That of such a mechanism, or None. Lies are added as they are seen to pay."""
        self._asked += 1
        switch = z3.Bool(f"below {self._asked}", self._context)
        for profile in range(len(self.grid.profiles)):
            self._solver.add(z3.Implies(switch, self._keeps_below(profile, ratio)))
        steps = range(len(self.grid.steps)) if only is None else only
        try:
            while self._holds(switch, [step for step in steps if step in self._lies]):
                self._chosen_now = self._chosen()
                paying = [step for step in steps if self._pays(self.grid.steps[step])]
                if not paying:
                    self.best = self._chosen_now
                    return max(map(self._ratio, range(len(self._chosen_now))))
                for step in paying:
                    self._lies[step] = z3.Bool(f"lie {step}", self._context)
                    self._solver.add(z3.Implies(self._lies[step], self._is_no_gain(step)))
            return None
        finally:
            self._solver.add(z3.Not(switch))

    def _holds(self, switch: Any, steps: list[int]) -> bool:
        if (left := self._deadline - clock.now()) <= 0:
            raise Undecided
        self._solver.set("timeout", int(1000 * min(left, 1e6)) + 1)
        answer = self._solver.check(switch, *(self._lies[step] for step in steps))
        if answer == z3.unknown:
            raise Undecided
        if answer == z3.unsat:
            names = (str(each).split() for each in self._solver.unsat_core())
            self.core = sorted(int(number) for kind, number in names if kind == "lie")
        return bool(answer == z3.sat)

    def _pays(self, step: Step) -> bool:
        honest, lying = (self._chosen_now[profile] for profile in (step.truth, step.reported))
        return self.game.cost_span(step.payer, lying).high < self.game.cost(step.payer, honest)

    def _ratio(self, profile: int) -> Fraction:
        value = self.game.value(self.grid.profiles[profile], self._chosen_now[profile])
        return self._quotient(value, self._optima[profile])

    def _quotient(self, value: Fraction, optimum: Fraction) -> Fraction:
        top, bottom = (-optimum, -value) if self.game.is_maximised else (value, optimum)
        return Fraction(1) if top <= bottom else top / bottom if bottom > 0 else UNBOUNDED

    # The two encodings

    def _declared(self, profile: int) -> list[Any]:
        if isinstance(self.game, Listed):
            count = len(self._outcomes[profile])
            return [z3.Bool(f"x {profile} {i}", self._context) for i in range(count)]
        facilities = [z3.Real(f"y {profile} {i}", self._context) for i in range(self.game.k)]
        space = self.game.space
        self._solver.add(*(a <= b for a, b in pairwise(facilities)))
        if space.ends:
            self._solver.add(facilities[0] >= self._number(space.ends[0]))
        if space.ends[1:]:
            self._solver.add(facilities[-1] <= self._number(space.ends[1]))
        return facilities

    def _keeps_below(self, profile: int, ratio: Fraction) -> Any:
        values, unknowns = self._values[profile], self._unknowns[profile]
        optimum = self._optima[profile]
        if isinstance(self.game, Listed):
            good = [self._quotient(value.low, optimum) < ratio for value in values]
            others = [z3.Not(x) for x, is_good in zip(unknowns, good) if not is_good]
            return z3.And(*others, z3.Or(*unknowns))
        paid = [self._cost(at, profile) for at in self.grid.profiles[profile]]
        limit = self._number(ratio * optimum)
        parts = [z3.Sum(paid)] if self.game.objective == "social" else paid
        return z3.And(*(part < limit if optimum else part <= 0 for part in parts))

    def _is_no_gain(self, number: int) -> Any:
        step = self.grid.steps[number]
        if not isinstance(self.game, Listed) and self.game.k == 1 and not self.game.space.modulus:
            # The agent is on the honest facility's side of the middle. z3 is far quicker with this.
            (y,), (lied,) = (self._unknowns[profile] for profile in (step.truth, step.reported))
            whole, twice = y + lied, self._number(2 * step.payer)  # type: ignore[operator]
            return z3.Or(
                y == lied, z3.And(y < lied, whole >= twice), z3.And(y > lied, whole <= twice)
            )
        if not isinstance(self.game, Listed):
            return self._cost(step.payer, step.truth) <= self._cost(step.payer, step.reported)
        # Several outcomes may be chosen on a profile, but then each must do, so one is enough.
        honest, lying = (
            [
                (self.game.cost_span(step.payer, o), x)
                for o, x in zip(self._outcomes[p], self._unknowns[p])
            ]
            for p in (step.truth, step.reported)
        )
        parts = []
        for level in sorted({cost.low for cost, _ in honest}):
            if cheaper := [x for cost, x in lying if cost.high < level]:
                here = z3.Or(*(x for cost, x in honest if cost.low == level))
                parts.append(z3.Not(z3.And(here, z3.Or(*cheaper))))
        return z3.And(*parts, z3.BoolVal(True, self._context))

    def _distance(self, payer: Payer, profile: int) -> Any:
        at, turn = self._number(payer), self.game.space.modulus
        gaps = [z3.If(y >= at, y - at, at - y) for y in self._unknowns[profile]]
        gaps += [self._number(turn) - gap for gap in gaps] if turn else []
        return reduce(lambda a, b: z3.If(a <= b, a, b), gaps)

    def _chosen(self) -> list[Placement]:
        model = self._solver.model()
        if isinstance(self.game, Listed):
            return [
                next(o for o, x in zip(outcomes, unknowns) if z3.is_true(model.eval(x, True)))
                for outcomes, unknowns in zip(self._outcomes, self._unknowns)
            ]
        return [tuple(model.eval(y, True).as_fraction() for y in ys) for ys in self._unknowns]

    def _number(self, value: Any) -> Any:
        return z3.RealVal(str(value), self._context)


def best_bound(
    question: Question, known: Fraction = Fraction(1)
) -> tuple[Fraction, list[int], bool]:
    """The bound, the steps that it rests on, and whether it is the best. It may be only `known`."""
    low, high, core = known, None, list[int]()
    is_listed = isinstance(question.game, Listed)
    try:
        asked = UNBOUNDED if known == 1 else known + _PRECISION
        while True:
            if (found := question.ratio_below(asked)) is None:
                low, core = asked, question.core
            else:
                high = found
            if low == UNBOUNDED or (high is not None and high <= low):
                return low, core, True
            if high is None:
                asked = UNBOUNDED
            elif high - low <= _PRECISION and not is_listed:
                return low, core, False
            elif found is None and asked != high and (is_listed or _is_simple(high)):
                asked = high
            else:
                asked = simplest_between((3 * low + high) / 4, (low + 3 * high) / 4)
    except Undecided:
        return low, core, False


def _is_simple(ratio: Fraction) -> bool:
    return ratio.denominator < 1 / _PRECISION


def argument_of(grid: Grid, core: list[int]) -> Argument:
    steps = [grid.steps[step] for step in core]
    used = sorted({profile for step in steps for profile in (step.truth, step.reported)})
    lies = (Lie(used.index(s.truth), s.agent, s.report, used.index(s.reported)) for s in steps)
    return Argument(tuple(WeightedProfile(grid.profiles[p]) for p in used), tuple(lies))


def rules_out(game: Game, argument: Argument, bound: Fraction) -> bool:
    """Whether its lies alone leave no mechanism with a smaller ratio."""
    if bound <= 1 or not argument.lies:
        return bound <= 1
    return Question(game, _grid_of(game, argument)).ratio_below(bound) is None


def shrunk(game: Game, argument: Argument, bound: Fraction, deadline: float) -> Argument:
    """Leave out each lie in turn, if the others still rule out a smaller ratio."""
    if not 0 < len(argument.lies) <= _MOST_SHRUNK:
        return argument
    question = Question(game, _grid_of(game, argument), deadline)
    core = list(range(len(argument.lies)))
    with suppress(Undecided):
        for step in np.random.default_rng(0).permutation(core).tolist():
            others = [each for each in core if each != step]
            if step in core and question.ratio_below(bound, others) is None:
                core = question.core
    return argument_of(question.grid, core)


def _grid_of(game: Game, argument: Argument) -> Grid:
    profiles = [each.agents for each in argument.profiles]
    steps = [
        Step(x.truth, x.agent, x.report, x.reported, *[game.payer(profiles[x.truth], x.agent)] * 2)
        for x in argument.lies
    ]
    return Grid(tuple(argument.points), profiles, steps, ())
