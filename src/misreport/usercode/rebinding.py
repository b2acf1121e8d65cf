"""Giving some global names of a user's modules other values, for the length of one call."""

from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from typing import Any

Names = dict[str, Any]


@contextmanager
def rebound(changes: Iterable[tuple[Names, Names]]) -> Iterator[None]:
    """Each change is a module's globals, and its new names. What else the call alters stays so."""
    saved = [(scope, new, {n: scope[n] for n in new if n in scope}) for scope, new in changes]
    for scope, new, _ in saved:
        scope.update(new)
    try:
        yield
    finally:
        for scope, new, old in saved:
            for name in new.keys() - old:
                scope.pop(name, None)
            scope.update(old)
