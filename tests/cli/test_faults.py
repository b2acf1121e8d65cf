"""A fault of misreport's own exits 4, and is never put down to the mechanism."""

import errno
import json
import os
import pickle
import re
import subprocess
import sys
import tempfile
import threading
from pathlib import Path

import pytest

import misreport
from misreport.execution import dask_worker, slots
from misreport.execution.supervisor import Worker
from misreport.execution.tasks import Task
from misreport.judge.problem import Problem
from misreport.mechanisms.efficient.mean import Mean
from misreport.mechanisms.spec import MechanismSpec
from misreport.results.findings import Finding

AUDIT = ("audit", "mean", "--n", 3, "--budget", 500, "--jobs", 1)
CONFIRM = "misreport.judge.judge.Judge.confirm"


@pytest.fixture(autouse=True)
def scratch(tmp_path, monkeypatch):
    slots.stop_idle_workers()
    (folder := tmp_path / "scratch").mkdir()
    monkeypatch.setattr(tempfile, "tempdir", str(folder))
    yield folder
    slots.stop_idle_workers()


def raising(error):
    def broken(*_, **__):
        raise error

    return broken


def saved_traceback(ran):
    assert (ran.code, ran.out) == (4, "")
    (line,) = [line for line in ran.err.splitlines() if not line.startswith("starting")]
    assert line.startswith("error: misreport itself failed: ")
    return Path(re.search(r"\(traceback in (.+)\)$", line)[1])


def in_new_processes(monkeypatch, folder, source):
    (folder / "site").mkdir()
    (folder / "site" / "sitecustomize.py").write_text(source)
    monkeypatch.setenv("PYTHONPATH", str(folder / "site"), prepend=os.pathsep)


@pytest.mark.parametrize(
    "error",
    [KeyError("two\nlines"), EOFError(), SystemExit(1), OSError("no library"), MemoryError()],
)
def test_any_exception_in_a_command_exits_4(cli, monkeypatch, scratch, error):
    monkeypatch.setattr("misreport.cli.simple.finish", raising(error))
    path = saved_traceback(cli("list"))
    assert path.parent == scratch
    assert "in broken" in path.read_text()


@pytest.mark.parametrize(
    ("error", "status"),
    [(KeyboardInterrupt(), 130), (PermissionError(errno.EACCES, "Denied", "mine.csv"), 2)],
)
def test_what_is_no_fault_keeps_its_status(cli, monkeypatch, scratch, error, status):
    monkeypatch.setattr("misreport.cli.simple.finish", raising(error))
    assert cli("list").code == status
    assert not list(scratch.iterdir())


@pytest.mark.parametrize(
    "target",
    [
        CONFIRM,
        "misreport.mechanisms.efficient.mean.Mean.lottery",
        "misreport.search.search.Search._evaluate",
        "misreport.experiments.audit.job.Audit._count",
        "misreport.results.verdict.Verdict.to_json",
    ],
)
def test_the_traceback_of_an_audit_is_in_its_run_folder(cli, monkeypatch, target):
    monkeypatch.setattr(target, raising(AssertionError("slip")))
    path = saved_traceback(cli(*AUDIT, "--json", "--out", "out"))
    assert path.parent.name == "out"
    assert "in broken" in path.read_text()


def test_a_fault_is_reported_when_no_folder_can_be_written(cli, monkeypatch, scratch):
    monkeypatch.setattr("misreport.cli.simple.finish", raising(KeyError()))
    with monkeypatch.context() as patch:
        patch.setattr(tempfile, "tempdir", str(scratch / "missing"))
        ran = cli("list")
    assert ran.code == 4
    assert "no folder could take the traceback" in ran.err


def test_a_built_in_kernel_that_disagrees_with_its_definition_is_ours(cli, monkeypatch):
    usual = Mean.expected_costs
    monkeypatch.setattr(Mean, "expected_costs", lambda *given: usual(*given) + 1)
    assert "disagrees" in saved_traceback(cli(*AUDIT)).read_text()


def test_python_gets_one_type_of_error(monkeypatch):
    with pytest.raises(AssertionError, match="REFUTED"):
        misreport.assert_strategyproof("mean", n=3, budget=500, jobs=1)
    with pytest.raises(TypeError):
        misreport.audit("mean", agents=3)
    assert pickle.loads(pickle.dumps(misreport.audit)) is misreport.audit
    for target in (CONFIRM, "misreport.experiments.audit.job.Audit._count"):
        with monkeypatch.context() as patch:
            patch.setattr(target, raising(AssertionError("slip")))
            with pytest.raises(misreport.InternalError, match="slip") as raised:
                misreport.assert_strategyproof("mean", n=3, budget=500, jobs=1)
        assert raised.value.trace in raised.value.path.read_text()
    assert str(pickle.loads(pickle.dumps(raised.value))) == str(raised.value)


@pytest.mark.parametrize("method", ["__init__", "lottery"])
def test_a_fault_costs_a_campaign_one_cell_until_the_next_run(cli, monkeypatch, method):
    Path("c.toml").write_text(
        'budget = 300\nn = 3\njobs = 1\n[[audit]]\nmechanism = "mean"\nexpect = "inconclusive"\n'
        '[[audit]]\nmechanism = "median"\n'
    )
    with monkeypatch.context() as patch:
        patch.setattr(Mean, method, raising(KeyError("slip")))
        ran, shown = cli("run", "c.toml", "--json"), cli("run", "c.toml")
        with pytest.raises(misreport.InternalError):
            misreport.run("c.toml")
    faulty, sound = ran.json["audits"]
    assert (ran.code, shown.code, ran.json["as_expected"]) == (4, 4, False)
    assert (faulty["failure"]["kind"], sound["verdict"]) == ("internal", "survived")
    assert "1 lost to a fault in misreport" in shown.out
    assert "slip" not in Path("results/c/journal.jsonl").read_text()
    assert cli("report", "results/c").code == 0
    assert cli("run", "c.toml", "--json").json["audits"][0]["verdict"] == "refuted"


def test_a_comparison_keeps_its_other_cells(cli, monkeypatch):
    monkeypatch.setattr(Mean, "__init__", raising(KeyError("slip")))
    ran = cli("compare", "mean", "median", "--n", 3, "--samples", 2, "--budget", 200, "--jobs", 1)
    assert ran.code == 4
    assert "no result: misreport itself failed" in ran.out
    assert "median" in ran.out


def test_replay_says_nothing_of_a_witness_that_it_failed_on(cli, monkeypatch):
    for n in (2, 3):
        cli("audit", "mean", "--n", n, "--jobs", 1, "--out", "out")
    monkeypatch.setattr(CONFIRM, raising(KeyError("slip")))
    saved_traceback(cli("replay", "out"))
    saved_traceback(cli("replay", next(Path("out/violations").iterdir())))


@pytest.mark.parametrize("kind", ["internal", "lost"])
def test_a_stored_fault_does_not_blame_the_mechanism(kind):
    failure = {"kind": kind, "message": "it broke", "reports": [], "counts": [], "where": ""}
    record = misreport.audit("median", n=3, budget=50, jobs=1).to_json()
    record |= {"verdict": "inconclusive", "expect": "inconclusive", "failure": failure}
    finding = Finding.from_json(json.loads(json.dumps(record)))
    assert "misreport itself failed: it broke" in str(finding)
    assert "mechanism failed" not in str(finding)
    assert not finding.as_expected


def test_a_crash_of_z3_with_one_job(cli, monkeypatch, tmp_path):
    source = "import os, z3\nz3.Solver.check = lambda *_: os.abort()\n"
    in_new_processes(monkeypatch, tmp_path, source)
    ran = cli("prove", "median", "--n", 3, "--jobs", 1, "--json")
    assert "solver.py" in saved_traceback(ran).read_text()
    assert "in z3" in ran.err


def test_an_error_of_z3_is_not_the_failure_of_a_users_function(cli, monkeypatch, tmp_path):
    source = "import z3\ndef check(*_): raise z3.Z3Exception('slip')\nz3.Solver.check = check\n"
    in_new_processes(monkeypatch, tmp_path, source)
    Path("rule.py").write_text("def least(reports):\n    return min(reports)\n")
    ran = cli("prove", "rule.py:least", "--n", 3, "--jobs", 2)
    assert "Z3Exception: slip" in saved_traceback(ran).read_text()


def test_a_function_that_stays_in_this_process_is_not_blamed_either(monkeypatch):
    lock = threading.Lock()

    def mean(reports):
        with lock:
            return [sum(reports) / len(reports)]

    monkeypatch.setattr("misreport.usercode.calling.answers.Rules.in_floats", lambda *_: 1 / 0)
    with pytest.raises(misreport.InternalError, match="ZeroDivisionError"):
        misreport.audit(mean, n=3, budget=300, jobs=1)


def test_a_fault_on_a_dask_worker_is_a_result_and_not_a_lost_machine(monkeypatch):
    monkeypatch.setattr(Worker, "run", raising(KeyError("slip")))
    try:
        result = dask_worker.serve("run", 0, "run", Task(print, Problem(MechanismSpec.of("mean"))))
    finally:
        dask_worker.leave("run")
    assert "in broken" in result["trace"]


@pytest.mark.parametrize("library", ["typer", "numpy"])
def test_a_library_that_cannot_be_imported(monkeypatch, tmp_path, library):
    in_new_processes(monkeypatch, tmp_path, f"import sys\nsys.modules[{library!r}] = None\n")
    monkeypatch.setenv("TMPDIR", str(tmp_path))
    ran = subprocess.run([sys.executable, "-m", "misreport", "list"], capture_output=True)
    assert (ran.returncode, ran.stdout, ran.stderr.count(b"\n")) == (4, b"", 1)


@pytest.mark.posix
@pytest.mark.parametrize("word", ["--help", "--version"])
def test_a_closed_pipe_is_no_verdict(word):
    reading, writing = os.pipe()
    os.close(reading)
    command = [sys.executable, "-m", "misreport", word]
    ran = subprocess.run(command, stdout=writing, stderr=subprocess.PIPE)
    os.close(writing)
    assert (ran.returncode, ran.stderr) == (141, b"")
