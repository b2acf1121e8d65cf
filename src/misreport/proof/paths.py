"""Every path through a mechanism, as pieces: a lottery, and the reports at which it is returned."""

import math
from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from functools import partial
from itertools import combinations_with_replacement, pairwise, product, starmap

from misreport.mechanisms.adapter.probe import simple_profile
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import LINEAR
from misreport.numeric.smtlib import declarations, every, some
from misreport.proof.branches import MOST_BRANCHES, Region, branches, in_order
from misreport.proof.costs import basics, encodable, inside, payment
from misreport.proof.solver import GaveUp, Solver
from misreport.proof.symbolic.answers import LotteryFormula
from misreport.proof.symbolic.execution import SymbolicExecutor
from misreport.proof.symbolic.runs import Obstacle
from misreport.proof.terms import ModelTerms

_SYMMETRY_EFFORT = 2_000_000
"""The solver's steps for one question on anonymity. If they run out, the proof does without it."""


@dataclass(frozen=True)
class Branch:
    region: Region
    lottery: LotteryFormula


@dataclass(frozen=True)
class Piece:
    """The branches that return one lottery. `region` is the formula of their reports."""

    region: str
    lottery: LotteryFormula
    linear: bool
    forms: tuple[int, ...] = ()
    """That of each report, if the space has several and they are the same throughout the piece."""


@dataclass(frozen=True)
class Paths:
    """`symmetry` is `declared`, `shown` or `none`. With one, pieces cover only sorted reports."""

    counts: tuple[int, ...]
    pieces: tuple[Piece, ...]
    symmetry: str
    branches: int
    scale_free: bool
    """Whether shifting and stretching both profiles of a violation always gives another."""
    floats: tuple[tuple[str, str], ...]
    """Each float constant, and the number that it was read as."""
    model: ModelTerms | None = None
    """A declared model's cost and restrictions."""

    @property
    def anonymous(self) -> bool:
        return self.symmetry != "none"


def find_paths(mechanism: Mechanism, counts: tuple[int, ...], deadline: float) -> Paths:
    """Raises Obstacle if the mechanism cannot be followed, and GaveUp at the deadline."""
    executor = SymbolicExecutor(mechanism, counts)
    return executor.follower.with_stand_ins_if_needed(lambda: _paths(executor, Solver(deadline)))


def _paths(executor: SymbolicExecutor, solver: Solver) -> Paths:
    model, counts = executor.mechanism.game, executor.counts
    alike = len(set(counts)) == 1
    if alike and executor.built_in and executor.mechanism.anonymous:
        symmetry = "declared"
    else:
        found = _explored(executor, solver, is_sorted=False)
        is_shown = alike and len(counts) > 1 and _is_anonymous(executor, solver, found)
        symmetry = "shown" if is_shown else "none"
    if symmetry != "none":
        found = _explored(executor, solver, is_sorted=True)
    floats = tuple((repr(given), str(read)) for given, read in sorted(executor.floats.items()))
    # The agents' cost has no scale if it is linear, or if every outcome is sure.
    scale_free = executor.scale_free and encodable(model, found[0].lottery).linear
    return Paths(counts, pieces_of(found), symmetry, len(found), scale_free, floats)


def _explored(executor: SymbolicExecutor, solver: Solver, *, is_sorted: bool) -> list[Branch]:
    found = []
    for within in _starts(executor, solver, is_sorted):
        for branch in _branches(executor, solver, within, range(len(executor.counts))):
            encodable(executor.mechanism.game, branch.lottery)
            found.append(branch)
            if len(found) > MOST_BRANCHES:
                raise Obstacle(f"it has more than {MOST_BRANCHES:,} branches")
    return found


def _starts(executor: SymbolicExecutor, solver: Solver, is_sorted: bool) -> Iterator[Region]:
    """A region for each way to give the reports their forms. Sorting is by their vectors."""
    formulas, n = executor.formulas, len(executor.counts)
    names, choices = formulas.names("x", n), range(len(formulas.forms))
    ways = math.comb(len(choices) + n - 1, n) if is_sorted else len(choices) ** n
    if ways > MOST_BRANCHES:
        raise Obstacle(
            f"there are too many cases: {n} agents can stand on the nodes and edges in {ways:,} "
            f"ways, and the limit is {MOST_BRANCHES:,}"
        )
    each = combinations_with_replacement(choices, n) if is_sorted else product(choices, repeat=n)
    for forms in each:
        reports = list(zip(forms, formulas.rows(names)))
        conditions = [bound for report in reports for bound in formulas.bounds(*report)]
        for first, second in pairwise(reports if is_sorted else ()):
            if first[0] == second[0] and formulas.forms[first[0]].size:
                conditions.append(in_order(formulas.numbers(*first), formulas.numbers(*second)))
        if not formulas.has_choice:
            vectors = sorted(map(formulas.vector, simple_profile(n, executor.mechanism.space)))
            yield Region(tuple(conditions), tuple(x for vector in vectors for x in vector))
        elif (solution := solver.point(conditions, names, True)) is not None:
            yield Region(tuple(conditions), tuple(solution[x] for x in names), forms=forms)


def _branches(
    executor: SymbolicExecutor, solver: Solver, within: Region, order: Sequence[int]
) -> Iterator[Branch]:
    return starmap(Branch, branches(partial(executor.execute, order=order), solver, within))


def pieces_of(found: list[Branch]) -> tuple[Piece, ...]:
    regions: dict[tuple[LotteryFormula, tuple[int, ...]], list[Region]] = defaultdict(list)
    for branch in found:
        # Nonlinear arithmetic is slow enough without a choice of forms.
        forms = () if branch.lottery.linear else branch.region.forms
        regions[branch.lottery, forms].append(branch.region)
    pieces = []
    for (lottery, _), parts in regions.items():
        shared = [c for c in parts[0].conditions if all(c in part.conditions for part in parts)]
        rest = dict.fromkeys(every(c for c in p.conditions if c not in shared) for p in parts)
        linear = lottery.linear and all(part.linear for part in parts)
        forms = parts[0].forms if len({part.forms for part in parts}) == 1 else ()
        pieces.append(Piece(every([*shared, some(rest)]), lottery, linear, forms))
    return tuple(pieces)


def _is_anonymous(executor: SymbolicExecutor, solver: Solver, found: list[Branch]) -> bool:
    """A swap and a rotation generate every order of the agents, so only they need checking."""
    agents = list(range(len(executor.counts)))
    orders = dict.fromkeys([(1, 0, *agents[2:]), (*agents[1:], 0)])
    return all(
        _cost_the_same(executor, solver, moved, branch.lottery)
        for branch in found
        for order in orders
        for moved in _branches(executor, solver, branch.region, order)
    )


def _cost_the_same(
    executor: SymbolicExecutor, solver: Solver, branch: Branch, other: LotteryFormula
) -> bool:
    """At every location, throughout the branch. Two formulas can differ and agree on a tie."""
    if branch.lottery == other:
        return True
    formulas, entries = executor.formulas, len(executor.counts)
    cost = encodable(executor.mechanism.game, branch.lottery)
    # Sure facilities cost the same if the squares of their distances are equal. Lotteries do if
    # they would under any distance at all.
    squares = formulas.is_squared and branch.lottery.is_sure and other.is_sure
    outlined = formulas.is_squared and not squares
    cost = LINEAR if squares else cost
    location, names = formulas.names("at"), formulas.names("x", entries)
    at, x = " ".join(location), " ".join(names)
    differ = f"(distinct (* (one {at} {x}) (two_scale {x})) (* (two {at} {x}) (one_scale {x})))"
    script = [
        *declarations([*location, *names]),
        *basics(formulas, cost, outlined=outlined),
        *payment("one", branch.lottery, cost, formulas, entries),
        *payment("two", other, cost, formulas, entries),
        f"(assert {every([*branch.region.conditions, inside(formulas, location), differ])})",
    ]
    linear = branch.region.linear and branch.lottery.linear and other.linear
    linear = outlined or (linear and not squares)
    try:
        return solver.solve("\n".join(script), linear, _SYMMETRY_EFFORT) is None
    except GaveUp:
        solver.check_time()
        return False
