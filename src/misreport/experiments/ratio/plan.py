"""Which numbers of agents a ratio search tries, and what one try costs."""

from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction

import numpy as np

from misreport.errors import DoesNotApply
from misreport.judge.approximation import optima
from misreport.judge.problem import require_affordable
from misreport.mechanisms.adapter.built_in import BuiltInModelled
from misreport.mechanisms.base import Mechanism
from misreport.model.objectives import Objective
from misreport.search.goals.worst_crowds import SPARE_SITES
from misreport.search.sizing import MOST_PLAIN_AGENTS, plain_sizes

MOST_AGENTS = 200
"""More are searched only as crowds."""
_MOST_FACILITIES_FOR_CROWDS = 8
_FEW_AGENTS = 8
"""Up to this many more agents than facilities, a search stumbles on every crowd by itself."""
_DEAR, _TOO_DEAR = 2e7, 3e8
"""The nanoseconds of an optimum past which a size is left out, and past which even the first is."""
_OVERHEAD = 3000
"""The nanoseconds of drawing and moving a profile, off the line."""
_OVERHEAD_OF_CALLS = 25_000
"""The same in the small batches of a function. A built-in's definition is slower to read still."""
_TOO_LONG = "Only n up to {} was searched, since a larger optimum takes too long."


@dataclass(frozen=True)
class RatioPlan:
    sizes: list[int]
    """Those that are searched agent by agent."""
    has_crowds: bool
    effort: float
    note: str = ""


def ratio_plan(mechanism: Mechanism, wanted: range, objective: Objective) -> RatioPlan:
    """Raises DoesNotApply if no size can be searched."""
    space, cost, largest = mechanism.space, mechanism.cost, wanted[-1]
    k, listed = mechanism.facilities(largest), plain_sizes(mechanism, wanted)
    if objective.is_about_lies or not _is_plain(mechanism, objective, largest):
        return _under_model(mechanism, listed, objective)
    most = min(
        MOST_AGENTS, space.optimum_limits(objective.for_space(mechanism.game)[1], largest)[0]
    )
    is_crowded = largest > (most if space.is_numbers else k + _FEW_AGENTS)
    has_crowds = is_crowded and _takes_crowds(mechanism, objective, largest)
    if listed[-1] > most and not has_crowds:
        raise DoesNotApply(
            f"The ratio search takes up to {most} agents under the cost {cost}. More are searched "
            f"as crowds, for up to {_MOST_FACILITIES_FOR_CROWDS} facilities in a built-in space, "
            f"and up to {MOST_PLAIN_AGENTS:,} agents unless the function names `counts`."
        )

    def optimum(n: int) -> float:
        return optima(mechanism, objective, n).effort(n)

    sizes = fitting = [n for n in listed if n <= most]
    if sizes and not space.is_numbers:
        if optimum(sizes[0]) > _TOO_DEAR:
            raise DoesNotApply(
                f"One optimum for {sizes[0]} agents in {space} would take too long for a search. "
                "Use fewer agents or facilities, or `evaluate`."
            )
        sizes = [n for n in sizes if n == sizes[0] or optimum(n) <= _DEAR]
    efforts = [3 * mechanism.effort(n) + optimum(n) for n in sizes]
    efforts = [sum(efforts) / len(efforts)] if efforts else []
    if has_crowds:
        sites = k + SPARE_SITES - 1
        told = sites if mechanism.takes_counts else largest
        efforts.append(3 * mechanism.effort(told) + optimum(sites))
    effort = sum(efforts) / len(efforts) + _OVERHEAD * (has_crowds or not space.is_numbers)
    note = ""
    if has_crowds and largest not in sizes:
        note = f"The most agents were searched as crowds, on up to {k + SPARE_SITES} locations."
    elif sizes != fitting:
        note = _TOO_LONG.format(sizes[-1])
    return RatioPlan(sizes, has_crowds, effort, note)


def _is_plain(mechanism: Mechanism, objective: Objective, n: int) -> bool:
    """Whether agents pay for the nearest facility, and the space knows the optimum."""
    return mechanism.game.is_nearest and optima(mechanism, objective, n).plain is not None


def _under_model(mechanism: Mechanism, listed: list[int], objective: Objective) -> RatioPlan:
    if listed[-1] > MOST_AGENTS:
        raise DoesNotApply(
            f"Under this model and objective the ratio search takes up to {MOST_AGENTS} agents."
        )

    overhead = _OVERHEAD if mechanism.has_kernel else _OVERHEAD_OF_CALLS
    if isinstance(mechanism, BuiltInModelled):
        overhead *= 8 if mechanism.declaration.space.shape else 4

    def effort(n: int) -> float:
        optimum = 0 if objective.is_about_lies else optima(mechanism, objective, n).effort(n)
        return 2 * mechanism.effort(n) + optimum + overhead

    sizes = [n for n in listed if n == listed[0] or effort(n) <= _DEAR]
    note = _TOO_LONG.format(sizes[-1]) * (sizes != listed)
    return RatioPlan(sizes, False, sum(map(effort, sizes)) / len(sizes), note)


def _takes_crowds(mechanism: Mechanism, objective: Objective, n: int) -> bool:
    k, alone = mechanism.facilities(n), mechanism.space.encode([mechanism.space.along(Fraction(0))])
    if k > _MOST_FACILITIES_FOR_CROWDS or (n > MOST_PLAIN_AGENTS and not mechanism.takes_counts):
        return False
    require_affordable(mechanism, n, as_crowd=True)
    with suppress(DoesNotApply):
        objective.crowd_optima(mechanism.game, alone[None], np.ones((1, 1)), 1)
        return True
    return False
