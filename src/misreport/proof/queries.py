"""The question for one pair of pieces: can a lie lead from the first to the second, and pay?"""

from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from functools import cached_property
from itertools import accumulate, chain, combinations, product

from misreport.judge.scope import Scope
from misreport.model.costs import LINEAR, Cost
from misreport.model.formulas import SpaceFormulas
from misreport.model.locations import Location
from misreport.model.model import Model
from misreport.model.profiles import Deviation
from misreport.numeric.smtlib import declarations, definition, every, numeral, plus, some, variables
from misreport.proof.costs import basics, encodable, payment, roots_differ_by
from misreport.proof.least_gain import least_gains
from misreport.proof.paths import Paths, Piece
from misreport.proof.solver import Solution
from misreport.proof.symbolic.execution import formulas_of

Matching = tuple[tuple[int, int], ...]
"""(agent, place) for each truthful agent: which of the reports is its own."""


@dataclass(frozen=True)
class ProofCase:
    """The pieces that hold the true and the reported profile. None leaves the matching open."""

    truth: int
    reports: int
    matching: Matching | None = None

    @property
    def name(self) -> str:
        pieces = f"{self.truth}-to-{self.reports}"
        owners = "".join(f"-{agent}at{place}" for agent, place in self.matching or ())
        return pieces if self.matching is None else pieces + (owners or "-all")


@dataclass(frozen=True)
class Query:
    """The vectors of the true locations are x0, x1, … and those of the reports y0, y1, …"""

    scope: Scope
    model: Model
    paths: Paths
    case: ProofCase

    @property
    def entries(self) -> int:
        return len(self.paths.counts)

    @property
    def _truth(self) -> tuple[Location, ...]:
        """The given location of each entry, if any."""
        truth, ends = self.scope.truth or (), list(accumulate(self.scope.counts))
        if not ends:
            return truth
        return tuple(truth[bisect_left(ends, end)] for end in accumulate(self.paths.counts))

    @cached_property
    def _formulas(self) -> SpaceFormulas:
        return formulas_of(self.model)

    @property
    def _pieces(self) -> tuple[Piece, Piece]:
        return self.paths.pieces[self.case.truth], self.paths.pieces[self.case.reports]

    def _names(self, letter: str) -> list[str]:
        return self._formulas.names(letter, self.entries)

    def _vectors(self, letter: str) -> list[Sequence[str]]:
        """Those of the true locations, x, or of the reports, y. A known form is written out."""
        vectors, forms = self._formulas.rows(self._names(letter)), self._pieces[letter == "y"].forms
        return [[numeral(form), *each[1:]] for form, each in zip(forms, vectors)] or vectors

    @property
    def _compares_squares(self) -> bool:
        """Between sure outcomes, the square of a distance is as good a cost as any that rises."""
        sure = all(piece.lottery.is_sure for piece in self._pieces)
        return self._formulas.is_squared and sure and self.model.cost.increasing

    @property
    def is_outlined(self) -> bool:
        """Whether the solver knows only some facts about the distances, which are square roots.

        It can then close the case, but what it takes for a violation may be none.
        """
        return self._formulas.is_squared and not self._compares_squares

    @property
    def has_linear_pieces(self) -> bool:
        return all(piece.linear for piece in self._pieces)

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
        claims += self._violation() + self._matching() + self._anchors()
        # The only outcome of a sure lottery is both its worst and its best, and has no scale.
        worst, best = ("most", "least") if relaxed or squares else ("", "")
        lines = [
            *declarations([*xs, *ys]),
            *declarations(variables("lies", entries), "Bool"),
            *declarations((f"own{i}_{j}" for i, j in self._places()), "Bool"),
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

    def document(self, status: str) -> str:
        """The script as a file for any solver. `unsat` closes the case."""
        order = "both in rising order" if self.paths.anonymous else "in the agents' order"
        ignored = ""
        if self.scope.min_gain:
            ignored = f"; Gains up to {self.scope.min_gain} are ignored."
            ignored += " Any gain can be stretched past that." * self.is_normalised + "\n"
        ignored += "; Tiny gains are ignored.\n" * self.scope.substantial
        formulas = self._formulas
        if formulas.width > 1:
            first = ", the first for its node or edge" * formulas.has_choice
            ignored += f"; Each location takes {formulas.width} unknowns in a row{first}.\n"
        ignored += "; `distance` is the square of the distance.\n" * self._compares_squares
        ignored += (
            "; Only `facts` are known of `distance`, so sat shows nothing.\n" * self.is_outlined
        )
        return (
            f"{ignored}"
            f"; Is there a violation of {self.scope.property} by agents at x0, x1, ... who report "
            f"y0, y1, ...?\n; The profiles are {order}; ownI_J says that agent I is truthful and "
            f"yJ is its report.\n(set-info :status {status})\n(set-logic ALL)\n"
            f"{self.script()}\n(check-sat)\n"
        )

    def tidy_scripts(self) -> Iterator[str]:
        """Each asks for a violation of a kind that makes a better witness."""
        names, script = [*self._names("x"), *self._names("y")], self.script()
        whole = every(f"(and (is_int {name}) (< (- 30.0) {name} 30.0))" for name in names)
        yield f"{script}\n(assert {whole})"
        if self.is_outlined:
            # Along an axis, the facts leave a distance only its true value.
            first, *others = self._formulas.rows(names)
            yield f"{script}\n(assert {every(_equal(first[1:], at[1:]) for at in others)})"

    def _violation(self) -> list[str]:
        """`Property.coalition`, as formulas. An agent that may lie is free not to."""
        counts, agents = self.paths.counts, range(self.entries)
        largest = self.scope.largest(sum(counts))
        size = plus(f"(ite lies{i} {counts[i]}.0 0.0)" for i in agents)
        places = [" ".join(vector) for vector in self._vectors("x")]
        gains, wins = ([f"({name} {at})" for at in places] for name in ("gain", "wins"))
        claims = [some(f"lies{i}" for i in agents)]
        if largest < sum(counts):
            claims.append(f"(<= {size} {largest}.0)")
        if not self.scope.property.allows_ties:
            return claims + [f"(=> lies{i} {wins[i]})" for i in agents]
        claims += [f"(=> lies{i} (>= {gains[i]} 0.0))" for i in agents]
        room = f"(< {size} {largest}.0)" if largest < sum(counts) else "true"
        return [*claims, some(f"(and {wins[i]} (or lies{i} {room}))" for i in agents)]

    def _places(self) -> Matching:
        """The reports that may be each agent's own."""
        if self.case.matching is not None:
            return self.case.matching
        # Each liar moves a truthful agent by at most one place in the sorted order.
        shift = self.scope.largest(sum(self.paths.counts)) if self.paths.anonymous else 0
        agents = range(self.entries)
        return tuple((i, j) for i, j in product(agents, agents) if abs(i - j) <= shift)

    def _matching(self) -> list[str]:
        """Every truthful agent owns a report at its location. Owners keep their order."""
        places, agents = self._places(), range(self.entries)
        xs, ys = self._vectors("x"), self._vectors("y")
        claims = [f"(=> own{i}_{j} {_equal(xs[i], ys[j])})" for i, j in places]
        if self.case.matching is not None:
            truthful = dict(places)
            claims += [f"own{i}_{j}" for i, j in places]
            return claims + [f"(not lies{i})" if i in truthful else f"lies{i}" for i in agents]
        claims += [
            some([f"lies{agent}", *(f"own{i}_{j}" for i, j in places if i == agent)])
            for agent in agents
        ]
        return claims + [
            f"(not (and own{a}_{b} own{c}_{d}))"
            for (a, b), (c, d) in combinations(places, 2)
            if a < c and b >= d
        ]

    def _anchors(self) -> list[str]:
        """Fixes the true locations that are given, or that may be chosen without loss."""
        if self.scope.truth:
            given = (self._formulas.vector(self._truth[agent]) for agent in self._agents())
            return [_equal(x, [*map(numeral, at)]) for x, at in zip(self._vectors("x"), given)]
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
        """Formulas of which the script demands one. Asserting each in turn removes an unknown."""
        last = self._names("x")[-1]
        return [f"(= {last} {numeral(at)})" for at in (1, 0, -1) if self.is_normalised] or ["true"]

    def _agents(self) -> list[int]:
        """Which agent each of the true vectors stands for."""
        agents, truth = list(range(self.entries)), list(map(self._formulas.vector, self._truth))
        return sorted(agents, key=truth.__getitem__) if truth and self.paths.anonymous else agents

    def deviation(self, values: Solution) -> Deviation:
        """Truthful agents take their own reports, and the liars share out the rest."""
        agents = range(self.entries)
        owned = {
            i: j for i, j in self._places() if values[f"own{i}_{j}"] and not values[f"lies{i}"]
        }
        truth, said = (self._locations(values, letter) for letter in "xy")
        spare = (said[j] for j in agents if j not in owned.values())
        reports = [truth[i] if i in owned else next(spare) for i in agents]
        order = sorted(agents, key=self._agents().__getitem__)
        return Deviation(
            tuple(truth[i] for i in order), tuple(reports[i] for i in order), self.paths.counts
        )

    def _locations(self, values: Solution, letter: str) -> list[Location]:
        formulas = self._formulas
        vectors = formulas.rows([values[name] for name in self._names(letter)])
        return [formulas.location(formulas.form_of(vector), vector) for vector in vectors]

    def split(self) -> Iterator[ProofCase]:
        """Smaller cases that together make up this one: one for each matching."""
        agents = range(self.entries)
        for liars in range(1, min(self.entries, self.scope.largest(sum(self.paths.counts))) + 1):
            subsets = list(combinations(agents, self.entries - liars))
            for truthful in subsets:
                for places in subsets if self.paths.anonymous else [truthful]:
                    yield replace(self.case, matching=tuple(zip(truthful, places)))


def _equal(first: Sequence[str], second: Sequence[str]) -> str:
    return every(f"(= {a} {b})" for a, b in zip(first, second))
