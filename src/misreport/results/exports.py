"""A verdict for somewhere else: a test suite, a paper, a notebook."""

import re
from html import escape
from pathlib import Path

from misreport.errors import BadInput
from misreport.judge.witness import Witness
from misreport.mechanisms.parameters import from_text, is_typed
from misreport.model.numerals import in_full
from misreport.results import text
from misreport.results.plain import latex
from misreport.results.verdict import Verdict

_COLOURS = {"refuted": "#c2410c", "survived": "#0369a1", "proved": "#047857"}


def _witness(verdict: Verdict) -> Witness:
    if verdict.witness is None:
        raise BadInput(f"There is no witness to export: the verdict is {verdict.verdict!r}.")
    return verdict.witness


def pytest_case(verdict: Verdict) -> str:
    """Files are named from the present folder, where pytest is expected to run."""
    witness, problem = _witness(verdict), verdict.problem
    subject, codes = problem.subject, dict(problem.subject.codes)
    wanted: list[str] = []

    def named(role: str) -> str:
        spec, code = getattr(subject, role), codes.get(role)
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

    params = repr([f"{name}={text}" for name, text in subject.params])
    if not all(is_typed(text) for _, text in subject.params):
        params = "{" + ", ".join(f"{k!r}: {value(k, v)}" for k, v in subject.params) + "}"
    mechanism = named("mechanism")
    options = {
        "truth": repr([in_full(at) for at in witness.truth]),
        "reports": repr([in_full(at) for at in witness.reports]),
        "counts": repr(list(witness.counts)) if max(witness.counts) > 1 else "",
        "property": repr(str(problem.property)),
        "min_gain": repr(in_full(problem.min_gain)) if problem.min_gain else "",
        "k": str(subject.k or ""),
        "cost": named("cost") if subject.cost != "linear" else "",
        "design_cost": named("design_cost") if subject.design_cost != subject.cost else "",
        "space": repr(subject.space) if subject.space != "line" else "",
        "param": params if subject.params else "",
    }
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


def latex_lemma(verdict: Verdict) -> str:
    """Plain LaTeX that needs no package."""
    header, *rows = (list(map(_latex_cell, row)) for row in text.witness_rows(_witness(verdict)))
    lines = [
        rf"\paragraph{{Claim.}} {_ascii(latex(text.headline(verdict)))}.",
        *(_ascii(latex(line)) for line in text.tiny_lines(verdict)[:2]),
        r"\begin{center}",
        r"\begin{tabular}{rrrrrl}",
        " & ".join(header) + r" \\ \hline",
        *(" & ".join(row) + r" \\" for row in rows),
        r"\end{tabular}",
        r"\end{center}",
        f"The evidence is {_witness(verdict).evidence.value}.",
    ]
    return "\n".join(lines) + "\n"


def _ascii(line: str) -> str:
    """pdfLaTeX stops at a letter that it has no glyph for, such as one in a Greek file name."""
    return "".join(c if c.isascii() else f"U+{ord(c):04X}" for c in line)


def _latex_cell(cell: str) -> str:
    if match := re.fullmatch(r"(gains )?(≈)?(-?[\d./]+)(?:e([-+]?\d+))?", cell):
        word, mark, digits, exponent = match.groups()
        about = r"\approx " if mark else ""
        power = rf" \cdot 10^{{{int(exponent)}}}" if exponent else ""
        return f"{word or ''}${about}{digits}{power}$"
    return latex(cell)


def html_card(verdict: Verdict) -> str:
    colour = _COLOURS.get(verdict.verdict, "#6b7280")
    parts = [
        f'<div style="border-left:4px solid {colour};padding:0.2em 0.8em">',
        f'<p><strong style="color:{colour}">{escape(verdict.verdict.upper())}</strong> '
        f"{escape(text.headline(verdict))}</p>",
    ]
    parts += [f"<p>{escape(line)}</p>" for line in text.tiny_lines(verdict)]
    if verdict.witness:
        header, *rows = text.witness_rows(verdict.witness)
        parts.append("<table><tr>" + "".join(f"<th>{escape(c)}</th>" for c in header) + "</tr>")
        parts += ["<tr>" + "".join(f"<td>{escape(c)}</td>" for c in row) + "</tr>" for row in rows]
        parts.append("</table>")
    parts += [f"<p>{escape(line)}</p>" for line in text.remarks(verdict)]
    parts.append(f"<p><small>{escape(' · '.join(text.footer(verdict)))}</small></p></div>")
    return "".join(parts)
