"""How to pickle the values that pickle refuses, or would copy where it must not."""

import functools
import os
import random
import sys
import weakref
from types import CellType, ModuleType
from typing import Any

import numpy as np

from misreport.usercode.snapshots import restoring
from misreport.usercode.snapshots.mentions import in_modules, mentions
from misreport.usercode.snapshots.ownership import Ownership
from misreport.usercode.snapshots.patches import Address, find

GENERATORS = (np.random.Generator, np.random.RandomState, random.Random)


class Recipe:
    """Stands for the value that this reduction makes."""

    def __init__(self, *reduction: Any):
        self.reduction = reduction

    def __reduce__(self) -> Any:
        return self.reduction


def shared_values() -> dict[int, Recipe]:
    """Each process has its own of these, and a copy would be cut off from it."""
    places: list[Address] = [
        ("random", "random.__self__"),
        ("numpy.random", "random.__self__"),
        *(("sys", name) for name in ("modules", "stderr", "stdout")),
    ]
    found = {id(find(*place)): Recipe(find, place) for place in places}
    return found | {id(os.environ): Recipe(find, ("os", "environ"))}


def in_order(items: set[Any] | frozenset[Any]) -> Recipe:
    """The order of a set differs between processes, and a digest must not."""
    ordered = sorted(items, key=repr)
    if isinstance(items, frozenset):
        return Recipe(frozenset, (ordered,))
    return Recipe(set, (), ordered, None, None, set.update)


def code_reduction(usual: Any, file: Any) -> Any:
    """cloudpickle's, with the name of the file put back, so that an error can give its line."""
    arguments = list(usual[1])
    place = next(i for i, argument in enumerate(arguments) if isinstance(argument, str))
    arguments[place] = file
    return restoring.make_code, tuple(arguments)


def special_reduction(value: Any) -> Any:
    """None for a value that needs nothing special."""
    kind = type(value)
    if kind is CellType:
        try:
            return restoring.make_cell, (), (value.cell_contents,), None, None, restoring.fill_cell
        except ValueError:  # A variable that is not yet assigned.
            return restoring.make_cell, ()
    if kind is functools.cached_property:
        return kind, (value.func,), {"attrname": value.attrname}
    if kind is weakref.WeakKeyDictionary:
        return kind, (), None, None, iter(list(value.items()))
    if kind is random.SystemRandom:
        return kind, ()
    if "numba" in sys.modules and kind.__name__ == "CPUDispatcher":
        return _compiled(value)
    return None


def _compiled(dispatcher: Any) -> Any:
    """Numba freezes a function's globals when it compiles, and does not show their values."""
    function = dispatcher.py_func
    named = mentions(function.__code__)
    values = [function.__globals__[name] for name in named.globals if name in function.__globals__]
    values += in_modules(values, named.attributes, Ownership().has)
    if dispatcher.signatures and not all(callable(x) or isinstance(x, ModuleType) for x in values):
        raise TypeError("A copy would be compiled with the present values.")
    signatures = None if dispatcher._can_compile else dispatcher.nopython_signatures
    return restoring.make_compiled, (function, signatures, dispatcher.targetoptions)
