"""A mechanism in its setting, as plain data. Naming one runs no user's code; building one does."""

import re
from collections.abc import Callable, Mapping
from dataclasses import dataclass, replace
from functools import cached_property, lru_cache
from pathlib import Path
from typing import Any

from misreport.errors import BadInput, usual
from misreport.mechanisms import parameters, registry
from misreport.mechanisms.base import Mechanism, Setting
from misreport.mechanisms.users.adapter import UserMechanism
from misreport.mechanisms.users.calls import Caller, Habits
from misreport.model.code import Code, capture_code, find_code, module_file
from misreport.model.costs import COST_FORMS, Cost, parse_cost
from misreport.model.custom_cost import CustomCost
from misreport.model.loading import load
from misreport.model.spaces import parse_space

Named = str | Callable[..., Any]
"""A built-in name, `file.py:function`, `module:function`, or the function itself."""

Loader = Callable[[Code], Callable[..., Any]]
_COSTS = tuple(form.partition(":")[0] for form in COST_FORMS)


@dataclass(frozen=True)
class Subject:
    mechanism: str
    k: int | None = None
    cost: str = "linear"
    design_cost: str = "linear"
    space: str = "line"
    params: tuple[tuple[str, str], ...] = ()
    codes: tuple[tuple[str, Code], ...] = ()
    """The user's code behind "mechanism", "cost" and "design_cost", where there is any."""
    habits: Habits | None = None
    """How a user's function wants to be called, once it has been tried."""

    @staticmethod
    def of(
        mechanism: Named,
        *,
        k: int | None = None,
        cost: Named = "linear",
        design_cost: Named | None = None,
        space: str = "line",
        params: Mapping[str, Any] | None = None,
        folder: Path = Path(),
    ) -> "Subject":
        space = parse_space(space).name
        mechanism = _spelled(mechanism, registry.CATALOGUE, folder)
        cost = _spelled(cost, _COSTS, folder)
        told = cost if design_cost is None else _spelled(design_cost, _COSTS, folder)
        found = {
            "mechanism": _mechanism_code(mechanism, folder.resolve()),
            "cost": _cost_code(cost, folder.resolve()),
            "design_cost": _cost_code(told, folder.resolve()),
        }
        name, paid, designed = (
            code.name if code else str(given)
            for given, code in zip((mechanism, cost, told), found.values())
        )
        texts = tuple(sorted((key, parameters.to_text(v)) for key, v in (params or {}).items()))
        codes = tuple((role, code) for role, code in found.items() if code)
        return Subject(name, k, paid, designed, space, texts, codes)

    @cached_property
    def fingerprints(self) -> dict[str, str]:
        return {role: code.fingerprint for role, code in self.codes}

    @property
    def label(self) -> str:
        """A short name that is safe in a file name."""
        last = self.mechanism.rpartition(":")[2] if "mechanism" in self.fingerprints else ""
        return re.sub(r"[^A-Za-z0-9_]+", "-", last or self.mechanism).strip("-")[:40] or "mechanism"

    def build(self, loader: Loader = load) -> Mechanism:
        codes = dict(self.codes)
        cost, design_cost = (
            _custom(codes[role].name, loader(codes[role])) if role in codes else _built_in(spec)
            for role, spec in (("cost", self.cost), ("design_cost", self.design_cost))
        )
        setting = Setting(self.k, cost, design_cost, parse_space(self.space))
        params = {key: parameters.from_text(text) for key, text in self.params}
        if "mechanism" not in codes:
            return registry.build(self.mechanism, setting, params)
        function = loader(codes["mechanism"])
        if isinstance(function, type) and issubclass(function, Mechanism):
            name, _, argument = self.mechanism.partition(":")
            takes = function.argument_form and name in registry.registered()
            return registry.construct(function, setting, argument if takes else "", params)
        caller = Caller(function, self.mechanism, setting, params)
        return UserMechanism(caller, setting, self.habits or Habits())

    def to_json(self) -> dict[str, Any]:
        """Without the code itself; `code_to_json` gives that."""
        return {
            "mechanism": self.mechanism,
            "k": self.k,
            "cost": self.cost,
            "design_cost": self.design_cost,
            "space": self.space,
            "params": dict(self.params),
        }

    def code_to_json(self, folder: Path | None) -> dict[str, Any]:
        return {role: code.to_json(folder) for role, code in self.codes}

    @staticmethod
    def from_json(record: Mapping[str, Any], folder: Path | None = None) -> "Subject":
        """With the `folder` that the record is in, its code is found too."""
        cost, stored = record.get("cost", "linear"), record.get("code", {}) if folder else {}
        return Subject(
            record["mechanism"],
            record.get("k"),
            cost,
            record.get("design_cost") or cost,
            record.get("space", "line"),
            tuple(sorted(record.get("params", {}).items())),
            tuple((role, Code.from_json(code, folder or Path())) for role, code in stored.items()),
        )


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


def _spelled(given: Named, known: tuple[str, ...], folder: Path) -> Named:
    """A built-in name in its usual spelling. A user's own `Median:rule` comes first."""
    if not isinstance(given, str) or (spec := usual(given, known)) == given:
        return given
    is_own = given.partition(":")[0] in registry.registered() or names_code(given, folder.resolve())
    return given if is_own else spec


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


def _cost_code(given: Named, folder: Path) -> Code | None:
    if not isinstance(given, str):
        return _captured(given, "cost")
    if given.partition(":")[0] not in _COSTS and names_code(given, folder):
        return find_code(given, folder)
    _built_in(given)
    return None


def _captured(given: Any, role: str) -> Code:
    if not callable(given):
        raise BadInput(f"The {role} must be a name or a function, not {given!r}.")
    return capture_code(given)
