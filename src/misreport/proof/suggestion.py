"""Whether a proof is worth suggesting after a search has found nothing."""

from misreport.judge.scope import Scope
from misreport.mechanisms.base import Mechanism
from misreport.mechanisms.users.failures import Failed
from misreport.mechanisms.users.probe import simple_profile
from misreport.proof.costs import encodable
from misreport.proof.following import Follower
from misreport.proof.runs import Hashed, Obstacle, Run

_MOST_AGENTS = 6
_MOST_AGENTS_IF_NONLINEAR = 4


def applies(mechanism: Mechanism, scope: Scope) -> bool:
    """Whether the scope's smallest n is small and one branch can be followed. Needs no solver.

    It calls the mechanism, so it belongs in a worker.
    """
    n = scope.sizes[0]
    if n > _MOST_AGENTS:
        return False
    point = simple_profile(n, mechanism.space)
    try:
        follower = Follower(mechanism, (1,) * n)
        try:
            lottery = follower.follow(Run(point), range(n))
        except Hashed:
            follower.substitute_containers()
            lottery = follower.follow(Run(point), range(n))
        encodable(mechanism.cost, lottery)
    except (Obstacle, Failed):
        return False
    return lottery.linear or n <= _MOST_AGENTS_IF_NONLINEAR
