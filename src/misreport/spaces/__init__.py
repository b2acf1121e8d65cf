"""The built-in spaces, by the names that the option `space` takes."""

from fractions import Fraction

from misreport.errors import BadInput, unknown, usual
from misreport.io import parse_number
from misreport.model.space import Space
from misreport.spaces.line.cover import Cover
from misreport.spaces.line.space import LINE, Circle, Line
from misreport.spaces.line.sweeps.exact import Law

SPACE_FORMS = ("line", "half-line", "interval:A,B", "circle:LENGTH")
WRITTEN_FOR_SYMBOLS = (Line, Circle, Cover, Law)
"""The spaces' part of the prover's allow-list."""


def parse_space(spec: str) -> Space:
    forms = {form.partition(":")[0]: form for form in SPACE_FORMS}
    spec = usual(spec, forms)
    kind, _, argument = spec.partition(":")
    if kind not in forms:
        raise unknown("space", kind, forms)
    numbers = [parse_number(text) for text in argument.split(",")] if argument else []
    if any(number and not 1e-100 < abs(number) < 1e100 for number in numbers):
        raise BadInput(f"Space {spec!r} is out of range. Keep its size between 1e-100 and 1e100.")
    match kind, numbers:
        case "line", []:
            return LINE
        case "half-line", []:
            return Line(kind, Fraction(0))
        case "interval", [lo, hi]:
            if lo >= hi:
                raise BadInput(f"Space {spec!r} is empty or a point: A must be less than B.")
            if float(lo) == float(hi):
                raise BadInput(f"Space {spec!r} is too short for its ends. Shift it towards 0.")
            return Line(spec, lo, hi)
        case "circle", [length]:
            if length <= 0:
                raise BadInput(f"Space {spec!r} needs a positive length.")
            return Circle(spec, Fraction(0), length)
    raise BadInput(f"Cannot read the space {spec!r}: write {forms[kind]}.")
