"""Whether a proof is worth suggesting after a search has found nothing."""

from fractions import Fraction
from functools import partial

from misreport.judge.scope import Scope
from misreport.mechanisms.adapter.modelled import ModelledMechanism
from misreport.mechanisms.adapter.probe import simple_profile
from misreport.mechanisms.base import Mechanism
from misreport.model.profiles import Profile
from misreport.proof.costs import encodable
from misreport.proof.coverage import unprovable
from misreport.proof.declared.code import members_of
from misreport.proof.declared.execution import ModelExecutor
from misreport.proof.declared.members import FollowedMember
from misreport.proof.declared.pricing import cost_at, priced_by
from misreport.proof.symbolic.answers import LotteryFormula
from misreport.proof.symbolic.execution import SymbolicExecutor
from misreport.proof.symbolic.roots import Root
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
    if n > _MOST_AGENTS or unprovable(scope.property):
        return False
    try:
        executor = (
            ModelExecutor(mechanism, (1,) * n)
            if isinstance(mechanism, ModelledMechanism)
            else SymbolicExecutor(mechanism, (1,) * n)
        )
        formulas = executor.formulas
        if n * formulas.width > _MOST_UNKNOWNS or len(formulas.forms) ** n > _MOST_CHOICES:
            return False
        profile = Profile.of(simple_profile(n, mechanism.space))
        if not mechanism.game.exists(profile):
            return False
        point = [x for at in profile for x in formulas.vector(at)]
        lottery = executor.follower.with_stand_ins_if_needed(
            lambda: executor.execute(SymbolicRun(point), range(n))
        )
        if isinstance(executor, ModelExecutor):
            return _can_price(executor, point, lottery) and n <= _MOST_AGENTS_IF_NONLINEAR
        encodable(mechanism.game, lottery)
    except (Obstacle, Failed):
        return False
    return (lottery.linear and not formulas.is_squared) or n <= _MOST_AGENTS_IF_NONLINEAR


def _can_price(executor: ModelExecutor, point: list[Fraction], lottery: LotteryFormula) -> bool:
    """Whether the model's functions can be read, and one branch of its cost can be followed."""
    mechanism, formulas = executor.mechanism, executor.formulas
    cost, *_ = (FollowedMember(mechanism, x, formulas) for x in members_of(mechanism.declaration))
    shape, count = next(iter(executor.shapes.values())), len(executor.counts)
    preferences = priced_by(mechanism, lottery.is_sure)
    run = SymbolicRun([*point, *point[-1:] * shape.slots])
    value = cost.execute(run, partial(cost_at, preferences, 0, shape), count)
    return type(value) is not Obstacle and (type(value) is not Root or lottery.is_sure)
