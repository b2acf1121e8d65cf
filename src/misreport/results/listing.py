"""What `list` shows: the mechanisms with their claims, and the other names that options take."""

from collections.abc import Iterator
from dataclasses import dataclass
from itertools import chain
from textwrap import fill
from typing import Any

from misreport.declared.built_in import MODELS
from misreport.mechanisms import registry
from misreport.mechanisms.base import EVERY_SPACE, Mechanism
from misreport.model.costs import COST_FORMS
from misreport.model.objectives import Objective
from misreport.model.properties import Property
from misreport.results.findings import FORMAT
from misreport.results.reporting.escape import printable
from misreport.search import portfolio
from misreport.spaces import SPACE_FORMS

_FACTS = ("rule", "applies", "holds", "fails")
_LINE, _BEYOND, _DATA = "on the line", "in other spaces too", "with public data"
_INSTALLED = "From installed packages"


@dataclass(frozen=True, repr=False)
class Listing:
    mechanisms: list[dict[str, str]]
    attackers: list[dict[str, str]]
    costs: tuple[str, ...] = (*COST_FORMS, "file.py:function")
    spaces: tuple[str, ...] = SPACE_FORMS
    properties: tuple[str, ...] = tuple(Property.known)
    models: tuple[str, ...] = (*MODELS, "file.py:Class")
    objectives: tuple[str, ...] = (*Objective.known, *Objective.others, "file.py:function")

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT} | {key: list(value) for key, value in vars(self).items()}

    def __str__(self) -> str:
        lines = []
        for group in dict.fromkeys(entry["group"] for entry in self.mechanisms):
            entries = (entry for entry in self.mechanisms if entry["group"] == group)
            lines += [group, *chain.from_iterable(map(_described, entries)), ""]
        lines.append("Attackers")
        lines += [printable(f"  {a['name']:<12}{a['summary']}") for a in self.attackers]
        lines.append("")
        for key in ("spaces", "models", "costs", "properties", "objectives"):
            names = "  ".join(getattr(self, key))
            lines.append(fill(f"{key.title():<12}{names}", 100, subsequent_indent=" " * 12))
        return "\n".join(lines)

    __repr__ = __str__


def _described(entry: dict[str, str]) -> Iterator[str]:
    yield printable(f"  {entry['usage']}" + f"  ({entry['applies']})" * bool(entry["applies"]))
    for key in filter(entry.get, ("rule", "holds", "fails")):
        text = entry[key] if key == "rule" else f"{key.title()}: {entry[key]}"
        yield fill(printable(text), 100, initial_indent=" " * 6, subsequent_indent=" " * 8)


def _group(kind: type[Mechanism]) -> str:
    if kind.made_for != "nearest":
        return f"Model {kind.made_for}"
    is_on_line = kind.spaces is not None and set(kind.spaces) <= set(EVERY_SPACE)
    where = _DATA if kind.given_data or kind.keeps_to_sites else _LINE if is_on_line else _BEYOND
    return f"Model nearest, {where}"


def listing() -> Listing:
    """The names that options take, as an object that prints as a catalogue and has `to_json()`.

    Its `mechanisms` and `attackers`, built in or from installed packages, are lists of dicts. Each
    has a `name`. A mechanism also has its `usage`, its `model`, its `rule`, where it `applies`,
    and what `holds` and `fails`. The other attributes are tuples of text.

    >>> "median" in [entry["name"] for entry in misreport.list().mechanisms]
    True
    >>> misreport.list().properties[:3]
    ('sp', 'gsp', 'strong-gsp')
    """
    mechanisms = []
    for kind in map(registry.built_in, registry.CATALOGUE):
        usage = f"{kind.name}:{kind.argument_form}".removesuffix(":")
        facts = {key: getattr(kind, key) for key in _FACTS}
        mechanisms.append(
            {"name": kind.name, "usage": usage, "model": kind.made_for, "group": _group(kind)}
            | facts
        )
    for name, entry in registry.registered().items():
        facts = dict.fromkeys(_FACTS, "") | {"rule": f"From an installed package: {entry.value}"}
        mechanisms.append({"name": name, "usage": name, "model": "", "group": _INSTALLED} | facts)
    summaries = {name: role.summary for name, role in portfolio.PORTFOLIO.items()}
    summaries |= {
        name: f"from an installed package: {e.value}" for name, e in portfolio.registered().items()
    }
    return Listing(mechanisms, [{"name": name, "summary": s} for name, s in summaries.items()])
