"""The conditions of other people's machines, simulated on this one."""

import importlib.util
import json
import os
import signal
import subprocess
import sys
import threading
import time
from contextlib import closing
from fractions import Fraction
from pathlib import Path

import numba
import psutil
import pytest

import misreport
from misreport.execution import data_files, local_pool
from misreport.execution.supervisor import Worker
from misreport.execution.tasks import Task
from misreport.judge.problem import Problem
from misreport.mechanisms.spec import MechanismSpec
from misreport.model.profiles import Profile
from misreport.results.reporting.shell import quoted
from misreport.usercode.calling.arithmetic import TooLong, cpu_limit
from misreport.usercode.code import find_code
from misreport.usercode.snapshots import ownership

posix = pytest.mark.skipif(os.name != "posix", reason="The simulation needs POSIX.")
RULES = """
import itertools, numba

def spins(reports):
    while True:
        pass

def holds_the_interpreter(reports):
    return sum(itertools.repeat(0))

@numba.njit
def jitted(reports):
    return min(reports)

def stalls_on_ties(reports):
    while len(set(reports)) < len(reports):
        pass
    return sum(reports) / len(reports)
"""
HOT_LOOP = """
from misreport.numeric.compiled import compiled

@compiled
def double(x):
    return 2 * x
"""


@pytest.fixture
def rules(tmp_path):
    (tmp_path / "rules.py").write_text(RULES)
    return tmp_path / "rules.py"


def printed_by(program):
    ran = subprocess.run([sys.executable, "-c", program], capture_output=True, text=True)
    assert ran.returncode == 0, ran.stderr
    return json.loads(ran.stdout)


def one_call(spec, call_seconds):
    def call(context):
        context.mechanism.repeated(Profile.of([Fraction(1), Fraction(2)]), 1)
        return {"failed": context.mechanism.failed_calls}

    return Task(call, Problem(MechanismSpec.of(spec)), call_seconds=call_seconds)


@posix
def test_a_linked_python_keeps_its_standard_library(tmp_path):
    (tmp_path / "opt").symlink_to(sys.base_prefix)
    assert (
        printed_by(f"""
import json, sys
sys.base_prefix = sys.base_exec_prefix = {str(tmp_path / "opt")!r}
from misreport.usercode import heartbeat, loading
heartbeat.Heartbeat.current, before = True, set(sys.modules)
loading.forget_earlier_code()
gone = before - set(sys.modules)
print(json.dumps([name for name in gone if name.split(".")[0] in sys.stdlib_module_names]))
""")
        == []
    )


@posix
def test_a_library_is_known_through_links_and_in_any_case(tmp_path, monkeypatch):
    (tmp_path / "link").symlink_to(misreport.__path__[0])
    assert ownership.is_library(str(tmp_path / "link" / "errors.py"))
    assert not ownership.is_library(str(tmp_path / "rule.py"))
    assert not ownership.is_library(str(Path(json.__file__).parents[1]) + "-mine/rule.py")
    monkeypatch.setattr(sys, "platform", "darwin")
    spellings = ownership._spellings.__wrapped__
    assert spellings("/Opt/Python/os.py") == spellings("/opt/python/OS.py")


def test_without_a_timer_signal_a_call_on_fractions_is_cut_short(monkeypatch):
    for name in ("SIGVTALRM", "setitimer"):
        monkeypatch.delattr(signal, name, raising=False)
    handler, threads, x = signal.getsignal(signal.SIGTERM), set(threading.enumerate()), Fraction(1)
    with pytest.raises(TooLong), cpu_limit(0.1):
        while x:
            x = x * x / 3
    assert signal.getsignal(signal.SIGTERM) == handler
    assert set(threading.enumerate()) <= threads


@pytest.mark.parametrize("name", ["spins", "holds_the_interpreter"])
def test_without_signals_a_hang_names_its_line(name, rules, monkeypatch):
    (rules.parent / "sitecustomize.py").write_text("import signal\nvars(signal).pop('SIGUSR1', 0)")
    monkeypatch.setenv("PYTHONPATH", str(rules.parent), prepend=os.pathsep)
    monkeypatch.setattr("misreport.execution.worker_setup.DUMP", None)
    with closing(Worker()) as worker:
        worker.process.start()
        scratch = str(Path(worker.process.dump.name).parent)
        task = one_call(f"{rules}:{name}", 0.2)
        failure = worker.run(task)["failure"]
    assert f"in {name}: " in failure["where"]
    assert "--call-seconds" in failure["message"]
    if sys.platform == "linux":  # Windows cannot delete a file that is mapped.
        assert not [each for each in psutil.Process().memory_maps() if scratch in each.path]


def test_compiling_is_no_hang(rules):
    with closing(Worker()) as worker:
        task = one_call(f"{rules}:jitted", 0.05)
        assert worker.run(task).get("failed") == 0


def test_a_hang_leaves_time_for_other_inputs(rules):
    verdict = misreport.audit(f"{rules}:stalls_on_ties", n=3, seconds=1, jobs=1)
    assert (verdict.verdict, verdict.failure.kind) == ("refuted", "hang")
    assert "within 1 s" in verdict.failure.message


def hot_loop(folder):
    if not (file := folder / "hot.py").exists():
        file.write_text(HOT_LOOP)
    spec = importlib.util.spec_from_file_location("hot", file)
    spec.loader.exec_module(module := importlib.util.module_from_spec(spec))
    return module.double


@posix
def test_code_compiles_where_no_cache_can_be_written(tmp_path, monkeypatch):
    (blocked := tmp_path / "__pycache__").touch()
    monkeypatch.setattr(numba.config, "CACHE_DIR", "")
    for variable in ("HOME", "XDG_CACHE_HOME"):
        monkeypatch.setenv(variable, str(blocked))
    assert hot_loop(tmp_path)(2) == 4
    assert not list(tmp_path.rglob("*.nbi"))


@pytest.mark.parametrize("content", [b"", b"not a pickle"])
@pytest.mark.parametrize("suffix", ["nbi", "nbc"])
def test_a_damaged_cache_is_replaced(suffix, content, tmp_path, monkeypatch):
    monkeypatch.setattr(numba.config, "CACHE_DIR", str(tmp_path))
    monkeypatch.setitem(sys.modules, "hot", sys)  # Numba looks up the module of what it loads.
    hot_loop(tmp_path)(1)
    (file,) = tmp_path.rglob(f"*.{suffix}")
    file.write_bytes(content)
    assert hot_loop(tmp_path)(2) == 4
    again = hot_loop(tmp_path)
    assert (again(3), sum(again.jitted.stats.cache_hits.values())) == (6, 1)


@posix
def test_the_limit_on_open_files_is_raised_or_else_obeyed():
    raised, obeyed = printed_by("""
import resource
from misreport.execution.pools import open_pool
slots = []
for hard in (1024, 256):
    resource.setrlimit(resource.RLIMIT_NOFILE, (256, hard))
    slots.append(open_pool(64).slots)
print(slots)
""")
    assert raised == 64
    assert 8 <= obeyed <= 20


@pytest.mark.parametrize(
    ("word", "written"),
    [
        (r"results\run-1", r"results\run-1"),
        ("Ann's run", '"Ann\'s run"'),
        ("0,1", '"0,1"'),
        ("my run\\", '"my run\\\\"'),
        ("Ann's $x", "'Ann''s $x'"),
    ],
)
def test_words_are_quoted_for_windows(word, written, monkeypatch):
    monkeypatch.setattr(sys, "platform", "win32")
    assert quoted(word) == written


def test_only_plain_files_inside_the_folder_travel(tmp_path, monkeypatch):
    (folder := tmp_path / "work").mkdir()
    monkeypatch.chdir(folder)
    names = ["table.csv", ".env", "../outside.csv", (tmp_path / "far.csv").as_posix()]
    for name in (*names, "unnamed.csv"):
        Path(name).write_text("1")
    Path("rule.py").write_text(f"NAMES = {names}\nrule = min\n")
    assert data_files.pack((find_code("rule.py:rule", folder),), "")[None] == (("table.csv", b"1"),)


@pytest.fixture
def ctrl_c():
    earlier = signal.signal(signal.SIGINT, signal.default_int_handler)
    yield threading.Timer(0.3, signal.raise_signal, [signal.SIGINT])
    signal.signal(signal.SIGINT, earlier)


def test_ctrl_c_stops_the_solver_in_this_process(ctrl_c):
    pytest.importorskip("z3")
    from misreport.proof.solver import Solver

    pigeons = [f"p{i}" for i in range(30)]
    script = "".join(f"(declare-const {p} Int)(assert (< 0 {p} 30))" for p in pigeons)
    solver = Solver(time.monotonic() + 60)
    with pytest.raises(KeyboardInterrupt):
        ctrl_c.start()
        solver.solve(f"{script}(assert (distinct {' '.join(pigeons)}))", linear=True)
    solver.check_time()


def test_a_swallowed_ctrl_c_is_repeated(ctrl_c):
    swallowed = 0
    with pytest.raises(KeyboardInterrupt), local_pool._interruptible():
        ctrl_c.start()
        for _ in range(3000):
            try:
                time.sleep(0.01)
            except KeyboardInterrupt:
                if (swallowed := swallowed + 1) == 2:
                    break
    assert swallowed == 2
