"""The spaces' part of the prover's allow-list."""

from misreport.spaces.line.cover import Cover
from misreport.spaces.line.space import Circle, Line
from misreport.spaces.line.sweeps.exact import Law

WRITTEN_FOR_SYMBOLS = (Line, Circle, Cover, Law)
