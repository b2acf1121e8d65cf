"""What `list` shows: the mechanisms with their claims, and the other names that options take."""

from dataclasses import dataclass
from textwrap import fill
from typing import Any

from misreport.mechanisms import registry
from misreport.model.costs import COST_FORMS
from misreport.model.properties import Property
from misreport.results.findings import FORMAT
from misreport.results.reporting.escape import printable
from misreport.search import portfolio
from misreport.spaces import SPACE_FORMS

_FACTS = ("rule", "applies", "holds", "fails")


@dataclass(frozen=True, repr=False)
class Listing:
    mechanisms: list[dict[str, str]]
    attackers: list[dict[str, str]]
    costs: tuple[str, ...] = (*COST_FORMS, "file.py:function")
    spaces: tuple[str, ...] = SPACE_FORMS
    properties: tuple[str, ...] = tuple(Property.known)

    def to_json(self) -> dict[str, Any]:
        return {"format": FORMAT} | {key: list(value) for key, value in vars(self).items()}

    def __str__(self) -> str:
        lines = []
        for entry in self.mechanisms:
            lines.append(printable(entry["usage"]))
            for key in filter(entry.get, _FACTS):
                indents = {"initial_indent": f"  {key:<9}", "subsequent_indent": " " * 11}
                lines.append(fill(printable(entry[key]), 100, **indents))  # type: ignore[arg-type]
        lines += ["", "Attackers"]
        lines += [printable(f"  {a['name']:<12}{a['summary']}") for a in self.attackers]
        lines.append("")
        for key in ("costs", "spaces", "properties"):
            names = "  ".join(getattr(self, key))
            lines.append(fill(f"{key.title():<12}{names}", 100, subsequent_indent=" " * 12))
        return "\n".join(lines)

    __repr__ = __str__


def listing() -> Listing:
    """The names that options take, as an object that prints as a catalogue and has `to_json()`.

    Its `mechanisms` and `attackers`, built in or from installed packages, are lists of dicts. Each
    has a `name`. A mechanism also has its `usage`, its `rule`, where it `applies`, and what `holds`
    and `fails`. `costs`, `spaces` and `properties` are tuples of text.

    >>> "median" in [entry["name"] for entry in misreport.list().mechanisms]
    True
    >>> misreport.list().properties[:3]
    ('sp', 'gsp', 'strong-gsp')
    """
    mechanisms = []
    for kind in map(registry.built_in, registry.CATALOGUE):
        usage = f"{kind.name}:{kind.argument_form}".removesuffix(":")
        facts = {key: getattr(kind, key) for key in _FACTS}
        mechanisms.append({"name": kind.name, "usage": usage} | facts)
    for name, entry in registry.registered().items():
        facts = dict.fromkeys(_FACTS, "") | {"rule": f"From an installed package: {entry.value}"}
        mechanisms.append({"name": name, "usage": name} | facts)
    summaries = {name: role.summary for name, role in portfolio.PORTFOLIO.items()}
    summaries |= {
        name: f"from an installed package: {e.value}" for name, e in portfolio.registered().items()
    }
    return Listing(mechanisms, [{"name": name, "summary": s} for name, s in summaries.items()])
