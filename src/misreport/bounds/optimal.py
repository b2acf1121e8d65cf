"""The best mechanism on a finite space: its lotteries in fractions, and as a plain function."""

from collections import defaultdict
from collections.abc import Hashable
from fractions import Fraction
from typing import Any

import highspy

from misreport.bounds.exact import ONE, Equation, optimum_of, solution
from misreport.bounds.game import Agents, Game
from misreport.bounds.grid import Grid
from misreport.bounds.programme import Programme
from misreport.declared.model import declaration_of
from misreport.declared.preferences import value_of
from misreport.model.lotteries import Placement

Chances = dict[Placement, Fraction]
_SIMPLE = 10**5


def best_lotteries(programme: Programme, ratio: Fraction) -> list[Chances] | None:
    """For each profile of the grid. None unless they are strategyproof with this ratio, exactly."""
    held = programme.highs.getSolution().col_value
    simple = {i: Fraction(x).limit_denominator(_SIMPLE) for i, x in enumerate(held)}
    for find in (lambda: simple, lambda: _solved(programme, ratio)):
        if (chances := find()) is not None:
            lotteries = [_lottery(programme, p, chances) for p in range(len(programme.columns))]
            if _are_right(programme, lotteries, ratio):
                return lotteries
    return None


def _lottery(programme: Programme, profile: int, chances: dict[Any, Fraction]) -> Chances:
    game, menu, columns = programme.game, programme.menus[profile], programme.columns[profile]
    if not columns:
        best = game.values(programme.grid.profiles[profile], menu).argmin()
        return {menu.outcome(int(best)): Fraction(1)}
    return {menu.outcome(i): chances[j] for i, j in columns.items() if chances.get(j)}


def _solved(programme: Programme, ratio: Fraction) -> dict[Hashable, Fraction] | None:
    """The columns of the basis, from the rows that are not in it and so hold with equality."""
    game, grid, basis = programme.game, programme.grid, programme.highs.getBasis()
    basic = highspy.HighsBasisStatus.kBasic
    is_free, is_tight = (
        [x == basic for x in basis.col_status],
        [x != basic for x in basis.row_status],
    )
    used = [
        {j: menu.outcome(i) for i, j in columns.items() if is_free[j]}
        for columns, menu in zip(programme.columns, programme.menus)
    ]
    equations: list[Equation] = []
    for profile, row in programme.profile_rows.items():
        equations.append({**dict.fromkeys(used[profile], Fraction(1)), ONE: Fraction(-1)})
        if is_tight[row + 1]:
            values: Equation = {
                j: game.value(grid.profiles[profile], o) for j, o in used[profile].items()
            }
            equations.append({**values, ONE: -_limit(programme, profile, ratio)})
    for step in (
        grid.steps[number] for number, row in programme.step_rows.items() if is_tight[row]
    ):
        equation: Equation = defaultdict(Fraction)
        for profile, payer, sign in step.sides:
            for j, outcome in used[profile].items():
                equation[j] += sign * game.cost(payer, outcome)
        equations.append(equation)
    return solution(equations)


def _limit(programme: Programme, profile: int, ratio: Fraction) -> Fraction:
    return optimum_of(programme, profile) * (1 / ratio if programme.game.is_maximised else ratio)


def _are_right(programme: Programme, lotteries: list[Chances], ratio: Fraction) -> bool:
    game, grid = programme.game, programme.grid
    paid: dict[tuple[int, Hashable], Fraction] = {}

    def expected(profile: int, payer: Hashable) -> Fraction:
        if (profile, payer) not in paid:
            each = (p * game.cost(payer, o) for o, p in lotteries[profile].items())
            paid[profile, payer] = sum(each, Fraction(0))
        return paid[profile, payer]

    for profile, (truth, lottery) in enumerate(zip(grid.profiles, lotteries)):
        if sum(lottery.values()) != 1 or min(lottery.values()) < 0:
            return False
        value = sum(p * game.value(truth, outcome) for outcome, p in lottery.items())
        if value > _limit(programme, profile, ratio):
            return False
    return all(expected(s.truth, s.payer) <= expected(s.reported, s.mirrored) for s in grid.steps)


def as_source(game: Game, grid: Grid, lotteries: list[Chances], about: str) -> str | None:
    """A file with the function `best`. None if an agent or an outcome has no plain spelling."""
    table: dict[Agents, list[Chances]] = defaultdict(list)
    for mirror in grid.group:
        for truth, lottery in zip(grid.profiles, lotteries):
            is_moved = len(grid.group) > 1
            moved = {
                tuple(sorted(map(mirror.__getitem__, o))) if is_moved else o: p
                for o, p in lottery.items()
            }
            table[game.usual_order(map(mirror.__getitem__, truth))].append(moved)
    declared, places = declaration_of(game.model), {at: i for i, at in enumerate(grid.points)}
    agents = declared.agents(grid.points, exact=True) if declared else list(grid.points)
    has_facilities = game.model.facility_space is not None
    try:
        lines = [f"AGENTS = {_spelled(agents)}", "LOTTERIES = {"]
        for truth, images in sorted(table.items(), key=lambda row: [*map(places.get, row[0])]):
            mean: Chances = defaultdict(Fraction)
            for outcome, p in (pair for image in images for pair in image.items()):
                mean[outcome] += p / len(images)
            pairs = [(p, list(o) if has_facilities else value_of(o)) for o, p in mean.items()]
            lines.append(f"    {tuple(map(places.get, truth))}: {_spelled(pairs)},")
    except TypeError:
        return None
    numbers = "map(AGENTS.index, reports)"
    return _SOURCE.format(
        about=about,
        table="\n".join([*lines, "}"]),
        n=game.n,
        given="".join(f", {name}" for name in (declared.given if declared else ())),
        key=f"sorted({numbers})" if game.anonymous else numbers,
        gives="return" if has_facilities else "yield from",
    )


_SOURCE = '''{about!r}

from fractions import Fraction as F

{table}
"""For each profile, by the places of its reports in AGENTS: (probability, outcome) pairs."""


def best(reports{given}):
    if len(reports) != {n}:
        raise ValueError("this mechanism is for {n} agents: use --n {n}")
    {gives} LOTTERIES[tuple({key})]
'''


def _spelled(value: Any) -> str:
    if isinstance(value, Fraction):
        return (
            str(value) if value.denominator == 1 else f"F({value.numerator}, {value.denominator})"
        )
    if isinstance(value, list):
        return f"[{', '.join(map(_spelled, value))}]"
    if isinstance(value, tuple):
        return f"({', '.join(map(_spelled, value))}{',' * (len(value) == 1)})"
    if type(value) not in (int, str, bool, float, type(None)):
        raise TypeError
    return repr(value)
