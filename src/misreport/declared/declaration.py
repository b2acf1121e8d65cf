"""Reading a model's class, with the given data and the sites that options add to it."""

import inspect
from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from difflib import get_close_matches
from functools import cached_property
from typing import Any

import numpy as np

from misreport.declared.domains import THE_SPACE, Domains, Values, names_in
from misreport.declared.members import Member
from misreport.errors import BadInput, BadModel
from misreport.model.costs import Cost
from misreport.model.fields import Situated, agents_in, fields_named
from misreport.model.locations import Location, map_numbers, shown
from misreport.model.space import Space
from misreport.numeric.compiled import Floats
from misreport.spaces import LINE
from misreport.spaces.product.choices import Choices
from misreport.spaces.product.geometry import Role, named_loosely
from misreport.spaces.product.space import Product
from misreport.usercode.calling.references import reachable

FACILITIES = "facilities"
"""As `outcomes`: k locations in the space, which a rule returns as it does without a model."""
OPTIMUM = "optimum"
"""As the domain of given data: a perfect prediction."""
SETTING = ("space", "k", "sites", "distance_cost")
"""What any function of a model may name."""
RESERVED = (*SETTING, "i", "agents", "cost", "counts", "rng", "costs", "utilities", "lottery")
_MEMBERS = "private public given cost utility may_report valid outcomes feasible".split()  # noqa: SIM905


@dataclass(frozen=True)
class Data:
    """What options say of the public data of an instance."""

    given: Mapping[str, Any]
    """A domain for each name. It replaces the model's own for that name."""
    fixed: Mapping[str, Any]
    """Values that some of the given data is held at."""
    sites: Sequence[Any]
    k: int = 1
    """The facilities that a perfect prediction places."""


class Declaration:
    """A model as its class declares it. Raises BadModel, with one cause, if it makes no sense.

    Attributes:
        space: What a function that names `space` gets, and where any facilities stand.
        field_spaces: The domain of each field, private ones first.
        agent: The space of one agent's fields.
        located: The space that the engine works in: an agent, with the given data if there is any.
    """

    def __init__(self, kind: Any, name: str, space: Space, norm: str, data: Data):
        self.kind, self.name = kind, name
        self._refuse_typos()
        self.fields = self._fields("private", required=True), self._fields("public")
        self._given = self._fields("given") | dict(data.given)
        self.outcomes = getattr(kind, "outcomes", None)
        self.has_facilities = isinstance(self.outcomes, str) and self.outcomes == FACILITIES
        self.domains = Domains(space, norm)
        self.space = self.domains.space = self._own_space()
        self.perfect = tuple(name for name, domain in self._given.items() if _is_optimum(domain))
        """The given data that is always an optimal outcome."""
        self.field_spaces = self._field_spaces()
        self.agent = self._agent_space()
        self.given = {name: self._given_space(name, data) for name in self._given}
        self.located = self.agent
        if self.given:
            data_space = Product(list(self.given.values()), fields_named(tuple(self.given)))
            self.located = Product([self.agent, data_space], Situated, [Role.PRIVATE, Role.GIVEN])
        self.sites = tuple(dict.fromkeys(map(self._site, data.sites)))
        self.in_utilities = self._cost_or_utility() == "utility"
        pays = self.member(self._cost_or_utility(), "agent", "outcome", also=("i", "agents"))
        assert pays
        self.pays = pays
        self.may_report = self.member("may_report", "truth", "report")
        self.valid = self.member("valid", "agents")
        self.feasible = self.member("feasible", "outcome", also=("agents",))
        self.listing = (
            self.member("outcomes", "agents") if inspect.isroutine(self.outcomes) else None
        )
        is_domain = not (self.listing or self.has_facilities or self.outcomes is None)
        self.outcome_space = self._space_of("outcomes", self.outcomes) if is_domain else None

    def member(self, name: str, *leading: str, also: tuple[str, ...] = ()) -> Member | None:
        if (function := getattr(self.kind, name, None)) is None:
            return None
        with suppress(TypeError, ValueError):
            if next(iter(inspect.signature(function).parameters), "") == "self":
                function = getattr(self._instance, name)
        return Member(f"{self.name}.{name}", function, leading, (*also, *SETTING, *self.given))

    @cached_property
    def _instance(self) -> Any:
        try:
            return self.kind()
        except Exception as error:
            raise BadModel(
                f"{self.name} has methods with `self`, but {self.name}() fails: {error}. "
                "Leave `self` out."
            ) from None

    @cached_property
    def values(self) -> list[Any]:
        """All that its code refers to."""
        return list(reachable(self.kind, *(x for _, x in self._own_members())))

    def names(self, parameter: str) -> bool:
        members = (self.pays, self.may_report, self.valid, self.feasible, self.listing)
        return any(member and parameter in member.names for member in members)

    # What its functions and the mechanism are handed

    def setting(self, k: int, cost: Cost, *, exact: bool) -> dict[str, Any]:
        sites = self.sites if exact or self.space.discrete else map_numbers(float, self.sites)
        return {
            "space": self.space if exact else self.space.in_floats(),
            "k": k,
            "sites": list(sites),
            "distance_cost": _unchanged if cost.name == "linear" else cost,
        }

    def agents(self, locations: Iterable[Location], *, exact: bool) -> list[Any]:
        return [self._agents.of(at, exact=exact) for at in agents_in(locations)]

    def data(self, location: Location, *, exact: bool) -> dict[str, Any]:
        """The given data that one agent's location carries."""
        each = zip(self._data.items(), location[1] if self.given else ())
        return {name: values.of(at, exact=exact) for (name, values), at in each}

    def rows(self, codes: Floats) -> list[tuple[list[Any], dict[str, Any]]]:
        """The agents and the given data for each row of codes, in floats.

        A row that repeats the one before is the same object.
        """
        is_new = np.ones(len(codes), bool)
        is_new[1:] = (codes[1:] != codes[:-1]).any(axis=tuple(range(1, codes.ndim)))
        distinct = self._distinct_rows(codes[is_new])
        return [distinct[place] for place in (is_new.cumsum() - 1).tolist()]

    def _distinct_rows(self, codes: Floats) -> list[tuple[list[Any], dict[str, Any]]]:
        rows, n = codes.shape[:2]
        data: list[dict[str, Any]] = [{}] * rows
        if isinstance(self.located, Product) and self.given:
            own, rest = self.located.parts
            assert isinstance(rest.space, Product)
            each = zip(self._data.values(), rest.space.parts)
            columns = (
                values.of_codes(part.codes(rest.codes(codes[:, 0]))) for values, part in each
            )
            data, codes = [dict(zip(self.given, row)) for row in zip(*columns)], own.codes(codes)
        flat = self._agents.of_codes(codes.reshape(rows * n, *self.agent.shape))
        return [(flat[n * row : n * row + n], data[row]) for row in range(rows)]

    @cached_property
    def _agents(self) -> Values:
        return Values(self.agent)

    @cached_property
    def _data(self) -> dict[str, Values]:
        return {name: Values(space) for name, space in self.given.items()}

    @cached_property
    def location_field(self) -> int | None:
        """Which of an agent's fields says where it is: `location`, or the first in the space."""
        names = list(self.field_spaces)
        found = [i for i, space in enumerate(self.field_spaces.values()) if space is self.space]
        return min(found, key=lambda i: names[i] != "location", default=None)

    @property
    def given_locations(self) -> list[str]:
        """The names of the given data that range over the space, even if held at one value."""
        domains = self._given.items()
        return [name for name, x in domains if x == OPTIMUM or self.domains.of(x) is self.space]

    @property
    def has_several_fields(self) -> bool:
        return sum(map(len, self.fields)) > 1

    # Reading the class

    def _own_members(self) -> list[tuple[str, Any]]:
        return [(name, getattr(self.kind, name)) for name in dir(self.kind) if name[:1] != "_"]

    def _refuse_typos(self) -> None:
        """A misspelt `may_report` would be passed over, and another model be judged."""
        missing = [name for name in _MEMBERS if not hasattr(self.kind, name)]
        for name, _ in self._own_members():
            plain = name.lower().removeprefix("is_").replace("can_", "may_")
            near = get_close_matches(plain, missing, n=1, cutoff=0.82)
            is_helper = any(
                name in f.__code__.co_names for f in self.values if inspect.isfunction(f)
            )
            if near and name not in _MEMBERS and not is_helper:
                raise BadModel(
                    f"{self.name} has {name!r}, which means nothing. Did you mean {near[0]!r}?"
                )

    def _cost_or_utility(self) -> str:
        """A subclass may replace its parent's cost by a utility."""
        for kind in self.kind.__mro__:
            found = [name for name in ("cost", "utility") if vars(kind).get(name) is not None]
            if len(found) > 1:
                raise BadModel(f"{self.name} has both a cost and a utility. Keep one.")
            if found:
                return found[0]
        raise BadModel(
            f"{self.name} has no cost. Define cost(agent, outcome), or utility(agent, outcome)."
        )

    def _fields(self, member: str, *, required: bool = False) -> dict[str, Any]:
        fields = getattr(self.kind, member, None) or {}
        is_table = isinstance(fields, Mapping) and all(isinstance(name, str) for name in fields)
        if not is_table or (required and not fields):
            self._cost_or_utility()
            fault = "must be a dictionary of domains by name" if fields else "has no field"
            raise BadModel(
                f'{self.name}.{member} {fault}. Write, say, {member} = {{"location": "space"}}.'
            )
        return dict(fields)

    def _own_space(self) -> Space:
        """A model that names its own spaces needs no --space. That of its locations is meant."""
        fields = {name: domain for each in self.fields for name, domain in each.items()}
        ranked = sorted(fields, key=lambda name: name != "location")
        named = [(name, text) for name in ranked for text in names_in(fields[name])]
        if self.domains.space is not LINE or any(text == THE_SPACE for _, text in named):
            return self.domains.space
        return self._space_of(*named[0]) if named else LINE

    def _space_of(self, field: str, domain: Any) -> Space:
        try:
            return self.domains.of(domain)
        except BadInput as error:
            raise BadModel(
                f"In {self.name}, the domain of {field!r} cannot be used: {str(error).rstrip('.')}."
            ) from None

    def _field_spaces(self) -> dict[str, Space]:
        private, public = self.fields
        if twice := private.keys() & public.keys():
            raise BadModel(f"In {self.name}, {min(twice)!r} is both private and public.")
        return {name: self._space_of(name, domain) for name, domain in (private | public).items()}

    def _agent_space(self) -> Space:
        (private, public), spaces = self.fields, list(self.field_spaces.values())
        roles = [Role.PRIVATE] * len(private) + [Role.PUBLIC] * len(public)
        kind = fields_named((*private, *public))
        return Product(spaces, kind, roles) if len(spaces) > 1 else spaces[0]

    def _given_space(self, name: str, data: Data) -> Space:
        if name in RESERVED or not name.isidentifier():
            raise BadModel(f"Given data cannot be called {name!r}. Choose another Python name.")
        domain, fixed = self._given[name], data.fixed
        space = self._space_of(
            name, self._predicted(name, data.k) if _is_optimum(domain) else domain
        )
        if name not in fixed:
            return space
        if (at := named_loosely(space, fixed[name])) is None:
            raise BadInput(f"The value {fixed[name]!r:.40} of {name!r} is not in {space}.")
        return Choices([Values(space).of(at, exact=True)])

    def _predicted(self, name: str, k: int) -> Any:
        """The domain of a perfect prediction: the model's own for it, or that of an outcome."""
        if (own := self._fields("given").get(name, OPTIMUM)) != OPTIMUM:
            return own
        if self.has_facilities:
            return (THE_SPACE,) * k if k > 1 else THE_SPACE
        return THE_SPACE if inspect.isroutine(self.outcomes) else self.outcomes or THE_SPACE

    def _site(self, given: Any) -> Location:
        if (at := named_loosely(self.space, given)) is None:
            raise BadInput(f"The site {shown(given)} is outside the space {self.space}.")
        return at


def _unchanged(distance: Any) -> Any:
    return distance


def _is_optimum(domain: Any) -> bool:
    return isinstance(domain, str) and domain == OPTIMUM
