"""Changes to a library, such as a test's patch of `statistics.median`, and to the environment."""

import importlib
import inspect
import os
from collections.abc import Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from fractions import Fraction
from functools import partial, reduce
from types import FunctionType, MethodType, ModuleType
from typing import Any

import numpy as np

from misreport.usercode.snapshots.mentions import mentions
from misreport.usercode.snapshots.ownership import (
    Ownership,
    is_compiled,
    is_mock,
    is_well_known,
    package_of,
)

Address = tuple[str, str]
"""A module, and a dotted name in it, which is empty for the module itself."""
Binding = tuple[Address, str, Address | float]
"""An attribute of a library and its value. Only a fresh process can tell whether it is a patch."""

_ABSENT = object()
_applied: list[tuple[Any, str, Any, Any]] = []
"""The owner, the name, the value before and the value now, for each patch in this process."""
_environment: dict[str, str | None] = {}


def address(value: Any) -> Address:
    if isinstance(value, ModuleType):
        return value.__name__, ""
    name = getattr(value, "__qualname__", None) or getattr(value, "__name__", "")
    return str(getattr(value, "__module__", None)), str(name)


def find(module: str, name: str = "") -> Any:
    return reduce(getattr, filter(None, name.split(".")), importlib.import_module(module))


class Libraries:
    """The parts of libraries that a function uses, and what is bound there."""

    def __init__(self, ownership: Ownership):
        self.modules: dict[str, ModuleType] = {}
        self.bindings: dict[tuple[Address, str], Address | float] = {}
        self._ownership = ownership
        self._owners: dict[int, Any] = {}
        self._pending: list[tuple[Any, str]] = []
        self._seen: set[tuple[int, str]] = set()

    def use(self, value: Any) -> None:
        """A library's function leads to what it names in its module and in those it imports."""
        if isinstance(value, ModuleType):
            self._owners[id(value)] = self.modules[value.__name__] = value
        elif isinstance(value, type):
            self._owners |= {id(kind): kind for kind in value.__mro__ if not is_compiled(kind)}
        elif callable(value):
            with suppress(Exception):
                inner = inspect.unwrap(value)
                if isinstance(inner, FunctionType) and not self._ownership.has(inner):
                    module = find(inner.__globals__["__name__"])
                    named = mentions(inner.__code__)
                    self._pending += [(module, name) for name in named.globals]
                    for other in map(inner.__globals__.get, named.globals):
                        if isinstance(other, ModuleType):
                            self._pending += [(other, name) for name in sorted(named.attributes)]

    def replacements(self, attributes: set[str]) -> Iterator[tuple[Any, str, Any]]:
        """The user's own values in the libraries. Each is given once, however often it is asked."""
        while places := self._unseen(attributes):
            for owner, name in places:
                value = vars(owner)[name]
                # A partly compiled package cannot be copied, but its settings and tables can.
                is_obscure = not is_well_known(package_of(owner))
                if self.is_users(value) or (is_obscure and name[:2] != "__" and _is_data(value)):
                    yield owner, name, value
                    continue
                self._note(owner, name, value)
                if is_obscure or id(owner) in self._owners or address(value)[0] == owner.__name__:
                    self.use(value)

    def _unseen(self, attributes: set[str]) -> list[tuple[Any, str]]:
        places, self._pending = self._pending, []
        for owner in self._owners.values():
            # Operators reach a class's special methods without naming them.
            special = (name for name in vars(owner) if name.startswith("__"))
            own = [name for name in special if self.is_users(vars(owner)[name])]
            places += [(owner, name) for name in (*sorted(attributes & vars(owner).keys()), *own)]
        fresh = {(id(o), n): (o, n) for o, n in places if n in vars(o)}
        found = [place for key, place in fresh.items() if key not in self._seen]
        self._seen.update(fresh)
        return found

    def is_users(self, value: Any) -> bool:
        if isinstance(value, staticmethod | classmethod | MethodType):
            value = value.__func__
        if isinstance(value, FunctionType):
            # Dataclasses and named tuples make their methods from text.
            is_made = value.__code__.co_filename.startswith("<") and "." in value.__qualname__
            return self._ownership.has(value) and not (is_made and "<" not in value.__qualname__)
        if is_mock(value) or type(value) is partial:
            return True
        inner = getattr(value, "__dict__", {}).get("__wrapped__") if callable(value) else None
        if inner is not None:
            return self.is_users(inner)
        return (callable(value) or isinstance(value, ModuleType)) and self._ownership.has(value)

    def _note(self, owner: Any, name: str, value: Any) -> None:
        if type(value) in (bool, int, float):
            self.bindings[address(owner), name] = value
        elif callable(value) and not isinstance(value, MethodType | staticmethod | classmethod):
            place = address(value)
            at_home = package_of(value) == package_of(owner) and place[1].split(".")[-1] == name
            if place[1] and "<" not in place[1] and not at_home:
                self.bindings[address(owner), name] = place


def _is_data(value: Any) -> bool:
    if type(value) in (list, tuple, set, dict):
        return all(map(_is_data, value.items() if isinstance(value, dict) else value))
    return value is None or type(value) in (bool, int, float, str, Fraction, np.ndarray)


def differing(bindings: Iterable[Binding]) -> list[tuple[Any, str, Any]]:
    """Those that this process has otherwise. Another version of a library may lack some."""
    found = []
    for place, name, stated in bindings:
        with suppress(ImportError, AttributeError, KeyError):
            owner = find(*place)
            present = vars(owner)[name]
            if isinstance(stated, tuple):
                # A worker has put in a few functions of its own, such as one for `os._exit`.
                if address(present) != stated and not _is_workers(present):
                    found.append((owner, name, find(*stated)))
            elif repr(present) != repr(stated):
                found.append((owner, name, stated))
    return found


def _is_workers(value: Any) -> bool:
    return address(value)[0].startswith("misreport.execution.")


def apply(patches: Iterable[tuple[Any, str, Any]], environment: Mapping[str, str | None]) -> None:
    for owner, name, value in patches:
        _applied.append((owner, name, vars(owner).get(name, _ABSENT), value))
        setattr(owner, name, value)
    for name, text in environment.items():
        _environment.setdefault(name, os.environ.get(name))
        _set_variable(name, text)


def undo() -> None:
    with lifted():
        _applied.clear()
    while _environment:
        _set_variable(*_environment.popitem())


@contextmanager
def lifted() -> Iterator[None]:
    """The libraries as they were installed, for the length of the block."""
    for owner, name, before, _ in reversed(_applied):
        if before is _ABSENT:
            delattr(owner, name)
        else:
            setattr(owner, name, before)
    try:
        yield
    finally:
        for owner, name, _, value in _applied:
            setattr(owner, name, value)


def patched_packages() -> set[str]:
    return {package_of(owner) for owner, *_ in _applied}


def _set_variable(name: str, text: str | None) -> None:
    if text is None:
        os.environ.pop(name, None)
    else:
        os.environ[name] = text
