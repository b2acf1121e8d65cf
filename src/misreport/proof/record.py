"""What a proof has done so far, and the exact statement of what that shows."""

from fractions import Fraction
from typing import Any

from misreport.declared.built_in import MODELS
from misreport.judge.problem import Problem, sizes_to_json
from misreport.numeric.numerals import in_full
from misreport.proof.paths import Paths
from misreport.spaces import NORMED_KINDS


class ProofRecord:
    def __init__(self) -> None:
        self.parts: list[dict[str, Any]] = []
        """What was done for each value of `counts`."""
        self.floats: dict[str, str] = {}

    def begin_part(self, paths: Paths) -> dict[str, Any]:
        """The entry for these paths, in which the caller counts the cases that are closed."""
        part = {"n": sum(paths.counts), "counts": list(paths.counts), "symmetry": paths.symmetry}
        part |= {"branches": paths.branches, "pieces": len(paths.pieces), "closed": 0}
        self.parts.append(part)
        self.floats.update(paths.floats)
        return part

    def statement(self, problem: Problem, sizes: range, model: str = "") -> str:
        """The exact scope of what was proved. `model` describes one that is declared."""
        subject = problem.subject
        truth = "the given true profile" if problem.truth else "every true profile"
        liars = f"coalitions of up to {problem.coalition}" if problem.coalition else "any coalition"
        by = "" if problem.scope().property.most_liars == 1 else f" by {liars}"
        told = "" if subject.design_cost == subject.cost else f" (told {subject.design_cost})"
        size = f"n = {sizes_to_json(sizes)}, k = {subject.k or 'n − 1'}"
        slack = f" up to gains of {in_full(problem.min_gain)}" if problem.min_gain else ""
        norm = f", norm {subject.norm}" * (subject.space.partition(":")[0] in NORMED_KINDS)
        setting = f"{size}, cost {subject.cost}{told}, space {subject.space}{norm}"
        if model:
            size = size if subject.model in MODELS else size.partition(",")[0]
            setting = f"{size} under the model {subject.model}"
        text = (
            f"Proved {problem.property}{slack} for {setting}: {truth} and every lie{by}, "
            f"in real arithmetic. {model}"
        ).rstrip()
        if any(max(part["counts"]) > 1 for part in self.parts) and problem.scope().counts:
            text += (
                " The liars of a row were taken to be its first agents, so this covers the others"
                " only if the mechanism treats the agents of one row alike."
            )
        if self.floats:
            meant = [f"{a} as {b}" for a, b in self.floats.items() if float(a) != Fraction(b)]
            text += " Rounding in its floats is left out"
            text += f", reading {', '.join(meant[:4])}." if meant else "."
        return text

    def to_json(self, solver: str, proved: list[int], reason: str) -> dict[str, Any]:
        branches, closed = (sum(part[key] for part in self.parts) for key in ("branches", "closed"))
        symmetry = {part["symmetry"] for part in self.parts} - {"none"}
        summary = [f"{branches:,} branches", f"{closed:,} cases closed by {solver}"]
        summary += [f"anonymity {how}" for how in sorted(symmetry)]
        return {
            "summary": " · ".join(summary) if self.parts else "",
            "arithmetic": "real",
            "solver": solver,
            "proved_n": proved,
            "reason": reason or None,
            "parts": list(self.parts),
            "floats": dict(self.floats),
        }
