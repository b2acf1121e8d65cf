"""Settings and witnesses in words, and the layout that results are printed in."""

from collections.abc import Callable, Iterable, Mapping
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from html import escape
from itertools import groupby

from misreport.declared.domains import is_value
from misreport.judge.problem import Problem, sizes_to_json
from misreport.judge.witness import Witness
from misreport.model import locations
from misreport.model.fields import Fields
from misreport.model.locations import Location
from misreport.model.properties import Axiom, property_named
from misreport.numeric.numerals import Approximate, in_full, negated, short
from misreport.results.reporting.escape import printable
from misreport.usercode.parameters import from_text, shown

_MOST_BYSTANDERS = 8
_MOST_ROWS = 40
_LONGEST_BRIEF = 120
_MOST_COORDINATES = 8


class Printed:
    """A result that shows its text at a prompt and in a notebook."""

    def __repr__(self) -> str:
        return str(self)

    def _repr_html_(self) -> str:
        return f"<pre>{escape(str(self))}</pre>"


def paragraphs(*blocks: list[str]) -> str:
    """Blocks of lines with a blank line between them. Users' text in them stays text."""
    return "\n\n".join("\n".join(map(printable, block)) for block in blocks if block)


def indented(lines: Iterable[str]) -> list[str]:
    return [f"  {line}" for line in lines]


def setting(problem: Problem, n: int | None = None) -> str:
    """Whatever differs from the defaults, and always n."""
    subject = problem.subject
    parts = [f"cost {subject.cost}"] if subject.cost != "linear" else []
    if subject.design_cost != subject.cost:
        parts.append(f"designed for {subject.design_cost}")
    if subject.space != "line":
        parts.append(subject.space)
    if subject.norm != "2":
        parts.append(f"norm {subject.norm}")
    if subject.model != "nearest":
        parts.append(f"model {subject.model}")
    parts += [_given(key, text) for key, text in subject.given]
    if subject.sites:
        parts.append(f"sites {places(subject.site_locations)}")
    parts += [f"{key} = {shown(text)}" for key, text in subject.params]
    if n or problem.sizes:
        parts.append(f"n = {n or sizes_to_json(problem.sizes or range(0))}")
    if subject.k not in (None, 1):
        parts.append(f"k = {subject.k}")
    if problem.on_one_profile:
        parts.append("one given profile")
    if problem.coalition:
        parts.append(f"coalitions up to {problem.coalition}")
    return ", ".join(filter(None, [*parts, ignored(problem)]))


def _given(name: str, text: str) -> str:
    if text == "space":
        return f"given {name}"
    return f"given {name} {'=' if is_value(from_text(text)) else 'in'} {shown(text)}"


def ignored(problem: Problem) -> str:
    return f"gains up to {in_full(problem.min_gain)} ignored" if problem.min_gain else ""


def witness_rows(witness: Witness) -> list[list[str]]:
    """A header, then a row for each agent. Of a long profile, bystanders are grouped."""
    if witness.axiom:
        return _breach_rows(witness)
    crowd, entries = max(witness.counts) > 1, range(len(witness.truth))
    few = len(entries) - len(witness.coalition) <= _MOST_BYSTANDERS
    listed = list(entries if few else witness.coalition)[:_MOST_ROWS]
    is_point = not any(isinstance(at, Fields) for at in witness.truth)
    word, sign = ("utility", -1) if witness.in_utilities else ("cost", 1)
    rows = [["agents" if crowd else "agent", "is at" if is_point else "is", "reports"]]
    rows[0] += [f"{word} if truthful", f"{word} after the lie", ""]

    def cells(i: int) -> list[str]:
        at, said = witness.truth[i], witness.reports[i]
        paid = (
            x if sign > 0 else negated(x) for x in (witness.truthful_costs[i], witness.costs[i])
        )
        return [place(at), lie(at, said), *_apart(paid, witness.gains[i])]

    for i in listed:
        role = ("gains " + short(witness.gains[i])) if witness.gains[i] > 0 else "ties"
        who = f"{witness.counts[i]:,}" if crowd else str(i)
        rows.append([who, *cells(i), role if i in witness.coalition else ""])
    rest = sorted(set(entries) - set(listed))
    # Agents on one spot may have different preferences, and then they cannot share a row.
    alike = list(zip(witness.truth, witness.reports, witness.truthful_costs, witness.costs))
    groups: dict[tuple[Location, ...], list[int]] = {}
    for i in rest:
        groups.setdefault(alike[i], []).append(i)
    if len(groups) > _MOST_BYSTANDERS:
        return [*rows, [f"{sum(witness.counts[i] for i in rest):,} more", "…", "", "", "", ""]]
    with suppress(TypeError):  # Labels of different types have no order.
        groups = dict(sorted(groups.items()))
    for group in groups.values():
        rows.append([f"{sum(witness.counts[i] for i in group):,} more", *cells(group[0]), ""])
    return rows


def _breach_rows(witness: Witness) -> list[list[str]]:
    """Of a long profile, those whom the breach concerns come first."""
    axiom, entries = property_named(witness.axiom), range(len(witness.truth))
    assert isinstance(axiom, Axiom)
    word = "utility" if witness.in_utilities else "cost"
    is_point = not any(isinstance(at, Fields) for at in witness.truth)
    rows = [["agent", "is at" if is_point else "is", *filter(None, [axiom.second_profile])]]
    rows[0] += [heading.format(word) for heading in axiom.columns]
    for i in sorted(sorted(entries, key=lambda i: i not in witness.coalition)[:_MOST_ROWS]):
        at, said = witness.truth[i], witness.reports[i]
        second = lie(at, said) if axiom.forbids_lies else place(said)
        if axiom.forbids_lies and i in witness.coalition:
            second += f", and {places(witness.reports[len(entries) :])}"
        paid = witness.truthful_costs[i], witness.costs[i]
        costs = _apart(map(negated, paid) if witness.in_utilities else paid, witness.gains[i])
        cells = [*[second] * bool(axiom.second_profile), *costs[: len(axiom.columns)]]
        rows.append([str(i), place(at), *cells])
    more = [f"{len(entries) - _MOST_ROWS:,} more", "…", *[""] * (len(rows[0]) - 2)]
    return rows + [more] * (len(entries) > _MOST_ROWS)


def explanation(witness: Witness) -> list[str]:
    """What its table cannot say: the seed of the draws, and the breach of an axiom."""
    seed = f"The mechanism draws from seed {witness.seed}." * (witness.seed is not None)
    return list(filter(None, [seed, witness.sentence]))


def lie(at: Location, said: Location) -> str:
    """Of an agent with several fields, only those that it misstates."""
    if said == at:
        return "the truth"
    if not isinstance(said, Fields):
        return place(said)
    return locations.named_values({name: y for name, x, y in zip(said._fields, at, said) if x != y})


def given_line(given: Mapping[str, Location]) -> list[str]:
    return [f"  Given: {locations.named_values(given)}.", ""] if given else []


def _apart(costs: Iterable[Fraction], gain: Fraction) -> list[str]:
    """Two costs, with enough digits to show that they differ."""
    before, after = costs
    texts = [short(before), short(after)]
    for digits in range(8, 21, 2):
        if texts[0] != texts[1] or before == after or not gain:
            break
        texts = [short(before, digits), short(after, digits)]
    return texts


def place(at: Location, number: Callable[[Fraction], str] = in_full) -> str:
    """Of a point with many coordinates, a long run of equal ones is written as 0 ×98."""
    if type(at) is not tuple or len(at) <= _MOST_COORDINATES:
        return locations.shown(at, number)
    runs = [(locations.shown(x, number), len(list(run))) for x, run in groupby(at)]
    parts = (f"{x} ×{count}" if count > 3 else ", ".join([x] * count) for x, count in runs)
    return f"({', '.join(parts)})"


def places(
    points: Iterable[Location], counts: Iterable[int] = (), most: int = 12, *, brief: bool = False
) -> str:
    def number(x: Fraction) -> str:
        return short(x) if brief or isinstance(x, Approximate) else in_full(x)

    listed = [place(at, number) for at in points]
    for i, count in enumerate(counts):
        listed[i] += f" ×{count:,}" if count > 1 else ""
    return f"({', '.join(listed[:most])}{f', … {len(listed):,} in all' * (len(listed) > most)})"


def witness_in_brief(witness: Witness) -> str:
    told = witness.deviation
    if witness.seed is not None:
        return f"{witness_in_brief(replace(witness, seed=None))}, from seed {witness.seed}"
    if witness.axiom:
        given = f", given {locations.named_values(witness.given)}" if witness.given else ""
        return f"agents {places(witness.truth)}{given}: {witness.sentence.rstrip('.')}"
    if len(witness.truth) > 12:
        return f"{told.liar_count:,} of {told.n:,} agents lie"
    given = f", given {locations.named_values(witness.given)}" if witness.given else ""
    if isinstance(witness.truth[0], Fields):
        lies = "; ".join(map(lie, witness.truth, witness.reports))
        return f"{places(witness.truth, witness.counts)[1:-1]} report ({lies}){given}"
    whole = f"{places(witness.truth, witness.counts)} report {places(witness.reports)}"
    if len(whole) <= _LONGEST_BRIEF or not isinstance(witness.truth[0], tuple):
        return whole + given
    truth, reports = ([row[i] for i in told.liars] for row in (witness.truth, witness.reports))
    lies = f"{places(truth, most=3, brief=True)} report {places(reports, most=3, brief=True)}"
    return f"of {told.n:,} agents, {lies}{given}"
