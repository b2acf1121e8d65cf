"""Trying a function out, to learn how it wants to be called and whether it draws at random."""

import sys
import time
from contextlib import nullcontext
from dataclasses import replace
from fractions import Fraction
from itertools import count, product
from statistics import median
from typing import Any

import numpy as np

from misreport.mechanisms.base import Setting
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.answers import parse
from misreport.mechanisms.users.arithmetic import TooLong, cpu_limit
from misreport.mechanisms.users.calls import CONTAINERS, MANY_AGENTS, Caller, Habits
from misreport.model.spaces import Space
from misreport.model.watch import guarded

_REPEATS = 40
_MOST_STEPS = 5000
_SECONDS = 0.5
_SLOW_SECONDS = 0.05
_QUICK_SECONDS = 5e-4
_FRACTION_SECONDS = 0.5


def simple_profile(n: int, space: Space) -> list[Fraction]:
    """0, 1, 2, …, shrunk to fit the space."""
    step = Fraction(1)
    while step * n > space.length:
        step /= 2
    return [(space.lo or 0) + step * i for i in range(n)]


def probe(caller: Caller, setting: Setting, wanted: range | None) -> tuple[Habits, str, float]:
    """The function's habits, its answers as a mark of its behaviour, and its slowest call."""
    k = setting.k or caller.default_k or 1
    sizes = sorted({min(n, 200) for n in (wanted or range(k + 1, k + 8))[:4]})
    profiles = [[float(at) for at in simple_profile(n, setting.space)] for n in sizes]
    spread = np.random.default_rng(0).random((len(sizes), max(sizes)))
    profiles += [
        [p[0] + (p[-1] - p[0]) * u for u in us[: len(p)]]
        for p, us in zip(profiles, spread.tolist())
    ]
    # A slow function is tried on these two alone.
    profiles.insert(1, profiles.pop())
    durations: list[float] = []

    def answers(mechanism: UserMechanism) -> list[object]:
        found: list[object] = []
        for profile in profiles:
            caller.clear_caches()
            started = time.monotonic()
            found.append(_answer(mechanism, profile))
            durations.append(time.monotonic() - started)
            if len(found) == 2 and min(durations[-2:]) > _SLOW_SECONDS:
                del profiles[2:]
        return found

    containers = sorted(
        CONTAINERS, key=lambda name: name != ("array" if caller.wants_array else "list")
    )
    best: tuple[Habits, list[object]] | None = None
    for fractions, stdlib, container in product(
        (False, True), (False, True)[: 1 + caller.names("rng")], containers
    ):
        habits = Habits(container, fractions, stdlib)
        found = answers(UserMechanism(caller, setting, habits))
        if best is None or found.count(None) < best[1].count(None):
            best = habits, found
        if None not in found:
            break
    assert best is not None
    habits, found = best

    mechanism, deadline = UserMechanism(caller, setting, habits), time.monotonic() + _SECONDS
    sampler = caller.names("rng")
    for repeat in range(_REPEATS):
        if repeat and (sampler or time.monotonic() > deadline):
            break
        # A call that fails now and then is a failure to report, not a draw.
        pairs = zip(answers(mechanism), found)
        sampler |= any(a is not None and b is not None and repr(a) != repr(b) for a, b in pairs)

    placed = [max(len(fs) for _, fs in answer) for answer in found if isinstance(answer, list)]
    # The same number of facilities for different n is the function's own k.
    implied = len(set(placed)) == 1 and placed[0] > 1 and (len(sizes) > 1 or placed[0] < sizes[0])
    own_k = placed[0] if implied and not caller.names("k") else None
    mark = "" if sampler else repr(found[:2])
    slow = median(durations[-len(profiles) :]) > _QUICK_SECONDS
    scales = not (wanted or slow or sampler) and _scales(mechanism, placed)
    return replace(habits, sampler=sampler, k=own_k, slow=slow, scales=scales), mark, max(durations)


def first_call(mechanism: UserMechanism, n: int) -> None:
    """Let a function that this worker has not called yet compile or load what it needs."""
    if not mechanism.pace:
        _answer(mechanism, [float(at) for at in simple_profile(min(n, 200), mechanism.space)])


def _scales(mechanism: UserMechanism, placed: list[int]) -> bool:
    """Steps are counted, so that the answer is the same on a busy machine."""
    profile = [float(at) for at in simple_profile(2 * MANY_AGENTS, mechanism.space)]
    chosen, steps = np.random.default_rng(0).choice(profile, MANY_AGENTS, replace=False), count()

    def step(*_: object) -> Any:
        if next(steps) > _MOST_STEPS:
            raise TooLong
        return step

    earlier, started = sys.gettrace(), time.process_time()
    sys.settrace(step)
    try:
        answer = _answer(mechanism, chosen.tolist())
    finally:
        sys.settrace(earlier)
    cheap = next(steps) <= _MOST_STEPS and time.process_time() < started + _SLOW_SECONDS
    return (
        cheap
        and isinstance(answer, list)
        and all(len(fs) <= max(placed, default=0) for _, fs in answer)
    )


def _answer(mechanism: UserMechanism, profile: list[float]) -> object:
    exact = mechanism.habits.needs_fractions
    for _ in guarded(np.array([profile]), [None]):
        given = [Fraction(at) for at in profile] if exact else profile
        try:
            with cpu_limit(_FRACTION_SECONDS) if exact else nullcontext():
                answer = parse(mechanism.call(given, exact=exact))
        except (Exception, SystemExit, TooLong):
            answer = None
    return answer
