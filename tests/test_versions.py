"""Users' code is read alike whatever the version of Python makes of it."""

import copy
import dataclasses
import dis
import math
import random
import subprocess
import sys
from types import SimpleNamespace

import numpy as np
import pytest

from misreport.mechanisms.spec import MechanismSpec
from misreport.proof.paths import find_paths
from misreport.proof.symbolic import purity
from misreport.proof.symbolic.runs import Obstacle
from misreport.search.concolic.tracing import trace
from misreport.usercode.calling.conventions import Caller
from misreport.usercode.calling.references import reachable, words
from misreport.usercode.snapshots import mentions
from misreport.usercode.snapshots.restoring import restore
from misreport.usercode.snapshots.taking import take


def defined(source, **names):
    """The function `rule`, which has no source file."""
    scope = {"__name__": "__main__"} | names
    exec(source, scope)
    return scope["rule"]


def explore(function):
    return find_paths(MechanismSpec.of(function).build(lambda _: function), (1, 1), math.inf)


def step(opname, argval=None):
    return SimpleNamespace(
        opname=opname, opcode=-1, argval=argval, is_jump_target=False, positions=None
    )


@pytest.mark.parametrize(
    "options",
    [{}, {"order": True}, {"frozen": True, "slots": True}, {"kw_only": True, "unsafe_hash": True}],
    ids=str,
)
def test_every_kind_of_dataclass_is_followed(options):
    @dataclasses.dataclass(**options)
    class Site:
        at: float

    def rule(reports):
        return copy.copy(Site(at=min(reports))).at

    assert explore(rule)


@pytest.mark.parametrize("name", ["__replace__", "__getstate__", "__setstate__"])
def test_a_users_own_method_of_a_generated_name_is_read(name):
    def _replace(self, *_):
        return random.random()

    kind = dataclasses.dataclass(type("Site", (), {name: _replace}))
    with pytest.raises(Obstacle, match="random"):
        purity.Reachable([kind])


@pytest.mark.parametrize("name", ["__annotate__", "__annotate_func__"])
def test_lazy_annotations_are_no_part_of_a_class(name):
    kind = type("Site", (), {name: lambda format: {"at": random.Random}})
    assert purity.Reachable([kind]).functions == []
    assert "random" not in words(list(reachable(kind)))
    with pytest.raises(Obstacle, match=name):
        purity.Reachable([defined(f"def rule(reports): return Site.{name}(1)", Site=kind)])


@pytest.mark.parametrize("call", ["any", "all", "tuple"])
def test_a_generator_in_a_call_is_followed(call):
    assert explore(defined(f"def rule(xs): return xs[0] if {call}(x > 0 for x in xs) else xs[1]"))


@pytest.mark.parametrize(
    ("before", "allowed"),
    [
        (("COPY", "LOAD_COMMON_CONSTANT"), True),
        (("LOAD_FAST", "LOAD_COMMON_CONSTANT"), False),
        (("COPY", "LOAD_SMALL_INT"), False),
    ],
)
def test_only_the_compilers_own_identity_test_is_allowed(monkeypatch, before, allowed):
    """The instructions are those of Python 3.14, so that every version tries them."""
    steps = [*(step(name, 3) for name in before), step("IS_OP", 0)]
    monkeypatch.setattr(dis, "get_instructions", lambda _: steps)
    assert (purity._mentions.__wrapped__(explore.__code__).fault == "") == allowed


def test_an_edited_source_hides_nothing(tmp_path):
    (file := tmp_path / "rule.py").write_text("def rule(xs): return xs[xs[0] == xs[1]]\n")
    running = compile("def rule(xs): return xs[xs[0] is xs[1]]\n", file, "exec")
    with pytest.raises(Obstacle, match="`is`"):
        explore(defined(running, __file__=str(file)))


def test_small_integers_are_landmarks(monkeypatch):
    rule = defined("def rule(reports): return min(max(reports[0], 17), 230, 4000)")
    assert set(Caller(rule, "rule", {}).constants()) == {17, 230, 4000}
    monkeypatch.setattr(dis, "get_instructions", lambda _: [step("LOAD_SMALL_INT", 41)])
    assert 41 in mentions.constants(rule.__code__)


def test_a_comparison_keeps_its_site_as_the_function_warms_up():
    rule = defined("def rule(xs): return sorted(xs), min(xs), max(xs[0], xs[1]), xs[0] < xs[1]")
    runs = [trace(rule, np.array([1.0, 2.0]), colliding=False) for _ in range(30)]
    (sites,) = {tuple(comparison.site for comparison in run) for run in runs}
    assert len(set(sites)) == 4


def test_a_snapshot_keeps_annotations_and_reading_them_changes_nothing():
    source = (
        "class A: at: int\nclass B: pass\ndef rule(): return A.__annotations__, B.__annotations__"
    )
    rule = defined(source)
    before = take(rule)
    assert rule() == restore(before.payload)() == ({"at": int}, {})
    assert take(rule).digest == before.digest


@pytest.mark.skipif(sys.version_info < (3, 14), reason="annotations are evaluated at once")
def test_an_annotation_may_name_what_is_not_imported():
    rule = defined("def rule(reports: NDArray): return reports[0]")
    assert Caller(rule, "rule", {}).wants_array


def test_the_first_shuffled_call_rounds_each_operation_its_own_way():
    script = """
from misreport.usercode.calling.arithmetic import AVAILABLE, Direction, rounding

thirds = eval("lambda x: {" + "x / 3, " * 40 + "}")
with rounding(Direction.SHUFFLED):
    found = thirds(1.0)
print(len(found) if AVAILABLE else "unavailable")
"""
    printed = subprocess.check_output([sys.executable, "-c", script], text=True).strip()
    if printed == "unavailable":
        pytest.skip("no access to rounding modes")
    assert printed == "2"
