"""Array types, and the one way that hot loops are compiled."""

from collections.abc import Callable
from contextlib import suppress
from typing import Any, TypeVar

import numba
import numpy as np
from numba.core import caching
from numba.extending import register_jitable
from numpy.typing import NDArray

Floats = NDArray[np.float64]
Ints = NDArray[np.int64]
Flags = NDArray[np.bool_]

_Function = TypeVar("_Function", bound=Callable[..., Any])
_FunctionCache: Any = caching.FunctionCache


class _Cache(_FunctionCache):  # type: ignore[misc]
    """A cache only saves time, so a damaged file or a full disk must cost nothing else."""

    def load_overload(self, sig: Any, target_context: Any) -> Any:
        try:
            return super().load_overload(sig, target_context)
        except Exception:
            with suppress(OSError):
                self.flush()  # With an empty index, the next save replaces what is damaged.
            return None

    def save_overload(self, sig: Any, data: Any) -> None:
        with suppress(Exception):
            super().save_overload(sig, data)


def compiled(function: _Function) -> _Function:
    """Compile on first use and cache on disk if some folder can be written.

    The cache is invalidated file by file, so compiled functions call only those of their own file.
    """
    jitted: Any = numba.njit(error_model="numpy")(function)
    with suppress(RuntimeError, OSError):
        jitted._cache = _Cache(function)
    return jitted


def compiled_leaf(function: _Function) -> _Function:
    """For a small function that only compiled ones call, and that allocates nothing.

    It is compiled into its callers, without the counting of references that would dwarf its work.
    """
    jitted: Any = register_jitable(error_model="numpy", _nrt=False)(function)
    return jitted


def broadcast(*arrays: Any) -> list[Floats]:
    """Copies of one shape, in the layout that `floats` gives."""
    return [np.array(each, np.float64, order="C") for each in np.broadcast_arrays(*arrays)]


def floats(values: Any) -> Floats:
    """The one array layout that compiled functions receive, so that each compiles once."""
    array = np.ascontiguousarray(values, dtype=np.float64)
    return array if array.flags.writeable else array.copy()
