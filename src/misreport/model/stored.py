"""Records as JSON. A record is a dataclass that declares its fields, and Pydantic does the rest."""

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import fields
from fractions import Fraction
from functools import cache
from typing import Annotated, Any, ClassVar, Self, TypeVar, get_type_hints

from pydantic import (
    ConfigDict,
    Field,
    GetPydanticSchema,
    TypeAdapter,
    ValidationError,
    ValidationInfo,
)
from pydantic.fields import FieldInfo
from pydantic.functional_serializers import PlainSerializer
from pydantic.functional_validators import PlainValidator

from misreport.errors import BadInput
from misreport.model import locations
from misreport.model.space import Space
from misreport.numeric.numerals import from_text

_T = TypeVar("_T")


class NotUnderstood(BadInput):
    """A document says something that this release has no meaning for. It is never passed over."""

    @classmethod
    def of(cls, what: str, value: object) -> Self:
        return cls(
            f"it has {what} {value!r:.80}, which this release does not understand: "
            "a newer misreport may have written it. Upgrade misreport."
        )


def refuse_unknown(keys: Iterable[str], known: Container[str], within: str = "") -> None:
    for key in keys:
        if key not in known:
            raise NotUnderstood.of(f"{within and f'under {within!r} '}the key", key)


def _location(stored: Any, reading: ValidationInfo) -> locations.Location:
    return (reading.context or locations).from_json(stored)


def _given(stored: Any) -> dict[str, locations.Location]:
    if not isinstance(stored, dict):
        raise ValueError("its given data is not an object")
    return {name: locations.from_json(value) for name, value in stored.items()}


def stored_as(read: Callable[..., Any], write: Callable[[Any], Any]) -> GetPydanticSchema:
    """Marks a field that these two functions take from JSON and to it."""
    marks = PlainValidator(read), PlainSerializer(write)
    return GetPydanticSchema(lambda _, schema: schema.generate_schema(Annotated[Any, *marks]))


def omitted_if(default: object) -> Any:
    """Marks a field that has no key while it has this value."""
    return Field(exclude_if=lambda value: value == default)


Exact = Annotated[Fraction, stored_as(from_text, str)]
"""Stored as text: a fraction, or a decimal for an `Approximate`."""
Locations = tuple[Annotated[Any, stored_as(_location, locations.to_json)], ...]
Given = Annotated[dict[str, Any], stored_as(_given, locations.to_json), omitted_if({})]
"""The given data of an instance, by name."""
Count = Annotated[int, Field(strict=True, gt=0)]
Unstored = Annotated[_T, GetPydanticSchema(lambda _, schema: schema(Any)), Field(exclude=True)]
"""A field that has no key in its record's JSON."""


class Stored:
    """The base of a dataclass with a form in JSON. Its constructor checks nothing; reading does."""

    __dataclass_fields__: ClassVar[dict[str, Any]]
    __pydantic_config__ = ConfigDict(extra="forbid", ser_json_inf_nan="constants")

    def __setstate__(self, state: dict[str, Any]) -> None:
        """A pickle from an earlier release lacks the fields that were added since."""
        made = {f.name: f.default_factory() for f in fields(self) if callable(f.default_factory)}
        vars(self).update(made | state)

    def to_json(self) -> dict[str, Any]:
        """Plain values, ready for `json.dumps`."""
        return _adapter(type(self)).dump_python(self, mode="json", by_alias=True, warnings=False)

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """Raises NotUnderstood for a key that it does not know, and ValueError for a bad value."""
        return _validated(cls, record)

    @classmethod
    def read_in(cls, space: Space | None, record: Mapping[str, Any]) -> Self:
        """The same, with a space to tell the label "7" from the number."""
        return _validated(cls, record, space)

    @classmethod
    def _from_own_keys(
        cls, document: Mapping[str, Any], known_space: Space | None = None, /, **others: Any
    ) -> Self:
        """For a record whose keys stand among those of other records in one JSON object."""
        own = cls._own_keys()
        record = {key: x for key, x in document.items() if key in own} | others
        return _validated(cls, record, known_space)

    @classmethod
    @cache
    def _own_keys(cls) -> frozenset[str]:
        hints = get_type_hints(cls, include_extras=True)
        declared = {f.name: FieldInfo.from_annotation(hints[f.name]) for f in fields(cls)}
        return frozenset(info.alias or name for name, info in declared.items() if not info.exclude)


_adapter: Callable[[type], TypeAdapter[Any]] = cache(TypeAdapter)
"""Building one takes milliseconds, so each waits until its class is first stored or read."""


def _validated(kind: type[_T], record: Mapping[str, Any], space: Space | None = None) -> _T:
    try:
        return _adapter(kind).validate_python(record, context=space)
    except ValidationError as error:
        faults = error.errors()
    for fault in faults:
        if fault["type"] == "unexpected_keyword_argument":
            refuse_unknown([str(fault["loc"][-1])], (), ".".join(map(str, fault["loc"][:-1])))
    fault, path = faults[0], faults[0]["loc"] or (kind.__name__.lower(),)
    if fault["type"] == "missing":
        raise ValueError(f"the key {path[-1]!r} is missing")
    if fault["type"] == "value_error":
        raise fault["ctx"]["error"]
    place = ".".join(map(str, path))
    raise ValueError(f"it has no usable {path[0]!r}: {place} is {fault['input']!r:.40}")
