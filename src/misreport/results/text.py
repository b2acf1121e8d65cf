"""Verdicts in words. A finding should read like a lemma that a person can check by hand."""

from collections.abc import Iterable
from dataclasses import replace
from fractions import Fraction

from misreport.judge.problem import Problem, sizes_to_json
from misreport.judge.witness import Witness
from misreport.mechanisms.parameters import shown
from misreport.model.numerals import Approximate, in_full, short
from misreport.results.findings import Finding
from misreport.results.plain import aligned, printable
from misreport.results.shell import quoted
from misreport.results.tiny import TinyGain
from misreport.results.verdict import Verdict
from misreport.wording import for_reader

_MOST_BYSTANDERS = 8
_MOST_ROWS = 40


def setting(problem: Problem, n: int | None = None) -> str:
    """Whatever differs from the defaults, and always n."""
    subject = problem.subject
    parts = [f"cost {subject.cost}"] if subject.cost != "linear" else []
    if subject.design_cost != subject.cost:
        parts.append(f"designed for {subject.design_cost}")
    if subject.space != "line":
        parts.append(subject.space)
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


def ignored(problem: Problem) -> str:
    return f"gains up to {in_full(problem.min_gain)} ignored" if problem.min_gain else ""


def headline(verdict: Verdict) -> str:
    problem, witness = verdict.problem, verdict.witness
    name, adjective = problem.subject.mechanism, problem.property and problem.property.adjective
    where = setting(problem, witness.deviation.n if witness else None)
    if verdict.verdict == "inconclusive":
        return f"no verdict on {name}" + (f" ({where})" if where else "")
    if verdict.verdict == "refuted":
        tiny = ", but the gain found is tiny" if witness and witness.is_tiny else ""
        return f"{name} is not {adjective} ({where}){tiny}"
    if not problem.min_gain:
        return {
            "proved": f"{name} is {adjective} ({where})",
            "survived": f"no violation of {problem.property} found in {name} ({where})",
        }[verdict.verdict]
    where = setting(replace(problem, min_gain=Fraction(0)))
    violation = f"violation of {problem.property} with a gain above {in_full(problem.min_gain)}"
    return {
        "proved": f"{name} has no {violation} ({where})",
        "survived": f"no {violation} found in {name} ({where})",
    }[verdict.verdict]


def tiny_lines(verdict: Verdict) -> list[str]:
    """What a reader must know first, if the witness's gain is tiny."""
    witness, violated = verdict.witness, verdict.problem.property
    if not (witness and violated and witness.tiny_up_to is not None):
        return []
    tiny = verdict.tiny_gain or TinyGain()
    whose = "This lie gains" if len(witness.coalition) == 1 else "This lie turns on a gain of"
    gain, most = (short(float(x), 3) for x in (witness.deciding_gain(violated), witness.tiny_up_to))
    lines = [f"{tiny.outcome()} {whose} {gain}, and up to {most} is tiny at its scale."]
    if tiny.constants:
        listed = "; ".join(map(str, tiny.constants))
        lines.append(f"Of about that size in the code, and perhaps the cause: {listed}.")
        lines.append(for_reader("To ignore gains up to G, give --min-gain G."))
    return lines


def tiny_in_brief(verdict: Verdict) -> str:
    witness, violated = verdict.witness, verdict.problem.property
    if not (witness and violated and witness.is_tiny):
        return ""
    brief = f"only a tiny gain found, {short(float(witness.deciding_gain(violated)), 3)}"
    constants = verdict.tiny_gain.constants if verdict.tiny_gain else ()
    return brief + (f", about the size of {constants[0]}" if constants else "")


def witness_rows(witness: Witness) -> list[list[str]]:
    """A header, then a row for each agent. Of a long profile, bystanders are grouped."""
    crowd, entries = max(witness.counts) > 1, range(len(witness.truth))
    few = len(entries) - len(witness.coalition) <= _MOST_BYSTANDERS
    listed = list(entries if few else witness.coalition)[:_MOST_ROWS]
    rows = [["agents" if crowd else "agent", "is at", "reports"]]
    rows[0] += ["cost if truthful", "cost after the lie", ""]
    for i in listed:
        at, said = witness.truth[i], witness.reports[i]
        role = ("gains " + short(witness.gains[i])) if witness.gains[i] > 0 else "ties"
        rows.append(
            [
                f"{witness.counts[i]:,}" if crowd else str(i),
                in_full(at),
                in_full(said) if said != at else "the truth",
                *_apart(witness.truthful_costs[i], witness.costs[i], witness.gains[i]),
                role if i in witness.coalition else "",
            ]
        )
    rest = sorted(set(entries) - set(listed))
    groups: dict[tuple[Fraction, Fraction], list[int]] = {}
    for i in rest:
        groups.setdefault((witness.truth[i], witness.reports[i]), []).append(i)
    if len(groups) > _MOST_BYSTANDERS:
        return [*rows, [f"{sum(witness.counts[i] for i in rest):,} more", "…", "", "", "", ""]]
    for (at, said), (i, *others) in sorted(groups.items()):
        size = sum(witness.counts[j] for j in (i, *others))
        costs = _apart(witness.truthful_costs[i], witness.costs[i], witness.gains[i])
        told = in_full(said) if said != at else "the truth"
        rows.append([f"{size:,} more", in_full(at), told, *costs, ""])
    return rows


def _apart(before: Fraction, after: Fraction, gain: Fraction) -> list[str]:
    """Two costs, with enough digits to show that they differ."""
    texts = [short(before), short(after)]
    for digits in range(8, 21, 2):
        if texts[0] != texts[1] or before == after or not gain:
            break
        texts = [short(before, digits), short(after, digits)]
    return texts


def places(
    locations: Iterable[Fraction],
    counts: Iterable[int] = (),
    most: int = 12,
    *,
    brief: bool = False,
) -> str:
    listed = [
        short(at) if brief or isinstance(at, Approximate) else in_full(at) for at in locations
    ]
    for i, count in enumerate(counts):
        listed[i] += f" ×{count:,}" if count > 1 else ""
    return f"({', '.join(listed[:most])}{f', … {len(listed):,} in all' * (len(listed) > most)})"


def witness_in_brief(witness: Witness) -> str:
    lie = witness.deviation
    if len(witness.truth) > 12:
        return f"{lie.liar_count:,} of {lie.n:,} agents lie"
    return f"{places(witness.truth, witness.counts)} report {places(witness.reports)}"


def footer(verdict: Verdict) -> list[str]:
    if verdict.witness is None:
        if verdict.proof:
            return [str(verdict.proof.get("summary", "")), f"{verdict.seconds:.1f} s"]
        tried = f"{verdict.deviations:,} deviations from {verdict.evaluations:,} evaluations"
        parts = [f"{tried} in {verdict.seconds:.1f} s", ", ".join(verdict.attackers)]
        return parts if verdict.evaluations else []
    parts = [verdict.witness.evidence.value]
    if verdict.witness.samples:
        parts[0] += f" ({verdict.witness.samples:,} fresh draws on each profile)"
    if verdict.found_by:
        after = f" after {verdict.found_after:,} evaluations" if verdict.found_after else ""
        parts.append(f"found by {verdict.found_by}{after}")
    if verdict.folder and verdict.witness_file:
        parts.append(f"misreport replay {quoted(verdict.folder)}")
    return parts


def remarks(finding: Finding) -> list[str]:
    failure = [finding.failure.sentence] if finding.failure else []
    warnings = (f"Warning: {w}" for w in finding.warnings)
    return [*map(for_reader, [*failure, *warnings, *finding.notes])]


def page(finding: Finding, title: str, body: list[str], closing: list[str]) -> str:
    """The layout that every kind of finding is printed in."""
    blocks = [
        [f"{finding.verdict.upper()}  {printable(title)}"],
        body,
        [f"  {printable(line)}" for line in remarks(finding)],
        [f"  {printable(' · '.join(filter(None, closing)))}"] if closing else [],
    ]
    return "\n\n".join("\n".join(block) for block in blocks if block)


def verdict_text(verdict: Verdict) -> str:
    body = aligned(witness_rows(verdict.witness)) if verdict.witness else []
    best = verdict.most_profitable
    if verdict.witness and best and best.profit > verdict.witness.profit * Fraction(101, 100):
        share = f"{100 * float(best.profit):.3g}% of the social cost"
        body += ["", f"  Most profitable found: {witness_in_brief(best)}, and gain {share}."]
        body[-1] += " That gain is tiny too." * best.is_tiny
    if first := tiny_lines(verdict):
        body = [*(f"  {printable(line)}" for line in first), "", *body]
    return page(verdict, headline(verdict), body, footer(verdict))
