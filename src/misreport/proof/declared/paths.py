"""Every path through a rule on the profiles that a model allows, and the model as terms."""

from collections.abc import Iterator, Sequence
from dataclasses import replace
from fractions import Fraction
from functools import partial
from typing import Any

from misreport.declared.members import Member
from misreport.judge.gains import tiny_gain
from misreport.judge.scope import Scope
from misreport.mechanisms.adapter.modelled import ModelledMechanism
from misreport.model.locations import Location
from misreport.model.profiles import Deviation, Profile
from misreport.numeric.smtlib import every, numeral
from misreport.proof.branches import MOST_BRANCHES, Region, branches
from misreport.proof.declared.code import rule_of
from misreport.proof.declared.execution import ModelExecutor
from misreport.proof.declared.members import FollowedMember, as_term
from misreport.proof.declared.pricing import Pricing
from misreport.proof.declared.regions import KNOWN, starts
from misreport.proof.paths import Branch, Paths, pieces_of
from misreport.proof.questions import agents_in_order, true_entries
from misreport.proof.solver import Solver
from misreport.proof.symbolic.runs import Obstacle
from misreport.proof.terms import ModelTerms
from misreport.spaces.product.geometry import Role


def find_model_paths(
    mechanism: ModelledMechanism, counts: tuple[int, ...], scope: Scope, deadline: float
) -> Paths:
    """Raises Obstacle if the rule or the model cannot be followed, and GaveUp at the deadline."""
    is_personal = not mechanism.game.preferences.impersonal
    if max(counts) > 1 and (is_personal or (scope.counts and mechanism.declaration.valid)):
        raise Obstacle(
            "the agents of a row cannot be taken as one, since the model's cost or its `valid` "
            "may tell them apart"
        )
    return _Explorer(mechanism, counts, Solver(deadline)).paths(scope)


class _Explorer:
    def __init__(self, mechanism: ModelledMechanism, counts: tuple[int, ...], solver: Solver):
        self.mechanism, self.counts, self.solver = mechanism, counts, solver
        self.executor, declared = ModelExecutor(mechanism, counts), mechanism.declaration
        self.fields, self.formulas = self.executor.fields, self.executor.formulas
        self.cost = FollowedMember(mechanism, declared.pays, self.formulas)
        self.valid, self.may_report = (
            member and FollowedMember(mechanism, member, self.formulas)
            for member in (declared.valid, declared.may_report)
        )
        # An anonymous built-in may list several facilities in the agents' order, which a cost can
        # tell. Sorted reports do not say whose they are, which a limit on lies would need to know.
        rule = rule_of(mechanism)
        self.is_sorted = (
            self.executor.built_in
            and rule.anonymous
            and rule.k == 1
            and len(set(counts)) == 1
            and mechanism.game.preferences.impersonal
            and not (mechanism.game.is_restricted or declared.fields[1])
        )

    def paths(self, scope: Scope) -> Paths:
        found = self.executor.follower.with_stand_ins_if_needed(self._branches)
        if not found:
            raise Obstacle(f"the model has no profile of {sum(self.counts)} agents")
        pieces, symmetry = pieces_of(found), "declared" if self.is_sorted else "none"
        paths = Paths(self.counts, pieces, symmetry, len(found), False, ())
        truth = true_entries(scope, self.counts)
        agents = agents_in_order(truth, self.formulas, paths)
        pricing = Pricing(self.executor, self.cost, pieces, self.solver)
        terms = ModelTerms(
            self.formulas.width,
            pricing.payers(),
            self.mechanism.game.preferences.is_separable,
            pricing.is_ordinal,
            *self._allowed(),
            anchors=self._anchors([truth[i] for i in agents] if truth else []),
            agents=tuple(agents),
            tiny=numeral(self._tiny(scope)),
        )
        sources = (self.executor, self.cost, self.valid, self.may_report)
        floats = sorted({pair for source in sources if source for pair in source.floats.items()})
        return replace(paths, model=terms, floats=tuple((repr(a), str(b)) for a, b in floats))

    def _branches(self) -> list[Branch]:
        self.executor.shapes.clear()
        execute, found = partial(self.executor.execute, order=range(len(self.counts))), []
        for within in self._profiles():
            for region, lottery in branches(execute, self.solver, within):
                found.append(Branch(region, lottery))
                if len(found) > MOST_BRANCHES:
                    raise Obstacle(f"it has more than {MOST_BRANCHES:,} branches")
        return found

    def _profiles(self) -> Iterator[Region]:
        """Regions that hold just the profiles that exist. The rule is run on no other."""
        n = len(self.counts)
        for start in starts(self.fields, self.solver, n, is_sorted=self.is_sorted):
            if not self.valid:
                yield start
                continue
            leaves = self.valid.leaves(
                self.solver, partial(self._is_valid, self.valid.member), n, start
            )
            yield from (leaf.region for leaf in leaves if leaf.value)

    def _is_valid(self, member: Member, agents: list[Location], _: Sequence[Any]) -> Any:
        function, given = self._prepared(member, Profile(tuple(agents), self.counts).expanded())
        return function(given)

    def _may_report(self, member: Member, pair: list[Location], _: Sequence[Any]) -> Any:
        function, given = self._prepared(member, pair)
        return function(*given)

    def _prepared(self, member: Member, locations: list[Location]) -> tuple[Any, list[Any]]:
        declared, setting = self.mechanism.declaration, self.mechanism.game.preferences.settings
        function = member.bound(setting[True] | declared.data(locations[0], exact=True))
        return function, declared.agents(locations, exact=True)

    def _allowed(self) -> tuple[str, bool]:
        """`ModelTerms.allowed`, and whether it is linear."""
        truth, report = self.formulas.rows(self.formulas.names("x", 2))
        agree = self.fields.agree(truth, report, KNOWN)
        if not self.may_report:
            return agree, True
        # It is never asked about a report that is the truth.
        differ = f"(not {self.fields.agree(truth, report, list(Role))})"
        call, trees = partial(self._may_report, self.may_report.member), []
        for start in starts(self.fields, self.solver, 2, KNOWN):
            conditions, names = (*start.conditions, differ), [*truth, *report]
            if (solution := self.solver.point(conditions, names, True)) is not None:
                lies = replace(
                    start, conditions=conditions, point=tuple(solution[x] for x in names)
                )
                trees.append((lies, self.may_report.leaves(self.solver, call, 2, lies)))
        may = as_term(trees, lambda x: str(x).lower(), self.formulas.width) if trees else "false"
        linear = all(leaf.region.linear for _, leaves in trees for leaf in leaves)
        return every([agree, f"(=> {differ} {may})"]), linear

    def _anchors(self, truth: Sequence[Location]) -> str:
        """The given data in a given profile is only a placeholder, and stays free."""
        vectors = self.formulas.rows(self.formulas.names("x", len(truth)))
        fixed = ([*map(numeral, self.formulas.vector(at))] for at in truth)
        own = (Role.PRIVATE, Role.PUBLIC)
        return every(self.fields.agree(*pair, own) for pair in zip(vectors, fixed))

    def _tiny(self, scope: Scope) -> Fraction:
        game = self.mechanism.game
        at = scope.truth or (game.space.along(Fraction(0)),)
        least = Deviation(at, at, (1,) * len(at))
        tiny = tiny_gain(game.cost, game.space, least, given=scope.truth is not None)
        return tiny * Fraction(str(self.mechanism.cost_scale))
