"""What the question for a pair of pieces says under any model: who lies, and who must gain."""

from abc import ABC, abstractmethod
from bisect import bisect_left
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace
from itertools import accumulate, combinations, product

from misreport.judge.scope import Scope
from misreport.model.formulas import SpaceFormulas
from misreport.model.locations import Location
from misreport.model.profiles import Deviation
from misreport.numeric.smtlib import declarations, every, numeral, plus, some, variables
from misreport.proof.paths import Paths, Piece
from misreport.proof.solver import Solution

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


class Question(ABC):
    """The vectors of the true locations are x0, x1, … and those of the reports y0, y1, …"""

    scope: Scope
    paths: Paths
    case: ProofCase

    @abstractmethod
    def script(self, *, relaxed: bool = False) -> str:
        """`relaxed` asks an easier question, whose answer is yes whenever that of this one is."""

    @property
    @abstractmethod
    def linear(self) -> bool:
        """Whether it is for the linear solver."""

    @property
    @abstractmethod
    def _width(self) -> int:
        """The unknowns in one vector."""

    @abstractmethod
    def _agents(self) -> Sequence[int]:
        """Which agent each of the true vectors stands for."""

    @abstractmethod
    def _remarks(self) -> Iterator[str]:
        """For a reader of the exported file."""

    @property
    def is_outlined(self) -> bool:
        """Whether the solver knows only some facts about the costs.

        It can then close the case, but what it takes for a violation may be none.
        """
        return False

    @property
    def is_normalised(self) -> bool:
        """Whether the origin and the scale are fixed, so that a violation may need stretching."""
        return False

    @property
    def scales(self) -> list[str]:
        """Formulas of which the script demands one. Asserting each in turn removes an unknown."""
        return ["true"]

    @property
    def entries(self) -> int:
        return len(self.paths.counts)

    @property
    def _pieces(self) -> tuple[Piece, Piece]:
        return self.paths.pieces[self.case.truth], self.paths.pieces[self.case.reports]

    @property
    def has_linear_pieces(self) -> bool:
        return all(piece.linear for piece in self._pieces)

    def _names(self, letter: str) -> list[str]:
        return variables(letter, self.entries * self._width)

    def _vectors(self, letter: str) -> list[Sequence[str]]:
        """Those of the true locations, x, or of the reports, y. A known form is written out."""
        names, width, forms = self._names(letter), self._width, self._pieces[letter == "y"].forms
        vectors: list[Sequence[str]] = [names[i : i + width] for i in range(0, len(names), width)]
        return [[numeral(form), *each[1:]] for form, each in zip(forms, vectors)] or vectors

    def _declarations(self) -> list[str]:
        return [
            *declarations([*self._names("x"), *self._names("y")]),
            *declarations(variables("lies", self.entries), "Bool"),
            *declarations((f"own{i}_{j}" for i, j in self._places()), "Bool"),
        ]

    def document(self, status: str) -> str:
        """The script as a file for any solver. `unsat` closes the case."""
        order = "both in rising order" if self.paths.anonymous else "in the agents' order"
        ignored = ""
        if self.scope.min_gain:
            ignored = f"; Gains up to {self.scope.min_gain} are ignored."
            ignored += " Any gain can be stretched past that." * self.is_normalised + "\n"
        ignored += "; Tiny gains are ignored.\n" * self.scope.substantial
        ignored += "".join(f"; {remark}\n" for remark in self._remarks())
        return (
            f"{ignored}"
            f"; Is there a violation of {self.scope.property} by agents at x0, x1, ... who report "
            f"y0, y1, ...?\n; The profiles are {order}; ownI_J says that agent I is truthful and "
            f"yJ is its report.\n(set-info :status {status})\n(set-logic ALL)\n"
            f"{self.script()}\n(check-sat)\n"
        )

    def tidy_scripts(self) -> Iterator[str]:
        """Each asks for a violation of a kind that makes a better witness."""
        names = [*self._names("x"), *self._names("y")]
        whole = every(f"(and (is_int {name}) (< (- 30.0) {name} 30.0))" for name in names)
        yield f"{self.script()}\n(assert {whole})"

    def _violation(self, wins: list[str], keeps: list[str]) -> list[str]:
        """`Property.coalition`, as formulas. An agent that may lie is free not to.

        The formulas say of each agent that it gains, and that it does not lose.
        """
        counts, agents = self.paths.counts, range(self.entries)
        largest = self.scope.largest(sum(counts))
        size = plus(f"(ite lies{i} {counts[i]}.0 0.0)" for i in agents)
        claims = [some(f"lies{i}" for i in agents)]
        if largest < sum(counts):
            claims.append(f"(<= {size} {largest}.0)")
        if not self.scope.property.allows_ties:
            return claims + [f"(=> lies{i} {wins[i]})" for i in agents]
        claims += [f"(=> lies{i} {keeps[i]})" for i in agents]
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
        claims = [f"(=> own{i}_{j} {equal(xs[i], ys[j])})" for i, j in places]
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

    def deviation(self, values: Solution, formulas: SpaceFormulas) -> Deviation:
        """Truthful agents take their own reports, and the liars share out the rest."""
        agents = range(self.entries)
        owned = {
            i: j for i, j in self._places() if values[f"own{i}_{j}"] and not values[f"lies{i}"]
        }
        truth, said = (self._locations(values, formulas, letter) for letter in "xy")
        spare = (said[j] for j in agents if j not in owned.values())
        reports = [truth[i] if i in owned else next(spare) for i in agents]
        order = sorted(agents, key=self._agents().__getitem__)
        return Deviation(
            tuple(truth[i] for i in order), tuple(reports[i] for i in order), self.paths.counts
        )

    def _locations(self, values: Solution, formulas: SpaceFormulas, letter: str) -> list[Location]:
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


def equal(first: Sequence[str], second: Sequence[str]) -> str:
    return every(f"(= {a} {b})" for a, b in zip(first, second))


def true_entries(scope: Scope, counts: Sequence[int]) -> tuple[Location, ...]:
    """The given location of each entry, if any."""
    truth, ends = scope.truth or (), list(accumulate(scope.counts))
    return tuple(truth[bisect_left(ends, end)] for end in accumulate(counts)) if ends else truth


def agents_in_order(truth: Sequence[Location], formulas: SpaceFormulas, paths: Paths) -> list[int]:
    """Which agent each true vector stands for, where the vectors may be sorted."""
    agents, vectors = list(range(len(paths.counts))), list(map(formulas.vector, truth))
    return sorted(agents, key=vectors.__getitem__) if truth and paths.anonymous else agents
