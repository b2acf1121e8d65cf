"""The built-in models. Each is written as a model of your own would be, and can be copied."""

from collections.abc import Callable, Iterator, Sequence
from itertools import combinations_with_replacement, pairwise
from typing import Any

# A model is a plain namespace, whose functions take no `self`.
# mypy: disable-error-code="misc"
# ruff: noqa: RUF012
OfDistance = Callable[[Any], Any]


class Nearest:
    """Each agent pays for the distance to its nearest facility."""

    private = {"location": "space"}
    outcomes = "facilities"

    def cost(agent: Any, outcome: Sequence[Any], space: Any, distance_cost: OfDistance) -> Any:
        return distance_cost(min([space.distance(agent, at) for at in outcome]))


class Obnoxious:
    """Each agent's utility is the distance to its nearest facility."""

    private = {"location": "space"}
    outcomes = "facilities"

    def utility(agent: Any, outcome: Sequence[Any], space: Any, distance_cost: OfDistance) -> Any:
        return distance_cost(min([space.distance(agent, at) for at in outcome]))


class Sum:
    """Each agent pays for the distance to every facility."""

    private = {"location": "space"}
    outcomes = "facilities"

    def cost(agent: Any, outcome: Sequence[Any], space: Any, distance_cost: OfDistance) -> Any:
        return sum([distance_cost(space.distance(agent, at)) for at in outcome])


class Farthest:
    """Each agent pays for the distance to its farthest facility."""

    private = {"location": "space"}
    outcomes = "facilities"

    def cost(agent: Any, outcome: Sequence[Any], space: Any, distance_cost: OfDistance) -> Any:
        return distance_cost(max([space.distance(agent, at) for at in outcome]))


class Approval:
    """Two facilities. An agent's location is known, and it pays for those that it approves."""

    private = {"approves": [(0,), (1,), (0, 1)]}
    public = {"location": "space"}
    outcomes = ("space", "space")

    def cost(agent: Any, outcome: Sequence[Any], space: Any, distance_cost: OfDistance) -> Any:
        return sum(
            [distance_cost(space.distance(agent.location, outcome[j])) for j in agent.approves]
        )


class Capacitated:
    """An outcome is (facilities, assignment). Each of k facilities serves at most ⌈n/k⌉ agents."""

    private = {"location": "space"}

    def cost(agent: Any, outcome: Any, i: int, space: Any, distance_cost: OfDistance) -> Any:
        facilities, assignment = outcome
        return distance_cost(space.distance(agent, facilities[assignment[i]]))

    def feasible(outcome: Any, agents: Sequence[Any], k: int) -> bool:
        facilities, assignment = outcome
        loads = [list(assignment).count(j) for j in range(len(facilities))]
        fits = len(facilities) <= k and max(loads) * k < len(agents) + k
        return fits and sum(loads) == len(assignment) == len(agents)

    def outcomes(agents: Sequence[Any], k: int) -> Iterator[Any]:
        """On the line, some optimum serves runs of neighbours, each from its median or middle."""
        n, order = len(agents), sorted(range(len(agents)), key=agents.__getitem__)
        for cuts in combinations_with_replacement(range(n + 1), k - 1):
            runs = [order[a:b] for a, b in pairwise([0, *cuts, n]) if a < b]
            if max(map(len, runs)) * k < n + k:
                served = {i: j for j, run in enumerate(runs) for i in run}
                assignment = [served[i] for i in range(n)]
                yield [agents[run[len(run) // 2]] for run in runs], assignment
                yield [(agents[run[0]] + agents[run[-1]]) / 2 for run in runs], assignment


MODELS: dict[str, type] = {
    kind.__name__.lower(): kind
    for kind in (Nearest, Obnoxious, Sum, Farthest, Approval, Capacitated)
}
