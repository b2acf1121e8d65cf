"""A mechanism as a list of pieces: a lottery, and the reports at which it is returned."""

from collections import defaultdict
from dataclasses import asdict, dataclass
from itertools import pairwise
from typing import Any

from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.users.probe import simple_profile
from misreport.proof.branches import Branch, Region, branches
from misreport.proof.costs import basics, bounds, encodable, payment
from misreport.proof.following import Follower, Formula
from misreport.proof.runs import Hashed, Obstacle
from misreport.proof.smtlib import declarations, every, some, variables
from misreport.proof.solver import GaveUp, Solver

MOST_BRANCHES = 50_000
_SYMMETRY_EFFORT = 2_000_000


@dataclass(frozen=True)
class Piece:
    region: str
    lottery: Formula
    linear: bool


@dataclass(frozen=True)
class Survey:
    """`symmetry` is `declared`, `shown` or `none`. With one, pieces cover only sorted reports."""

    counts: tuple[int, ...]
    pieces: tuple[Piece, ...]
    symmetry: str
    branches: int
    scale_free: bool
    """Whether shifting and stretching both profiles of a violation always gives another."""
    floats: tuple[tuple[str, str], ...]
    """Each float constant, and the number that it was read as."""

    @property
    def anonymous(self) -> bool:
        return self.symmetry != "none"

    def to_json(self) -> dict[str, Any]:
        return asdict(self)

    @staticmethod
    def from_json(record: dict[str, Any]) -> "Survey":
        pieces = []
        for piece in record["pieces"]:
            lottery = piece["lottery"]
            outcomes = tuple((weight, tuple(fs)) for weight, fs in lottery["outcomes"])
            formula = Formula(outcomes, lottery["scale"], lottery["linear"])
            pieces.append(Piece(piece["region"], formula, piece["linear"]))
        floats = tuple((given, read) for given, read in record["floats"])
        converted: dict[str, Any] = {
            "counts": tuple(record["counts"]),
            "pieces": tuple(pieces),
            "floats": floats,
        }
        return Survey(**(record | converted))


def survey(mechanism: Mechanism, counts: tuple[int, ...], deadline: float) -> Survey:
    """Raises Obstacle if the mechanism cannot be followed, and GaveUp at the deadline."""
    follower = Follower(mechanism, counts)
    try:
        return _survey(follower, Solver(deadline))
    except Hashed:
        # Stand-ins try every order of every set, so they are used only where they are needed.
        if not follower.substitute_containers():
            raise
        return _survey(follower, Solver(deadline))


def _survey(follower: Follower, solver: Solver) -> Survey:
    mechanism, entries = follower.mechanism, len(follower.counts)
    names, start = variables("x", entries), tuple(simple_profile(entries, mechanism.space))
    inside = tuple(bound for name in names for bound in bounds(mechanism.space, name))
    if follower.built_in and mechanism.anonymous and len(set(follower.counts)) == 1:
        symmetry = "declared"
    else:
        found = _explored(follower, solver, Region(inside, start))
        alike = entries > 1 and len(set(follower.counts)) == 1
        symmetry = "shown" if alike and _is_anonymous(follower, solver, found) else "none"
    if symmetry != "none":
        rising = tuple(f"(<= {a} {b})" for a, b in pairwise(names))
        found = _explored(follower, solver, Region(inside + rising, start))
    floats = tuple((repr(given), str(read)) for given, read in sorted(follower.floats.items()))
    cost = encodable(mechanism.cost, found[0].lottery)
    scale_free = follower.scale_free and cost.linear and mechanism.space.lo is None
    return Survey(follower.counts, _pieces(found), symmetry, len(found), scale_free, floats)


def _explored(follower: Follower, solver: Solver, within: Region) -> list[Branch]:
    found = []
    for branch in branches(follower, solver, within, range(len(within.point))):
        encodable(follower.mechanism.cost, branch.lottery)
        found.append(branch)
        if len(found) > MOST_BRANCHES:
            raise Obstacle(f"it has more than {MOST_BRANCHES:,} branches")
    return found


def _pieces(found: list[Branch]) -> tuple[Piece, ...]:
    regions: dict[Formula, list[Region]] = defaultdict(list)
    for branch in found:
        regions[branch.lottery].append(branch.region)
    pieces = []
    for lottery, parts in regions.items():
        shared = [c for c in parts[0].conditions if all(c in part.conditions for part in parts)]
        rest = dict.fromkeys(every(c for c in p.conditions if c not in shared) for p in parts)
        linear = lottery.linear and all(part.linear for part in parts)
        pieces.append(Piece(every([*shared, some(rest)]), lottery, linear))
    return tuple(pieces)


def _is_anonymous(follower: Follower, solver: Solver, found: list[Branch]) -> bool:
    """A swap and a rotation generate every order of the agents, so only they need checking."""
    agents = list(range(len(follower.counts)))
    orders = dict.fromkeys([(1, 0, *agents[2:]), (*agents[1:], 0)])
    return all(
        _cost_the_same(follower.mechanism, solver, moved, branch.lottery)
        for branch in found
        for order in orders
        for moved in branches(follower, solver, branch.region, order)
    )


def _cost_the_same(mechanism: Mechanism, solver: Solver, branch: Branch, other: Formula) -> bool:
    """At every location, throughout the branch. Two formulas can differ and agree on a tie."""
    if branch.lottery == other:
        return True
    cost, entries = encodable(mechanism.cost, branch.lottery), len(branch.region.point)
    names = variables("x", entries)
    x = " ".join(names)
    differ = f"(distinct (* (one at {x}) (two_scale {x})) (* (two at {x}) (one_scale {x})))"
    script = [
        *declarations(["at", *names]),
        *basics(cost, mechanism.space),
        *payment("one", branch.lottery, cost, entries),
        *payment("two", other, cost, entries),
        f"(assert {every([*branch.region.conditions, *bounds(mechanism.space, 'at'), differ])})",
    ]
    linear = branch.region.linear and branch.lottery.linear and other.linear
    try:
        return solver.solve("\n".join(script), linear, _SYMMETRY_EFFORT) is None
    except GaveUp:
        solver.check_time()
        return False
