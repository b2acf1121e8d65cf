"""Array types, and the one way that hot loops are compiled."""

from collections.abc import Callable
from typing import Any, TypeVar

import numba
import numpy as np
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])


def compiled(function: _Function) -> _Function:
    """Compile on first use and cache on disk.

    The cache is invalidated file by file, so compiled functions call only those of their own file.
    """
    jitted: Any = numba.njit(cache=True, error_model="numpy")(function)
    return jitted


def compiled_leaf(function: _Function) -> _Function:
    """For a small function that only compiled ones call, and that allocates nothing.

    It is compiled into its callers, without the counting of references that would dwarf its work.
    """
    jitted: Any = register_jitable(error_model="numpy", _nrt=False)(function)
    return jitted


def floats(values: Any) -> Floats:
    """The one array layout that compiled functions receive, so that each compiles once."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()
