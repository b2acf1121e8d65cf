"""From a programme's solution in floats to one in fractions. The checker has the last word."""

import math
from collections import defaultdict
from collections.abc import Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction

import highspy
from flint import fmpq, fmpq_mat

from misreport.bounds.argument import Argument, Lie, WeightedProfile
from misreport.bounds.checker import Unsound, bound_of, completed, net_weights
from misreport.bounds.game import Agents, Game
from misreport.bounds.grid import Grid
from misreport.bounds.programme import FAR, Dual, Programme
from misreport.model.locations import Location

Equation = dict[Hashable, Fraction]
"""The coefficient of each unknown. That of `ONE` is the constant term, and the sum is 0."""
ONE = "one"
_Weights = Mapping[int, Fraction]
_MOST_UNKNOWNS = 1500
_ROUNDED = 10**10
"""Where weights are only rounded, the largest becomes this whole number."""


def argument_for(programme: Programme, *, is_solved: bool) -> Argument:
    """A completed one. At the optimum it is solved for exactly, if it is small enough."""
    game, grid, dual = programme.game, programme.grid, programme.best
    if is_solved and game.evidence == "exact" and (weights := _solved(programme)):
        with suppress(Unsound):
            exact = completed(game, _written(game, grid, *weights))
            if bound_of(game, exact) >= programme.ratio * (1 - 1e-8):
                return exact
    return completed(game, steadied(game, _written(game, grid, *_rounded(dual))))


def solution(equations: Sequence[Equation]) -> dict[Hashable, Fraction] | None:
    """With 0 for an unknown that they leave free. None if there is none, or they are too many."""
    unknowns = [x for x in dict.fromkeys(x for each in equations for x in each) if x != ONE]
    if not 0 < len(unknowns) <= _MOST_UNKNOWNS:
        return None
    places = {x: i for i, x in enumerate([*unknowns, ONE])}
    matrix = fmpq_mat(len(equations), len(places))
    for row, equation in enumerate(equations):
        for x, factor in equation.items():
            matrix[row, places[x]] = fmpq(factor.numerator, factor.denominator)
    reduced, rank = matrix.rref()
    found, column = dict.fromkeys(unknowns, Fraction(0)), 0
    for row in range(rank):
        while not reduced[row, column]:
            column += 1
        if column == len(unknowns):
            return None
        constant = reduced[row, len(unknowns)]
        found[unknowns[column]] = -Fraction(int(constant.p), int(constant.q))
    return found


def optimum_of(programme: Programme, profile: int) -> Fraction:
    game, truth, menu = programme.game, programme.grid.profiles[profile], programme.menus[profile]
    return game.value(truth, menu.outcome(int(game.values(truth, menu).argmin())))


def _solved(programme: Programme) -> tuple[_Weights, _Weights] | None:
    """On each profile, the outcomes of the basis all give the weighted sum its least value."""
    game, grid, dual = programme.game, programme.grid, programme.best
    status = list(programme.highs.getBasis().col_status)
    sides = defaultdict(list)
    for number in dual.steps:
        for profile, payer, sign in grid.steps[number].sides:
            sides[profile].append((number, payer, sign))
    scale: Equation = {("profile", p): abs(optimum_of(programme, p)) for p in dual.profiles}
    equations = [scale | {ONE: Fraction(-1)}]
    for profile in sorted(sides.keys() | dual.profiles.keys()):
        for index, column in programme.columns[profile].items():
            if status[column] != highspy.HighsBasisStatus.kBasic:
                continue
            equation: Equation = defaultdict(
                Fraction, {("least", profile): Fraction(-(index != FAR))}
            )
            outcome = None if index == FAR else programme.menus[profile].outcome(index)
            if profile in dual.profiles:
                value = game.value(grid.profiles[profile], outcome) if outcome else game.far_value
                equation["profile", profile] = Fraction(value or 0)
            for number, payer, sign in sides[profile]:
                equation["step", number] += sign * (game.cost(payer, outcome) if outcome else 1)
            equations.append(equation)
    if (found := solution(equations)) is None:
        return None
    profiles = {p: found["profile", p] for p in dual.profiles}
    return profiles, {s: found.get(("step", s), Fraction(0)) for s in dual.steps}


def _rounded(dual: Dual) -> tuple[_Weights, _Weights]:
    unit = max([*dual.profiles.values(), *dual.steps.values()], default=1.0) / _ROUNDED
    profiles, steps = (
        {key: Fraction(round(w / unit)) for key, w in each.items()}
        for each in (dual.profiles, dual.steps)
    )
    return profiles, steps


def _written(game: Game, grid: Grid, profiles: _Weights, steps: _Weights) -> Argument:
    """With every mirror image written out, and the weights as the least whole numbers."""
    weights = defaultdict[Agents, Fraction](Fraction)
    lies = defaultdict[tuple[Agents, int, Location, Agents], Fraction](Fraction)
    for mirror in grid.group:
        for number, weight in profiles.items():
            weights[game.usual_order(map(mirror.get, grid.profiles[number]))] += weight
        for step, weight in ((grid.steps[number], w) for number, w in steps.items() if w):
            own = grid.profiles[step.truth]
            truth, said = game.usual_order(map(mirror.get, own)), mirror[step.report]
            i = truth.index(mirror[own[step.agent]]) if game.anonymous else step.agent
            lies[truth, i, said, game.usual_order((*truth[:i], said, *truth[i + 1 :]))] += weight
    used = {truth for truth, w in weights.items() if w} | {x for lie in lies for x in lie[::3]}
    places = {at: i for i, at in enumerate(grid.points)}
    listed = sorted(used, key=lambda truth: [places[at] for at in truth])
    numbers = {truth: i for i, truth in enumerate(listed)}
    unit = common_unit([*weights.values(), *lies.values()])
    told = (Lie(numbers[a], i, said, numbers[b], w / unit) for (a, i, said, b), w in lies.items())
    return Argument(
        tuple(WeightedProfile(truth, weights[truth] / unit) for truth in listed),
        tuple(sorted(told, key=lambda lie: (lie.truth, lie.agent, lie.reported))),
    )


def common_unit(numbers: Iterable[Fraction]) -> Fraction:
    """The largest of which they are all whole multiples."""
    tops, bottoms = zip((0, 1), *(x.as_integer_ratio() for x in numbers))
    return Fraction(math.gcd(*tops) or 1, math.lcm(*bottoms))


def steadied(game: Game, argument: Argument) -> Argument:
    """Rounding may let far facilities lower a sum for ever. A little more weight stops that."""
    profiles = []
    for each, weights in zip(argument.profiles, net_weights(game, argument)):
        more = Fraction(0)
        while game.falls_for_ever(each.weight + more, weights):
            more = max(2 * more, Fraction(math.ceil(-sum(weights.values()) / _ROUNDED**0.25)))
        profiles.append(replace(each, weight=each.weight + more))
    return replace(argument, profiles=tuple(profiles))
