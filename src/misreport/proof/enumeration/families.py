"""The profiles that an enumeration evaluates, numbered so that any range of them can be a task.

A location is its number among the m of the space, and a profile is a row of n such numbers.
"""

from abc import ABC, abstractmethod
from collections.abc import Iterable, Iterator
from dataclasses import dataclass
from functools import lru_cache
from itertools import combinations
from math import comb
from typing import ClassVar

import numpy as np

from misreport.numeric.compiled import Ints

Coalition = tuple[int, ...]


@dataclass(frozen=True)
class Family(ABC):
    """For a coalition, the profiles fall into *blocks*: in one block the others report the same.

    So the coalition can move from any profile of a block to any other, and to no more.
    """

    m: int
    n: int
    symmetric: ClassVar[bool] = False

    @property
    @abstractmethod
    def size(self) -> int: ...

    @abstractmethod
    def rows(self, start: int, stop: int) -> Ints:
        """The profiles with these numbers."""

    def coalitions(self, members: int) -> Iterable[Coalition]:
        return combinations(range(self.n), members)

    @abstractmethod
    def shape(self, members: int) -> tuple[int, int, int]:
        """For such a coalition: its blocks, the profiles in each, and how many of these are true.

        The true ones come first.
        """

    @abstractmethod
    def blocks(self, coalition: Coalition, start: int, stop: int) -> Ints:
        """The profiles of these blocks, of the shape (blocks, profiles in each, n)."""

    @abstractmethod
    def numbers(self, rows: Ints) -> Ints:
        """The number of each profile along the last axis."""


class Ordered(Family):
    """Every profile."""

    @property
    def size(self) -> int:
        return self.m**self.n

    def rows(self, start: int, stop: int) -> Ints:
        return np.arange(start, stop)[:, None] // self._places % self.m

    def numbers(self, rows: Ints) -> Ints:
        return rows @ self._places

    @property
    def _places(self) -> Ints:
        return self.m ** np.arange(self.n)[::-1]

    def shape(self, members: int) -> tuple[int, int, int]:
        inside, outside = (type(self)(self.m, n).size for n in (members, self.n - members))
        return outside, inside, inside

    def blocks(self, coalition: Coalition, start: int, stop: int) -> Ints:
        inside, outside = (type(self)(self.m, n) for n in (len(coalition), self.n - len(coalition)))
        others = [i for i in range(self.n) if i not in coalition]
        rows = np.empty((stop - start, inside.size, self.n), np.int64)
        rows[:, :, list(coalition)] = inside.rows(0, inside.size)
        rows[:, :, others] = outside.rows(start, stop)[:, None]
        return rows


class Unordered(Ordered):
    """One profile for all its orderings, where neither the lottery nor a cost depends on order.

    The numbers are those of the combinatorial number system.
    """

    symmetric = True

    @property
    def size(self) -> int:
        return comb(self.m + self.n - 1, self.n)

    def rows(self, start: int, stop: int) -> Ints:
        left, rows = np.arange(start, stop), np.empty((stop - start, self.n), np.int64)
        for i, binomials in reversed(list(enumerate(_binomials(self.m, self.n)))):
            rows[:, i] = np.searchsorted(binomials, left, side="right") - 1
            left -= binomials[rows[:, i]]
        return rows

    def numbers(self, rows: Ints) -> Ints:
        return _binomials(self.m, self.n)[np.arange(self.n), np.sort(rows)].sum(axis=-1)

    def coalitions(self, members: int) -> Iterable[Coalition]:
        return [tuple(range(members))]


@dataclass(frozen=True)
class Around(Family):
    """A true profile, which comes first, and all that up to `largest` liars can make of it."""

    truth: tuple[int, ...]
    largest: int

    @property
    def size(self) -> int:
        return 1 + lies(self.m, self.n, self.largest)

    def rows(self, start: int, stop: int) -> Ints:
        parts = [np.array([self.truth])][: not start]
        for liars, first in _first_lies(self.m, self.n, self.largest).items():
            low, high = max(start - first, 0), min(stop - first, (self.m - 1) ** len(liars))
            if low < high:
                rows, at = np.tile(self.truth, (high - low, 1)), list(liars)
                said = Ordered(self.m - 1, len(liars)).rows(low, high)
                rows[:, at] = said + (said >= rows[:, at])
                parts.append(rows)
        return np.concatenate(parts)

    def numbers(self, rows: Ints) -> Ints:
        flat = rows.reshape(-1, self.n)
        lying, numbers = flat != self.truth, np.zeros(len(flat), np.int64)
        for i in np.flatnonzero(lying.any(axis=0)):
            digit = flat[:, i] - (flat[:, i] > self.truth[i])
            numbers = np.where(lying[:, i], numbers * (self.m - 1) + digit, numbers)
        packed = np.packbits(lying, axis=1)
        keys = packed.view(f"V{packed.shape[1]}").ravel()
        _, examples, which = np.unique(keys, return_index=True, return_inverse=True)
        firsts = _first_lies(self.m, self.n, self.largest)
        starts = [firsts.get(tuple(np.flatnonzero(lying[j]).tolist()), 0) for j in examples]
        return (numbers + np.array(starts)[which]).reshape(rows.shape[:-1])

    def shape(self, members: int) -> tuple[int, int, int]:
        return 1, self.m**members, 1

    def blocks(self, coalition: Coalition, start: int, stop: int) -> Ints:
        shifts, at = Ordered(self.m, len(coalition)), list(coalition)
        rows = np.tile(self.truth, (shifts.size, 1))
        rows[:, at] = (rows[:, at] + shifts.rows(0, shifts.size)) % self.m
        return rows[None]


def lies(m: int, n: int, largest: int) -> int:
    """How many other profiles up to `largest` of n agents can report."""
    return sum(comb(n, liars) * (m - 1) ** liars for liars in range(1, largest + 1))


@lru_cache(maxsize=8)
def _binomials(m: int, n: int) -> Ints:
    table = [[comb(at + i, i + 1) for at in range(m)] for i in range(n)]
    return np.array(table, np.int64).reshape(n, m)


@lru_cache(maxsize=2)
def _first_lies(m: int, n: int, largest: int) -> dict[Coalition, int]:
    """For each set of liars, the number of the first profile in which just they lie."""

    def each() -> Iterator[tuple[Coalition, int]]:
        first = 1
        for members in range(1, largest + 1):
            for liars in combinations(range(n), members):
                yield liars, first
                first += (m - 1) ** members

    return dict(each())
