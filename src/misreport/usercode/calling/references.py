"""What a user's function refers to: its constants, caches and sources of randomness."""

from collections import deque
from collections.abc import Callable, Iterator
from contextlib import suppress
from functools import partial
from types import FunctionType, ModuleType
from typing import Any

from misreport.usercode.snapshots import mentions
from misreport.usercode.snapshots.ownership import FOUNDATIONS, Ownership, is_library, package_of

_MOST_VALUES = 2000
_MOST_ITEMS = 32
"""A longer collection is taken for data, and is not looked into."""


def reachable(*roots: Any) -> Iterator[Any]:
    """The values reached through the user's own functions and objects. The mechanism is first."""
    is_own = Ownership(roots[0]).has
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
            names = (name for code in mentions.nested(value.__code__) for name in code.co_names)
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
    return package_of(function) in FOUNDATIONS and is_library(function.__code__.co_filename)


def _members(kind: type) -> list[Any]:
    hidden = ("__dict__", "__weakref__", *mentions.CLASS_NOTES)
    return [value for name, value in vars(kind).items() if name not in hidden]


def _named_by(function: FunctionType, is_own: Callable[[Any], bool]) -> list[Any]:
    codes = mentions.nested(function.__code__)
    names = [name for code in codes for name in code.co_names]
    values = [*(function.__defaults__ or ()), *(function.__kwdefaults__ or {}).values()]
    values += mentions.closure(function)
    values += [constant for code in codes for constant in mentions.constants(code)]
    values += [function.__globals__[name] for name in names if name in function.__globals__]
    # A module that the user has compiled cannot be copied, but its values can be read.
    return values + mentions.in_modules(values, names, lambda m: is_own(m) or _is_local(m))


def _is_local(module: ModuleType) -> bool:
    return not is_library(vars(module).get("__file__") or __file__)
