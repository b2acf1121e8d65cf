"""Sets and dicts that find keys by comparing them, so that every possible tie is a branch.

What they leave out raises TypeError or AttributeError, and either one ends a proof.
"""

import collections
from abc import ABCMeta
from collections.abc import Callable, Iterable, Iterator, MutableMapping
from typing import Any, ClassVar, Self

from misreport.proof.symbolic.runs import SymbolicRun

_ABSENT: Any = object()


class _Unlike(ABCMeta):
    def __instancecheck__(cls, instance: object) -> bool:
        # Under the name `dict`, a stand-in would deny that a real dict is one.
        StandIn.run.escape("checks for a set or a dict")


class StandIn(metaclass=_Unlike):
    run: ClassVar[SymbolicRun]
    """The run in progress."""

    def _refuse(self, *_: object) -> Any:
        self.run.escape("turns a set or a dict into text")

    __repr__ = __str__ = __format__ = _refuse


class FrozenSet(StandIn):
    def __init__(self, items: Iterable[Any] = ()):
        self._items: list[Any] = []
        for item in unordered(items):
            if item not in self._items:
                self._items.append(item)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        self.run.escape("checks the type of a set")

    def __iter__(self) -> Iterator[Any]:
        """In every order: a real set's order follows the hashes, which no formula describes."""
        rest, order = list(self._items), []
        while rest:
            order.append(rest.pop(next((i for i in range(len(rest) - 1) if self.run.choose()), -1)))
        return iter(order)

    def __len__(self) -> int:
        return len(self._items)

    def __contains__(self, item: object) -> bool:
        return item in self._items

    def copy(self) -> Self:
        return type(self)(self)

    def union(self, *others: Iterable[Any]) -> Self:
        return type(self)([item for each in (self, *others) for item in unordered(each)])

    def intersection(self, *others: Iterable[Any]) -> Self:
        sets = [FrozenSet(other) for other in others]
        return type(self)([item for item in self._items if all(item in s for s in sets)])

    def difference(self, *others: Iterable[Any]) -> Self:
        unwanted = FrozenSet().union(*others)
        return type(self)([item for item in self._items if item not in unwanted])

    def symmetric_difference(self, other: Iterable[Any]) -> Self:
        listed = FrozenSet(other)
        return self.difference(listed).union(listed.difference(self))

    def isdisjoint(self, other: Iterable[Any]) -> bool:
        return not self.intersection(other)

    def issubset(self, other: Iterable[Any]) -> bool:
        return not self.difference(other)

    def issuperset(self, other: Iterable[Any]) -> bool:
        return FrozenSet(other).issubset(self)

    def __eq__(self, other: Any) -> bool:
        is_set = issubclass(type(other), FrozenSet | collections.abc.Set)
        return is_set and len(self) == len(other) and self.issubset(other)

    def __lt__(self, other: Any) -> bool:
        return len(self) < len(other) and self.issubset(other)

    def __gt__(self, other: Any) -> bool:
        return len(self) > len(other) and self.issuperset(other)

    __or__, __and__, __sub__, __xor__ = union, intersection, difference, symmetric_difference
    __le__, __ge__ = issubset, issuperset


def _in_place(operator: str) -> Any:
    return lambda self, other: self._become(getattr(self, f"__{operator}__")(other))


class Set(FrozenSet):
    def _become(self, other: FrozenSet) -> Self:
        self._items = other._items
        return self

    __ior__, __iand__, __isub__, __ixor__ = map(_in_place, ("or", "and", "sub", "xor"))

    def add(self, item: Any) -> None:
        self._become(self.union([item]))

    def update(self, *others: Iterable[Any]) -> None:
        self._become(self.union(*others))

    def discard(self, item: Any) -> None:
        self._become(self.difference([item]))

    def remove(self, item: Any) -> None:
        if item not in self:
            raise KeyError(item)
        self.discard(item)

    def pop(self) -> Any:
        for item in self:
            self.discard(item)
            return item
        raise KeyError("pop from an empty set")


class Dict(StandIn, MutableMapping[Any, Any]):
    def __init__(self, items: Any = (), /, **named: Any):
        self._keys: list[Any] = []
        self._values: list[Any] = []
        self.update(items, **named)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return dict

    @classmethod
    def fromkeys(cls, keys: Iterable[Any], value: Any = None) -> Self:
        return cls((key, value) for key in keys)

    def __missing__(self, key: Any) -> Any:
        raise KeyError(key)

    def __getitem__(self, key: Any) -> Any:
        return self._values[self._keys.index(key)] if key in self else self.__missing__(key)

    def __setitem__(self, key: Any, value: Any) -> None:
        if key in self:
            self._values[self._keys.index(key)] = value
        else:
            self._keys.append(key)
            self._values.append(value)

    def __delitem__(self, key: Any) -> None:
        self.pop(key)

    def __contains__(self, key: object) -> bool:
        return key in self._keys

    def __iter__(self) -> Iterator[Any]:
        size = len(self)
        for key in self._keys:
            yield key
            if len(self) != size:
                raise RuntimeError("dictionary changed size during iteration")

    def __len__(self) -> int:
        return len(self._keys)

    def __eq__(self, other: object) -> bool:
        self.run.escape("compares two dicts")

    def get(self, key: Any, default: Any = None) -> Any:
        return self[key] if key in self else default  # noqa: SIM401

    def setdefault(self, key: Any, default: Any = None) -> Any:
        self[key] = self.get(key, default)
        return self[key]

    def pop(self, key: Any, default: Any = _ABSENT) -> Any:
        if key in self:
            place = self._keys.index(key)
            del self._keys[place]
            return self._values.pop(place)
        if default is _ABSENT:
            raise KeyError(key)
        return default

    def popitem(self) -> tuple[Any, Any]:
        if not self:
            raise KeyError("dictionary is empty")
        return self._keys.pop(), self._values.pop()

    def copy(self) -> Self:
        twin = object.__new__(type(self))
        vars(twin).update(vars(self), _keys=list(self._keys), _values=list(self._values))
        return twin

    __copy__ = copy


class DefaultDict(Dict):
    def __init__(self, factory: Callable[[], Any] | None = None, /, *items: Any, **named: Any):
        self.default_factory = factory
        super().__init__(*items, **named)

    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return collections.defaultdict

    def __missing__(self, key: Any) -> Any:
        if self.default_factory is None:
            raise KeyError(key)
        self[key] = self.default_factory()
        return self[key]


class Counter(Dict):
    @property  # type: ignore[misc]
    def __class__(self) -> type:
        return collections.Counter

    def __missing__(self, key: Any) -> int:
        return 0

    def __delitem__(self, key: Any) -> None:
        self.pop(key, None)

    def update(self, items: Any = (), /, **named: Any) -> None:
        counted = items.items() if hasattr(items, "keys") else ((item, 1) for item in items)
        for key, count in (*counted, *named.items()):
            self[key] += count

    def most_common(self, n: int | None = None) -> list[tuple[Any, Any]]:
        ranked = sorted(self.items(), key=lambda item: item[1], reverse=True)
        return ranked if n is None else ranked[: max(n, 0)]

    def elements(self) -> Iterator[Any]:
        return (key for key, count in self.items() for _ in range(count))

    def total(self) -> Any:
        return sum(self.values())


def unordered(items: Any) -> Iterable[Any]:
    """The items, for a use to which their order makes no difference."""
    return items._items if issubclass(type(items), FrozenSet) else items
