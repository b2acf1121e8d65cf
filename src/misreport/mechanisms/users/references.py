"""What a user's function refers to: its constants, caches and sources of randomness."""

import sys
from collections import deque
from collections.abc import Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

from misreport.model.code import is_library
from misreport.model.snapshots.mentions import CLASS_NOTES, constants, nested

_MOST_VALUES = 2000
_MOST_ITEMS = 32
_FOUNDATIONS = {"misreport", "numpy", "scipy", "pandas", *sys.stdlib_module_names}


def reachable(*roots: Any) -> Iterator[Any]:
    """The values reached through the user's own functions and objects.

    The first root is the mechanism. If an installed package holds it, that package is the user's.
    """
    package = str(getattr(roots[0], "__module__", "")).partition(".")[0]

    def is_own(value: Any) -> bool:
        name = value.__name__ if isinstance(value, ModuleType) else value.__module__
        if package not in _FOUNDATIONS and str(name).partition(".")[0] == package:
            return True
        if isinstance(value, FunctionType):
            return not is_library(value.__code__.co_filename)
        module = value if isinstance(value, ModuleType) else sys.modules.get(name)
        file = vars(module).get("__file__") if module else ""
        return name == "__main__" or not is_library(__file__ if file is None else file)

    pending = deque(roots)
    seen: dict[int, Any] = {}
    while pending and len(seen) < _MOST_VALUES:
        value = pending.popleft()
        if id(value) in seen:
            continue
        seen[id(value)] = value
        yield value
        if isinstance(value, FunctionType):
            pending += _named_by(value, is_own) if is_own(value) else ()
            pending += vars(value).values()
        elif isinstance(value, partial):
            pending += [value.func, *value.args, *value.keywords.values()]
        elif isinstance(value, list | tuple | dict | frozenset | set):
            items = value.values() if isinstance(value, dict) else value
            pending += items if len(value) <= _MOST_ITEMS else ()
        elif isinstance(value, type):
            pending += [*_members(value), *value.__bases__] if is_own(value) else ()
        elif not isinstance(value, ModuleType):
            with suppress(Exception):  # An object's own __getattr__ may raise anything.
                if callable(value) or is_own(type(value)):
                    inner = ("__wrapped__", "__func__", "__self__")
                    pending += [getattr(value, name, None) for name in inner]
                    pending += [type(value), *getattr(value, "__dict__", {}).values()]


def words(values: list[Any]) -> set[str]:
    """The names that the functions among these use, and the modules that the values are from."""
    found: set[str] = set()
    for value in values:
        if isinstance(value, FunctionType) and not _is_foundation(value):
            names = (name for code in nested(value.__code__) for name in code.co_names)
            found.update(part for name in names for part in name.split("."))
        named = isinstance(value, FunctionType | type)
        origin = value.__name__ if isinstance(value, ModuleType) else type(value).__module__
        found.update(str(value.__module__ if named else origin).split("."))
        if named:
            found.add(value.__name__)
        elif isinstance(value, str) and value.isidentifier():  # As in astype("float16").
            found.add(value)
    return found


def _is_foundation(function: FunctionType) -> bool:
    package = str(function.__module__).partition(".")[0]
    return package in _FOUNDATIONS and is_library(function.__code__.co_filename)


def _members(kind: type) -> list[Any]:
    hidden = ("__dict__", "__weakref__", *CLASS_NOTES)
    return [value for name, value in vars(kind).items() if name not in hidden]


def _named_by(function: FunctionType, is_own: Any) -> list[Any]:
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    for cell in function.__closure__ or ():
        with suppress(ValueError):  # A variable that is not yet assigned.
            values.append(cell.cell_contents)
    codes = nested(function.__code__)
    names = [name for code in codes for name in code.co_names]
    values += [constant for code in codes for constant in constants(code)]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    modules = [value for value in values if isinstance(value, ModuleType) and is_own(value)]
    return values + [vars(m)[name] for m in modules for name in names if name in vars(m)]
