"""Whether a proof is worth suggesting after a search has found nothing."""

from misreport.judge.scope import Scope
from misreport.mechanisms.adapter.probe import simple_profile
from misreport.mechanisms.base import Mechanism
from misreport.proof.costs import encodable
from misreport.proof.symbolic.execution import SymbolicExecutor
from misreport.proof.symbolic.runs import Obstacle, SymbolicRun
from misreport.usercode.calling.failures import Failed

_MOST_AGENTS = 6
_MOST_AGENTS_IF_NONLINEAR = 4
_MOST_UNKNOWNS = 9
_MOST_CHOICES = 1000
"""Beyond these sizes a proof seldom ends within its default time limit."""


def is_worth_trying(mechanism: Mechanism, scope: Scope) -> bool:
    """Whether the scope's smallest n is small and one branch can be followed. Needs no solver.

    It calls the mechanism, so it belongs in a worker.
    """
    n = scope.sizes[0]
    if n > _MOST_AGENTS:
        return False
    try:
        executor = SymbolicExecutor(mechanism, (1,) * n)
        formulas = executor.formulas
        if n * formulas.width > _MOST_UNKNOWNS or len(formulas.forms) ** n > _MOST_CHOICES:
            return False
        point = [x for at in simple_profile(n, mechanism.space) for x in formulas.vector(at)]
        lottery = executor.with_stand_ins_if_needed(
            lambda: executor.execute(SymbolicRun(point), range(n))
        )
        encodable(mechanism.game, lottery)
    except (Obstacle, Failed):
        return False
    return (lottery.linear and not formulas.is_squared) or n <= _MOST_AGENTS_IF_NONLINEAR
