"""What the name of a mechanism, a cost, a space, a model or an objective stands for."""

from collections.abc import Callable, Iterable
from dataclasses import replace
from functools import lru_cache
from pathlib import Path
from typing import Any

from misreport.declared.built_in import MODELS
from misreport.errors import BadInput, unknown, usual
from misreport.mechanisms import registry
from misreport.mechanisms.base import Mechanism
from misreport.model.costs import COST_FORMS, parse_cost
from misreport.model.objectives import Objective
from misreport.spaces import SPACE_FORMS, parse_space
from misreport.usercode.code import Code, capture_code, find_code, module_file

Named = str | Callable[..., Any]
"""A built-in name, `file.py:function`, `module:function`, or the function itself."""

built_in_cost = lru_cache(maxsize=64)(parse_cost)


def is_built_in(role: str, name: str) -> bool:
    """Whether a cost, a space or a model has the name of one of ours, whatever its argument."""
    return name.partition(":")[0].lower() in _built_in_names(role)


def _built_in_names(role: str) -> list[str]:
    return [form.partition(":")[0] for form in _BUILT_IN[role][0]]


def names_code(spec: str, folder: Path) -> bool:
    """Tells `module:function` from a mistyped built-in name with an argument."""
    place, _, attribute = spec.rpartition(":")
    if spec.endswith(".py") or place.endswith(".py"):
        return True
    dotted = all(part.isidentifier() for part in f"{place}.{attribute}".split("."))
    return dotted and ("." in place or module_file(place, folder) is not None)


def spelled(given: Named, known: Iterable[str], folder: Path) -> Named:
    """A built-in name in its usual spelling. A user's own `Median:rule` comes first."""
    if not isinstance(given, str) or (spec := usual(given, known)) == given:
        return given
    is_own = given.partition(":")[0] in registry.registered() or names_code(given, folder.resolve())
    return given if is_own else spec


def built_in_kind(mechanism: Named) -> type[Mechanism]:
    """The class behind a built-in name, and otherwise the base class, which has the defaults."""
    name = mechanism.partition(":")[0] if isinstance(mechanism, str) else ""
    return registry.built_in(name) if name in registry.CATALOGUE else Mechanism


def mechanism_code(given: Named, folder: Path) -> Code | None:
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


def resolved(role: str, given: Named, folder: Path) -> tuple[str, Code | None]:
    """The name of a cost, a space or a model, and the user's code behind it if there is any."""
    known = _built_in_names(role)
    given = spelled(given, known, folder)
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


def resolved_objective(given: Named, folder: Path) -> tuple[str, Code | None]:
    if isinstance(given, str) and not names_code(given, folder):
        return beyond_the_usual(Objective.parse(given)), None
    code = find_code(given, folder) if isinstance(given, str) else _captured(given, "objective")
    is_taken = code.name.lower() in (*Objective.known, *Objective.others)
    return f"own {code.name}" if is_taken else code.name, code


def beyond_the_usual(objective: Any) -> str:
    return "" if str(objective) in Objective.known else str(objective)


def built_in_model(name: str) -> type:
    if name not in MODELS:
        raise unknown("model", name, MODELS)
    return MODELS[name]


_BUILT_IN: dict[str, tuple[Iterable[str], Callable[[str], object]]] = {
    "cost": (COST_FORMS, built_in_cost),
    "design_cost": (COST_FORMS, built_in_cost),
    "space": (SPACE_FORMS, parse_space),
    "model": (MODELS, built_in_model),
}


def _captured(given: Any, role: str) -> Code:
    if not callable(given):
        raise BadInput(f"The {role} must be a name, a function or a class, not {given!r}.")
    return capture_code(given)
