"""The built-in attackers, where each applies, and how they share a budget."""

from collections.abc import Callable
from dataclasses import dataclass
from importlib import import_module
from importlib.metadata import EntryPoint, entry_points
from typing import TYPE_CHECKING

if TYPE_CHECKING:
    from misreport.attacks.search import Search
    from misreport.judge.scope import Scope
    from misreport.mechanisms.base import Mechanism


@dataclass(frozen=True)
class Role:
    """Shares of the evaluations, against a compiled kernel and against a user's function."""

    summary: str
    kernel_share: float
    function_share: float


TEAM = {
    "lattice": Role("evaluates a small lattice once and compares all pairs", 1, 4),
    "structured": Role("samples ties, equal gaps, landmarks and extreme scales", 8, 4),
    "branches": Role("solves for the branches that a user's function has not taken", 0, 1),
    "jumps": Role("zooms in on jumps and bends of the outcome", 0.5, 1),
    "refine": Role("climbs from near misses by differential evolution", 0.5, 2),
    "recruit": Role("moves losing liars to where the same lie would pay", 0.5, 3),
    "crowds": Role("searches multiplicities over a few sites", 8, 2),
    "steered": Role("lets Optuna choose recipes for whole batches", 8, 1.5),
}
MOST_EVALUATIONS = {"branches": 4000}
"""In one round. A traced call costs ten plain ones, and a function's branches are soon all seen."""
SITES = 6
"""About how many entries a crowd has."""
CROWD = 20
"""An audit that reaches this many agents is also searched by multiplicities."""


def built_in(name: str) -> "Callable[[Search], None]":
    return import_module(f"misreport.attacks.{name}").attack


def registered() -> dict[str, EntryPoint]:
    return {e.name: e for e in entry_points(group="misreport.attacks") if e.name not in TEAM}


def shares(mechanism: "Mechanism", scope: "Scope") -> dict[str, float]:
    """The built-in attackers that apply, with their shares."""
    from misreport.attacks.branches import MOST_AGENTS
    from misreport.attacks.sizing import only_as_crowds
    from misreport.mechanisms.users.adapter import UserMechanism

    user = mechanism if isinstance(mechanism, UserMechanism) else None
    free, fewest = scope.truth is None, scope.sizes.start
    groups = scope.largest(scope.sizes[-1]) > 1
    traceable = user is not None and not (
        user.caller.batch or user.habits.needs_fractions or user.sampler
    )
    applies = {
        "branches": free and traceable and fewest <= MOST_AGENTS,
        "recruit": free and groups and not mechanism.sampler and fewest <= MOST_AGENTS,
        "jumps": free and not mechanism.sampler,
        "crowds": free and scope.sizes[-1] >= CROWD and not mechanism.ignores_counts,
    }
    team = {
        name: role.function_share if user else role.kernel_share
        for name, role in TEAM.items()
        if applies.get(name, True)
    }
    if only_as_crowds(mechanism, scope):
        return {"crowds": 1.0}
    if "crowds" in team:
        # Shares are of evaluations, and a crowd's is cheap unless it has to be spelled out.
        cheaper = effort(mechanism, scope) / mechanism.effort(SITES)
        team["crowds"] *= max(1.0, cheaper) if mechanism.takes_counts else 1 / 8
    return team


def effort(mechanism: "Mechanism", scope: "Scope") -> float:
    """The nominal nanoseconds of one evaluation, agent by agent where that is possible."""
    from misreport.attacks.sizing import listed_size, only_as_crowds, plain_sizes, typical_effort

    if only_as_crowds(mechanism, scope):
        return mechanism.effort(SITES)
    if listed := listed_size(mechanism, scope):
        return mechanism.effort(listed)
    return typical_effort(mechanism, plain_sizes(mechanism, scope.sizes))
