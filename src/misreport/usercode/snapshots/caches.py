"""What an `lru_cache` remembers that its function would not answer today."""

import gc
import io
import pickle
import time
from contextlib import redirect_stdout
from typing import Any

Call = tuple[tuple[Any, ...], tuple[tuple[str, Any], ...]]
"""The positional arguments, and the named ones."""

_CHECK_SECONDS = 2.0
"""Entries that there is no time to compute again are taken for stale, which is always right."""


def stale_entries(cached: Any) -> dict[Call, Any]:
    """Raises LookupError if this Python does not show a cache's keys."""
    size = cached.cache_info().currsize
    if not size:
        return {}
    tables = [x for x in gc.get_referents(cached) if type(x) is dict and x is not vars(cached)]
    keys = list([table for table in tables if len(table) == size][-1])
    calls = [_call(key, cached.cache_parameters()["typed"]) for key in keys]
    # All are read before any is computed again, since computing may push others out.
    entries = {call: cached(*call[0], **dict(call[1])) for call in calls}
    deadline = time.monotonic() + _CHECK_SECONDS
    with redirect_stdout(io.StringIO()):
        return {
            call: value
            for call, value in entries.items()
            if time.monotonic() > deadline or not _is_current(cached.__wrapped__, call, value)
        }


def _call(key: Any, typed: bool) -> Call:
    """A key lists the arguments, a bare object, names and values in turn, and then any types."""
    parts = tuple(key) if isinstance(key, tuple | list) else (key,)
    split = next((i for i, part in enumerate(parts) if type(part) is object), None)
    if split is None:
        return parts[: len(parts) // 2] if typed else parts, ()
    named = parts[split + 1 :]
    named = named[: (len(named) - split) // 3 * 2] if typed else named
    return parts[:split], tuple(zip(named[::2], named[1::2]))


def _is_current(function: Any, call: Call, value: Any) -> bool:
    try:
        fresh = function(*call[0], **dict(call[1]))
        if fresh is value or (type(fresh) is type(value) and (fresh == value) is True):
            return True
        return pickle.dumps(fresh) == pickle.dumps(value)
    except Exception:
        return False
