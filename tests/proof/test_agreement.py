"""The prover against what is known without it: the benchmark's flaws, and the search."""

import math
import random
import tomllib
from collections import Counter
from fractions import Fraction
from pathlib import Path

import pytest

import misreport
from misreport.judge.scope import Scope
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.properties import Property
from misreport.numeric.smtlib import every, numeral
from misreport.proof import discharging
from misreport.proof.paths import Paths, Piece, find_paths
from misreport.proof.queries import ProofCase, Query
from misreport.proof.solver import Solver
from misreport.proof.symbolic.execution import SymbolicExecutor
from misreport.proof.symbolic.runs import Obstacle, SymbolicRun

FOLDER = Path(__file__).parents[2] / "mechanisms" / "flawed"
FLAWS = [
    flaw
    for name in ("flaws", "held_out")
    for flaw in tomllib.loads((FOLDER / f"{name}.toml").read_text(encoding="utf-8"))["flaw"]
]


def problem(flaw, folder=FOLDER):
    setting = {key: flaw[key] for key in ("k", "cost", "space", "norm") if key in flaw}
    mechanism, n = (
        MechanismSpec.of(flaw["mechanism"], folder=folder, **setting).build(),
        len(flaw["truth"]),
    )
    return mechanism, Scope(Property(flaw["property"]), range(n, n + 1))


def piece_at(executor, point):
    """The one branch that a profile takes."""

    def execute():
        run = SymbolicRun(point)
        return run, executor.execute(run, range(len(executor.counts)))

    run, lottery = executor.follower.with_stand_ins_if_needed(execute)
    steps = [step for step in run.steps if not step.is_choice]
    linear = lottery.linear and all(step.linear for step in steps)
    return Piece(every(step.formula for step in steps), lottery, linear)


def state_of_witness(flaw, folder=FOLDER):
    """Whether the branches of the known witness either stop a proof or hold a violation."""
    (mechanism, scope), n = problem(flaw, folder), len(flaw["truth"])
    read = Fraction if mechanism.space.is_numbers else mechanism.space.from_json
    try:
        executor = SymbolicExecutor(mechanism, (1,) * n)
        points = [
            [x for at in flaw[key] for x in executor.formulas.vector(read(at))]
            for key in ("truth", "reports")
        ]
        pieces = tuple(piece_at(executor, point) for point in points)
        found = Paths((1,) * n, pieces, "none", 2, False, ())
        query = Query(scope, mechanism.game, found, ProofCase(0, 1))
        scripts = {query.script(): query.linear, query.script(relaxed=True): True}
    except Obstacle:
        return "stopped"
    given = "".join(
        f"(assert (= {letter}{i} {numeral(x)}))"
        for letter, point in zip("xy", points)
        for i, x in enumerate(point)
    )
    answers = (Solver(math.inf).solve(script + given, how) for script, how in scripts.items())
    return "closed" if None in answers else "violated"


def test_no_flaw_of_the_benchmark_can_be_closed(monkeypatch):
    """At every size, even those at which a whole proof would only run out of time."""
    monkeypatch.syspath_prepend(FOLDER)
    states = Counter(map(state_of_witness, FLAWS))
    assert states["closed"] == 0
    assert states["violated"] > len(FLAWS) / 2


@pytest.mark.parametrize("name", ["ties.py:nearest_site", "tiny_gains.py:light_ends"])
def test_a_flaw_on_a_tie_or_of_a_billionth_is_refuted(name, monkeypatch):
    monkeypatch.syspath_prepend(FOLDER)
    mechanism, scope = problem(next(flaw for flaw in FLAWS if flaw["mechanism"] == name))
    found = find_paths(mechanism, (1,) * scope.sizes[0], math.inf)
    result = discharging.discharge(
        mechanism, scope, found, discharging.all_cases(found), 0, math.inf
    )
    assert result["witness"]["evidence"] == "exact"


def random_rule(seed):
    """A mixture of order statistics with phantoms, which is sound, and often a slip in it."""
    rng = random.Random(seed)
    n, k = rng.choice((2, 3)), rng.choice((1, 1, 2))
    phantoms = [rng.randint(0, 4) for _ in range(rng.randint(0, 1))]
    heard = rng.choice((range(n), range(n), range(1, n)))
    chances = rng.choice(([1], [Fraction(1, 3), Fraction(2, 3)]))
    ranks = [[rng.randrange(len(heard) + len(phantoms)) for _ in range(k)] for _ in chances]
    slip, agent, level = rng.randrange(6), rng.randrange(n), rng.randint(1, 3)

    def place(reports, at):
        if slip == 0:
            return at + (reports[agent] - at) / (level + 1)
        if slip == 1:
            return reports[agent] if abs(reports[0] - reports[-1]) > level else at
        if slip == 2:
            return min(max(at, reports[agent] - level), reports[agent] + level)
        return min(at, level) if slip == 3 else at

    def rule(reports):
        line = sorted([*(reports[i] for i in heard), *phantoms])
        return [(p, [place(reports, line[r]) for r in rs]) for p, rs in zip(chances, ranks)]

    return rule, {
        "n": n,
        "k": k,
        "property": rng.choice(("sp", "gsp", "strong-gsp")),
        "cost": rng.choice(("linear", "linear", "piecewise:2,1", "piecewise:1,3")),
        "space": rng.choice(("line", "half-line", "interval:0,5")),
        "coalition": rng.choice((None, None, 2)),
    }


def test_the_prover_and_the_search_agree_on_random_rules():
    pairs = {}
    for seed in range(12):
        rule, options = random_rule(seed)
        proof = misreport.prove(rule, jobs=1, **options)
        search = misreport.audit(rule, jobs=1, budget=2000, seed=seed, **options)
        pairs[seed] = (proof.verdict, search.verdict)
    assert set(pairs.values()) == {("proved", "survived"), ("refuted", "refuted")}, pairs


@pytest.mark.parametrize(("kind", "suggested"), [(Fraction, True), (float, False)])
def test_a_surviving_audit_suggests_a_proof_where_one_may_work(kind, suggested):
    verdict = misreport.audit(lambda reports: kind(min(reports)), n=3, budget=200, jobs=1)
    assert verdict.verdict == "survived"
    assert ("misreport prove" in str(verdict)) is suggested


def test_no_flaw_beyond_the_line_can_be_closed(monkeypatch):
    folder = FOLDER / "beyond_line"
    monkeypatch.syspath_prepend(folder)
    flaws = tomllib.loads((folder / "flaws.toml").read_text(encoding="utf-8"))["flaw"]
    states = Counter(state_of_witness(flaw, folder) for flaw in flaws)
    assert states["closed"] == 0 and states["violated"] >= 8
