"""Calling a user's function the way it was written."""

import inspect
import random
import re
from collections.abc import Callable, Mapping, MutableMapping, Sequence
from copy import copy
from dataclasses import dataclass
from fractions import Fraction
from functools import _lru_cache_wrapper, cached_property, partial
from types import FunctionType
from typing import Any

import numpy as np

from misreport.errors import BadInput, unknown
from misreport.model.costs import Cost
from misreport.model.space import Space
from misreport.usercode.calling.randomness import Sources
from misreport.usercode.calling.references import reachable, words
from misreport.usercode.exact_roots import ExactRoots
from misreport.usercode.snapshots.mentions import closure, signature
from misreport.usercode.snapshots.ownership import is_library

SUPPLIED = ("k", "cost", "space", "counts", "rng")
CONTAINERS: dict[str, Callable[[Sequence[Any]], Any]] = {
    "list": list,
    "array": partial(np.array, subok=True),
    "tuple": tuple,
}
_CHANCE = ("rand", "secrets", "uuid", "rvs", "sample", "shuffle")
# Solvers stop at a tolerance, and half precision has three digits. Neither is part of the rule.
_COARSE = {
    *("optimize", "cvxpy", "cvxopt", "pulp", "gurobipy", "ortools", "sklearn"),
    *("float16", "bfloat16"),
}
# These round in software, on other threads or in other processes, where no flag of ours is raised.
_UNSEEN_ROUNDING = {
    *("round", "format", "half", "decimal", "Decimal", "mpmath", "sympy"),
    *("torch", "jax", "tensorflow", "onnxruntime", "subprocess", *_COARSE),
    *("threading", "concurrent", "multiprocessing", "joblib"),
}
_NUMERAL = re.compile(r"-?[0-9]{1,20}(\.[0-9]{1,20}|/[1-9][0-9]{0,20})?")
_MOST_COPIED = 1000
"""A longer list among the parameters is taken for a table, and not copied for every call."""
MANY_AGENTS = 16
"""Some flaws need this many agents, and some sound rules cannot take them."""


@dataclass(frozen=True)
class CallConvention:
    """What trying a function out has shown. It is found once and sent with every task."""

    container: str = "list"
    needs_fractions: bool = False
    stdlib_rng: bool = False
    sampler: bool = False
    k: int | None = None
    slow: bool = False
    scales: bool = False
    """Whether it also answers, and cheaply, for `MANY_AGENTS`."""


class Caller:
    def __init__(self, function: Callable[..., Any], name: str, params: Mapping[str, Any]):
        self.function = function
        inner = function.func if isinstance(function, partial) else None
        self.batch = any(getattr(each, "batch", False) is True for each in (function, inner))
        listed = _signature(function)
        self.parameters = _parameters(function, listed, name, params)
        self.params = dict(params)
        self.wants_array = any("array" in str(p.annotation).lower() for p in (listed or [])[:1])
        self.generator, self.stdlib_rng = np.random.default_rng(0), random.Random(0)
        self._reachable = list(reachable(function, *params.values()))
        self._words = words(self._reachable)
        given = [self.generator, self.stdlib_rng] if self.names("rng") else []
        self.sources = Sources([*given, *self._reachable])
        self.caches = [v for v in self._reachable if isinstance(v, _lru_cache_wrapper)]
        self._tables = [(v, len(v)) for v in self._reachable if isinstance(v, MutableMapping)]

    @cached_property
    def may_draw(self) -> bool:
        """Whether anything that the function refers to has to do with chance."""
        # The user's own `random_dictator` is read through, so its name says nothing more.
        own = (f for f in self._reachable if isinstance(f, FunctionType))
        named = {f.__name__ for f in own if not is_library(f.__code__.co_filename)} - {"random"}
        return any(part in word.lower() for word in self._words - named for part in _CHANCE)

    @cached_property
    def exact_roots(self) -> ExactRoots:
        return ExactRoots(self._reachable)

    @property
    def may_round_unseen(self) -> bool:
        """A table that has grown may be a cache, which hands back what was rounded earlier."""
        grown = any(len(table) != size for table, size in self._tables)
        return grown or not self._words.isdisjoint(_UNSEEN_ROUNDING)

    @property
    def is_coarse(self) -> bool:
        return not self._words.isdisjoint(_COARSE)

    @property
    def may_magnify_underflow(self) -> bool:
        """A logarithm or a root turns the last bits of a vanishing number into a large error."""
        return not self._words.isdisjoint(("log", "log2", "log10", "sqrt"))

    def names(self, parameter: str) -> bool:
        return parameter in self.parameters

    @property
    def default_k(self) -> int | None:
        default = self.parameters["k"].default if self.names("k") else None
        return default if isinstance(default, int) and default > 0 else None

    def bound(self, k: int, cost: Cost, space: Space, stdlib_rng: bool) -> Callable[..., Any]:
        """The function with everything filled in but the reports and their counts."""
        offered = {
            "k": k,
            "cost": cost,
            "space": space,
            "rng": self.stdlib_rng if stdlib_rng else self.generator,
        }
        keywords = {
            name: value for name, value in offered.items() if self.names(name)
        } | self.params
        function = partial(self.function, **keywords) if keywords else self.function
        # A function may extend or sort a list that it is given, as it may its reports.
        lists = [
            (name, value)
            for name, value in self.params.items()
            if isinstance(value, list) and len(value) <= _MOST_COPIED
        ]
        if not lists:
            return function
        return lambda reports, **more: function(reports, **more, **{n: copy(v) for n, v in lists})

    def constants(self) -> tuple[float, ...]:
        """The numbers written in the function, in what it calls, and in its parameters."""
        found: dict[float, None] = {}
        for value in self._reachable:
            small = isinstance(value, np.ndarray) and value.size <= 32
            if isinstance(value, str) and _NUMERAL.fullmatch(value):  # As in Fraction("2.53").
                value = Fraction(value)
            for number in value.ravel().tolist() if small else [value]:
                if (
                    isinstance(number, int | float | Fraction)
                    and 1e-30 < max(number, -number) < 1e30
                ):
                    found[float(number)] = None
        return tuple(found)[:64]

    def texts(self) -> tuple[str, ...]:
        """The texts written there, which may name locations."""
        return tuple(dict.fromkeys(x for x in self._reachable if isinstance(x, str)))[:64]


def _signature(function: Callable[..., Any]) -> list[inspect.Parameter] | None:
    """None for a compiled function that does not tell."""
    try:
        listed = list(signature(function).parameters.values())
    except (TypeError, ValueError):
        return None
    if isinstance(function, FunctionType) and listed and listed[-1].kind is listed[-1].VAR_KEYWORD:
        # A decorator without `functools.wraps` passes everything on to the one function it holds.
        held = [v for v in closure(function) if isinstance(v, FunctionType) and v is not function]
        passes_on = listed[0].kind is listed[0].VAR_POSITIONAL
        if len(held) == 1 and passes_on and (inner := _signature(held[0])):
            return inner
    return listed


def _parameters(
    function: Callable[..., Any],
    listed: list[inspect.Parameter] | None,
    name: str,
    params: Mapping[str, Any],
) -> dict[str, inspect.Parameter]:
    """The parameters after the reports, checked against what can be passed."""
    if listed is None:
        return {}
    if not listed or listed[0].kind in (listed[0].KEYWORD_ONLY, listed[0].VAR_KEYWORD):
        raise BadInput(f"{name} must take the reports as its first argument.")
    is_class = isinstance(function, type) and any("__call__" in vars(k) for k in function.__mro__)
    if is_class or listed[0].name == "self":
        raise BadInput(
            f"{name} needs an instance. Make one in its file, as in `rule = Rule()`, "
            "and name that or its method."
        )
    for p in listed[1:]:
        if p.kind is p.POSITIONAL_ONLY and p.default is p.empty:
            raise BadInput(f"{name} must take {p.name!r} by name: remove the / after it.")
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
