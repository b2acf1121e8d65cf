"""From a table of options to its cells. A list makes an axis of the grid."""

import inspect
import math
import re
from collections.abc import Iterator
from dataclasses import dataclass
from itertools import product
from pathlib import PurePath
from typing import Any

from misreport.declared.built_in import MODELS
from misreport.errors import BadInput
from misreport.experiments.options import parameters_of
from misreport.io.sources import is_frame, is_path
from misreport.judge.problem import parse_sizes
from misreport.mechanisms import registry
from misreport.mechanisms.spec import MechanismSpec
from misreport.options.table import FILE, FOLLOWS_N, PROFILE
from misreport.spaces import NORMED_KINDS

MOST_CELLS = 200_000
_USUAL_SURPLUS = (2, 5)
"""Without n, a comparison has this many more agents than facilities."""
_OF_LOCATIONS = ("column", "at", "profile", "sites", "points")
"""The options in which a list may be one value, and not an axis."""
_BETWEEN_NAMES = re.compile(r",(?!\s*[-+]?\.?\d)")
"""The commas of `linear,sqrt`, but not those of `piecewise:2,1`."""


@dataclass(frozen=True)
class Grid:
    title: str
    kind: str
    axes: dict[str, list[Any]]

    @staticmethod
    def of(title: str, kind: str, options: dict[str, Any]) -> "Grid":
        kinds = {_kind(space) for space in _listed("space", options.get("space"))}
        has_fields = any(map(_may_have_fields, _listed("model", options.get("model"))))
        axes = {
            key: [value]
            if _is_one(key, value, kinds)
            or (has_fields and _is_of_fields(key, value))
            or (kind, key) == ("compare", "objective")
            else _axis(key, value)
            for key, value in options.items()
        }
        source = axes.get("profile", [None])[0]
        if "counts" in axes and not (is_path(source) or is_frame(source)):
            axes["counts"] = _axis("at", options["counts"])  # With no file, they name no columns.
        return _Comparison.spread(title, axes) if kind == "compare" else Grid(title, kind, axes)

    @property
    def extent(self) -> int:
        """The most cells that it can have, found without making any."""
        return math.prod(map(len, self.axes.values()))

    @property
    def size(self) -> int:
        return self.extent

    def cells(self) -> Iterator[dict[str, Any]]:
        """In the order written, with the last key varying fastest."""
        return (dict(zip(self.axes, values)) for values in product(*self.axes.values()))


class _Comparison(Grid):
    """Every cell has one n, and the mechanisms of a setting stand next to each other."""

    @staticmethod
    def spread(title: str, axes: dict[str, list[Any]]) -> "_Comparison":
        for key in axes.keys() & {"n", "k"}:
            axes[key] = _counts(key, axes[key])
        for key in axes.keys() & {"cost", "design_cost", "space", "model", "distribution"}:
            axes[key] = [name for value in axes[key] for name in _names(value)]
        if "distribution" in axes:
            axes["distribution"] = [
                x.lower() if isinstance(x, str) else x for x in axes["distribution"]
            ]
        if "profile" in axes and FILE not in axes.get("distribution", [FILE]):
            raise BadInput(
                "The distributions leave out the profile that was given. "
                f"Add the distribution {FILE!r}, or give none."
            )
        axes["mechanism"] = axes.pop("mechanism", [None])
        return _Comparison(title, "compare", axes)

    @property
    def extent(self) -> int:
        return super().extent * (1 if "n" in self.axes else len(_USUAL_SURPLUS))

    @property
    def size(self) -> int:
        return sum(1 for _ in self.cells())

    def cells(self) -> Iterator[dict[str, Any]]:
        settings = {key: axis for key, axis in self.axes.items() if key != "mechanism"}
        mechanisms, seen = self.axes["mechanism"], set()
        for setting in Grid(self.title, self.kind, settings).cells():
            if setting.get("distribution", FILE) != FILE and "profile" in setting:
                setting |= dict.fromkeys(PROFILE)
            k = setting.get("k")
            usual = [(k if isinstance(k, int) else 1) + more for more in _USUAL_SURPLUS]
            for n, mechanism in product([setting["n"]] if "n" in setting else usual, mechanisms):
                if k == FOLLOWS_N and n == 1:
                    raise BadInput(f"k = {FOLLOWS_N} leaves no facility for n = 1. Start n at 2.")
                cell = setting | {"n": n, "k": n - 1 if k == FOLLOWS_N else k}
                cell["mechanism"] = mechanism
                cell |= _own_data(mechanism, mechanisms, setting)
                # k = [2, "n-1"] meets itself at n = 3.
                if (mark := repr(cell)) not in seen:
                    seen.add(mark)
                    yield cell


def _kind(space: Any) -> str:
    """ "points", "graph" or "network", or else the start of its name."""
    name = next(iter(space), "") if isinstance(space, dict) else space
    kind = "graph" if hasattr(space, "is_directed") else re.split("[:,]", str(name))[0].lower()
    return "points" if kind in NORMED_KINDS else kind


def _is_one(key: str, value: Any, kinds: set[str]) -> bool:
    """Whether a list that would be an axis on the line is one value in these kinds of space."""
    if key not in _OF_LOCATIONS or not (isinstance(value, list) and value):
        return False
    lists = [item for item in value if isinstance(item, list | tuple)]
    if key == "column":
        return not lists and (kinds == {"points"} or (kinds == {"network"} and len(value) == 3))
    if kinds != {"points"} and not kinds <= {"graph", "network"}:
        return False
    if key == "profile" and any(is_path(item) for item in value):
        is_file = [is_path(x) and PurePath(x).suffix[1:2].isalpha() for x in value]
        return "points" not in kinds and not any(is_file)
    if any(";" in str(item) for item in value):
        return False
    if kinds == {"points"}:
        parts = (part for item in lists for part in item)
        return not any(isinstance(part, list | tuple) or "," in str(part) for part in parts)
    return bool(lists) and kinds == {"network"} and all(map(_is_on_edge, lists))


def _may_have_fields(model: Any) -> bool:
    return model is not None and not MechanismSpec("", model=str(model).lower()).has_plain_agents


def _is_of_fields(key: str, value: Any) -> bool:
    """Whether a list is the columns of an agent's fields, or one profile of such agents."""
    if key not in _OF_LOCATIONS or not (isinstance(value, list) and value):
        return False
    if key == "column":
        return all(isinstance(item, str | int) for item in value)
    return all(
        isinstance(item, tuple | dict)
        or (isinstance(item, str) and "=" in item and ";" not in item)
        for item in value
    )


def _is_on_edge(item: Any) -> bool:
    """[0, 1, 2] is three nodes. A float or a fraction at the end makes it one point."""
    is_between = len(item) == 3 and re.fullmatch(r"\d+[./]\d+", str(item[2]))
    return isinstance(item, tuple) or bool(is_between)


def _axis(key: str, value: Any) -> list[Any]:
    """The values that a key takes across the grid."""
    if key == "param" and isinstance(value, dict):
        axes = [_listed(name, each) for name, each in value.items()]
        if math.prod(map(len, axes)) > MOST_CELLS:
            raise BadInput(f"The parameters make more than {MOST_CELLS:,} cells.")
        return [dict(zip(value, values)) for values in product(*axes)]
    values = _listed(key, value)
    if not isinstance(value, list):
        return values
    texts = [item for item in value if isinstance(item, str)]
    if key in ("param", "given") and len({text.partition("=")[0] for text in texts}) == len(value):
        return [value]  # Different names are one set of parameters.
    if key == "profile":
        return values if texts or isinstance(value[0], list) else [value]
    is_profile = not any(isinstance(x, list) or re.search("[,;]", str(x)) for x in value)
    return [value] if key in ("at", "sites", "points") and is_profile else values


def _listed(key: str, value: Any) -> list[Any]:
    if isinstance(value, list) and not value:
        raise BadInput(f"{key} is an empty list, which would leave nothing to run.")
    return value if isinstance(value, list) else [value]


def _names(value: Any) -> list[Any]:
    if not isinstance(value, str) or ":[[" in value:
        return [value]
    return [name.strip() for name in _BETWEEN_NAMES.split(value)]


def _counts(key: str, values: list[Any]) -> list[int | str]:
    """From numbers, ranges such as "3-8" and lists such as "1,2". k may also be "n-1"."""
    counts: dict[int | str, None] = {}
    for part in (part for x in values for part in (x.split(",") if isinstance(x, str) else [x])):
        if key == "k" and re.fullmatch(r"\s*n\s*[-−–]\s*1\s*", str(part)):
            counts[FOLLOWS_N] = None
            continue
        try:
            spread = part if isinstance(part, range) and part else parse_sizes(part)
        except BadInput:
            if key == "n":
                raise
            raise BadInput(
                f"Cannot read k = {part!r}: write a number from 1, a list such as 1,2, "
                f"a range such as 1-3, or {FOLLOWS_N}."
            ) from None
        if len(counts) + len(spread) > MOST_CELLS:
            raise BadInput(f"{key} = {part} makes more than the limit of {MOST_CELLS:,} cells.")
        counts |= dict.fromkeys(spread)
    return list(counts)


def _own_data(mechanism: Any, mechanisms: list[Any], setting: dict[str, Any]) -> dict[str, Any]:
    """A built-in mechanism is spared the parameters and given data that are meant for another."""
    given = parameters_of(setting.get("given"), "given data")
    # A model of the user's may name the given data itself, and then every mechanism has it.
    is_own_model = str(setting.get("model") or "nearest").lower() not in MODELS

    def takes(spec: Any, name: str) -> bool:
        family = spec.partition(":")[0].lower() if isinstance(spec, str) else None
        if family is None or family not in registry.CATALOGUE or (is_own_model and name in given):
            return True
        kind = registry.built_in(family)
        return name in (*inspect.signature(kind).parameters, *kind.given_data)

    def kept(values: dict[str, Any]) -> dict[str, Any] | None:
        return {
            name: value
            for name, value in values.items()
            if takes(mechanism, name) or not any(takes(other, name) for other in mechanisms)
        } or None

    own = {"param": kept(parameters_of(setting.get("param")))}
    return own | ({"given": kept(given)} if given else {})
