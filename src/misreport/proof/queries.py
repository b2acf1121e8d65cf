"""The question for one pair of pieces: can a lie lead from the first to the second, and pay?"""

from collections.abc import Iterator
from dataclasses import dataclass
from functools import cached_property
from itertools import chain, product

from misreport.judge.scope import Scope
from misreport.model.costs import LINEAR, Cost
from misreport.model.formulas import SpaceFormulas
from misreport.model.locations import Location
from misreport.model.model import Model
from misreport.numeric.smtlib import definition, every, numeral, some
from misreport.proof.costs import basics, encodable, payment, roots_differ_by
from misreport.proof.least_gain import least_gains
from misreport.proof.paths import Paths
from misreport.proof.questions import ProofCase, Question, agents_in_order, equal, true_entries
from misreport.proof.symbolic.execution import formulas_of


@dataclass(frozen=True)
class Query(Question):
    """For agents who pay for their nearest facility."""

    scope: Scope
    model: Model
    paths: Paths
    case: ProofCase

    @property
    def _truth(self) -> tuple[Location, ...]:
        return true_entries(self.scope, self.paths.counts)

    @property
    def _width(self) -> int:
        return self._formulas.width

    @cached_property
    def _formulas(self) -> SpaceFormulas:
        return formulas_of(self.model)

    @property
    def _compares_squares(self) -> bool:
        """Between sure outcomes, the square of a distance is as good a cost as any that rises."""
        sure = all(piece.lottery.is_sure for piece in self._pieces)
        return self._formulas.is_squared and sure and self.model.cost.increasing

    @property
    def is_outlined(self) -> bool:
        """Whether the solver knows only some facts about the distances, which are square roots."""
        return self._formulas.is_squared and not self._compares_squares

    @property
    def linear(self) -> bool:
        """Whether it is for the linear solver, which alone can work with an unknown function."""
        return self.is_outlined or (self.has_linear_pieces and not self._compares_squares)

    def script(self, *, relaxed: bool = False) -> str:
        """`relaxed` overstates every gain so as to leave out probabilities and squares."""
        (before, after), formulas, entries = self._pieces, self._formulas, self.entries
        squares, xs, ys = self._compares_squares, self._names("x"), self._names("y")
        cost = LINEAR if squares else encodable(self.model, before.lottery)
        outlined = self.is_outlined or (squares and relaxed)
        gain, wins = self._gain(cost, squares and not relaxed)
        claims = [f"(true_piece {' '.join(xs)})", f"(reported_piece {' '.join(ys)})"]
        places = [" ".join(vector) for vector in self._vectors("x")]
        winning, keeping = (
            [x.format(at) for at in places] for x in ("(wins {})", "(>= (gain {}) 0.0)")
        )
        claims += self._violation(winning, keeping) + self._matching() + self._anchors()
        # The only outcome of a sure lottery is both its worst and its best, and has no scale.
        worst, best = ("most", "least") if relaxed or squares else ("", "")
        lines = [
            *self._declarations(),
            *basics(formulas, cost, outlined=outlined),
            definition("true_piece", xs, "Bool", before.region),
            definition("reported_piece", xs, "Bool", after.region),
            *payment("truthful", before.lottery, cost, formulas, entries, worst),
            *payment("lying", after.lottery, cost, formulas, entries, best),
            definition("gain", formulas.names("at"), "Real", gain),
            definition("wins", formulas.names("at"), "Bool", wins),
            *(f"(assert {claim})" for claim in claims),
            *(self._facts() if outlined else ()),
        ]
        return "\n".join(lines)

    def _gain(self, cost: Cost, of_squares: bool) -> tuple[str, str]:
        """A term with the sign of the gain at a location, and a formula for a gain that counts."""
        at = " ".join(self._formulas.names("at"))
        x, y = (" ".join(chain(*self._vectors(letter))) for letter in "xy")
        truthful, lying = f"(truthful {at} {x})", f"(lying {at} {y})"
        least = (
            [] if self.is_normalised else least_gains(self.scope, self.model, cost, self.entries)
        )
        gain = f"(- (* {truthful} (lying_scale {y})) (* {lying} (truthful_scale {x})))"
        if of_squares and least:
            return gain, every(roots_differ_by(truthful, lying, each) for each in least)
        # `gain` is the true gain times both scales, which are positive.
        bars = [f"(* {each} (truthful_scale {x}) (lying_scale {y}))" for each in least] or ["0.0"]
        return gain, every(f"(> (gain {at}) {bar})" for bar in bars)

    def _facts(self) -> list[str]:
        """Asserts what is known of the distances from each agent to each two facilities."""
        old, new = (
            [at for _, facilities in piece.lottery.outcomes for at in facilities]
            for piece in self._pieces
        )
        # A piece's terms are in x0, x1, …, whichever profile it holds.
        facilities = dict.fromkeys([*old, *(at.replace("x", "y") for at in new)])
        return [
            f"(assert (facts {' '.join(agent)} {first} {second}))"
            for agent in self._vectors("x")
            for first, second in product(facilities, repeat=2)
        ]

    def _remarks(self) -> Iterator[str]:
        if self._width > 1:
            first = ", the first for its node or edge" * self._formulas.has_choice
            yield f"Each location takes {self._width} unknowns in a row{first}."
        if self._compares_squares:
            yield "`distance` is the square of the distance."
        if self.is_outlined:
            yield "Only `facts` are known of `distance`, so sat shows nothing."

    def tidy_scripts(self) -> Iterator[str]:
        yield from super().tidy_scripts()
        if self.is_outlined:
            # Along an axis, the facts leave a distance only its true value.
            first, *others = self._formulas.rows([*self._names("x"), *self._names("y")])
            yield f"{self.script()}\n(assert {every(equal(first[1:], at[1:]) for at in others)})"

    def _anchors(self) -> list[str]:
        """Fixes the true locations that are given, or that may be chosen without loss."""
        if self.scope.truth:
            given = (self._formulas.vector(self._truth[agent]) for agent in self._agents())
            return [equal(x, [*map(numeral, at)]) for x, at in zip(self._vectors("x"), given)]
        return ["(= x0 0.0)", some(self.scales)] if self.is_normalised else []

    @property
    def is_normalised(self) -> bool:
        """Two unknowns fewer is often what nonlinear arithmetic needs in order to finish.

        Stretching such a violation takes its gain past any `min_gain`, so the solver is asked for
        any gain at all. Whether a gain is tiny depends on the origin, which then cannot be fixed.
        """
        free = not (self.linear or self.scope.truth or self.scope.substantial)
        return self.paths.scale_free and free

    @property
    def scales(self) -> list[str]:
        last = self._names("x")[-1]
        return [f"(= {last} {numeral(at)})" for at in (1, 0, -1) if self.is_normalised] or ["true"]

    def _agents(self) -> list[int]:
        return agents_in_order(self._truth, self._formulas, self.paths)
