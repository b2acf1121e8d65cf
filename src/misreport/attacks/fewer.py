"""A second, short search below a witness's size, for what no step of shrinking leads to."""

import contextlib
import time
from dataclasses import replace

from misreport.attacks import team
from misreport.attacks.search import Search, Stop
from misreport.judge.judge import Judge
from misreport.judge.witness import Witness
from misreport.mechanisms.users.adapter import OutOfTime, UserMechanism

_NANOSECONDS = 8e6
_CROWD_NANOSECONDS = 3e8


def with_fewer_agents(judge: Judge, witness: Witness, seed: int, seconds: float) -> Witness | None:
    mechanism, sizes = judge.mechanism, range(judge.scope.sizes.start, witness.deviation.n)
    slow = isinstance(mechanism, UserMechanism) and mechanism.habits.slow
    if not sizes or mechanism.sampler or slow:
        return None
    is_crowd = max(witness.counts) > 1 and len(sizes) > team.CROWD
    scope = replace(judge.scope, sizes=sizes if is_crowd else sizes[:4])
    applies, deadline = team.shares(mechanism, scope), time.monotonic() + seconds
    effort = mechanism.effort(team.SITES) if is_crowd else team.effort(mechanism, scope)
    budget = int(
        (_CROWD_NANOSECONDS if is_crowd and mechanism.takes_counts else _NANOSECONDS) / effort
    )
    for name in filter(applies.get, ["crowds"] if is_crowd else ["lattice", "structured"]):
        search = Search(Judge(mechanism, scope), seed, budget, deadline)
        with contextlib.suppress(Stop, OutOfTime):
            team.built_in(name)(search)
        if search.nominations.witnesses:
            return search.nominations.witnesses[0]
    return None
