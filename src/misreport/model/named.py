"""What properties and objectives share: each is a class of its own, and equal to its name."""

from typing import Any, ClassVar, Self

from misreport.errors import unknown


class Named(str):
    value: ClassVar[str]
    """The name, as options and JSON have it."""
    known: ClassVar[dict[str, Any]]
    """The built-in ones, by name."""
    kind: ClassVar[str]

    def __new__(cls, name: str | None = None) -> Self:
        return super().__new__(cls, cls.value) if hasattr(cls, "value") else cls.parse(str(name))

    def __reduce__(self) -> tuple[Any, ...]:
        # A built-in comes back as the very same object, so that `is` holds in a worker too.
        return (self.parse, (self.value,)) if self is self.known.get(self) else (type(self), ())

    @property
    def name(self) -> str:
        return self.value.upper().replace("-", "_")

    @classmethod
    def parse(cls, name: str) -> Self:
        if str(name).lower() not in cls.known:
            raise unknown(cls.kind, str(name), cls.known)
        return cls.known[str(name).lower()]

    @classmethod
    def register(cls, *kinds: type[Self]) -> None:
        """Make each a built-in, and a constant of this class, such as `Property.STRONG_GSP`."""
        for kind in kinds:
            setattr(cls, kind().name, cls.known.setdefault(kind.value, kind()))
