"""How users write a choice, a tuple of values, and an agent whose fields have names."""

import re
from collections import defaultdict
from collections.abc import Callable, Hashable, Iterable, Mapping, Sequence
from contextlib import suppress
from functools import cache
from itertools import islice
from typing import Any

from misreport.errors import BadInput
from misreport.io import Field, parse_number, typed
from misreport.io.labels import text_label
from misreport.io.text import listed
from misreport.io.text import shown as in_quotes
from misreport.model.fields import Choice, Fields
from misreport.model.locations import Location, shown
from misreport.model.own_outcome import plain
from misreport.model.space import Space
from misreport.spaces.product.choices import Choices
from misreport.spaces.product.space import Product
from misreport.spaces.spelling import Spelling, spelling_of

_NAMED = re.compile(r"""\s*("[^"]*"|'[^']*'|[^=:,;()\[\]{}"']+?)\s*([=:])(.*)""", re.S)
_BRACKETS = str.maketrans("[{]}", "(())")


class _ChoiceSpelling(Spelling):
    """Brackets, spaces and letter case matter only where two choices differ in nothing else."""

    def __init__(self, space: Choices):
        self.space, self.needs = space, f"An agent is one of {space}"
        self._found = cache(self._found)  # type: ignore[method-assign]
        self._by_key: list[dict[Hashable, list[Choice]]] = [defaultdict(list) for _ in _KEYS]
        for key, choices in zip(_KEYS, self._by_key):
            for label in space.labels:
                choices[key(label.text)].append(label)

    def _found(self, text: str) -> Choice | None:
        for written in (text, text.replace(",", ".")) if text else ():
            for key, choices in zip(_KEYS, self._by_key):
                if len(found := choices.get(key(written), [])) == 1:
                    return found[0]
        # Of the choices 1 and "1", the one that is text stands in quotation marks.
        alike = self._by_key[0].get(typed.unquoted(text), ())
        is_text = text != typed.unquoted(text)
        return next((x for x in alike if isinstance(x.stored, str) == is_text), None)

    def forms(self, columns: int) -> list[list[Field]]:
        return [[Field("choice", self.is_label)]]

    def is_label(self, cell: str) -> bool:
        return self._found(cell) is not None

    def _is_one(self, text: str, inner: str) -> bool:
        """Without brackets, 0,1 is two agents if each is a choice."""
        parts = typed.split(inner, ",")
        return self.is_label(text) and (text[0] in "({" or not all(map(self.is_label, parts)))

    def location(self, given: Any) -> Location:
        if isinstance(given, str):
            found = self._found(given.strip())
        elif (found := self.space.named(given)) is None:
            found = self._found(shown(plain(given)))
        return plain(given) if found is None else found


def _words(text: str, pattern: str) -> tuple[object, ...]:
    def word(part: str) -> object:
        with suppress(BadInput):
            return parse_number(part)
        return part

    return tuple(map(word, re.findall(pattern, text_label(text).translate(_BRACKETS))))


_KEYS: tuple[Callable[[str], Hashable], ...] = (
    str,
    lambda text: _words(text, r"""[()]|[^\s,;|()"']+"""),
    lambda text: _words(text.casefold(), r"""[^\s,;|()"']+""") or "(" in text or text,
)
"""What two spellings of one choice have in common, from the strictest to the loosest."""


def _spelling(space: Space) -> Spelling:
    if isinstance(space, Product):
        return AgentSpelling([part.space for part in space.parts])
    return _ChoiceSpelling(space) if isinstance(space, Choices) else spelling_of(space)


class AgentSpelling(Spelling):
    """Values by name, or in the order of the fields. Without `names` it reads a plain tuple.

    An agent with one field is that field's value, and its name may be left out.
    """

    def __init__(self, spaces: Sequence[Space], names: Sequence[str] = ()):
        self.spaces, self.names = list(spaces), tuple(names)
        self.parts = list(map(_spelling, spaces))
        self.only = self.parts[0] if len(names) == 1 else None
        self.needs = self.only.needs if self.only else self.needs
        self._spread = [max(part.forms(1), key=len, default=[Field("")]) for part in self.parts]

    def forms(self, columns: int) -> list[list[Field]]:
        if self.only:
            return self.only.forms(columns)
        return [[field for form in self._spread for field in form]]

    @property
    def named_forms(self) -> dict[str, list[list[Field]]]:
        """A field of several numbers or labels may also stand in one cell, as it is typed."""
        return {
            name: [[Field("", part.is_label)], form] if len(form) > 1 else [form]
            for name, part, form in zip(self.names, self.parts, self._spread)
        }

    def is_label(self, cell: str) -> bool:
        return any(part.is_label(cell) for part in self.parts)

    def items(self, text: str) -> list[str]:
        text = re.sub(r"(?<![,;(\[{\s])\s*\n\s*(?![,;)\]}\s])", ";", text.strip())
        if self.only and not re.search(rf"{re.escape(self.names[0])}\W?\s*[=:]", text):
            return self.only.items(text)
        for body in filter(None, (text, typed.inside(text))):
            if len(items := typed.split(body, ";")) > 1:
                return items if items[-1] else items[:-1]
            items = typed.split(body, ",")
            if len(items) > 1 and all(map(self._is_whole, items)):
                return items
        return [text]

    def _is_whole(self, item: str) -> bool:
        """Whether an item between commas is an agent, and not one field of the only agent."""
        if self.only:
            return bool(self._by_name([typed.inside(item) or item]))
        inner = typed.inside(item)
        with suppress(BadInput):
            parts = typed.split(inner or "", ",")
            return inner is not None and bool(self._by_name(parts) or self.location(item))
        return False

    def location(self, given: Any, truth: Location = None) -> Location:
        """Raises BadInput for a field outside its domain. Fields left out by name are `truth`'s."""
        values = self._values(given)
        if isinstance(values, Mapping):
            known = truth._asdict() if isinstance(truth, Fields) else {}
            values = self._in_order(known | dict(values))
        found = [self._admitted(i, value) for i, value in enumerate(values)]
        if self.only or not self.names:
            return found[0] if self.only else tuple(found)
        return Fields.of(dict(zip(self.names, found)))

    def cells(self, given: Any) -> list[Any]:
        """What is written for each field, which may mark a gap."""
        with suppress(BadInput):
            values = self._values(given)
            return list(values.values() if isinstance(values, Mapping) else values)
        return [given]

    def _values(self, given: Any) -> Mapping[str, Any] | list[Any]:
        if isinstance(given, Fields) and set(given._fields) & set(self.names):
            return given._asdict()
        if isinstance(given, Mapping) and self.names and (not self.only or self.names[0] in given):
            return given
        parts = list(given) if isinstance(given, Iterable) else [given]
        if isinstance(given, str):
            parts = typed.split(given.strip(), ",")
            while len(parts) == 1 and (inner := typed.inside(parts[0])) is not None:
                parts = typed.split(inner, ",")
            parts = parts if parts[-1] or len(parts) == 1 else parts[:-1]
            if not (self.only and self.is_label(given)) and (named := self._by_name(parts)):
                return named
        if self.only or len(parts) == len(self.parts):
            return [given] if self.only else parts
        if len(parts) == sum(map(len, self._spread)):
            return grouped(parts, list(map(len, self._spread)))
        wanted = listed(self.names or map(str, self.spaces))
        is_many = isinstance(given, str) and len(parts) > len(self.parts) and bool(self.names)
        hint = " Put a tuple in brackets, and semicolons between agents." * is_many
        raise BadInput(
            f"{_written(given)} has {len(parts)} value{'s' * (len(parts) != 1)}, and "
            f"{len(self.parts)} are needed: {wanted}.{hint}"
        )

    def _by_name(self, parts: list[str]) -> dict[str, str]:
        """Empty unless the first part names a field. A part without a name goes on the last."""
        values: dict[str, str] = {}
        name = ""
        for part in parts if self.names else ():
            found = _NAMED.fullmatch(part)
            key = typed.unquoted(found[1]) if found else ""
            is_typo = bool(found and found[2] == "=" and key.isidentifier())
            if found and (key in self.names or (is_typo and not self.is_label(part))):
                if (name := key) in values:
                    raise BadInput(f"it has {name!r} twice. Put semicolons between agents.")
                values[name] = found[3].strip()
            elif not values:
                break
            else:
                values[name] += f",{part}"
        return values

    def _in_order(self, values: Mapping[str, Any]) -> list[Any]:
        fields = f"The fields are {listed(self.names)}."
        if unknown := [name for name in values if name not in self.names]:
            raise BadInput(f"there is no field {in_quotes(str(unknown[0]))}. {fields}")
        if missing := [name for name in self.names if name not in values]:
            raise BadInput(f"{missing[0]!r} is missing. {fields}")
        return [values[name] for name in self.names]

    def _admitted(self, place: int, given: Any) -> Location:
        space, spelling = self.spaces[place], self.parts[place]
        name = self.names[place] if self.names else f"entry {place + 1}"
        try:
            at = spelling.rounded(spelling.location(given))
        except BadInput as error:
            cause = str(error).partition(" For points with several")[0]
            raise BadInput(f"{name} must be in {space}, but {cause}") from None
        found = space.named(space.wrap(at) if 0 != space.modulus == at else at)
        if found is None or (isinstance(space, Choices) and not isinstance(at, Choice)):
            outside = f"{name} = {_written(at)} is outside its domain, {space}."
            raise BadInput(f"{outside} {spelling.fault(at)}".rstrip())
        return found


def grouped(values: Iterable[Any], sizes: Sequence[int]) -> list[Any]:
    """One value for each field, which is a tuple if it was spread over several."""
    rest = iter(values)
    return [tuple(islice(rest, size)) if size > 1 else next(rest) for size in sizes]


def _written(value: Any) -> str:
    text = in_quotes(value) if isinstance(value, str) else shown(plain(value))
    return text if len(text) <= 80 else text[:79] + "…"
