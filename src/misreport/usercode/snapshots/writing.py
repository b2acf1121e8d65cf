"""The pickler of a snapshot. It copies the user's code, and of each module only what is named."""

import builtins
import datetime
import functools
import importlib
import inspect
import io
import logging
import sys
from collections.abc import Iterator
from contextlib import suppress
from importlib.util import find_spec, resolve_name
from types import CodeType, FunctionType, ModuleType
from typing import Any

import cloudpickle

from misreport.usercode.snapshots import reducing, restoring
from misreport.usercode.snapshots.caches import stale_entries
from misreport.usercode.snapshots.mentions import (
    ANY_ATTRIBUTE,
    ANY_GLOBAL,
    ANY_MODULE,
    CLASS_NOTES,
    mentions,
)
from misreport.usercode.snapshots.ownership import Ownership, is_compiled, is_library, is_mock
from misreport.usercode.snapshots.patches import Libraries, address, find
from misreport.usercode.snapshots.reducing import GENERATORS, Recipe

_PROTOCOL = 4
_LONGEST_NAME = 200
_FUNCTION_PARTS = ("__name__", "__qualname__", "__module__", "__defaults__", "__kwdefaults__")
_STAMPS = (int, float, str, datetime.date)
_NOT_DATA = (ModuleType, logging.Logger, *GENERATORS)


class Writer(cloudpickle.Pickler):  # type: ignore[misc]
    """Equal functions give equal bytes: paths and the states of generators are set `aside`.

    A value that cannot be copied is written as the name of its class, and noted as an `obstacle`.
    With `read`, a number or a text is left out if it is under an attribute that is not among them.
    """

    def __init__(self, file: io.BytesIO, ownership: Ownership, read: set[str] | None = None):
        super().__init__(file, _PROTOCOL)
        self.libraries = Libraries(ownership)
        self.aside: list[Any] = []
        self.files: dict[str, Recipe] = {}
        self.texts: dict[Any, Any] = {}
        self.attributes: set[str] = set()
        self.globals: set[str] = set()
        self.not_data: set[str] = set()
        self.obstacle = ""
        self.has_stale_cache = self.has_plain_classes = False
        self._ownership, self._read = ownership, read
        self._keys: dict[int, Any] = dict(reducing.shared_values())
        self._alive: list[Any] = []
        self._scopes: dict[int, Recipe] = {}
        self._modules: dict[int, ModuleType] = {}
        self._imported: dict[str, ModuleType] = {}
        self._table: dict[str, ModuleType] = {}
        self._builtins = Recipe(restoring.make_builtins, (self._table,))
        self._written: set[tuple[int, str]] = set()

    def write(self, function: Any) -> None:
        """Code may name an attribute of any module, and that may lead to more code."""
        self.dump(function)
        while True:
            replaced = list(self.libraries.replacements(self.attributes))
            entries = list(self._entries())
            if not entries and not replaced:
                break
            self.dump({"entries": entries, "patches": replaced})
        self.dump(None)

    def _entries(self) -> Iterator[tuple[Any, str, Any]]:
        whole = not ANY_ATTRIBUTE.isdisjoint(self.attributes | self.globals)
        found: list[tuple[Any, str, Any]] = [(self._table, *x) for x in self._imported.items()]
        for module in self._modules.values():
            # A module's own `__getattr__` answers for the names that it lacks.
            wanted = {*self.attributes, "__getattr__", *(_public(vars(module)) if whole else ())}
            names = sorted(wanted & vars(module).keys() - {"__dict__", "__file__"})
            found += [(module, name, vars(module)[name]) for name in names]
        for owner, name, value in found:
            if (id(owner), name) not in self._written:
                self._written.add((id(owner), name))
                self._note_kind(name, value)
                yield owner, name, value

    def _note_kind(self, name: str, value: Any) -> None:
        if isinstance(value, _NOT_DATA):
            self.not_data.add(name)

    def persistent_id(self, value: Any) -> Any:
        """Pickle shares values by identity, so equal texts are made one."""
        kind = type(value)
        if kind is str or kind is bytes:
            return self.texts.setdefault(value, value) if len(value) <= _LONGEST_NAME else None
        if kind is float or kind is int:
            return None
        if id(value) not in self._keys:
            if kind is set or kind is frozenset:
                self._keys[id(value)] = reducing.in_order(value)
            elif kind in GENERATORS:
                self._keys[id(value)] = len(self.aside)
                self.aside.append(value)
            else:
                return None
            self._alive.append(value)
        return self._keys[id(value)]

    def _path(self, file: str) -> Recipe:
        if file not in self.files:
            self.files[file] = Recipe(restoring.same, (token := object(),))
            self._keys[id(token)] = len(self.aside)
            self.aside.append(file)
        return self.files[file]

    def reducer_override(self, value: Any) -> Any:
        try:
            return self._reduction(value)
        except Exception:
            kind = "mock" if is_mock(value) else type(value).__name__
            self.obstacle = self.obstacle or f"it uses an object of type {kind}"
            return str, (kind,)

    def _reduction(self, value: Any) -> Any:
        kind = type(value)
        if kind is Recipe:
            return value.reduction
        if is_mock(value):
            raise TypeError("A mock makes its class and its attributes as it goes.")
        if kind is CodeType:
            usual = self.dispatch_table[kind](value)
            return reducing.code_reduction(usual, self._path(value.co_filename))
        if isinstance(value, ModuleType):
            return self._module(value)
        if self._is_named_in_library(value):
            if not value.__module__.startswith(("misreport.usercode.snapshots", "cloudpickle")):
                self.libraries.use(value)
            return NotImplemented
        if kind is FunctionType:
            return self._function(value)
        if isinstance(value, type):
            return self._class(value)
        if kind is functools._lru_cache_wrapper:
            stale = stale_entries(value)
            self.has_stale_cache |= bool(stale)
            return restoring.make_cache, (value.__wrapped__, value.cache_parameters(), stale)
        return reducing.special_reduction(value) or self._instance(value)

    def _is_named_in_library(self, value: Any) -> bool:
        if not callable(value):
            return False
        place = address(value)
        module = sys.modules.get(place[0])
        if module is None or self._ownership.has(module):
            return False
        # `functools.wraps` gives a user's patch the name of what it replaces.
        if isinstance(value, FunctionType) and self._ownership.has(value):
            return False
        with suppress(AttributeError):
            return find(*place) is value
        return False

    def _instance(self, value: Any) -> Any:
        reducer = self.dispatch_table.get(type(value))
        reduction = reducer(value) if reducer else value.__reduce_ex__(_PROTOCOL)
        if isinstance(reduction, str):
            return self._by_name(value, reduction)
        if len(reduction) > 2 and type(reduction[2]) is dict and self._is_plain(type(value)):
            return (*reduction[:2], self._without_stamps(reduction[2]), *reduction[3:])
        return reduction

    def _by_name(self, value: Any, name: str) -> Any:
        module = sys.modules.get(address(value)[0])
        if module is None:
            return NotImplemented
        if not self._ownership.has(module):
            present = find(module.__name__, name)
            if present is value:
                return NotImplemented
            if self.libraries.is_users(present):  # A patch calls the function that it replaced.
                return find, (module.__name__, name)
        raise TypeError("It pickles as a name, under which a fresh process has another value.")

    def _is_plain(self, kind: type) -> bool:
        """Whether only the user's code can read its attributes."""
        return self._read is not None and all(map(self._ownership.has, kind.__mro__[:-1]))

    def _without_stamps(self, state: dict[str, Any]) -> dict[str, Any]:
        read = self._read or ()
        return {k: v for k, v in state.items() if k in read or not isinstance(v, _STAMPS)}

    def _class(self, kind: type) -> Any:
        if is_compiled(kind):
            return super().reducer_override(kind)
        make, arguments, (members, slots), *rest = cloudpickle.cloudpickle._dynamic_class_reduce(
            kind
        )
        members = {name: members[name] for name in members.keys() - CLASS_NOTES - {"__slotnames__"}}
        with suppress(NameError):  # Python 3.14 evaluates annotations when they are read.
            members |= {"__annotations__": own} if (own := inspect.get_annotations(kind)) else {}
        members = dict(sorted(members.items()))
        self.has_plain_classes = True
        members = self._without_stamps(members) if self._is_plain(kind) else members
        # With a tracking number, a worker would reuse the class that an earlier audit sent.
        return make, (*arguments[:-2], None, None), (members, slots), *rest

    def _module(self, module: ModuleType) -> Any:
        if not self._ownership.has(module):
            self.libraries.use(module)
            return find, (module.__name__,)
        self._modules[id(module)] = module
        if type(module) is not ModuleType:
            raise TypeError("Its class may compute its attributes.")
        return restoring.same, (self._scope(vars(module)),)

    def _scope(self, scope: dict[str, Any]) -> Recipe:
        if id(scope) not in self._scopes:
            basics = {"__builtins__": self._builtins, "__package__": scope.get("__package__") or ""}
            if isinstance(file := scope.get("__file__"), str):
                basics["__file__"] = self._path(file)
            name = str(scope.get("__name__"))
            self._scopes[id(scope)] = Recipe(restoring.make_module, (name, basics))
        return self._scopes[id(scope)]

    def _function(self, function: FunctionType) -> Any:
        scope = function.__globals__
        if self._ownership.has(function):
            home, used = self._scope(scope), self._used_by(function)
        else:
            home, used = Recipe(find, (scope["__name__"],)), {}
        parts = {name: getattr(function, name) for name in _FUNCTION_PARTS}
        with suppress(NameError):  # Only their text is ever read.
            parts["__annotations__"] = {k: str(v) for k, v in function.__annotations__.items()}
        arguments = function.__code__, home, function.__closure__
        state = used, parts, dict(vars(function))
        return restoring.make_function, arguments, state, None, None, restoring.fill_function

    def _used_by(self, function: FunctionType) -> dict[str, Any]:
        scope, named = function.__globals__, mentions(function.__code__)
        self.attributes |= named.attributes
        self.globals.update(named.globals)
        words = {*named.globals, *named.attributes}
        # `modules` is an everyday word, unless it goes with `sys`.
        if (words - (set() if "sys" in words else {"modules"})) & ANY_MODULE:
            self.obstacle = self.obstacle or "it looks modules up by name"
        for name in named.imports:
            self._import(name, scope.get("__package__"))
        names = [*named.globals, *(() if ANY_GLOBAL.isdisjoint(named.globals) else _public(scope))]
        used = {}
        for name in names:
            value = scope.get(name, vars(builtins).get(name))
            if name in scope or (name in vars(builtins) and not _is_built_in(name, value)):
                used[name] = value
                self._note_kind(name, value)
        return {name: value for name, value in used.items() if name != "__file__"}

    def _import(self, relative: str, package: str | None) -> None:
        """A module of the user's is imported here, as a call would: it may read changed ones."""
        with suppress(Exception, SystemExit):  # The call then fails as it would here.
            parts = resolve_name(relative, package).split(".")
            for name in (".".join(parts[: i + 1]) for i in range(len(parts))):
                if name not in sys.modules:
                    spec: Any = find_spec(name)
                    if is_library(spec.origin or "") and not self._has_parent(name):
                        return
                module = importlib.import_module(name)
                is_replaced = not isinstance(module, ModuleType) or module.__name__ != name
                if is_replaced or self._ownership.has(module):
                    self._imported[name] = module
                    self.attributes.update(name.split(".")[1:])
                else:
                    self.libraries.use(module)

    def _has_parent(self, name: str) -> bool:
        return name.rpartition(".")[0] in self._imported


def _public(scope: dict[str, Any]) -> list[str]:
    return sorted(name for name in scope if not name.startswith("__"))


def _is_built_in(name: str, value: Any) -> bool:
    if not callable(value):
        return name in ("Ellipsis", "NotImplemented") or name.startswith("__")
    home = address(value)[0] in ("builtins", "io", "_io", "_sitebuiltins")
    return (
        home and not isinstance(value, FunctionType) and address(value)[1] in (name, "", "OSError")
    )
