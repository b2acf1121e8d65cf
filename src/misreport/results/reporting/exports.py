"""A verdict for somewhere else: a test suite, a paper, a notebook."""

import json
import re
import unicodedata
from collections.abc import Iterable, Sequence
from fractions import Fraction
from html import escape
from pathlib import Path
from typing import Any

from misreport.judge.problem import Problem
from misreport.judge.witness import Witness
from misreport.mechanisms import registry
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.fields import Choice, Fields
from misreport.model.locations import Location, from_json
from misreport.numeric.numerals import in_full
from misreport.results.reporting import text
from misreport.results.reporting.escape import NO_MATHS, latex, printable
from misreport.usercode.parameters import from_text, is_typed, to_text

_COLOURS = {"refuted": "#c2410c", "survived": "#0369a1", "proved": "#047857"}
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0308\u030a\u030c\u0327", "`'^~\"rvc"))
"""LaTeX's command for each combining mark."""
_LONGEST_CELL = 24
"""A column of longer locations wraps, so that the table stays within the page."""


def pytest_case(problem: Problem, witness: Witness) -> str:
    """Files are named from the present folder, where pytest is expected to run."""
    subject, codes = problem.subject, dict(problem.subject.codes)
    wanted: list[str] = []

    def named(role: str) -> str:
        spec = str(problem.property).removeprefix("own ") if role == "property" else ""
        spec, code = spec or getattr(subject, role), codes.get(role)
        is_registered = ":" not in spec and not (code and (code.pickled or code.live))
        if code and code.root and code.file and not (is_registered and code.name != code.attribute):
            here = code.file.is_relative_to(Path.cwd())
            file = code.file.relative_to(Path.cwd()) if here else code.file
            return repr(f"{file.as_posix()}:{code.attribute}")
        if code is None or not (code.pickled or code.live):
            return repr(spec)
        # A function with no file of its own is passed again, under its own name.
        wanted.append(spec if spec.isidentifier() else role)
        return wanted[-1]

    def value(name: str, text: str) -> str:
        if is_typed(text) and not re.search("Fraction|inf", literal := repr(from_text(text))):
            return literal
        wanted.append(name)
        return name

    def by_name(pairs: Sequence[tuple[str, str]]) -> str:
        if all(is_typed(text) for _, text in pairs):
            return repr([f"{name}={text}" for name, text in pairs])
        return "{" + ", ".join(f"{key!r}: {value(key, text)}" for key, text in pairs) + "}"

    # A parameter with the name of given data holds it at one value.
    held = {key: to_text(_typed(at)) for key, at in witness.given.items()}
    params = list((dict(subject.params) | held).items())
    mechanism = named("mechanism")
    options = {
        "truth": _listed(witness.truth),
        "reports": _listed(witness.reports),
        "counts": repr(list(witness.counts)) if max(witness.counts) > 1 else "",
        "property": named("property"),
        "seed": "" if witness.seed is None else str(witness.seed),
        "min_gain": repr(in_full(problem.min_gain)) if problem.min_gain else "",
        "k": str(subject.k or ""),
        "cost": named("cost") if subject.cost != "linear" else "",
        "design_cost": named("design_cost") if subject.design_cost != subject.cost else "",
        "space": named("space") if subject.space != "line" else "",
        "norm": repr(subject.norm) if subject.norm != "2" else "",
        "model": named("model") if {subject.model, _made_for(subject)} != {"nearest"} else "",
        "given": by_name(subject.given) if subject.given else "",
        "sites": _listed(subject.site_locations) if subject.sites else "",
        "param": by_name(params) if params else "",
    }
    if subject.edges:  # The test is about this very graph, whatever becomes of its file.
        options["space"] = repr({subject.space.partition(":")[0]: json.loads(subject.edges)})
    title = re.sub(r"\W", "_", f"{subject.label}_resists_a_known_lie_{problem.property}")
    lines = [
        "import misreport",
        "",
        "",
        f"def test_{title}():",
        *([f"    # Define or import: {', '.join(wanted)}."] if wanted else []),
        "    misreport.assert_strategyproof(",
        f"        {mechanism},",
        *(f"        {key}={value}," for key, value in options.items() if value),
        "    )",
    ]
    return "\n".join(lines) + "\n"


def _made_for(subject: MechanismSpec) -> str:
    """The model that it runs under if none is named."""
    name = subject.mechanism.partition(":")[0]
    return registry.built_in(name).made_for if name in registry.CATALOGUE else "nearest"


def _typed(at: Location) -> Any:
    """As a user would type it, with numbers as text so that none is rounded."""
    if isinstance(at, Choice):
        return _typed(from_json(at.stored))
    if isinstance(at, Fields):
        return {name: _typed(part) for name, part in at._asdict().items()}
    if isinstance(at, tuple):
        return tuple(map(_typed, at))
    return in_full(at) if isinstance(at, Fraction) else at


def _listed(locations: Iterable[Location]) -> str:
    typed = list(map(_typed, locations))
    if not any(isinstance(agent, dict) for agent in typed):
        return repr(typed)
    return "".join(["[\n", *(f"            {agent!r},\n" for agent in typed), "        ]"])


def _given(witness: Witness | None) -> list[str]:
    return [line.strip() for line in text.given_line(witness.given) if line] if witness else []


def latex_lemma(claim: str, remarks: list[str], witness: Witness) -> str:
    # A label that looks like a number, such as 2e5, must not be set as one.
    agents = (*witness.truth, *witness.reports)
    points = (at if type(at) is tuple else (at,) for at in agents)
    numeric = all(isinstance(x, Fraction) for point in points for x in point)
    place, listed = _latex_point if numeric else _latex_text, text.witness_rows(witness)
    on_line = all(isinstance(at, Fraction) for at in agents)
    # The table of an axiom about one profile has no column of reports.
    told = 1 if witness.axiom and witness.truth == witness.reports else 2
    widest = max(len(cell) for row in listed for cell in row[1 : 1 + told])
    wraps = not on_line and widest > _LONGEST_CELL
    start = r"\raggedright " * wraps
    header, *rows = (
        [_latex_cell(who), *(start + place(x) for x in rest[:told]), *map(_latex_cell, rest[told:])]
        for who, *rest in listed
    )
    columns = (r"p{0.16\linewidth}" if wraps else "r") * told
    columns += "r" * (len(header) - 1 - told) if witness.axiom else "rrl"
    if wraps and isinstance(witness.truth[0], Fields) and not witness.axiom:
        # Fields need the room, so the headings of the costs wrap too.
        columns = "".join(rf"p{{{share}\linewidth}}" for share in (0.26, 0.2, 0.12, 0.12)) + "l"
        header[3:5] = (start + heading for heading in header[3:5])
    lines = [
        rf"\paragraph{{Claim.}} {_latex_text(claim)}.",
        *map(_latex_text, [*remarks, *_given(witness)]),
        r"\begin{center}" + r"\footnotesize\setlength{\tabcolsep}{3pt}" * (not on_line),
        rf"\begin{{tabular}}{{r{columns}}}",
        " & ".join(header) + r" \\ \hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\end{tabular}",
        r"\end{center}",
        f"The evidence is {witness.evidence.value}.",
    ]
    return "\n".join(lines) + "\n"


def _latex_text(line: str) -> str:
    """pdfLaTeX stops at a letter that it has no glyph for, such as one in a Greek file name."""
    return "".join(map(_latex_letter, latex(line)))


def _latex_letter(char: str) -> str:
    letter, *marks = list(unicodedata.normalize("NFD", char))
    if letter.isascii() and letter.isalpha() and len(marks) == 1 and marks[0] in _ACCENTS:
        return rf"\{_ACCENTS[marks[0]]}{{{letter}}}"
    return char if char.isascii() else f"U+{ord(char):04X}"


def _latex_point(cell: str) -> str:
    """Each coordinate is set by itself, so that a long point can break between them."""
    return "".join(map(_latex_cell, re.split(r"(\(|\)|, | ×)", cell)))


def _latex_cell(cell: str) -> str:
    if match := re.fullmatch(r"(gains )?(≈)?(-?[\d./]+)(?:e([-+]?\d+))?", cell):
        word, mark, digits, exponent = match.groups()
        about = r"\approx " if mark else ""
        power = rf" \cdot 10^{{{int(exponent)}}}" if exponent else ""
        return f"{word or ''}${about}{digits}{power}$"
    return latex(cell)


def html_card(
    verdict: str, lead: list[str], witness: Witness | None, remarks: list[str], footer: list[str]
) -> str:
    """`lead` is the headline, and then whatever stands above the witness."""

    def each(tag: str, texts: list[str]) -> str:
        return "".join(f"<{tag}>{escape(printable(words))}</{tag}>" for words in texts)

    lead = [*lead, *_given(witness)]
    colour, table = _COLOURS.get(verdict, "#6b7280"), ""
    if witness:
        header, *rows = text.witness_rows(witness)
        cells = [each("th", header), *(each("td", row) for row in rows)]
        table = f"<table>{''.join(f'<tr>{row}</tr>' for row in cells)}</table>"
    return (
        f'<div style="border-left:4px solid {colour};padding:0.2em 0.8em" class="{NO_MATHS}">'
        f'<p><strong style="color:{colour}">{escape(verdict.upper())}</strong> '
        f"{escape(printable(lead[0]))}</p>{each('p', lead[1:])}{table}{each('p', remarks)}"
        f"<p>{each('small', [' · '.join(footer)])}</p></div>"
    )
