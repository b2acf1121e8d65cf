"""Keeping a trace alive through `float`, `math` and NumPy, which would strip it off the numbers.

For one traced call, those names in the user's modules stand for look-alikes. A traced call only
proposes, so a look-alike that is slightly off costs some power and no soundness.
"""

import math
import statistics
from collections.abc import Callable, Iterable
from types import FunctionType, ModuleType
from typing import Any

import numpy as np

from misreport.search.concolic.tracing import SMOOTH, Traced, angle
from misreport.usercode.code import is_library
from misreport.usercode.rebinding import Names

_NUMPY = ("numpy", "numpy.linalg")


def _is_traced(value: Any) -> bool:
    if isinstance(value, np.ndarray):
        return value.dtype == object
    return isinstance(value, Traced) or (
        type(value) in (list, tuple) and any(map(_is_traced, value))
    )


class TracedArray(np.ndarray):
    def astype(self, dtype: Any, *rest: Any, **options: Any) -> Any:
        if np.dtype(dtype).kind == "f":
            return self.copy()
        return np.asarray(self).astype(dtype, *rest, **options)

    def __array_wrap__(self, array: Any, context: Any = None, return_scalar: bool = False) -> Any:
        if not array.shape:
            return array[()]
        return array.view(TracedArray if array.dtype == object else np.ndarray)


def as_array(values: Any) -> Any:
    return np.array(values, dtype=object).view(TracedArray)


def _converter(kind: type, on_traced: Callable[[Traced], Traced]) -> type:
    """Passes for `float` or `int` in a call, in `isinstance` and as a dtype."""

    class LookAlike(type):
        dtype = np.dtype(kind)

        def __instancecheck__(cls, value: Any) -> bool:
            return isinstance(value, kind)

        def __call__(cls, value: Any = 0, *rest: Any) -> Any:
            return on_traced(value) if isinstance(value, Traced) else kind(value, *rest)

    return LookAlike(kind.__name__, (), {})


_Float = _converter(float, lambda x: x)


def _isclose(a: Any, b: Any, *, rel_tol: float = 1e-9, abs_tol: float = 0.0) -> bool:
    return bool(abs(a - b) <= max(rel_tol * max(abs(float(a)), abs(float(b))), abs_tol))


def _hypot(*sides: Any) -> Any:
    return sum(x * x for x in sides) ** 0.5


def _norm(x: Any, ord: Any = None, axis: Any = None, keepdims: bool = False) -> Any:
    sizes, p = abs(x), 2 if ord is None else ord
    if p == math.inf:
        return sizes.max(axis=axis, keepdims=keepdims)
    return (sizes**p).sum(axis=axis, keepdims=keepdims) ** (1 / p)


def _determinant(rows: Any) -> Any:
    if len(rows) == 1:
        return rows[0, 0]
    minors = (_determinant(np.delete(rows[1:], i, axis=1)) for i in range(len(rows)))
    return sum((-1) ** i * rows[0, i] * minor for i, minor in enumerate(minors))


def _mean(values: Iterable[Any]) -> Any:
    listed = list(values)
    return sum(listed) / len(listed)


def _variance(values: Iterable[Any], lost: int) -> Any:
    listed = list(values)
    centre = _mean(listed)
    return sum((x - centre) ** 2 for x in listed) / (len(listed) - lost)


def _smooth(name: str) -> Callable[..., Any]:
    def function(x: Any, *rest: Any) -> Any:
        plain = getattr(math, name)
        return getattr(x, name)() if isinstance(x, Traced) and not rest else plain(x, *rest)

    return function


def _numpy(function: Callable[..., Any]) -> Callable[..., Any]:
    def on_objects(*arguments: Any, **options: Any) -> Any:
        if not any(map(_is_traced, arguments)):
            return function(*arguments, **options)
        if function in (np.array, np.asarray):
            return as_array(arguments[0])
        given = [
            as_array(x) if type(x) in (list, tuple) and _is_traced(x) else x for x in arguments
        ]
        try:
            return _ON_ARRAYS.get(function, function)(*given, **options)
        except (TypeError, AttributeError, ValueError):
            plain = [np.array(x, dtype=float) if _is_traced(x) else x for x in arguments]
            return function(*plain, **options)

    return on_objects


def _close(a: Any, b: Any, rtol: float = 1e-5, atol: float = 1e-8) -> Any:
    return abs(a - b) <= atol + rtol * np.abs(np.array(b, dtype=float))


_ON_ARRAYS: dict[Any, Callable[..., Any]] = {
    np.isclose: _close,
    np.allclose: lambda *arguments, **options: bool(np.all(_close(*arguments, **options))),
    np.round: np.frompyfunc(round, 1, 1),
    np.hypot: np.frompyfunc(_hypot, 2, 1),
    np.arctan2: np.frompyfunc(angle, 2, 1),
    np.linalg.norm: _norm,
    np.linalg.det: lambda x: _determinant(x) if len(x) <= 4 else np.linalg.det(np.array(x, float)),
}
_ON_NUMBERS: dict[Any, Any] = {
    float: _Float,
    np.float64: _Float,
    int: _converter(int, lambda x: x.stepped(int(x))),
    math.fsum: sum,
    math.fabs: abs,
    math.isclose: _isclose,
    math.hypot: _hypot,
    math.dist: lambda a, b: _hypot(*(x - y for x, y in zip(a, b, strict=True))),
    math.atan2: angle,
    math.degrees: lambda x: x * (180 / math.pi),
    math.radians: lambda x: x * (math.pi / 180),
    statistics.mean: _mean,
    statistics.fmean: _mean,
    statistics.pvariance: lambda values: _variance(values, 0),
    statistics.variance: lambda values: _variance(values, 1),
    statistics.pstdev: lambda values: _variance(values, 0) ** 0.5,
    statistics.stdev: lambda values: _variance(values, 1) ** 0.5,
} | {getattr(math, name): _smooth(name) for name in SMOOTH}


class _Module:
    def __init__(self, module: ModuleType):
        self._module = module

    def __getattr__(self, name: str) -> Any:
        found = vars(self)[name] = _look_alike(getattr(self._module, name))
        return found


def _look_alike(value: Any) -> Any:
    if any(value is module for module in (math, np, np.linalg, statistics)):
        return _Module(value)
    if any(value is plain for plain in _ON_NUMBERS):
        return _ON_NUMBERS[value]
    from_numpy = isinstance(value, np.ufunc) or getattr(value, "__module__", None) in _NUMPY
    is_function = callable(value) and not isinstance(value, type)
    return _numpy(value) if from_numpy and is_function else value


def look_alikes(functions: Iterable[Any]) -> list[tuple[Names, Names]]:
    """The globals of each of the user's modules, and the look-alikes to rebind in them."""
    own = (f for f in functions if isinstance(f, FunctionType))
    scopes = {
        id(f.__globals__): f.__globals__ for f in own if not is_library(f.__code__.co_filename)
    }
    return [(scope, _replaced({"float": float, "int": int} | scope)) for scope in scopes.values()]


def _replaced(names: Names) -> Names:
    return {name: found for name, x in names.items() if (found := _look_alike(x)) is not x}
