"""Making a function again from its snapshot.

Stored witnesses name the functions of this file, so they keep their names and their arguments.
The user's modules are private to the snapshot: `sys.modules` never has them.
"""

import builtins
import functools
import io
import linecache
import pickle
import sys
from collections.abc import Callable
from contextlib import suppress
from importlib.util import resolve_name
from types import CellType, CodeType, FunctionType, ModuleType
from typing import Any

from misreport.usercode.snapshots import patches
from misreport.usercode.snapshots.caches import Call

HEADER = b"misreport snapshot 1\n"
PYTHON = "{}.{}".format(*sys.version_info)


def restore(payload: bytes, *, with_patches: bool = True) -> Any:
    """`patches.undo` takes back what this does to libraries and to the environment."""
    if not payload.startswith(HEADER):
        return pickle.loads(payload)
    file = io.BytesIO(payload)
    file.seek(len(HEADER))
    if (python := file.readline().decode().strip()) != PYTHON:
        raise ValueError(f"it was stored by Python {python}, and only that version can run it")
    with patches.lifted():
        about = pickle.load(file)
        for name in about["modules"]:
            with suppress(ImportError):
                patches.find(name)
        reader = _Reader(file, about["aside"])
        function, replaced = reader.load(), []
        while (part := reader.load()) is not None:
            for table, name, value in part["entries"]:
                (table if isinstance(table, dict) else vars(table))[name] = value
            replaced += part["patches"]
        replaced += patches.differing(about["bindings"])
    if with_patches:
        sys.setrecursionlimit(max(sys.getrecursionlimit(), about["recursion"]))
        patches.apply(replaced, about["environment"])
        for name, lines in about["cells"].items():
            linecache.cache[name] = (sum(map(len, lines)), None, lines, name)
    return function


class _Reader(pickle.Unpickler):
    def __init__(self, file: io.BytesIO, aside: list[Any]):
        super().__init__(file)
        self._aside = aside

    def persistent_load(self, key: Any) -> Any:
        return self._aside[key] if type(key) is int else key


def same(value: Any) -> Any:
    return value


def make_builtins(modules: dict[str, ModuleType]) -> dict[str, Any]:
    """With these, an `import` in a function's body finds the snapshot's modules first."""

    def carried_import(
        name: str, scope: Any = None, local: Any = None, fromlist: Any = (), level: int = 0
    ) -> ModuleType:
        full = resolve_name("." * level + name, scope["__package__"]) if level else name
        if full not in modules:
            return builtins.__import__(name, scope, local, fromlist, level)
        top = full if fromlist else full.partition(".")[0]
        return modules[top] if top in modules else builtins.__import__(top)

    return vars(builtins) | {"__import__": carried_import}


def make_module(name: str, basics: dict[str, Any]) -> ModuleType:
    module = ModuleType(name)
    vars(module).update(basics)
    return module


def make_code(*arguments: Any) -> CodeType:
    return CodeType(*arguments)


def make_function(code: CodeType, module: ModuleType, cells: Any) -> FunctionType:
    return FunctionType(code, vars(module), closure=cells)


def fill_function(function: FunctionType, state: tuple[dict[str, Any], ...]) -> None:
    scope, attributes, stored = state
    function.__globals__.update(scope)
    vars(function).update(stored)
    for name, value in attributes.items():
        setattr(function, name, value)


def make_cell() -> CellType:
    return CellType()


def fill_cell(cell: CellType, state: tuple[Any]) -> None:
    (cell.cell_contents,) = state


def make_cache(
    function: Callable[..., Any], parameters: dict[str, Any], stale: dict[Call, Any]
) -> Any:
    """The stale entries are part of the function, so clearing the cache must leave them."""
    if not stale:
        return functools.lru_cache(**parameters)(function)

    @functools.wraps(function)
    def remembering(*arguments: Any, **named: Any) -> Any:
        call = arguments, tuple(named.items())
        return stale[call] if call in stale else function(*arguments, **named)

    return functools.lru_cache(**parameters)(remembering)


def make_compiled(function: FunctionType, signatures: Any, options: dict[str, Any]) -> Any:
    import numba

    return numba.jit(signatures, **options)(function)
