"""How a witness under a declared model is drawn in the space of its facilities.

A worker knows the model, and stores this. A report then needs none of the user's code.
"""

from collections import defaultdict
from collections.abc import Iterator
from typing import Any

from pydantic import BaseModel

from misreport.drawing.heat import Heat
from misreport.drawing.illustrator import ShownWitness
from misreport.drawing.labels import coordinate, shortened
from misreport.drawing.legend import Legend
from misreport.judge.witness import Witness
from misreport.model.fields import Fields
from misreport.model.locations import Location, named_values, shown, to_json
from misreport.model.space import Space
from misreport.results.reporting.text import explanation

_MOST_LINES = 8
_LONGEST_NAME = 24


class Ground(BaseModel):
    """Locations are in JSON."""

    space: str
    field: str | None = None
    """The one that says where an agent is, if it has several."""
    given: tuple[str, ...] = ()
    """The given data that are locations in the space."""
    sites: tuple[Any, ...] = ()
    numbered: tuple[tuple[tuple[Any, str], ...], ...] = ()
    """For each lottery, if facilities have roles: their numbers at each location."""
    is_restricted: bool = False
    is_inferred: bool = False

    def where(self, agent: Location) -> Location:
        return agent._asdict()[self.field] if self.field else agent


def shown_witness(
    w: Witness, heat: Heat | None, ground: Ground | None = None, space: Space | None = None
) -> ShownWitness:
    """Raises one of the errors of a damaged record if the ground does not fit the witness."""
    rest = w.counts, w.coalition, w.gains, (w.truthful_costs, w.costs), heat
    if not (ground and space):
        return ShownWitness(w.truth, w.reports, *rest, Legend(lines=tuple(explanation(w))))

    def read(stored: Any) -> Location:
        if (at := space.from_json(stored)) not in space:
            raise ValueError("not a location")
        return at

    truth, reports = (
        tuple(read(to_json(ground.where(agent))) for agent in row) for row in (w.truth, w.reports)
    )
    names = defaultdict(list)
    for name in ground.given:
        names[read(to_json(w.given[name]))].append(name)
    lines = [*explanation(w), *given_lines(w), *(agent_lines(w) if ground.field else ())]
    if ground.field not in (None, "location"):
        lines.append(f"Agents are drawn at their {ground.field}.")
    legend = Legend(
        in_utilities=w.in_utilities,
        given={at: shortened(", ".join(each), _LONGEST_NAME) for at, each in names.items()},
        sites=tuple(map(read, ground.sites)),
        misstated={
            i: shortened(words, 2 * _LONGEST_NAME)
            for i in w.deviation.liars
            if (words := _misstated(w.truth[i], w.reports[i], but=ground.field))
        },
        numbered=tuple({read(at): words for at, words in each} for each in ground.numbered),
        lines=tuple(lines),
        is_restricted=ground.is_restricted,
        is_inferred=ground.is_inferred,
    )
    return ShownWitness(truth, reports, *rest, legend)


def _misstated(agent: Location, said: Location, but: str | None = None) -> str:
    fields = zip(said._fields, agent, said) if isinstance(said, Fields) else ()
    return named_values({name: y for name, x, y in fields if x != y and name != but}, coordinate)


def given_lines(witness: Witness) -> list[str]:
    return [f"Given: {named_values(witness.given, coordinate)}."] if witness.given else []


def agent_lines(witness: Witness) -> Iterator[str]:
    """Who each agent is and what it says. The coalition comes first if not all have room."""
    liars, everyone = () if witness.axiom else witness.deviation.liars, range(len(witness.truth))
    listed = sorted(sorted(everyone, key=lambda i: i not in witness.coalition)[:_MOST_LINES])
    for i in listed:
        agent, said, count = witness.truth[i], witness.reports[i], witness.counts[i]
        has_fields = isinstance(agent, Fields)
        who = f"Agent {i}" if count == 1 else f"Group {i} (×{count:,})"
        true = named_values(agent._asdict(), coordinate) if has_fields else shown(agent, coordinate)
        lie = _misstated(agent, said) if has_fields else shown(said, coordinate)
        yield (
            f"{who}{':' if has_fields else ' is at'} {true}"
            + f"; reports {lie}" * (i in liars)
            + "."
        )
    if rest := sum(witness.counts) - sum(witness.counts[i] for i in listed):
        yield f"And {rest:,} more."
