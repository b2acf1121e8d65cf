"""The tasks of a bound, as a worker runs them."""

import math
from collections import Counter
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from dataclasses import dataclass
from fractions import Fraction
from typing import Any

from misreport import clock
from misreport.bounds import checker
from misreport.bounds.argument import Argument
from misreport.bounds.game import Agents, Game, Listed, Squares
from misreport.bounds.grid import Grid, count_profiles
from misreport.bounds.settings import game_of
from misreport.declared.model import declaration_of
from misreport.errors import BadInput, DoesNotApply
from misreport.execution.tasks import Result, TaskContext
from misreport.experiments.given_agents import read_in
from misreport.judge.problem import parse_profile
from misreport.model.locations import Location, to_json
from misreport.model.objectives import Objective
from misreport.model.objectives.base import noun
from misreport.results.storage.files import DAMAGE

MOST_DETERMINISTIC = 100
"""A search gives z3 all the profiles on a set of reports only if they are at most so many."""
_SHRUNK_AT_ONCE = 40
"""An argument with up to so many profiles is shrunk in the search, so that ties can be compared."""
_SAME = 1e-9


@dataclass(frozen=True)
class Asked:
    """What a bound is about, besides its problem."""

    objective: str
    deterministic: bool

    def game(self, context: TaskContext) -> Game:
        mechanism = context.mechanism
        objective = mechanism.own_objective or Objective.parse(self.objective)
        k, n = mechanism.k, context.scope.sizes[0]
        return game_of(mechanism.game, k, n, objective, deterministic=self.deterministic)


@contextmanager
def about_points() -> Iterator[None]:
    """Points are read as the agents of `--at` are, but an error must name their own option."""
    try:
        yield
    except BadInput as error:
        message = str(error).replace("--at, agent", "--at, point").replace("--at", "--points")
        raise type(error)(message) from None


def survey(context: TaskContext, asked: Asked, given: str) -> Result:
    """The points if they are settled, or where to look for some. It refuses what is too large."""
    game = asked.game(context)
    space, declared = game.space, declaration_of(game.model)
    about = {"anonymous": game.anonymous, "maximised": game.is_maximised}
    with about_points():
        listed = read_in(game.model, parse_profile(given))[0].locations if given else None
    if points := listed or space.all_locations():
        Grid.require_size(game, len(set(points)))
        return about | {"points": to_json(tuple(dict.fromkeys(points)))}
    if not space.has_corners:
        raise DoesNotApply(
            "Reports are searched for only on a line or a circle. List them with --points."
        )
    Grid.require_size(game, 3)
    sites = declared.sites if declared and isinstance(game, Listed) else ()
    landmarks = () if space.modulus else (*space.ends, *sites)
    frame = {"ends": to_json(space.ends), "landmarks": to_json(landmarks)}
    return about | frame | {"is_circle": bool(space.modulus)}


def solve(
    context: TaskContext,
    asked: Asked,
    points: Sequence[Any],
    known: str = "1",
    size: float = math.inf,
    seconds: float = math.inf,
    searching: bool = False,
) -> Result:
    """The bound on these points, with an argument if it beats `known`, or ties with fewer profiles.

    "value" is in floats, and "weights" says how much it rests on each point.
    """
    game, deadline = asked.game(context), min(context.deadline, clock.now() + seconds)
    places = _placed(game, points)
    try:
        if not asked.deterministic:
            result = _randomised(game, Grid.on(game, places), Fraction(known), size, deadline)
        elif searching and count_profiles(game.n, False, len(places)) > MOST_DETERMINISTIC:
            result = _deterministic(
                game, Grid.near_anchors(game, places), Fraction(known), deadline
            )
        else:
            result = _deterministic(game, Grid.on(game, places), Fraction(known), deadline)
    except DoesNotApply:
        # Once some set has given a bound, it is only this set that is too large.
        if not (searching and Fraction(known) > 1):
            raise
        return {"value": 1.0}
    result["evidence"] = game.evidence
    return result | {"cut": True} if clock.now() >= context.deadline else result


def _randomised(game: Game, grid: Grid, known: Fraction, size: float, deadline: float) -> Result:
    with clock.stopped():
        from misreport.bounds import exact, optimal, shrinking
        from misreport.bounds.programme import Programme

    programme = Programme(game, grid)
    is_solved, dual = programme.solve(deadline), programme.best
    value = max(1.0, programme.ratio)
    weights: Counter[Location] = Counter()
    for number, weight in dual.steps.items():
        step = grid.steps[number]
        for mirror in grid.group:
            weights.update({mirror[at]: weight for at in (*grid.profiles[step.truth], step.report)})
    result = {"value": value, "weights": [[to_json(at), w] for at, w in weights.items()]}
    result |= {"profiles": len(grid.profiles), "solved": is_solved and type(game) is not Squares}
    is_small = len(dual.steps) * len(grid.group) <= _SHRUNK_AT_ONCE and 1 < size <= _SHRUNK_AT_ONCE
    if value < known + _SAME * (-1 if is_small or known == 1 else 1):
        return result
    argument = exact.argument_for(programme, is_solved=is_solved)
    if len(argument.profiles) <= _SHRUNK_AT_ONCE:
        argument = shrinking.shrunk(game, argument, deadline)
    bound = checker.bound_of(game, argument)
    lotteries = (
        is_solved and _is_exact_on_all(game, grid) and optimal.best_lotteries(programme, bound)
    )
    # Checking them meets values that the argument did not, and one may be irrational.
    if lotteries and game.evidence == "exact":
        result["source"] = optimal.as_source(game, grid, lotteries, _about(game, bound))
    return result | {"bound": str(bound), "argument": argument.to_json()}


def _deterministic(game: Game, grid: Grid, known: Fraction, deadline: float) -> Result:
    with clock.stopped():
        from misreport.bounds import deterministic, optimal

    question = deterministic.Question(game, grid, deadline)
    bound, core, is_solved = deterministic.best_bound(question, known)
    result: Result = {"value": 1.0, "profiles": len(grid.profiles), "solved": is_solved}
    if known > 1 and not core:
        return result
    if is_solved and _is_exact_on_all(game, grid) and question.best:
        lotteries = [{outcome: Fraction(1)} for outcome in question.best]
        result["source"] = optimal.as_source(game, grid, lotteries, _about(game, bound))
    argument = deterministic.argument_of(grid, core)
    weights = Counter(at for each in argument.profiles for at in each.agents)
    result |= {"value": float(bound), "weights": [[to_json(at), w] for at, w in weights.items()]}
    return result | {"bound": str(bound), "argument": argument.to_json(weighted=False)}


def _is_exact_on_all(game: Game, grid: Grid) -> bool:
    every = game.space.all_locations()
    is_exact = isinstance(game, Listed) and game.evidence == "exact"
    return is_exact and every is not None and len(every) == len(grid.points)


def _about(game: Game, bound: Fraction) -> str:
    what = noun(game.objective, maximised=game.is_maximised)
    return f"A strategyproof mechanism for {game.n} agents with the best ratio for {what}: {bound}."


def polish(
    context: TaskContext,
    asked: Asked,
    argument: Result,
    bound: str,
    seconds: float,
    may_move: bool,
    may_round: bool,
) -> Result:
    """A smaller argument for the same bound. Every step that changes it runs the checker."""
    from misreport.bounds import shrinking

    game, deadline = asked.game(context), clock.now() + seconds
    found = _read(game, argument)
    if asked.deterministic:
        from misreport.bounds import deterministic

        found = deterministic.shrunk(game, found, Fraction(bound), deadline)
        found = shrinking.on_whole_numbers(game, found) if may_move else found
        shown = {"bound": bound, "evidence": game.evidence}
        return shown | {"argument": found.to_json(weighted=False)}
    found = shrinking.shrunk(game, found, deadline)
    if may_move and (moved := shrinking.on_whole_numbers(game, found)) != found:
        found = checker.completed(game, moved)
    if may_move or may_round:
        found = shrinking.with_short_weights(game, found, deadline)
    least = checker.bound_of(game, found)
    return {"argument": found.to_json(), "bound": str(least), "evidence": game.evidence}


def verify(context: TaskContext, asked: Asked, argument: Any, bound: str) -> Result:
    """Its key "wrong" names the first wrong step, and is empty if the argument holds."""
    game = asked.game(context)
    try:
        stated = _read(game, argument)
    except BadInput as error:
        return {"wrong": str(error).rstrip(".")}
    except DAMAGE as error:
        raise BadInput(f"its argument is damaged ({error!r:.120})") from None
    try:
        if asked.deterministic:
            from misreport.bounds import deterministic

            checker.require_possible(game, stated)
            if not deterministic.rules_out(game, stated, Fraction(bound)):
                raise checker.Unsound("a mechanism with a smaller ratio escapes these lies")
        else:
            checker.check(game, stated, Fraction(bound))
    except checker.Unsound as error:
        return {"wrong": str(error)}
    return {"wrong": "", "maximised": game.is_maximised, "evidence": game.evidence}


def _read(game: Game, argument: Result) -> Argument:
    return Argument.from_json(argument, lambda stored: _placed(game, [stored])[0])


def _placed(game: Game, stored: Sequence[Any]) -> Agents:
    return game.space.all_named(map(game.space.from_json, stored))
