"""Which code is the user's, and so is copied, and which is a library's, and so is only named."""

import functools
import os
import sys
import sysconfig
from importlib.machinery import EXTENSION_SUFFIXES
from pathlib import Path
from types import FunctionType, ModuleType
from typing import Any

_LIBRARY_ROOTS = (
    *(sysconfig.get_path(name) for name in ("stdlib", "purelib", "platlib")),
    # This is where the standard library really loads from, whatever the configuration says.
    str(Path(functools.__file__).parent),
    str(Path(__file__).parents[2]),
)
FOUNDATIONS = frozenset(
    {"misreport", "numpy", "scipy", "pandas", "numba", "flint", *sys.stdlib_module_names}
)
_TOOLS = frozenset(
    """IPython _pytest attr attrs cloudpickle cvxpy dask distributed hypothesis ipykernel jax joblib
    keras loguru matplotlib mock mpmath networkx optuna pulp pydantic pytest rich sklearn sympy
    tensorflow torch tqdm typing_extensions""".split()  # noqa: SIM905
)
"""These are too large or too intricate to copy, and no mechanism lives in them."""


@functools.lru_cache(maxsize=4096)
def _spellings(path: str) -> tuple[str, ...]:
    """As given and with links followed, in one letter case where the system ignores case."""
    forms = (path, os.path.realpath(path)) if os.path.isabs(path) else (path,)
    fold = str.lower if sys.platform == "darwin" else os.path.normcase
    return tuple(fold(form) + os.sep for form in forms)


@functools.lru_cache(maxsize=4096)
def is_library(file: str) -> bool:
    roots = tuple(form for root in _LIBRARY_ROOTS for form in _spellings(root))
    return any(
        form.startswith(roots) or "site-packages" in form or "dist-packages" in form
        for form in _spellings(file)
    )


def is_start_up(file: str) -> bool:
    """Whether a frame of this file shows that a call is importing or compiling something."""
    compilers = ("numba", "jax", "_dynamo")
    return file.startswith("<frozen import") or (
        is_library(file) and any(f"{os.sep}{name}{os.sep}" in file for name in compilers)
    )


def package_of(value: Any) -> str:
    name = value.__name__ if isinstance(value, ModuleType) else getattr(value, "__module__", "")
    return str(name).partition(".")[0]


def is_well_known(package: str) -> bool:
    return package in FOUNDATIONS or package in _TOOLS


def is_mock(value: Any) -> bool:
    return any(kind.__name__ == "NonCallableMock" for kind in type(value).__mro__)


class Ownership:
    """An installed package counts as the user's if it is plain Python or holds the function."""

    def __init__(self, *functions: Any):
        homes = (package_of(f.func if isinstance(f, functools.partial) else f) for f in functions)
        self._packages = {home: True for home in homes if not is_well_known(home)}

    def has_scope(self, scope: dict[str, Any]) -> bool:
        """Whether these are the globals of the user's code."""
        name = str(scope.get("__name__"))
        module = sys.modules.get(name)
        if name == "__main__" or getattr(module, "__dict__", None) is not scope:
            return True
        package = name.partition(".")[0]
        file = scope.get("__file__") or next(iter(scope.get("__path__") or ()), None)
        if not file:
            return scope.get("__spec__") is None and not is_well_known(package)
        if file.endswith(tuple(EXTENSION_SUFFIXES)):
            return False
        return not is_library(file) or self._has_package(package)

    def has(self, value: Any) -> bool:
        """For a module, a function or a class. Any other value goes by its class."""
        if isinstance(value, ModuleType):
            return self.has_scope(vars(value))
        if isinstance(value, FunctionType):
            return self.has_scope(value.__globals__)
        kind = value if isinstance(value, type) else type(value)
        if is_compiled(kind):
            return False
        module = sys.modules.get(kind.__module__)
        return module is None or self.has(module)

    def _has_package(self, package: str) -> bool:
        if package not in self._packages:
            files = (
                str(getattr(module, "__dict__", {}).get("__file__"))
                for name, module in list(sys.modules.items())
                if name.partition(".")[0] == package
            )
            self._packages[package] = not is_well_known(package) and not any(
                file.endswith(tuple(EXTENSION_SUFFIXES)) for file in files
            )
        return self._packages[package]


def is_compiled(kind: type) -> bool:
    """A class that is written in Python has the first of these flags, and not the second."""
    heap, immutable = 1 << 9, 1 << 8
    return kind.__flags__ & (heap | immutable) != heap
