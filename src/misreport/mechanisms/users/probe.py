"""Trying a function out, to learn how it wants to be called and whether it draws at random."""

import time
from dataclasses import replace
from fractions import Fraction
from itertools import product

import numpy as np

from misreport.mechanisms.base import Setting
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.answers import parse
from misreport.mechanisms.users.calls import CONTAINERS, Caller, Habits
from misreport.model.spaces import Space
from misreport.model.watch import guarded

_REPEATS = 40
_SECONDS = 0.5


def simple_profile(n: int, space: Space) -> list[Fraction]:
    """0, 1, 2, …, shrunk to fit the space."""
    step = Fraction(1)
    while step * n > space.length:
        step /= 2
    return [(space.lo or 0) + step * i for i in range(n)]


def probe(caller: Caller, setting: Setting, wanted: range | None) -> tuple[Habits, str]:
    """The function's habits, and its answers on a few profiles as a mark of its behaviour."""
    k = setting.k or caller.default_k or 1
    sizes = sorted({min(n, 200) for n in (wanted or range(k + 1, k + 8))[:4]})
    profiles = [[float(at) for at in simple_profile(n, setting.space)] for n in sizes]
    spread = np.random.default_rng(0).random((len(sizes), max(sizes)))
    profiles += [
        [p[0] + (p[-1] - p[0]) * u for u in us[: len(p)]]
        for p, us in zip(profiles, spread.tolist())
    ]

    def answers(habits: Habits) -> list[object]:
        mechanism = UserMechanism(caller, setting, habits)
        return [_answer(mechanism, profile) for profile in profiles]

    containers = sorted(
        CONTAINERS, key=lambda name: name != ("array" if caller.wants_array else "list")
    )
    best: tuple[Habits, list[object]] | None = None
    for fractions, stdlib, container in product(
        (False, True), (False, True)[: 1 + caller.names("rng")], containers
    ):
        habits = Habits(container, fractions, stdlib)
        found = answers(habits)
        if best is None or found.count(None) < best[1].count(None):
            best = habits, found
        if None not in found:
            break
    assert best is not None
    habits, found = best

    mechanism, deadline = UserMechanism(caller, setting, habits), time.monotonic() + _SECONDS
    sampler = caller.names("rng")
    for repeat in range(_REPEATS):
        if sampler or (repeat and time.monotonic() > deadline):
            break
        sampler = repr([_answer(mechanism, profile) for profile in profiles]) != repr(found)

    placed = [max(len(fs) for _, fs in answer) for answer in found if isinstance(answer, list)]
    # The same number of facilities for different n is the function's own k.
    implied = len(set(placed)) == 1 and placed[0] > 1 and (len(sizes) > 1 or placed[0] < sizes[0])
    own_k = placed[0] if implied and not caller.names("k") else None
    return replace(habits, sampler=sampler, k=own_k), "" if sampler else repr(found)


def _answer(mechanism: UserMechanism, profile: list[float]) -> object:
    exact = mechanism.habits.needs_fractions
    for _ in guarded(np.array([profile]), [None]):
        try:
            answer = parse(
                mechanism.call([Fraction(at) for at in profile] if exact else profile, exact=exact)
            )
        except (Exception, SystemExit):
            answer = None
    return answer
