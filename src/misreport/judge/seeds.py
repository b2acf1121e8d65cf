"""A sampler with its seed held is a deterministic rule, which can be judged as any other."""

import copy
from collections.abc import Callable, Iterator, Sequence
from contextlib import contextmanager
from functools import cache, partial
from typing import Any

import numpy as np

from misreport.mechanisms.adapter.built_in import BuiltInModelled
from misreport.mechanisms.adapter.mechanism import UserMechanism
from misreport.mechanisms.base import Mechanism
from misreport.model.lotteries import EvaluatedLottery, Lottery
from misreport.model.profiles import Profile


def can_draw(mechanism: Mechanism) -> bool:
    """Whether it is a subclass of `Mechanism` that says how one outcome is drawn."""
    inner = mechanism.inner if isinstance(mechanism, BuiltInModelled) else mechanism
    # One that is inherited from above a new `lottery` is a draw from the old one.
    kind = next(kind for kind in type(inner).__mro__ if {"one_draw", "lottery"} & {*vars(kind)})
    return vars(kind).get("one_draw") is not None


@contextmanager
def held(mechanism: Mechanism, seed: int | None) -> Iterator[Mechanism]:
    """In the block, every call draws afresh from this seed. With None, nothing changes."""
    if seed is None:
        yield mechanism
    elif isinstance(mechanism, BuiltInModelled):
        definition: Any = mechanism.caller.function
        with (
            _set(definition, inner=_drawing(mechanism.inner, seed)),
            _set(mechanism, held_seed=seed),
        ):
            yield mechanism
    elif isinstance(mechanism, UserMechanism):
        functions = {
            exact: partial(_reseeded, mechanism.reseed, seed, function)
            for exact, function in mechanism.functions.items()
        }
        same = partial(_is_repeatable, mechanism)
        with _set(
            mechanism, functions=functions, sampler=False, held_seed=seed, is_repeatable=same
        ):
            yield mechanism
    else:
        yield _drawing(mechanism, seed)


@contextmanager
def _set(target: object, **values: Any) -> Iterator[None]:
    own = vars(target)
    usual = {name: own[name] for name in values if name in own}
    own.update(values)
    try:
        yield
    finally:
        for name in values:
            del own[name]
        own.update(usual)


def _reseeded(
    reseed: Callable[[int], None], seed: int, function: Callable[..., Any], *args: Any, **named: Any
) -> Any:
    reseed(seed)
    return function(*args, **named)


def _is_repeatable(user: UserMechanism, known: Sequence[tuple[Profile, EvaluatedLottery]]) -> bool:
    """Whether the seed decides all its draws. It does not reach a new `default_rng()`."""
    for profile, first in known:
        call = partial(user.repeated, profile, 1)
        again = (repr(user.read(profile).lottery) for _ in range(8))
        if user.caller.sources.are_drawn_by(call) or set(again) != {repr(first.lottery)}:
            return False
    return True


def _drawing(mechanism: Mechanism, seed: int) -> Mechanism:
    if not can_draw(mechanism):
        return mechanism
    twin = copy.copy(mechanism)
    twin.__class__, twin.held_seed = _drawing_kind(type(mechanism)), seed
    twin.start_of_draws = _start(seed)  # type: ignore[attr-defined]
    return twin


def _start(seed: int) -> tuple[np.random.Generator, Any]:
    """A generator and its state. From seed 0 it first gives 0, which reaches the rarest branch."""
    bits = np.random.PCG64(seed)
    if seed == 0:
        bits.state = {**bits.state, "state": {"state": 0, "inc": 1}}
        bits.advance(2**128 - 1)
    return np.random.Generator(bits), bits.state


@cache
def _drawing_kind(kind: type[Mechanism]) -> type[Mechanism]:
    """Its kernel and its claims are about its lottery, so they go back to the defaults."""

    def lottery(self: Any, reports: Profile) -> Lottery:
        rng, rng.bit_generator.state = self.start_of_draws
        return Lottery.certain(self.one_draw(reports, rng))

    plain = ("outcomes", "expected_costs", "effort", "claim", "anonymous")
    members = {name: getattr(Mechanism, name) for name in plain}
    return type(
        kind.__name__, (kind,), members | {"lottery": lottery, "__module__": kind.__module__}
    )
