"""The locations of a model whose agents are more than a point: fields, choices and given data.

Each kind knows its own text and JSON, so a result can be shown without loading the model.
"""

from collections.abc import Iterable, Mapping, Sequence
from functools import cache
from typing import Any, ClassVar, Self


class Choice(int):
    """One of a list of choices, by its place there. Like any label, it is never rounded."""

    stored: Any
    text: str

    def __new__(cls, place: int, stored: Any, text: str) -> Self:
        choice = super().__new__(cls, place)
        choice.stored, choice.text = stored, text
        return choice

    def __reduce__(self) -> tuple[Any, ...]:
        return Choice, (int(self), self.stored, self.text)

    def __repr__(self) -> str:
        return self.text


class Fields(tuple[Any, ...]):
    """A value for each of `names`, which is also an attribute. `fields_named` makes the classes.

    >>> agent = Fields.of({"location": 3, "weight": 2})
    >>> agent.weight, agent[0], agent._asdict()
    (2, 3, {'location': 3, 'weight': 2})
    """

    __slots__ = ()
    _fields: ClassVar[tuple[str, ...]] = ()

    @staticmethod
    def of(values: Mapping[str, Any]) -> "Fields":
        return fields_named(tuple(values))(values.values())

    def _asdict(self) -> dict[str, Any]:
        return dict(zip(self._fields, self))

    def __reduce__(self) -> tuple[Any, ...]:
        return _unpickled, (self._fields, tuple(self))

    def __repr__(self) -> str:
        return f"({', '.join(f'{name}={x!r}' for name, x in zip(self._fields, self))})"


@cache
def fields_named(names: tuple[str, ...]) -> type[Fields]:
    def field(place: int) -> property:
        return property(lambda self: self[place])

    attributes = {name: field(place) for place, name in enumerate(names) if name[:1] != "_"}
    return type("Fields", (Fields,), attributes | {"_fields": names, "__slots__": ()})


def _unpickled(names: tuple[str, ...], values: tuple[Any, ...]) -> Fields:
    return fields_named(names)(values)


class Situated(tuple[Any, Fields]):
    """An agent, and the given data of its instance.

    Every agent of a profile carries the same copy, which no lie can change. So whatever searches,
    shrinks or stores agents does the same for the given data.
    """

    __slots__ = ()


def agents_in(locations: Iterable[Any]) -> tuple[Any, ...]:
    """Without the given data."""
    return tuple(at[0] if isinstance(at, Situated) else at for at in locations)


def given_in(locations: Sequence[Any]) -> dict[str, Any]:
    return locations[0][1]._asdict() if locations and isinstance(locations[0], Situated) else {}


def situated(agents: Iterable[Any], given: Mapping[str, Any]) -> tuple[Any, ...]:
    """The inverse of `agents_in` and `given_in`."""
    data = Fields.of(given)
    return tuple(Situated((agent, data)) for agent in agents) if given else tuple(agents)
