"""A mechanism in its setting, as plain data. Naming one runs no user's code; building one does."""

import json
import re
from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass, field, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Annotated, Any, Self

from misreport.declared.built_in import MODELS
from misreport.declared.own_objective import OwnObjective
from misreport.errors import BadInput, DoesNotApply, unknown, usual
from misreport.mechanisms import registry
from misreport.mechanisms.adapter.mechanism import UserMechanism
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.under_model import Rule, under_model
from misreport.model.costs import COST_FORMS, Cost, parse_cost
from misreport.model.locations import Location, from_json, to_json
from misreport.model.objectives import Objective
from misreport.model.preferences import Preferences
from misreport.model.space import Space
from misreport.model.stored import Count, Stored, Unstored, omitted_if, stored_as
from misreport.spaces import LINE_KINDS, NORMED_KINDS, SPACE_FORMS, GivenGraph, parse_space
from misreport.spaces.euclidean.norms import norm_name
from misreport.usercode import parameters
from misreport.usercode.calling.conventions import CallConvention, Caller
from misreport.usercode.code import Code, capture_code, find_code, module_file
from misreport.usercode.cost import CustomCost
from misreport.usercode.loading import load

Named = str | Callable[..., Any]
"""A built-in name, `file.py:function`, `module:function`, or the function itself."""

Loader = Callable[[Code], Callable[..., Any]]
_Pairs = tuple[tuple[str, str], ...]

ROLES = ("mechanism", "cost", "design_cost", "space", "model", "objective")
"""The parts of a setting that a user's code can stand behind."""


def _read_params(stored: Any) -> _Pairs:
    if not (isinstance(stored, dict) and all(isinstance(text, str) for text in stored.values())):
        raise ValueError("its params are not text")
    return tuple(sorted(stored.items()))


def _read_edges(stored: Any) -> str:
    if not (stored and isinstance(stored, list)):
        raise ValueError("its edges or its sites are not a list")
    return json.dumps(stored)


def _beyond_the_usual(objective: Any) -> str:
    return "" if str(objective) in Objective.known else str(objective)


_Edges = Annotated[str, stored_as(_read_edges, json.loads), omitted_if("")]


@dataclass(frozen=True)
class MechanismSpec(Stored):
    mechanism: str
    k: Count | None = None
    cost: str = "linear"
    design_cost: str = "linear"
    space: str = "line"
    params: Annotated[_Pairs, stored_as(_read_params, dict)] = ()
    codes: Unstored[tuple[tuple[str, Code], ...]] = ()
    """The user's code, by its role. Only a witness file stores it."""
    convention: Unstored[CallConvention | None] = None
    """How a user's function wants to be called, once it has been tried."""
    model: Annotated[str, omitted_if("nearest")] = "nearest"
    norm: Annotated[str, omitted_if("2")] = "2"
    edges: _Edges = field(default="", repr=False)
    """Those of a graph that was given and not named, as JSON text. No file is read again."""
    given: Annotated[_Pairs, stored_as(_read_params, dict), omitted_if(())] = ()
    """The domain of each name that the option `given` makes public data."""
    sites: _Edges = ""
    """Where facilities may stand, as JSON text."""
    objective: Annotated[str, stored_as(_beyond_the_usual, str), omitted_if("")] = ""
    """The one that was asked for. It is empty for social and max, which are always measured."""
    notes: Unstored[tuple[str, ...]] = field(default=(), compare=False)
    """How the graph was understood."""
    least_format: Unstored[int] = field(default=1, compare=False, repr=False)
    """The format that the property which it is audited for needs."""

    @staticmethod
    def of(
        mechanism: Named,
        *,
        k: int | None = None,
        cost: Named = "linear",
        design_cost: Named | None = None,
        space: Any = "line",
        norm: Any = 2,
        model: Named | None = None,
        given: Mapping[str, Any] | None = None,
        sites: Sequence[Location] = (),
        objective: Named = "",
        params: Mapping[str, Any] | None = None,
        folder: Path = Path(),
    ) -> "MechanismSpec":
        graph, folder = GivenGraph.of(space, folder), folder.resolve()
        mechanism = _spelled(mechanism, registry.CATALOGUE, folder)
        kind = _built_in_kind(mechanism)
        model, given = model or kind.made_for, {**kind.given_data, **(given or {})}
        told = cost if design_cost is None else design_cost
        name, code = str(mechanism), _mechanism_code(mechanism, folder)
        found = {"mechanism": (code.name if code else name, code)} | {
            role: (graph.name, None)
            if graph and role == "space"
            else _resolved(role, named, folder)
            for role, named in zip(ROLES[1:], (cost, told, space, model))
        }
        found["objective"] = _objective(objective or "social", folder)
        names: dict[str, Any] = {role: name for role, (name, _) in found.items()}
        names |= {
            "given": _as_texts(given),
            "sites": json.dumps(to_json(tuple(sites))) * bool(sites),
        }
        texts = _as_texts(params or {})
        codes = tuple((role, code) for role, (_, code) in found.items() if code)
        if graph:
            names |= {"edges": graph.edges, "notes": graph.notes}
        return MechanismSpec(k=k, params=texts, codes=codes, norm=norm_name(norm), **names)

    @property
    def known_space(self) -> Space | None:
        """That of the agents. None if only a worker knows it; elsewhere they are then opaque."""
        return self.base_space if self.has_plain_agents and not self.given else None

    @property
    def has_plain_agents(self) -> bool:
        """Whether an agent is known to be just a location in the space."""
        return self.model in MODELS and not hasattr(MODELS[self.model], "public")

    @property
    def is_declared(self) -> bool:
        """False under the plain model: the nearest facility, anywhere, with no given data."""
        return self.model != "nearest" or bool(self.given or self.sites)

    @property
    def site_locations(self) -> tuple[Location, ...]:
        space = self.base_space if "model" not in self.fingerprints else None
        return tuple(map(space.from_json if space else from_json, json.loads(self.sites or "[]")))

    @property
    def base_space(self) -> Space | None:
        """What the option `space` names. None for a user's own, which only a worker loads."""
        try:
            is_own = "space" in self.fingerprints
            return None if is_own else parse_space(self.space, self.norm, self.edges)
        except BadInput:  # A finding that was read back names its code, and does not have it.
            return None

    @cached_property
    def format(self) -> int:
        """That of a document which holds it. A release that reads only 1 would misjudge a 2."""
        on_line = self.space.partition(":")[0].lower() in LINE_KINDS and self.base_space is not None
        is_plain = on_line and not (self.is_declared or self.objective) and self.norm == "2"
        return self.least_format if is_plain else 2

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        return {role: code.fingerprint for role, code in self.codes}

    @property
    def label(self) -> str:
        """A short name that is safe in a file name."""
        last = self.mechanism.rpartition(":")[2] if "mechanism" in self.fingerprints else ""
        return re.sub(r"[^A-Za-z0-9_]+", "-", last or self.mechanism).strip("-")[:40] or "mechanism"

    def build(self, loader: Loader = load) -> Mechanism:
        mechanism = self._mechanism(loader)
        if code := dict(self.codes).get("objective"):
            own = OwnObjective(self.objective, loader(code), mechanism.game, mechanism.k)
            mechanism.own_objective = own
        return mechanism

    def _mechanism(self, loader: Loader) -> Mechanism:
        codes = dict(self.codes)
        cost, design_cost = (
            _custom(codes[role].name, loader(codes[role])) if role in codes else _built_in(spec)
            for role, spec in (("cost", self.cost), ("design_cost", self.design_cost))
        )
        space = (
            _subclass(codes["space"], Space, loader)()
            if "space" in codes
            else parse_space(self.space, self.norm, self.edges)
        )
        model = loader(codes["model"]) if "model" in codes else _model(self.model)
        if not isinstance(model, type):
            raise BadInput(f"The model {self.model!r} must be a class, with a cost and fields.")
        is_plain_class = self.is_declared and not issubclass(model, Preferences)
        names_spaces = is_plain_class and "model" in codes
        if (
            self.norm != "2"
            and not names_spaces
            and ("space" in codes or space.kind not in NORMED_KINDS)
        ):
            raise DoesNotApply(
                f"The space {space} has no norm to choose. --norm goes with --space "
                f"{', '.join(NORMED_KINDS[:-1])} or {NORMED_KINDS[-1]}."
            )
        setting, convention = (
            Setting(self.k, cost, design_cost, space),
            self.convention or CallConvention(),
        )
        params, given = (
            {key: parameters.from_text(x) for key, x in each} for each in (self.params, self.given)
        )
        name, _, argument = self.mechanism.partition(":")
        function: Any = (
            loader(codes["mechanism"]) if "mechanism" in codes else registry.built_in(name)
        )
        is_class = isinstance(function, type) and issubclass(function, Mechanism)
        takes = "mechanism" not in codes or (
            is_class and function.argument_form and name in registry.registered()
        )
        rule = Rule(function, self.mechanism, argument if takes else "", params, convention)
        if is_class and function.keeps_to_sites and not self.sites:
            raise DoesNotApply(f"{function.name} needs --sites.")
        if is_plain_class:
            return under_model(
                rule, setting, model, self.model, self.norm, given, self.site_locations
            )
        if self.given or self.sites:
            raise DoesNotApply("Given data and sites need a model that is a plain class.")
        if "model" in codes:
            setting = replace(setting, preferences=_subclass(codes["model"], Preferences, loader))
        if is_class:
            return registry.construct(function, setting, rule.argument, params)
        return UserMechanism(Caller(function, self.mechanism, params), setting, convention)

    @classmethod
    def from_json(cls, record: Mapping[str, Any]) -> Self:
        """From its own keys in a document, without the user's code."""
        told = record.get("design_cost") or record.get("cost", "linear")
        return cls._from_own_keys(record, design_cost=told)


def is_built_in(role: str, name: str) -> bool:
    """Whether a cost, a space or a model has the name of one of ours, whatever its argument."""
    return name.partition(":")[0].lower() in _built_in_names(role)


def _built_in_names(role: str) -> list[str]:
    return [form.partition(":")[0] for form in _BUILT_IN[role][0]]


_built_in = lru_cache(maxsize=64)(parse_cost)


@lru_cache(maxsize=4)
def _custom(name: str, function: Callable[..., Any]) -> Cost:
    return CustomCost(name, function)


def names_code(spec: str, folder: Path) -> bool:
    """Tells `module:function` from a mistyped built-in name with an argument."""
    place, _, attribute = spec.rpartition(":")
    if spec.endswith(".py") or place.endswith(".py"):
        return True
    dotted = all(part.isidentifier() for part in f"{place}.{attribute}".split("."))
    return dotted and ("." in place or module_file(place, folder) is not None)


def _spelled(given: Named, known: Iterable[str], folder: Path) -> Named:
    """A built-in name in its usual spelling. A user's own `Median:rule` comes first."""
    if not isinstance(given, str) or (spec := usual(given, known)) == given:
        return given
    is_own = given.partition(":")[0] in registry.registered() or names_code(given, folder.resolve())
    return given if is_own else spec


def _built_in_kind(mechanism: Named) -> type[Mechanism]:
    """The class behind a built-in name, and otherwise the base class, which has the defaults."""
    name = mechanism.partition(":")[0] if isinstance(mechanism, str) else ""
    return registry.built_in(name) if name in registry.CATALOGUE else Mechanism


def _as_texts(values: Mapping[str, Any]) -> _Pairs:
    return tuple(sorted((key, parameters.to_text(value)) for key, value in values.items()))


def _mechanism_code(given: Named, folder: Path) -> Code | None:
    if not isinstance(given, str):
        return _captured(given, "mechanism")
    name = given.partition(":")[0]
    if name in registry.CATALOGUE:
        return None
    if entry := registry.registered().get(name):
        return replace(find_code(f"{entry.module}:{entry.attr}", folder), name=given)
    if not names_code(given, folder):
        raise registry.unknown_mechanism(name)
    return find_code(given, folder)


def _resolved(role: str, given: Named, folder: Path) -> tuple[str, Code | None]:
    """The name of a cost, a space or a model, and the user's code behind it if there is any."""
    known = _built_in_names(role)
    given = _spelled(given, known, folder)
    if not isinstance(given, str):
        code = _captured(given, role)
    elif given.partition(":")[0] not in known and names_code(given, folder):
        code = find_code(given, folder)
    else:
        _BUILT_IN[role][1](given)
        return given, None
    if role in ("space", "model") and is_built_in(role, code.name):
        # A finding keeps only the name, and a class called Line must not be read back as the line.
        return f"own {code.name}", code
    return code.name, code


def _objective(given: Named, folder: Path) -> tuple[str, Code | None]:
    if isinstance(given, str) and not names_code(given, folder):
        return _beyond_the_usual(Objective.parse(given)), None
    code = find_code(given, folder) if isinstance(given, str) else _captured(given, "objective")
    is_taken = code.name.lower() in (*Objective.known, *Objective.others)
    return f"own {code.name}" if is_taken else code.name, code


def _model(name: str) -> type:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[name]


def _subclass(code: Code, base: type, loader: Loader) -> Any:
    kind = loader(code)
    if not (isinstance(kind, type) and issubclass(kind, base)):
        raise BadInput(f"{code.name!r} must be a subclass of misreport.{base.__name__}.")
    if missing := sorted(getattr(kind, "__abstractmethods__", ())):
        raise BadInput(f"{code.name!r} must define {', '.join(missing)}.")
    return kind


_BUILT_IN: dict[str, tuple[Iterable[str], Callable[[str], object]]] = {
    "cost": (COST_FORMS, _built_in),
    "design_cost": (COST_FORMS, _built_in),
    "space": (SPACE_FORMS, parse_space),
    "model": (MODELS, _model),
}


def _captured(given: Any, role: str) -> Code:
    if not callable(given):
        raise BadInput(f"The {role} must be a name, a function or a class, not {given!r}.")
    return capture_code(given)
