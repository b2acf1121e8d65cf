"""Calling a user's function the way it was written."""

import inspect
import random
from collections.abc import Callable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from fractions import Fraction
from functools import _lru_cache_wrapper, lru_cache, partial
from types import CodeType, FunctionType, ModuleType
from typing import Any

import numpy as np

from misreport.errors import BadInput, unknown
from misreport.mechanisms.base import Setting
from misreport.model.code import is_library

SUPPLIED = ("k", "cost", "space", "counts", "rng")
CONTAINERS: dict[str, Callable[[Sequence[Any]], Any]] = {
    "list": list,
    "array": np.array,
    "tuple": tuple,
}


@dataclass(frozen=True)
class Habits:
    """What trying a function out has shown. It is found once and sent with every task."""

    container: str = "list"
    needs_fractions: bool = False
    stdlib_rng: bool = False
    sampler: bool = False
    k: int | None = None


class Caller:
    def __init__(
        self, function: Callable[..., Any], name: str, setting: Setting, params: Mapping[str, Any]
    ):
        self.function, self.setting = function, setting
        self.batch = getattr(function, "batch", False) is True
        self.parameters = _parameters(function, name, params)
        self.params = dict(params)
        self.wants_array = "array" in _first_annotation(function).lower()
        self.generator, self.stdlib_rng = np.random.default_rng(0), random.Random(0)
        self._reachable = list(_reachable(function))
        kinds = (np.random.Generator, np.random.RandomState, random.Random)
        own = [value for value in self._reachable if isinstance(value, kinds)]
        given = [self.generator, self.stdlib_rng] if self.names("rng") else []
        self._sources: list[Any] = [*given, *own, random, np.random]
        self._caches = [v for v in self._reachable if isinstance(v, _lru_cache_wrapper)]

    @property
    def may_draw(self) -> bool:
        """Whether anything that the function refers to has to do with chance."""
        for value in self._reachable:
            words = value.__code__.co_names if isinstance(value, FunctionType) else ()
            origin = (
                value.__name__
                if isinstance(value, ModuleType)
                else getattr(value, "__module__", "")
            )
            if any(
                word in f"{words} {origin} {type(value)}" for word in ("rand", "secrets", "uuid")
            ):
                return True
        return False

    def names(self, parameter: str) -> bool:
        return parameter in self.parameters

    @property
    def default_k(self) -> int | None:
        default = self.parameters["k"].default if self.names("k") else None
        return default if isinstance(default, int) and default > 0 else None

    def bound(self, k: int, exact: bool, stdlib_rng: bool) -> Callable[..., Any]:
        """The function with everything filled in but the reports and their counts."""
        offered = {
            "k": k,
            "cost": self.setting.design_cost,
            "space": self.setting.space if exact else self.setting.space.in_floats(),
            "rng": self.stdlib_rng if stdlib_rng else self.generator,
        }
        keywords = {
            name: value for name, value in offered.items() if self.names(name)
        } | self.params
        return partial(self.function, **keywords) if keywords else self.function

    def seed(self, seed: int) -> None:
        """Restart every source of randomness that the function can be seen to reach."""
        for i, source in enumerate(self._sources):
            if isinstance(source, np.random.Generator):
                source.bit_generator.state = _state(type(source.bit_generator), seed, i)
            else:
                source.seed((seed + i * 0x9E3779B9) % 2**32)

    def clear_caches(self) -> None:
        """A cache takes 0.5 and Fraction(1, 2) for one key, and would answer both in floats."""
        for cached in self._caches:
            cached.cache_clear()

    def constants(self) -> tuple[float, ...]:
        """The numbers written in the function, in what it calls, and in its parameters."""
        found: dict[float, None] = {}
        for value in (*self._reachable, *self.params.values()):
            if isinstance(value, int | float | Fraction) and (
                1e-30 < value < 1e30 or -1e30 < value < -1e-30
            ):
                found[float(value)] = None
        return tuple(found)[:64]


@lru_cache(maxsize=64)
def _state(kind: Any, seed: int, stream: int) -> Any:
    return kind([seed, stream]).state


def _first_annotation(function: Callable[..., Any]) -> str:
    try:
        return str(next(iter(inspect.signature(function).parameters.values())).annotation)
    except (TypeError, ValueError):
        return ""


def _parameters(
    function: Callable[..., Any], name: str, params: Mapping[str, Any]
) -> dict[str, inspect.Parameter]:
    """The parameters after the reports, checked against what can be passed."""
    try:
        listed = list(inspect.signature(function).parameters.values())
    except (TypeError, ValueError):
        return {}
    if not listed or listed[0].kind in (listed[0].KEYWORD_ONLY, listed[0].VAR_KEYWORD):
        raise BadInput(f"{name} must take the reports as its first argument.")
    fixed = function.keywords if isinstance(function, partial) else {}
    named = {p.name: p for p in listed[1:] if p.kind in (p.POSITIONAL_OR_KEYWORD, p.KEYWORD_ONLY)}
    for given in params:
        if given in SUPPLIED:
            raise BadInput(
                f"{given!r} is not a --param: misreport passes it itself, from the options."
            )
        if given not in named and listed[-1].kind is not listed[-1].VAR_KEYWORD:
            raise unknown("parameter", given, set(named) - set(SUPPLIED))
    for p in named.values():
        if p.default is p.empty and p.name not in (*SUPPLIED, *params):
            raise BadInput(f"{name} needs a value for {p.name!r}: add --param {p.name}=VALUE.")
    # What a partial has fixed stays fixed, except that its k is the default for --k.
    return {key: p for key, p in named.items() if key == "k" or key not in fixed}


def _reachable(function: Any) -> Iterator[Any]:
    """The values that a function refers to, through the user's own functions and objects."""
    pending = [function]
    seen: dict[int, Any] = {}
    while pending and len(seen) < 2000:
        value = pending.pop(0)
        if id(value) in seen:
            continue
        seen[id(value)] = value
        yield value
        if isinstance(value, FunctionType) and not is_library(value.__code__.co_filename):
            pending += _references(value)
        elif isinstance(value, partial):
            pending += [value.func, *value.args, *value.keywords.values()]
        elif isinstance(value, list | tuple | dict) and len(value) <= 32:
            pending += value.values() if isinstance(value, dict) else value
        elif callable(value) and not isinstance(value, type):
            wrappers = [
                getattr(value, name, None) for name in ("__wrapped__", "__func__", "__self__")
            ]
            pending += [*wrappers, type(value).__call__, getattr(value, "__dict__", None)]


def _references(function: FunctionType) -> list[Any]:
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    values += inspect.getclosurevars(function).nonlocals.values()
    codes = [function.__code__]
    names: list[str] = []
    for code in codes:
        codes += [constant for constant in code.co_consts if isinstance(constant, CodeType)]
        values += code.co_consts
        names += code.co_names
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [
        v
        for v in values
        if isinstance(v, ModuleType) and not is_library(vars(v).get("__file__") or __file__)
    ]
    return values + [
        vars(module)[name] for module in modules for name in names if name in vars(module)
    ]
