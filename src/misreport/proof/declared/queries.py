"""The question for one pair of pieces under a declared model, whose cost is given as terms."""

from collections.abc import Iterator, Sequence
from dataclasses import dataclass
from itertools import chain

from misreport.judge.scope import Scope
from misreport.numeric.smtlib import definition, every, numeral, plus, product, some, variables
from misreport.proof.costs import roots_differ_by
from misreport.proof.paths import Paths
from misreport.proof.questions import ProofCase, Question
from misreport.proof.terms import ModelTerms, Payer, Price


@dataclass(frozen=True)
class ModelQuery(Question):
    scope: Scope
    paths: Paths
    case: ProofCase

    @property
    def _terms(self) -> ModelTerms:
        assert self.paths.model
        return self.paths.model

    @property
    def _width(self) -> int:
        return self._terms.width

    def _agents(self) -> Sequence[int]:
        return self._terms.agents

    @property
    def _shapes(self) -> list[str]:
        return sorted({at[0] for piece in self._pieces for _, at in piece.lottery.outcomes})

    @property
    def linear(self) -> bool:
        payers = self._terms.payers
        prices = (payer.prices[shape] for payer in payers for shape in self._shapes)
        is_plain = self._terms.is_allowed_linear and not any(x.root_factor for x in payers)
        return self.has_linear_pieces and is_plain and all(price.linear for price in prices)

    def _remarks(self) -> Iterator[str]:
        yield (
            f"Each agent takes {self._width} unknowns in a row: the number of any choices, "
            "its fields, and a copy of any given data."
        )
        yield "payI_S is the model's cost, or minus its utility, for outcomes of the shape S."
        if any(payer.root_factor for payer in self._terms.payers):
            yield "The cost has a square root, and payI_S is what is under it."

    def script(self, *, relaxed: bool = False) -> str:
        """`relaxed` leaves out the squares under a root, and keeps that one of them must shrink."""
        (before, after), terms = self._pieces, self._terms
        xs, ys = self._vectors("x"), self._vectors("y")
        wins, keeps = zip(*(self._gain(i, relaxed) for i in range(self.entries)))
        claims = [before.region, after.region.replace("x", "y"), terms.anchors]
        claims += [f"(allowed {' '.join([*x, *y])})" for x, y in zip(xs, ys)]
        claims += self._violation(list(wins), list(keeps)) + self._matching()
        lines = [
            *self._declarations(),
            definition("size", "d", "Real", "(ite (< d 0.0) (- d) d)"),
            definition("allowed", variables("x", 2 * self._width), "Bool", terms.allowed),
            *self._definitions(),
            *(f"(assert {claim})" for claim in claims),
        ]
        return "\n".join(lines)

    def _definitions(self) -> Iterator[str]:
        own = variables("x", self._width * (1 if self._terms.is_separable else self.entries))
        for i, payer in enumerate(self._terms.payers):
            if payer.root_factor:
                yield definition(f"factor{i}", own, "Real", payer.root_factor)
            for shape in self._shapes:
                price = payer.prices[shape]
                names = variables("x", price.unknowns)
                yield definition(f"pay{i}_{shape}", names, "Real", price.term)
                for j, side in enumerate(price.sides):
                    yield definition(f"side{j}_{i}_{shape}", names, "Real", f"(size {side})")

    def _payer(self, agent: int) -> tuple[int, Payer, list[str]]:
        """Its number and its prices, and the true vectors that these are functions of."""
        terms, xs = self._terms, self._vectors("x")
        i = agent % len(terms.payers)
        return i, terms.payers[i], list(xs[agent] if terms.is_separable else chain(*xs))

    def _paid(self, name: str, agent: int, letter: str) -> str:
        """The expectation of a function, times the lottery's scale, in the profile x or y."""
        (i, _, own), lottery = self._payer(agent), self._pieces[letter == "y"].lottery
        parts = []
        for weight, (shape, *slots) in lottery.outcomes:
            arguments = " ".join([*own, *(slot.replace("x", letter) for slot in slots)])
            parts.append(product([weight.replace("x", letter), f"({name}{i}_{shape} {arguments})"]))
        return plus(parts)

    def _gain(self, agent: int, relaxed: bool) -> tuple[str, str]:
        """That the agent has a gain that counts, and that it has no loss."""
        (i, payer, own), (before, after) = self._payer(agent), self._pieces
        truthful, lying = (self._paid("pay", agent, letter) for letter in "xy")
        least = [numeral(self.scope.min_gain)] * bool(self.scope.min_gain)
        least += [self._terms.tiny] * self.scope.substantial
        least *= not self._terms.is_ordinal
        if payer.root_factor:
            factor = f"(factor{i} {' '.join(own)})"
            price = payer.prices[self._shapes[0]]
            if relaxed and price.sides:
                return self._by_sides(agent, factor, price)
            return _of_roots(truthful, lying, factor, least)
        old, new = before.lottery.scale, after.lottery.scale.replace("x", "y")
        # This is the true gain times both scales, which are positive.
        gain = f"(- {product([truthful, new])} {product([lying, old])})"
        bars = [product([each, old, new]) for each in least] or ["0.0"]
        return every(f"(> {gain} {bar})" for bar in bars), f"(>= {gain} 0.0)"

    def _by_sides(self, agent: int, factor: str, price: Price) -> tuple[str, str]:
        """A sum of squares falls only if one of them does, and stays if all do."""
        names = (f"side{j}_" for j in range(len(price.sides)))
        sides = [" ".join(self._paid(name, agent, letter) for letter in "xy") for name in names]
        nearer, farther = (some(f"({way} {pair})" for pair in sides) for way in "><")
        wins = f"(or (and (> {factor} 0.0) {nearer}) (and (< {factor} 0.0) {farther}))"
        return wins, some([wins, f"(= {factor} 0.0)", every(f"(= {pair})" for pair in sides)])


def _of_roots(truthful: str, lying: str, factor: str, least: list[str]) -> tuple[str, str]:
    """As `_gain`, for the gain `factor · (√truthful − √lying)`."""

    def by_sign(relation: str, high: str, low: str) -> str:
        larger, smaller = (f"(* {factor} {factor} {x})" for x in (high, low))
        counts = every(roots_differ_by(larger, smaller, each) for each in least)
        return every([f"({relation} {factor} 0.0)", f"(> {high} {low})", counts])

    wins = some([by_sign(">", truthful, lying), by_sign("<", lying, truthful)])
    return wins, f"(>= (* {factor} (- {truthful} {lying})) 0.0)"
